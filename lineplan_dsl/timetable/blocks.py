"""The fewest vehicles that can run a day's trips, and each one's work."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from lineplan_dsl.problem.trips import SAME_PLACE, Pattern
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel
from lineplan_dsl.timetable.scoring import Trips

EMPTY_SPEED = 20  # km/h along the straight line
_NO_WAY = 2**30
_MOST_TO_TIDY = 4000  # trips
# What a link in a block costs: in seconds of standing, for one of running empty or of a layover
# cut short, and for going on as another route.
_EMPTY, _HURRIED, _OTHER_ROUTE = 10, 20, 600


class Fleet:
    def __init__(
        self,
        patterns: Sequence[Pattern],
        points: dict[str, Floats],
        share: float,
        rides: Callable[[list[str]], Floats] | None = None,
    ) -> None:
        """A layover is at least `share` of the run before it.

        `points` are the stops in space. Where they are unknown, `rides` gives the seconds between.
        """
        ends: dict[tuple[str, str], int] = {}
        self._first, self._last = (
            np.array(
                [ends.setdefault((x.service, x.stops[at]), len(ends)) for x in patterns], np.int64
            )
            for at in (0, -1)
        )
        at, service = (
            np.array([points[stop] for _, stop in ends]).reshape(-1, 3),
            np.array([x for x, _ in ends]),
        )
        km = np.where(np.eye(len(at)), 0, cdist(at, at))
        seconds = np.ceil(3600 / EMPTY_SPEED * km * (km > SAME_PLACE) - 1e-6)
        if rides and np.isnan(seconds).any():
            seconds = np.where(np.isnan(seconds), rides([stop for _, stop in ends]), seconds)
        is_way = np.isfinite(seconds) & (service[:, None] == service)
        self._empty = np.where(is_way, seconds, _NO_WAY).astype(np.int64)
        self._duration = np.array([max(1, x.arrivals[-1]) for x in patterns], np.int64)
        self._route = np.unique([x.route or x.line for x in patterns], return_inverse=True)[1]
        self._share = share

    def _ready(self, trips: Trips, layover: float) -> Ints:
        duration = self._duration[trips.pattern]
        standing = np.maximum(60 * layover, self._share * duration * (layover > 0))
        return np.asarray(trips.start + duration + np.ceil(standing - 1e-6), np.int64)

    def size(self, trips: Trips, layover: float) -> int:
        """With at least so many minutes between two trips, and with any empty runs."""
        return int(np.count_nonzero(self._followers(trips, layover) < 0))

    def _followers(self, trips: Trips, layover: float) -> Ints:
        ready, last = self._ready(trips, layover), self._last[trips.pattern]
        arriving = np.argsort(last << 32 | ready, kind="stable")
        first = np.searchsorted(last[arriving], np.arange(len(self._empty) + 1))
        work = np.full((6, max(len(ready), len(first))), -1, np.int64)
        columns = (
            trips.start,
            self._first[trips.pattern],
            ready,
            last,
            np.argsort(trips.start, kind="stable"),
            arriving,
        )
        match(np.array(columns, np.int64).reshape(6, -1), first, self._empty, work)
        return work[0, : len(ready)]

    def blocks(self, trips: Trips, least: float, usual: float) -> Ints:
        """By trip, numbered from 0 as they set out: the fewest, with the least empty running."""
        following = self._followers(trips, least)
        if 0 < len(following) <= _MOST_TO_TIDY:
            following = self._tidiest(trips, least, usual)
        block, count = np.full(len(following), -1), 0
        for trip in np.argsort(trips.start, kind="stable").tolist():
            if block[trip] < 0:
                block[trip], count = count, count + 1
            if following[trip] >= 0:
                block[following[trip]] = block[trip]
        return block

    def _tidiest(self, trips: Trips, least: float, usual: float) -> Ints:
        empty = self._empty[np.ix_(self._last[trips.pattern], self._first[trips.pattern])]
        spare, route = (
            trips.start - empty - self._ready(trips, usual)[:, None],
            self._route[trips.pattern],
        )
        follows = trips.start - empty >= self._ready(trips, least)[:, None]
        cost = _EMPTY * empty + np.maximum(spare, -_HURRIED * spare).clip(0, 3600 * _HURRIED) ** 0.9
        cost += _OTHER_ROUTE * (route[:, None] != route)
        _, following = linear_sum_assignment(np.where(follows, cost, float(_NO_WAY)))
        return np.where(follows[np.arange(len(following)), following], following, -1)


_START, _FROM, _READY, _TO, _BY_START, _BY_END = range(6)  # rows of the trips
_NEXT, _OPEN, _QUEUE, _REACHED_FROM, _BEFORE, _SEEN = range(6)  # rows of the work


@compact_kernel
def match(trips: Ints, first: Ints, empty: Ints, work: Ints) -> None:
    """A largest matching of trips to those that follow them, taking the trips as they start.

    `first` is by stop: where the trips that end there begin in `_BY_END`.
    """
    vehicles = 0
    for stop in range(len(empty)):
        work[_SEEN, stop] = first[stop]
    for trip in trips[_BY_START]:
        best, latest = -1, -1
        for vehicle in range(vehicles):
            last = work[_OPEN, vehicle]
            there = trips[_READY, last] + empty[trips[_TO, last], trips[_FROM, trip]]
            if latest < there <= trips[_START, trip]:
                best, latest = vehicle, there
        free = work[_OPEN, best] if best >= 0 else _search(trip, trips, first, empty, work)
        if best >= 0:
            work[_REACHED_FROM, free] = trip
        else:
            best = 0
            while best < vehicles and work[_OPEN, best] != free:
                best += 1
        while free >= 0:  # each trip on the path takes over the vehicle before it
            taker = work[_REACHED_FROM, free]
            work[_NEXT, free], work[_BEFORE, taker], free = taker, free, work[_BEFORE, taker]
        work[_OPEN, best], vehicles = trip, max(vehicles, best + 1)


@compact_kernel
def _search(trip: int, trips: Ints, first: Ints, empty: Ints, work: Ints) -> int:
    """For a trip that nothing follows yet, along an alternating path; -1 if there is none.

    What a search has seen in vain, no later one need look at.
    """
    work[_QUEUE, 0], done, count, found = trip, 0, 1, -1
    while done < count and found < 0:
        taker, done = work[_QUEUE, done], done + 1
        for stop in range(len(empty)):
            latest = trips[_START, taker] - empty[stop, trips[_FROM, taker]]
            while found < 0 and work[_SEEN, stop] < first[stop + 1]:
                other = trips[_BY_END, work[_SEEN, stop]]
                if trips[_READY, other] > latest:
                    break
                work[_SEEN, stop] += 1
                work[_REACHED_FROM, other] = taker
                if work[_NEXT, other] < 0:
                    found = other
                else:
                    work[_QUEUE, count], count = work[_NEXT, other], count + 1
    for seen in range(1, count + 1 if found >= 0 else 0):
        work[_SEEN, trips[_TO, work[_BEFORE, work[_QUEUE, seen]] if seen < count else found]] -= 1
    return found
