"""A long way from one feasible plan to another, where rules block nearly every move."""

import numpy as np

from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.search.neighbourhood.pool import Pool
from lineplan_dsl.search.start.repair import Repair

_MOST_DROPPED, _MOVES_AT_ONCE = 6, 2000


class Jumps:
    def __init__(self, instance: Instance, pool: Pool, start: Plan, seed: int) -> None:
        self._repair, self._random = (
            Repair(instance, pool, start, seed),
            np.random.default_rng(seed),
        )
        self._has_landed = True

    @staticmethod
    def may_help(instance: Instance) -> bool:
        """Whether a rule fixes a frequency."""
        return any(0 < x.least == x.greatest and x.measure == "frequency" for x in instance.rules)

    @property
    def moves(self) -> int:
        return self._repair.moves

    def from_plan(self, plan: Plan, budget: float, deadline: Deadline) -> Plan | None:
        """Drop a few lines, and repair what is left without regard to passengers.

        None if that takes long; the next call then goes on with it.
        """
        if self._has_landed:
            dropped = self._random.integers(1, _MOST_DROPPED, endpoint=True)
            kept = self._random.permutation(len(plan))[dropped:].tolist()
            lines = tuple(plan.lines[index] for index in kept)
            self._repair.start_from(Plan(lines, tuple(plan.frequencies[index] for index in kept)))
        self._has_landed = self._repair.run(budget, _MOVES_AT_ONCE, deadline)
        return self._repair.plan if self._has_landed else None
