"""The search has no reason to save budget that buys nothing, but a planner has."""

from collections.abc import Iterator
from itertools import chain, islice, product

import numpy as np

from lineplan_dsl.assignment.score import Score
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.deadline import Deadline

_MOST_TRIES = 6  # at cutting a line's ends


def without_waste(instance: Instance, plan: Plan, score: Score, deadline: Deadline) -> Plan:
    """Without departures that nobody needs, and without a free line's ends that nobody rides."""
    running = dict(plan)

    def adopts(line: Line, instead: Line, frequency: float) -> bool:
        nonlocal running
        trial = dict((instead, frequency) if x == line else (x, f) for x, f in running.items())
        trial = {other: f for other, f in trial.items() if f}
        if deadline.expired or violations(instance, Plan(tuple(trial), tuple(trial.values()))):
            return False
        running = trial
        return True

    loads = [iter(band.loads) for band in score.bands or [score]]
    for line, frequency, load in ((x, f, next(loads[x.band])) for x, f in plan):
        needed, levels = load.max() / line.capacity * (1 - 1e-9), instance.levels.up_to(frequency)
        any(
            adopts(line, line, fewer) for fewer in chain([0], levels) if needed <= fewer < frequency
        )
        if line in running and not instance.bands:  # where another band may need its ends
            shorter = (x for x in _with_ends_cut(instance, line, load) if x not in running)
            any(adopts(line, x, running[line]) for x in islice(shorter, _MOST_TRIES))
    return Plan(tuple(running), tuple(running.values()))


def _with_ends_cut(instance: Instance, line: Line, load: Floats) -> Iterator[Line]:
    """Shortest first. The start plan's lines stay as they are."""
    ridden, free = np.flatnonzero(load.max(axis=0)), instance.free
    if not free or not len(ridden) or line.name or line in (instance.start or Plan()).lines:
        return
    spans = product(range(ridden[0] + 1), range(ridden[-1] + 1, len(line.arcs) + 1))
    for begin, end in sorted(spans, key=lambda span: span[1] - span[0])[:-1]:
        if free.limits.allow(line.arcs[begin:end]):
            cut = free.defaults.line(line.arcs[begin:end])
            yield instance.pool_by_path.get(cut.path, cut)
