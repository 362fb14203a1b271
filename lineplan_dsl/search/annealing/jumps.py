"""A long way from one feasible plan to another, where single moves do not lead."""

from functools import cache, partial

import numpy as np

from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.search.neighbourhood.pool import Pool
from lineplan_dsl.search.start.repair import Repair

_MOST_DROPPED, _MOVES_AT_ONCE = 6, 2000


class Jumps:
    def __init__(self, instance: Instance, pool: Pool, start: Plan, seed: int) -> None:
        self._repair = cache(partial(Repair, instance, pool, start, seed))
        self._random, self._has_landed, self.moves = np.random.default_rng(seed), True, 0
        # Where a rule fixes a frequency, or ties it to another, hardly any single move keeps it.
        self.are_needed = any(
            (0 < x.least == x.greatest and x.measure != "lines") or (x.is_negated and x.is_signed)
            for x in instance.rules
        )

    def from_plan(self, plan: Plan, budget: float, deadline: Deadline) -> Plan | None:
        """Drop a few lines, and repair what is left without regard to passengers.

        None if that takes long; the next call then goes on with it.
        """
        repair = self._repair()
        if self._has_landed:
            dropped = self._random.integers(1, _MOST_DROPPED, endpoint=True)
            kept = self._random.permutation(len(plan))[dropped:].tolist()
            repair.start_from(Plan.of((plan.lines[x], plan.frequencies[x]) for x in kept))
        self._has_landed, self.moves = repair.run(budget, _MOVES_AT_ONCE, deadline), repair.moves
        return repair.plan if self._has_landed else None
