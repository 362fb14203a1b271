"""Finding a plan that meets the rules and the budget, with the search's moves and no passengers.

It anneals on how far the rows are broken, and a row that stays broken counts for more and more.
"""

import math

import numpy as np

from lineplan_dsl.assignment.flat_plan import LINES
from lineplan_dsl.problem.constraints import BUDGET, TOLERANCE
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.search.draws import uniform
from lineplan_dsl.search.moves import Trial
from lineplan_dsl.search.pool import Pool
from lineplan_dsl.search.proposals import Plans, Proposer, add_up, propose, start_from
from lineplan_dsl.search.reach import Reach, stranded_origins
from lineplan_dsl.search.workspace import Workspace

# Against 1 for a departure that a rule lacks.
_TEMPERATURE, _TYPICAL_LINE, _STRANDED_ORIGIN = 0.05, 0.2, 0.05
_MOVES_IN_A_ROUND, _WEIGHT_GROWTH, _WEIGHT_DECAY = 200, 0.1, 0.002


class Repair:
    def __init__(self, instance: Instance, pool: Pool, start: Plan, seed: int) -> None:
        floors = sum(rule.least for rule in instance.rules if rule.measure == "number of lines")
        lines = len(start) + int(floors) + len(instance.rules) + len(instance.network.stations)
        self._space = Workspace(instance, pool, start, lines, seed)
        table = instance.constraints
        line_cost = float(np.median(table.fixed_cost + table.variable_cost)) or 1.0
        self._unit = np.array([line_cost if row.measure == "cost" else 1 for row in table.rows])
        self._weight = np.ones(len(self._unit) + 1)
        self.moves = 0

    @property
    def plan(self) -> Plan:
        """The last one tried."""
        return self._space.plan_of(self._space.plans.current)

    def start_from(self, plan: Plan) -> None:
        self._space.set_current(plan.lines, plan.frequencies)
        self._weight[:] = 1

    def run(self, budget: float, moves: float, deadline: Deadline) -> bool:
        """Whether a plan within this budget was found in so many more moves."""
        space, until = self._space, self.moves + moves
        kit = space.plans, space.trial, space.proposer, space.pool, space.reach
        while self.moves < until and not deadline.expired:
            self.moves += _MOVES_IN_A_ROUND
            if mend(*kit, budget, self._unit, self._weight):
                return True
        return False


@lean_kernel
def mend(
    plans: Plans,
    trial: Trial,
    proposer: Proposer,
    pool: Pool,
    reach: Reach | None,
    budget: float,
    unit: Floats,
    weight: Floats,
) -> bool:
    """One round, ended early by a feasible plan. The last weight is that of stranded origins."""
    current, candidate = plans.current, plans.candidate
    energy = np.inf
    start_from(current, trial)
    for move in range(_MOVES_IN_A_ROUND):
        if move:
            propose(plans, trial, proposer, pool)
        add_up(trial, proposer, pool)
        broken = 0.0
        for row in range(len(unit)):
            total, most = proposer.row_total[row], pool.constraints.greatest[row]
            excess = max(pool.constraints.least[row] - total, total - (most if row else budget))
            if not move:
                weight[row] = _reweighed(weight[row], excess > TOLERANCE / 2)
            if excess > TOLERANCE / 2:
                broken += weight[row] * excess / unit[row]
        cost = _TYPICAL_LINE * proposer.row_total[BUDGET] / unit[BUDGET]
        threshold = energy - _TEMPERATURE * math.log(1 - uniform(trial.random_state))
        if broken and broken + cost >= threshold:
            continue
        stranded = stranded_origins(candidate, pool.table, reach)
        if not move:
            weight[-1] = _reweighed(weight[-1], stranded > 0)
        broken += weight[-1] * _STRANDED_ORIGIN * stranded
        if not broken or broken + cost < threshold:
            energy, current.size[LINES] = broken + cost, trial.size[LINES]
            for position in range(trial.size[LINES]):
                current.line[position] = trial.line[position]
                current.frequency[position] = trial.frequency[position]
            if not broken:
                return True
    return False


@lean_kernel
def _reweighed(weight: float, is_broken: bool) -> float:
    return weight + _WEIGHT_GROWTH if is_broken else max(1.0, weight * (1 - _WEIGHT_DECAY))
