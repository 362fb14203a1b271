"""Measures of a whole plan, what a plan is to minimise, and the limits on its journeys."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.rules import Rule, Term, scaled
from lineplan_dsl.runtime.diagnostics import Place

# In place of the minutes of a plan that breaks a limit on journeys; more, the further it does.
UNFIT = 1e30


@dataclass(frozen=True)
class Measure:
    """A multiple of the passenger minutes, plus the highest of some sums over lines."""

    text: str
    per_minute: float = 0.0
    sums: tuple[Rule, ...] = ()  # without limits; one for each band, if it differs between them
    constant: float = 0.0

    @classmethod
    def built_in(cls, name: str, weights: tuple[float, ...] = ()) -> Measure:
        """`weights` are those of the bands, if there are any."""
        whole = Rule(name, (Term(name),), -math.inf)
        if name in ("hours", "kilometres") and weights:
            year = tuple(Term(name, (), weight, band) for band, weight in enumerate(weights))
            return cls(name, sums=(replace(whole, terms=year),))
        bands = range(len(weights) * (name != "lines"))
        return cls(name, sums=tuple(map(whole.in_band, bands)) or (whole,))

    @property
    def is_cost(self) -> bool:
        is_bare = not (self.per_minute or self.constant)
        return is_bare and bool(self.sums) and all(each.is_budget for each in self.sums)

    @property
    def is_passenger_time(self) -> bool:
        return self.per_minute == 1 and not (self.sums or self.constant)

    @property
    def prices(self) -> tuple[Rule, ...]:
        """Its sums in passenger minutes, if it counts those."""
        factor = 1 / (self.per_minute or 1)
        return tuple(replace(each, terms=scaled(each.terms, factor)) for each in self.sums)

    def of(self, value: float) -> float:
        """From passenger minutes plus price."""
        return (self.per_minute or 1) * value + self.constant


PASSENGER_TIME = Measure("passenger_time", 1.0)


@dataclass(frozen=True)
class JourneyLimit:
    """On the minutes of the passengers who start at one station or in one zone, or of all."""

    text: str
    most: float  # of the mean, if it `is_mean`
    is_mean: bool = True
    origin: int | None = None
    today: float = 0.0  # the multiple of the start plan's value that is still to be added
    place: Place | None = None
    where: str = ""
    name: str | None = None

    @property
    def label(self) -> str:
        return f"{self.text}, for {self.where}" if self.where else self.text


@dataclass(frozen=True)
class Objective:
    """Passenger minutes plus a plan's price; or its price alone, once the minutes are `enough`."""

    price: Callable[[Plan], float]
    enough: float = -math.inf  # where they do not count: any number, or all up to a limit
    has_other_limits: bool = False  # on journeys

    @property
    def is_price_alone(self) -> bool:
        return self.enough > -math.inf

    @property
    def needs_passengers(self) -> bool:
        """Whether choosing a plan takes routing them."""
        return self.enough < math.inf or self.has_other_limits

    def allows(self, passenger_minutes: float) -> bool:
        return passenger_minutes < UNFIT and not -math.inf < self.enough < passenger_minutes

    def minimised(self, plan: Plan, passenger_minutes: float) -> float:
        """The figure that bounds and gaps refer to."""
        return self.price(plan) + (0.0 if self.is_price_alone else passenger_minutes)

    def rank(self, plan: Plan, passenger_minutes: float) -> tuple[float, float]:
        """The lower, the better the plan."""
        too_slow = 0.0 if self.allows(passenger_minutes) else passenger_minutes
        return too_slow, self.minimised(plan, passenger_minutes)
