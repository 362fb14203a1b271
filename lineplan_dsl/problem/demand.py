"""Who travels where."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.runtime.arrays import Floats, Ints


@dataclass(frozen=True, eq=False)
class Demand:
    """One entry for each OD pair, sorted by origin and then destination.

    Pairs are distinct, join two different stations and have passengers.
    """

    origin: Ints
    destination: Ints
    passengers: Floats
    unserved_penalty: Floats  # minutes for each passenger; always finite
    cost: JourneyCost

    @property
    def counts_waiting(self) -> bool:
        return self.cost.waiting > 0 or self.cost.first_waiting > 0

    def take(self, pairs: Ints) -> "Demand":
        columns = "origin", "destination", "passengers", "unserved_penalty"
        return replace(self, **{column: getattr(self, column)[pairs] for column in columns})

    def find(self, origin: Ints, destination: Ints) -> Ints:
        """The entries of these pairs, which it must have."""
        return np.searchsorted(self.origin << 32 | self.destination, origin << 32 | destination)

    def __len__(self) -> int:
        return len(self.passengers)


def yearly(demands: Sequence[Demand], weights: Sequence[float]) -> Demand:
    """The bands' passengers together, with their mean penalties."""
    keys = np.concatenate([each.origin << 32 | each.destination for each in demands])
    pairs, pair = np.unique(keys, return_inverse=True)
    each = np.concatenate([w * x.passengers for x, w in zip(demands, weights, strict=True)])
    penalties = np.concatenate([demand.unserved_penalty for demand in demands])
    passengers, total = (np.bincount(pair, x).astype(float) for x in (each, each * penalties))
    return Demand(*np.divmod(pairs, 1 << 32), passengers, total / passengers, demands[0].cost)
