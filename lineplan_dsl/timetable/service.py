"""All the trips that a timetable may have, and those that the feed has today."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import dok_array
from scipy.sparse.csgraph import dijkstra

from lineplan_dsl.problem.feed import Feed, path_length
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line
from lineplan_dsl.problem.service import turnaround_after
from lineplan_dsl.problem.timetable import FixedTrip, Way
from lineplan_dsl.problem.trips import Pattern, Trip, visits
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.timetable.blocks import Fleet
from lineplan_dsl.timetable.headways import (
    are_left,
    bunches,
    departures,
    extra_turns,
    surprises,
    turns_taken,
)
from lineplan_dsl.timetable.scoring import Trips
from lineplan_dsl.timetable.walking import Walking
from lineplan_dsl.timetable.ways import Patterns
from lineplan_dsl.timetable.week import days_of


class Timing(NamedTuple):
    """A way's trips on one day."""

    firsts: tuple[int, ...]  # as in `Departures`, like the next
    changes: int
    trips: Trips
    amounts: Floats  # hours and kilometres, as in `Figures`


class _Way(NamedTuple):
    route: int
    patterns: Ints  # by band
    taken: list[list[float]]  # by day, as `turns_taken` gives them
    extra: list[list[float]]  # and as `extra_turns` does


class Service:
    """Routes go by their place in `lines`, which has each as it runs in each band."""

    def __init__(
        self, instance: Instance, lines: Sequence[Sequence[Line]], given: Sequence[Trip] = ()
    ) -> None:
        """`given` are more trips on the feed's patterns."""
        network, self.instance, self.lines = instance.network, instance, lines
        self.days, feed = days_of(instance), network.feed
        ids = [station.id for station in network.stations]
        new_legs = ((ids[x.start], ids[x.end]) for x in network.connections if x.shape)
        self._maker = Patterns(network.stops, feed, network.dwell, new_legs)
        self._numbers: dict[Pattern, int] = {}
        self._number_of = cache(lambda way: self._number(self._maker.pattern(way)))
        self.ways = [way for route in range(len(lines)) for way in self._ways_of(route)]
        self.ways_of = [
            [n for n, way in enumerate(self.ways) if way.route == route]
            for route in range(len(lines))
        ]
        self.fixed = self._by_day([self._fixed(trip) for trip in instance.timetabling.trips])
        self.source = self._of(feed, feed.trips) if feed and instance.has_todays_timetable else None
        self.given = self._of(feed, given) if feed else []
        self.patterns = list(self._numbers)
        used = dict.fromkeys(stop for pattern in self.patterns for stop in pattern.stops)
        self.stops = list(map(self._maker.located, used))
        self.index = {id: number for number, id in enumerate(used)}
        stations = [network.station_index.get(self._maker.station_of.get(x, ""), -1) for x in used]
        self.stations, self.walking = np.array(stations), Walking(instance, self.stops, stations)
        self.changes = self.walking.changes()
        self.busyness = [part.demand.passengers.sum() for part in instance.by_band]
        points = dict(zip(used, self.walking.points, strict=True))
        self.fleet = Fleet(self.patterns, points, instance.timetabling.layover, self._rides)
        self.amounts = np.array(
            [
                (x.arrivals[-1] / 3600, km)
                for x, km in zip(self.patterns, self._kilometres(), strict=True)
            ]
        ).reshape(-1, 2)

    def _number(self, pattern: Pattern) -> int:
        return self._numbers.setdefault(pattern, len(self._numbers))

    @staticmethod
    def name_of(route: Line) -> str:
        """Until the plan is known, and so the names of its new lines."""
        return route.name or f"\0{route.arcs}"

    def _ways_of(self, route: int) -> list[_Way]:
        name = self.name_of(self.lines[route][0])
        by_band, fixed = [], self.instance.timetabling.trips
        for line, part in zip(self.lines[route], self.instance.by_band, strict=True):
            stations = tuple(part.network.stations[stop].id for stop in line.stops)
            services = tuple(part.network.connection(arc).service for arc in line.arcs)
            whole = Way(
                name,
                line.route or "",
                0,
                stations,
                services,
                line.leg_times(part.network),
                line.calls,
            )
            by_band.append(list(self._maker.ways(whole, line.far_end, line.directed)))
        return [
            _Way(
                route,
                np.array(list(map(self._number_of, own))),
                [turns_taken(own[0], day.days, fixed) for day in self.days],
                [extra_turns(own[0], day.days, fixed) for day in self.days],
            )
            for own in zip(*by_band, strict=True)
        ]

    def _fixed(self, trip: FixedTrip) -> Trip:
        pattern, start = self._maker.fixed(trip)
        return Trip(trip.days, start, self._number(pattern))

    def _of(self, feed: Feed, trips: Sequence[Trip]) -> list[Trips]:
        return self._by_day(
            [x._replace(pattern=self._number(feed.patterns[x.pattern])) for x in trips]
        )

    def _by_day(self, trips: Sequence[Trip]) -> list[Trips]:
        rows = ([(x.pattern, x.start) for x in trips if x.days == day.days] for day in self.days)
        return [Trips(*np.array(each, np.int64).reshape(-1, 2).T.copy()) for each in rows]

    def _rides(self, stops: list[str]) -> Floats:
        """Seconds over the connections, by two of these."""
        network, stations = self.instance.network, self.stations[[self.index[x] for x in stops]]
        slowest_first = sorted(network.arcs, key=lambda arc: -network.connection(arc).time)
        graph = dok_array((len(network.stations) + 1,) * 2)  # the last stands for no station
        for arc in slowest_first:
            graph[network.tail(arc), network.head(arc)] = 60 * network.connection(arc).time
        return np.asarray(dijkstra(graph.tocsr(), indices=stations)[:, stations])

    def _kilometres(self) -> list[float]:
        """Along the feed's shapes, or else the connections, or else straight lines."""
        network, points = self.instance.network, self.walking.points
        paths = list(map(path_length, network.feed.paths if network.feed else ()))
        lengths: dict[tuple[int, int], float] = {}
        for arc in network.arcs if network.has_lengths else ():
            lengths[network.tail(arc), network.head(arc)] = network.connection(arc).length

        def of(pattern: Pattern) -> float:
            if pattern.paths and min(pattern.paths) >= 0:
                return sum(paths[path] for path in pattern.paths)
            stops = [
                self.index[pattern.stops[x.first]] for x in visits(pattern, self._maker.station_of)
            ]
            straight = np.linalg.norm(np.diff(points[stops], axis=0), axis=1).tolist()
            return sum(map(lengths.get, pairwise(self.stations[stops].tolist()), straight))

        known: dict[object, float] = {}
        for x in self.patterns:
            known[x.stops, x.paths] = known.get((x.stops, x.paths)) or of(x)
        return [known[x.stops, x.paths] for x in self.patterns]

    def timing(self, day: int, way: int, frequencies: Floats, wanted: Sequence[int]) -> Timing:
        """`frequencies` are by band."""
        own, spells, period = self.ways[way], self.days[day].spells, 60 * self.instance.period
        headways = [period / f if f else 0.0 for f in frequencies.tolist()]
        by_spell = [headways[spell.band] for spell in spells]
        starts, bands, firsts, changes = departures(spells, by_spell, wanted)
        changes += surprises(by_spell, [self.busyness[spell.band] for spell in spells])
        trips = Trips(own.patterns[bands], np.array(starts, np.int64))
        if own.extra[day]:
            changes += bunches(trips.start, np.take(headways, bands), own.extra[day])
        if own.taken[day]:
            trips = trips.where(are_left(trips.start, np.take(headways, bands), own.taken[day]))
        return Timing(firsts, changes, trips, self.amounts_of(day, trips))

    def amounts_of(self, day: int, trips: Trips) -> Floats:
        _, _, (first, *_), count = self.days[day]
        if not self.instance.bands:
            trips = trips.where((first.start <= trips.start) & (trips.start < first.end))
        return np.asarray(count * self.amounts[trips.pattern].sum(axis=0))

    def in_round(self, way: int) -> int:
        """Seconds after its route's first way, for one vehicle to run both without waiting."""
        asked, own = self.instance.timetabling, self.ways_of[self.ways[way].route]
        runs = (
            max(self.patterns[x].arrivals[-1] for x in self.ways[earlier].patterns) / 60
            for earlier in own[: own.index(way)]
        )
        return 60 * sum(
            math.ceil(x + turnaround_after(x, asked.turnaround, asked.layover)) for x in runs
        )

    def usual_minutes(self) -> Mapping[tuple[int, int], int]:
        """By day and way: the time past the hour at which most such trips of the feed leave."""
        days, ways = range(len(self.days)), range(len(self.ways))
        found = {(day, way): self.in_round(way) for day in days for way in ways}
        for day, trips in enumerate(self.source or ()):
            leaving: dict[tuple[str, ...], Counter[int]] = defaultdict(Counter)
            for number, start in zip(trips.pattern.tolist(), trips.start.tolist(), strict=True):
                pattern = self.patterns[number]
                for key in (
                    (pattern.route, *pattern.stops),
                    (pattern.route, *pattern.stops[:2]),
                    pattern.stops[:2],
                ):
                    leaving[key][start // 60 % 60 * 60] += 1
            for way, own in enumerate(self.ways):
                route, _, stops, *_ = self.patterns[own.patterns[0]]
                if (
                    counts := leaving[route, *stops]
                    or leaving[route, *stops[:2]]
                    or leaving[stops[:2]]
                ):
                    found[day, way] = counts.most_common(1)[0][0]
        return found
