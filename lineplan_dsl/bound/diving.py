"""From the relaxation to a plan: fix the departures that it most wants, solve again, and repeat."""

from contextlib import suppress

import numpy as np

from lineplan_dsl.bound.master import Master
from lineplan_dsl.bound.relaxation import Relaxation
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime

_AT_A_TIME = 0.15  # of the cost that is not yet fixed, beside departures that are whole already
_STEPS = 100
_FAINT, _WHOLE = 0.02, 0.95  # parts of a departure


def dive(master: Master, instance: Instance, deadline: Deadline, threads: int) -> Plan:
    """It keeps all ceilings, but may miss a floor. The master stays as it is."""
    master, frequency = master.copy(), np.zeros(len(instance.pool))
    problem = master.relaxation
    while _fix_some(frequency, problem.unit * master.frequency, problem, instance):
        master.run_at_least(frequency[problem.lines] / problem.unit)
        with suppress(OutOfTime):
            deadline.check()
            master.take_round(_STEPS, deadline, threads)
    return instance.plan_from(enumerate(frequency.tolist()))


def _fix_some(fixed: Floats, relaxed: Floats, problem: Relaxation, instance: Instance) -> bool:
    """Whether any line could be raised. `fixed` is by line of the pool.

    Similar lines share a departure between them, so a line counts with its own part of one, and
    with what all lines together still lack along its way.
    """
    lines, uses, minutes = problem.lines, problem.resources.of_line, problem.resources.minutes
    wanted, before = relaxed - fixed[lines], fixed.sum()
    lacking, duration = wanted @ uses, np.maximum(uses @ minutes, 1e-9)
    to_spend = _AT_A_TIME * wanted @ problem.variable_cost
    while to_spend >= 0:
        step = instance.levels.next_above(fixed[lines]) - fixed[lines]
        room = np.minimum(
            instance.constraints.room(fixed, alone=True), instance.frequency_caps - fixed
        )
        fits = (step <= room[lines]) & (wanted > _FAINT)
        if not fits.any():
            break
        worth = np.minimum(wanted / step, 1) + uses @ (minutes * lacking.clip(-1, 1)) / duration
        line = np.argmax(np.where(fits, worth, -np.inf))
        if wanted[line] < _WHOLE * step[line]:
            to_spend -= step[line] * problem.variable_cost[line]
        fixed[lines[line]] += step[line]
        wanted[line] -= step[line]
        lacking[uses.indices[uses.indptr[line] : uses.indptr[line + 1]]] -= step[line]
    return bool(fixed.sum() > before)
