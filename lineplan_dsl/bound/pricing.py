"""What each OD pair does at given prices: ride directly, transfer, or stay unserved."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array, hstack

from lineplan_dsl.bound.boarding import FIRST, LAST, Boardings, within_a_short_walk
from lineplan_dsl.bound.resources import Resources, Rides
from lineplan_dsl.bound.rounding import RoundingCuts
from lineplan_dsl.networks.dptn import Dptn
from lineplan_dsl.networks.pricing import RoutingGraph, price_routes
from lineplan_dsl.networks.pricing_dptn import expand
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel
from lineplan_dsl.runtime.deadline import Deadline


@dataclass(frozen=True, eq=False)
class Choices:
    """For each pair, its best way that is no direct ride, and what it pays for its best of all."""

    minutes: Floats
    uses: csr_array
    boarding: Ints  # by pair, at FIRST and LAST; -1 if none
    reduced_cost: Floats  # tolled minutes by which that way is worse than the best
    paid: Floats


@dataclass(eq=False)
class Prices:
    seat: Floats  # by resource, for each passenger
    presence: Floats
    strong: csr_array  # by pair and resource; a stored zero is a row of the master
    ride: Floats  # NaN for a ride outside the master; with a first wait, on its departures
    ride_active: Floats  # with a first wait, the price on its lines' activity
    boarding: list[Floats]  # at FIRST and LAST
    limit: Floats
    budget: Floats  # one
    rounding: RoundingCuts


class PassengerPricing:
    def __init__(
        self, dptn: Dptn, resources: Resources, rides: Rides, demand: Demand, any_line: bool
    ) -> None:
        self._resources, self._rides, self._demand = resources, rides, demand
        near = within_a_short_walk(dptn)
        self.boardings = (
            Boardings.at(near[demand.origin], dptn.tail, demand.cost.first_wait, resources),
            Boardings.at(near[demand.destination], dptn.head, demand.cost.change_wait, resources),
        )
        first = self.boardings[FIRST].find(rides.pair, resources.sequence[rides.begin])
        self.ride_boarding = np.column_stack([first, np.full(len(first), -1)])
        self._first_ride = np.searchsorted(rides.pair, np.arange(len(demand) + 1))
        segments = resources.of_arc, resources.of_turn, len(resources.minutes)
        nodes, links = expand(dptn, *segments, any_line)
        self._graph = RoutingGraph(nodes, nodes, links, (), is_relaxation=True)

    def price(self, prices: Prices, deadline: Deadline, threads: int) -> tuple[Choices, Floats]:
        """The choices, and the lowest ride prices at which nobody pays less.

        A ride without a price (NaN) gets the one that makes it no better than the pair's choice.
        """
        demand, rides, seat_price = self._demand, self._rides, prices.seat
        resources = len(seat_price)
        own_tolls = prices.strong + prices.rounding.tolls(resources)
        own = csr_array(own_tolls / demand.passengers[:, None])
        own.eliminate_zeros()
        own_arrays = own.indptr.astype(np.int64), own.indices.astype(np.int64), own.data
        ends = zip(self.boardings, prices.boarding, strict=True)
        each = [(end, price / demand.passengers[end.pair]) for end, price in ends]
        waits = [csr_array((e.minutes(p), (e.pair, e.resource)), own.shape) for e, p in each]
        all_own, tolls = hstack([own, *waits], "csr"), np.pad(seat_price, (0, 2 * resources))
        all_own.eliminate_zeros()
        lengths, minutes, used = price_routes(
            self._graph, demand, tolls, all_own, threads, deadline
        )
        minutes = np.where(np.diff(used.indptr), minutes, lengths)  # unserved, or on foot
        boarding = np.full((len(demand), 2), -1)
        for end in (FIRST, LAST):
            pair, resource = used[:, (end + 1) * resources : (end + 2) * resources].nonzero()
            boarding[pair, end] = self.boardings[end].find(pair, resource)

        ride_length = np.full(len(rides.pair), np.inf)
        _price_rides(
            self._first_ride,
            rides.minutes,
            rides.begin,
            rides.end,
            self._resources.sequence,
            seat_price,
            seat_price.copy(),
            *own_arrays,
            lengths,
            ride_length,
        )
        passengers = demand.passengers[rides.pair]
        without_ride = lengths.copy()
        ride_length += prices.ride_active / passengers
        boardings, boarding_price = each[FIRST]
        first_arc = np.append(boarding_price, 0)[self.ride_boarding[:, FIRST]]
        waiting = boardings.minutes(first_arc + prices.ride / passengers)
        np.fmin.at(lengths, rides.pair, ride_length + waiting)
        saving = boardings.price(np.maximum(0, lengths[rides.pair] - ride_length)) - first_arc
        paid, uses = demand.passengers * lengths, used[:, :resources]
        choices = Choices(minutes, uses, boarding, without_ride - lengths, paid)
        return choices, passengers * np.maximum(0, saving)


@compact_kernel
def _price_rides(
    first_ride: Ints,
    minutes: Floats,
    begin: Ints,
    end: Ints,
    sequence: Ints,
    tolls: Floats,
    raised: Floats,
    own_first: Ints,
    own: Ints,
    own_toll: Floats,
    to_beat: Floats,
    length: Floats,
) -> None:
    """The tolled length of each ride that might be shorter than the pair's other ways."""
    for pair in range(len(to_beat)):
        for entry in range(own_first[pair], own_first[pair + 1]):
            raised[own[entry]] += own_toll[entry]
        for ride in range(first_ride[pair], first_ride[pair + 1]):
            if minutes[ride] >= to_beat[pair]:
                break
            length[ride] = minutes[ride]
            for entry in range(begin[ride], end[ride]):
                length[ride] += raised[sequence[entry]]
        for entry in range(own_first[pair], own_first[pair + 1]):
            raised[own[entry]] = tolls[own[entry]]
