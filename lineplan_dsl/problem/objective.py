"""What a plan is to minimise."""

import math
from dataclasses import dataclass

from lineplan_dsl.problem.lines import Plan


@dataclass(frozen=True)
class Objective:
    """Passenger minutes until they are `enough`, and from there on the plan's cost.

    As a rule no number of them is enough. For the cheapest plan any number is, or all up to a limit
    on the mean journey.
    """

    enough: float = -math.inf

    @property
    def is_cost(self) -> bool:
        return self.enough > -math.inf

    @property
    def needs_passengers(self) -> bool:
        """Whether choosing a plan takes routing them."""
        return self.enough < math.inf

    def allows(self, passenger_minutes: float) -> bool:
        return not self.is_cost or passenger_minutes <= self.enough

    def minimised(self, plan: Plan, passenger_minutes: float) -> float:
        """The figure that bounds and gaps refer to."""
        return plan.cost if self.is_cost else passenger_minutes

    def rank(self, plan: Plan, passenger_minutes: float) -> tuple[float, float]:
        """The lower, the better the plan."""
        return max(passenger_minutes, self.enough), self.minimised(plan, passenger_minutes)

    def budget_near(self, plan: Plan, budget: float) -> float:
        """What better plans than this one will spend, at most."""
        return min(budget, plan.cost or budget) if self.is_cost else budget
