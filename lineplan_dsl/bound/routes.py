"""The passenger routes in the bound's master."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.bound.pricing import Choices
from lineplan_dsl.bound.resources import Resources, Rides
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.sparse import Columns, incidence


@dataclass(frozen=True, eq=False)
class MasterRoutes(Columns):
    pair: Ints
    ride: Ints  # -1 for a route with a transfer, and for staying unserved
    minutes: Floats
    uses: csr_array  # by route and resource
    boarding: Ints  # by route, at FIRST and LAST; -1 if none
    frequency: Floats  # likewise: that its passengers wait for
    share: Floats
    idle: Ints  # rounds without passengers

    @classmethod
    def new(
        cls, pair: Ints, ride: Ints | int, minutes: Floats, uses: csr_array, boarding: Ints | int
    ) -> "MasterRoutes":
        zeros, ends = np.zeros(len(pair), np.int64), np.ones((len(pair), 2), np.int64)
        frequency, share = ends.astype(float), np.zeros(len(pair))
        return cls(pair, zeros + ride, minutes, uses, ends * boarding, frequency, share, zeros)

    @classmethod
    def of_rides(
        cls, chosen: Ints, rides: Rides, resources: Resources, boarding: Ints
    ) -> "MasterRoutes":
        counts = rides.end[chosen] - rides.begin[chosen]
        route = np.repeat(np.arange(len(chosen)), counts)
        entry = np.arange(len(route)) + (rides.end[chosen] - np.cumsum(counts))[route]
        uses = incidence(route, resources.sequence[entry], (len(chosen), len(resources.minutes)))
        return cls.new(rides.pair[chosen], chosen, rides.minutes[chosen], uses, boarding[chosen])

    def merged(self, more: "MasterRoutes") -> "MasterRoutes":
        """Sorted by pair."""
        return self.joined(more).take(np.argsort(np.append(self.pair, more.pair), kind="stable"))

    def take_quickest(self) -> None:
        order = np.lexsort((self.minutes, self.pair))
        self.share[order] = np.diff(self.pair[order], prepend=-1) != 0

    def among(self, choices: Choices) -> Flags:
        """For each route, whether it is its pair's choice."""
        random = np.random.default_rng(0).random(self.uses.shape[1])
        chosen = choices.minutes + choices.uses @ random
        same: Flags = np.abs(self.minutes + self.uses @ random - chosen[self.pair]) < 1e-9
        same &= (self.boarding == choices.boarding[self.pair]).all(axis=1)
        return same & (self.ride < 0)

    def use_by_pair(self, weight: Floats, pairs: int) -> csr_array:
        """By pair and resource, the total weight of the routes there."""
        members = incidence(self.pair, np.arange(len(self)), (pairs, len(self)))
        return csr_array((members * weight) @ self.uses)

    def around_frequency(self, ratio: float) -> tuple["MasterRoutes", Ints]:
        """Each route that waits also at a higher and a lower frequency; and whose copy each is."""
        if (self.boarding < 0).all():
            return self, np.arange(len(self))
        factors = np.array([(1, 1), (ratio, 1), (1 / ratio, 1), (1, ratio), (1, 1 / ratio)])
        original, copy = np.nonzero(
            np.column_stack([np.ones(len(self)), (self.boarding >= 0).repeat(2, axis=1)])
        )
        columns = self.take(original)
        columns.frequency[:] = np.maximum(1, columns.frequency * factors[copy])
        columns.share[copy > 0] = 0
        return columns, original
