"""A timetable's passenger minutes: exactly, or quickly for the search."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from lineplan_dsl.problem.geography import nearest_centres
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.trips import SHUT, Pattern
from lineplan_dsl.runtime import simd
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.timetable.scan import NEVER, WIDTH, Calls, Links, Riders, Scan, ride
from lineplan_dsl.timetable.walking import Pairs, Walking
from lineplan_dsl.timetable.week import Day

_RARELY = 0.05  # of the trips that pass a call, for a walk from it to be left out


class Trips(NamedTuple):
    """Of one day."""

    pattern: Ints
    start: Ints

    def where(self, chosen: Flags | Ints) -> "Trips":
        return Trips(self.pattern[chosen], self.start[chosen])


def _small(values: Any) -> Any:
    return np.ascontiguousarray(np.asarray(values).round(), np.int32)


class Passengers:
    """The demand between *places*: all stations that have any, or so many centres of them."""

    def __init__(
        self, instance: Instance, days: Sequence[Day], walking: Walking, most: int | None = None
    ) -> None:
        demand, self.cost, self.days = instance.demand, instance.demand.cost, days
        stations, self._walking = len(instance.network.stations), walking
        weights = sum(
            np.bincount(x, demand.passengers, stations) for x in (demand.origin, demand.destination)
        )
        used = np.flatnonzero(weights)
        centres = nearest_centres(walking.centres[used], np.take(weights, used), most or stations)
        self._place = np.zeros(stations, np.int64)
        self.places, self._place[used] = np.unique(used[centres], return_inverse=True)
        self._instance, self.access = instance, walking.access(self.places)
        self.total = self._matrix(demand.origin, demand.destination, demand.passengers)

    def _matrix(self, origin: Ints, destination: Ints, values: Floats) -> Floats:
        size = len(self.places)
        cells = self._place[origin] * size + self._place[destination]
        return np.bincount(cells, values, size * size).reshape(size, size).astype(np.float32)

    def blocks(self) -> Iterator[tuple[slice, list[Riders]]]:
        """Of destinations, each with its riders on each day."""
        instance, demand, size = self._instance, self._instance.demand, len(self.places)
        penalties = self._matrix(
            demand.origin, demand.destination, demand.passengers * demand.unserved_penalty
        )
        penalties /= np.where(self.total > 0, self.total, 1)
        stop, place, walk, _ = self.access
        for first in range(0, size, WIDTH):
            block, width = slice(first, first + WIDTH), min(WIDTH, size - first)
            egress, most = (
                simd.zeros(x, WIDTH, np.uint16) for x in (len(self._walking.points), size)
            )
            egress.flat[:], inside = NEVER, (first <= place) & (place < first + WIDTH)
            costs = (self.cost.walk_weight * walk[inside]).round().clip(0, NEVER)
            egress.flat[stop[inside] * WIDTH + place[inside] - first] = costs
            walking = self.cost.walk_weight * self._walking.all_the_way(
                self.places, self.places[block]
            )
            costs = (60 * np.minimum(penalties[:, block], walking)).round().clip(0, NEVER)
            most.flat.reshape(size, WIDTH)[:, :width] = costs
            passengers = simd.zeros(size * len(instance.by_band), WIDTH, np.float32)
            by_band = passengers.flat.reshape(-1, size, WIDTH)
            for band, (part, weight) in enumerate(
                zip(instance.by_band, instance.weights, strict=True)
            ):
                own, column = part.demand, self._place[part.demand.destination] - first
                inside = (column >= 0) & (column < WIDTH)
                minutes = (
                    sum(b - a for day in self.days for x, a, b in day.wishes if x == band) / 60
                )
                cells = self._place[own.origin[inside]], column[inside]
                np.add.at(by_band[band], cells, own.passengers[inside] * weight / minutes)
            rest = egress, most, passengers
            yield (
                block,
                [
                    Riders(*rest, _band_by_minute(x), float(self.cost.wait_weight))
                    for x in self.days
                ],
            )


def _band_by_minute(day: Day) -> Any:
    bands = np.full(day.wishes[-1].end // 60, -1, np.int32)
    for band, start, end in day.wishes:
        bands[start // 60 : end // 60] = band
    return bands


def tabulate(
    patterns: Sequence[Pattern], index: dict[str, int], changes: Pairs, passengers: Passengers
) -> Calls:
    """`index` numbers the stops."""
    shared: dict[tuple[tuple[str, ...], str, str], int] = {}
    size, firsts = 0, []
    for pattern in patterns:
        firsts.append(shared.setdefault((pattern.stops, pattern.pickups, pattern.drop_offs), size))
        size += len(pattern.stops) * (firsts[-1] == size)
    stop = np.array([index[id] for stops, _, _ in shared for id in stops], np.int64)
    boards = np.array([x != SHUT for _, own, _ in shared for x in own[:-1] + SHUT], bool)
    alights = np.array([x != SHUT for _, _, own in shared for x in SHUT + own[1:]], bool)
    cost, lengths = passengers.cost, np.array([len(x.stops) for x in patterns], np.int64)

    def links(pairs: Pairs, is_open: Flags, penalty: float) -> Links:
        begin, end = (np.searchsorted(pairs.stop, stop, side) for side in ("left", "right"))
        first = np.append(0, np.cumsum(counts := (end - begin) * is_open))
        rows = np.arange(first[-1]) + np.repeat(begin - first[:-1], counts)
        costs = (
            penalty + cost.walk_weight * pairs.walk + cost.wait_weight * (pairs.time - pairs.walk)
        )
        columns = pairs.other[rows], pairs.time[rows], costs[rows].clip(0, NEVER), rows[:0]
        return Links(_small(first), *map(_small, columns))

    firsts_and_lasts = firsts, np.cumsum(lengths) - lengths, lengths - 1
    times = (
        [x for own in patterns for x in own.arrivals],
        [x for own in patterns for x in own.departures],
    )
    walks = links(changes, alights, 60 * cost.transfer_penalty), links(passengers.access, boards, 0)
    no_uses, foresight = np.zeros((2, 0), np.int32), np.zeros(len(index), np.int32)
    fields: tuple[Any, ...] = (
        *map(_small, (*firsts_and_lasts, *times, stop)),
        boards,
        alights,
        no_uses,
        *walks,
        foresight,
    )
    calls = Calls(*fields)
    return _with_foresight(calls)


def _call_by_time(calls: Calls) -> Ints:
    """Patterns that differ only in their times share their calls."""
    shifts = np.repeat(calls.first_call - calls.first_time, calls.last + 1)
    return np.asarray(np.arange(len(calls.arrival)) + shifts)


def _with_foresight(calls: Calls) -> Calls:
    changes, legs, foresight = calls.changes, 0 * calls.stop, 0 * calls.foresight
    call = _call_by_time(calls)
    np.maximum.at(legs, call[1:], calls.arrival[1:] - calls.departure[:-1])
    np.maximum.at(foresight, changes.other, changes.time + np.repeat(legs, np.diff(changes.first)))
    return calls.replace(
        foresight=foresight, takes_changes=calls.takes_changes & (foresight[calls.stop] > 0)
    )


def counting_uses(calls: Calls) -> Calls:
    changes, origins = (x.replace(uses=0 * x.other) for x in (calls.changes, calls.origins))
    uses = np.zeros((2, len(calls.stop)), np.int32)
    return calls.replace(uses=uses, changes=changes, origins=origins)


def pruned(calls: Calls, passes: Floats) -> Calls:
    """With only the walks that scans have used, which passed each pattern so often.

    Its journeys may be a little longer.
    """
    call = _call_by_time(calls)
    least = _RARELY * np.bincount(call, np.repeat(passes, calls.last + 1))

    least[least == 0] = -1  # nothing is known of these

    def used(links: Links) -> Links:
        is_used = links.uses > np.repeat(least, np.diff(links.first))
        first = _small(np.append(0, np.cumsum(is_used))[links.first])
        return Links(
            first, links.other[is_used], links.time[is_used], links.cost[is_used], links.uses[:0]
        )

    flags = dict(
        zip(
            ("takes_changes", "alights"),
            (calls.uses > least) & [calls.takes_changes, calls.alights],
            strict=True,
        )
    )
    walks = {"changes": used(calls.changes), "origins": used(calls.origins)}
    return _with_foresight(calls.replace(**flags, **walks, uses=calls.uses[:, :0].copy()))


class Scanner:
    """For one thread."""

    def __init__(self, calls: Calls) -> None:
        self.calls = calls
        self._scan: Scan | None = None
        self._room = np.zeros(4, np.int64)

    @cached_property
    def _sizes(self) -> Ints:
        """By pattern: its nodes and its offers at most, and its duration."""
        calls = self.calls
        offers = (
            calls.origins.first[calls.first_call + calls.last]
            - calls.origins.first[calls.first_call]
        )
        return np.array(
            [calls.last, offers, calls.departure[calls.first_time + calls.last]], np.int64
        )

    def ride(
        self, riders: Riders, trips: Trips, begin: int, end: int, last: float = np.inf
    ) -> Scan:
        """For wishes between these minutes, on the trips that start until the second `last`."""
        ends = trips.start + self._sizes[2, trips.pattern]
        trips = trips.where((ends >= 60 * begin) & (trips.start <= last))
        minutes = max(end, ends.max(initial=0) // 60) + 1
        needed = len(trips.start), *self._sizes[:2, trips.pattern].sum(axis=1), minutes
        if self._scan is None or (self._room < needed).any():
            self._room = np.maximum(self._room, np.multiply(needed, 1.1).astype(np.int64) + 1)
            self._scan = _new_scan(riders, *self._room)
        ride(self._scan, self.calls, riders, trips.pattern, trips.start, begin, end)
        return self._scan


def _new_scan(riders: Riders, trips: int, nodes: int, offers: int, minutes: int) -> Scan:
    """Memory that is never used costs nothing."""

    def empty(*sizes: int) -> Iterator[Any]:
        return (np.full(size, -1, np.int32) for size in sizes)

    origins, stops = (len(each.flat) // WIDTH for each in (riders.most, riders.egress))
    fields: tuple[Any, ...] = (
        simd.zeros(origins, WIDTH, np.float32),
        np.zeros(len(riders.passengers.flat) // WIDTH // origins),
        *(simd.zeros(origins, WIDTH, kind) for kind in (np.float32, np.uint16)),
        *empty(origins),
        simd.zeros(trips, WIDTH, np.uint16),
        *empty(trips, trips, 60 * minutes, stops),
        simd.zeros(nodes, WIDTH, np.uint16),
        *np.zeros((5, nodes), np.int32),
        *empty(minutes),
        np.zeros((offers, 4), np.int32),
    )
    return Scan(*fields)


class Score(NamedTuple):
    minutes: Floats  # of all passengers, by two places
    by_band: Floats


def score(calls: Calls, passengers: Passengers, week: Sequence[Trips]) -> Score:
    """`week` has the trips of each day."""
    scanner, minutes, by_band = Scanner(calls), np.zeros(passengers.total.shape), np.zeros(1)
    for block, riders in passengers.blocks():
        for day, own, trips in zip(passengers.days, riders, week, strict=True):
            scan = scanner.ride(own, trips, day.wishes[0].start // 60, day.wishes[-1].end // 60)
            width = minutes[:, block].shape[1]
            minutes[:, block] += scan.seconds.flat.reshape(-1, WIDTH)[:, :width] / 60
            by_band = by_band + scan.by_band / 60
    return Score(minutes, by_band)
