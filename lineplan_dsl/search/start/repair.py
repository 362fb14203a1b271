"""Finding a plan that meets the rules and the budget, with the search's moves and no passengers.

It anneals on how far the rows are broken, and a row that stays broken counts for more and more.
That is a loop of its own beside `annealing`, since the two share only the moves: this one has no
tolls, screening, prices or best plan, its values change from round to round, and it stops at the
first plan that breaks nothing.
"""

import math

import numpy as np

from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Flags, Floats
from lineplan_dsl.runtime.compilation import compact_kernel, lean_kernel
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.structs import Bound, Struct
from lineplan_dsl.search.neighbourhood.draws import uniform
from lineplan_dsl.search.neighbourhood.plans import copy_lines
from lineplan_dsl.search.neighbourhood.pool import Pool
from lineplan_dsl.search.neighbourhood.proposals import Proposer
from lineplan_dsl.search.neighbourhood.reach import Reach, stranded_origins
from lineplan_dsl.search.neighbourhood.trial import add_up
from lineplan_dsl.search.neighbourhood.workspace import Workspace

# Against 1 for a departure that a rule lacks.
_TEMPERATURE, _TYPICAL_LINE, _STRANDED_ORIGIN = 0.05, 0.2, 0.05
_MOST_LINES = 100_000
_MOVES_IN_A_ROUND, _WEIGHT_GROWTH, _WEIGHT_DECAY = 200, 0.1, 0.002


class _Mending(Struct):
    proposer: Proposer
    propose: Bound[[], bool]
    reach: list[Reach]  # by band
    unit: Floats  # by row: what counts as a breach of 1
    is_budget: Flags  # by row: whether it is one of `Pool.budgets`
    weight: Floats  # by row, and last for stranded origins


class Repair:
    def __init__(self, instance: Instance, pool: Pool, start: Plan, seed: int) -> None:
        floors = sum(
            rule.least for rule in instance.rules if rule.measure == "lines" and rule.least > 0
        )
        lines = (
            len(start)
            + len(instance.rules)
            + int(min(floors, _MOST_LINES))
            + len(instance.network.stations)
        )
        space = self._space = Workspace(instance, pool, start, lines, seed)
        unit = instance.constraints.typical(min(1, instance.levels.least))
        by_row = (
            unit,
            np.isin(np.arange(len(unit)), pool.soft[: pool.budgets]),
            np.ones(len(unit) + 1),
        )
        self._mending = _Mending(space.proposer, space.proposing(), space.reach, *by_row)
        self.moves = 0

    @property
    def plan(self) -> Plan:
        """The last one tried."""
        return self._space.plan_of(self._space.plans.current)

    def start_from(self, plan: Plan) -> None:
        self._space.set_lines(self._space.plans.current, plan)
        self._mending.weight[:] = 1

    def run(self, budget: float, moves: float, deadline: Deadline) -> bool:
        """Whether a plan within this budget, or price, was found in so many more moves."""
        until = self.moves + moves
        while self.moves < until and not deadline.expired:
            self.moves += _MOVES_IN_A_ROUND
            add_up(self._space.trial, self._space.plans.current)
            if mend(self._mending, float(budget)):
                return True
        return False


@compact_kernel
def mend(mending: _Mending, budget: float) -> bool:
    """One round, ended early by a feasible plan. The current plan must be the last added up."""
    trial, current = mending.proposer.trial, mending.proposer.plans.current
    pool, weight, unit, energy = trial.pool, mending.weight, mending.unit, np.inf
    copy_lines(current, trial.plan)
    for move in range(_MOVES_IN_A_ROUND):
        if move:
            mending.propose()
        broken = cost = 0.0
        for row in range(len(unit)):
            total, is_budget = trial.totals[row], mending.is_budget[row]
            greatest = min(budget if is_budget else np.inf, pool.greatest[row])
            excess = max(pool.least[row] - total, total - greatest)
            if not move:
                weight[row] = _reweighed(weight[row], excess > TOLERANCE / 2)
            if excess > TOLERANCE / 2:
                broken += weight[row] * excess / unit[row]
            if is_budget:
                cost += _TYPICAL_LINE * total / unit[row]
        threshold = energy - _TEMPERATURE * math.log(1 - uniform(trial.random_state))
        if broken and broken + cost >= threshold:
            continue
        stranded = 0
        for band, reach in enumerate(mending.reach):
            stranded += stranded_origins(trial.plan.bands[band], pool.table, reach)
        if not move:
            weight[-1] = _reweighed(weight[-1], stranded > 0)
        broken += weight[-1] * _STRANDED_ORIGIN * stranded
        if not broken or broken + cost < threshold:
            energy = broken + cost
            copy_lines(trial.plan, current)
            if not broken:
                return True
    return False


@lean_kernel
def _reweighed(weight: float, is_broken: bool) -> float:
    return weight + _WEIGHT_GROWTH if is_broken else max(1.0, weight * (1 - _WEIGHT_DECAY))
