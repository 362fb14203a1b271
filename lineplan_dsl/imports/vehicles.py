"""What an existing plan will cost once imported, so that its cost can be the budget."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from lineplan_dsl.imports.dataset import number
from lineplan_dsl.problem.service import vehicles_needed


@dataclass(frozen=True)
class Costs:
    dwell: float
    turnaround: float
    period: float
    fixed: float
    directed: bool

    def variable(self, legs: Sequence[float]) -> float:
        """The vehicles that one departure a period takes, from the times of a line's legs."""
        duration = sum(legs) + self.dwell * (len(legs) - 1)
        return vehicles_needed(duration, self.turnaround, self.period, self.directed)

    @staticmethod
    def spelled(cost: float) -> str:
        """Rounded up, so that the plan stays within it."""
        return number(math.ceil(round(cost * 1e6, 3)) / 1e6)
