"""The chosen trips of a feed, with all that an export or a timetable needs to know of them."""

import datetime as dt
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from pathlib import Path
from statistics import fmean

import numpy as np

from lineplan_dsl.imports.dataset import some
from lineplan_dsl.imports.gtfs.files import FeedFile, FeedReader
from lineplan_dsl.imports.gtfs.routes import Route, read_agencies, read_routes, routes_named
from lineplan_dsl.imports.gtfs.shapes import Shapes
from lineplan_dsl.imports.gtfs.stations import Stops
from lineplan_dsl.imports.gtfs.timetable import Timetable
from lineplan_dsl.imports.gtfs.transfers import Transfers, joined
from lineplan_dsl.imports.gtfs.trips import StopTimes
from lineplan_dsl.problem.feed import Feed, path_length
from lineplan_dsl.problem.trips import Pattern, Trip, visits
from lineplan_dsl.runtime.arrays import Flags, Floats
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, Warn
from lineplan_dsl.runtime.progress import Progress

Departures = Mapping[str, Sequence[tuple[int, int]]]  # by days: trips and their starts
_LONGEST_STAY = 3600  # seconds, for those who stay seated


class Source:
    """A trip goes by its place in trips.txt."""

    def __init__(self, path: Path, routes: Sequence[str], warn: Warn, progress: Progress) -> None:
        self._reader = reader = FeedReader(path, warn, progress)
        self.faults = reader.faults
        try:
            self.agency_file, route_file = reader.read("agency"), reader.read("routes")
            self.agencies = read_agencies(self.agency_file)
            self.routes = read_routes(route_file, self.agencies)
            self.stops = Stops(reader.read("stops"))
            wanted = routes_named(self.routes.values(), routes, route_file.name)
            self._trips = trips = _sound_trips(reader.read("trips"), self.routes)
            self.route_of = [self.routes[id] for id in trips["route_id"]]
            is_wanted = trips["route_id"].isin([route.source.id for route in wanted]).to_numpy()
            self.stop_times = StopTimes(reader, trips, is_wanted, self.stops.file)
            starts = self._without_trips_on_demand(is_wanted, warn)
            self.timetable = Timetable(reader, trips, starts, warn)
            self._transfers = Transfers(reader.read("transfers"))
            if len((pathways := reader.read("pathways")).frame):
                cause = "pathways are not used: the straight line gives the walks within a station"
                warn(Diagnostic(cause, Place(pathways.name)))
        finally:
            reader.faults.report()

    def _without_trips_on_demand(self, is_wanted: Flags, warn: Warn) -> Floats:
        by_type = np.array([route.is_on_demand for route in self.route_of], bool)
        on_demand = is_wanted & (by_type | self.stop_times.is_on_demand)
        starts = np.where(on_demand, np.nan, self.stop_times.starts)
        if on_demand.any():
            names = some(sorted({self.route_of[trip].name for trip in np.flatnonzero(on_demand)}))
            if np.isnan(starts).all():
                cause = "all these trips run on demand, so there are no lines to plan"
                raise InputError.of(cause, Place(self._trips.name), "give a feed with a timetable")
            cause = f"trips that run on demand or must be booked are left out, on {names}"
            warn(
                Diagnostic(
                    cause, Place(self._trips.name, int(self._trips.frame.index[on_demand][0]))
                )
            )
        return starts

    def feed(self, date: dt.date, start: int, departures: Departures) -> Feed:
        """With no stations yet."""
        chosen = sorted({trip for own in departures.values() for trip, _ in own})
        rows = self._trips.frame.iloc[chosen]
        shapes, found = Shapes(self._reader, set(rows["shape_id"]), self.stops), {}
        directions = self._trips.only(self._trips.frame.index.isin(rows.index)).whole(
            "direction_id", range(2), True
        )
        columns = rows["trip_headsign"], directions.fillna(-1), rows["shape_id"]
        for trip, headsign, direction, shape in zip(chosen, *columns, strict=True):
            pattern = self.stop_times.pattern(trip, self.route_of[trip], self.stops.points)
            paths = shapes.paths_of(shape, pattern.stops)
            found[trip] = pattern._replace(headsign=headsign, direction=int(direction), paths=paths)
        numbers: dict[Pattern, int] = {}
        trips = [
            Trip(days, time, numbers.setdefault(pattern, len(numbers)), block)
            for days, own in departures.items()
            for time, pattern, block in self._trips_of(own, found)
        ]
        used = {stop for pattern in numbers for stop in pattern.stops}
        roots = {
            stop: self.stops[self.stops.root[self.stops.index[stop]]].id for stop in sorted(used)
        }
        parents = {stop: root for stop, root in roots.items() if root not in used}
        routes = sorted({self.routes[pattern.route].source for pattern in numbers})
        languages = *self._reader.read("feed_info")["feed_lang"], *self.agency_file["agency_lang"]
        feed = Feed(
            date,
            start,
            tuple(self.agencies[id] for id in sorted({route.agency for route in routes})),
            tuple(routes),
            tuple(
                self.stops[x]
                for x in sorted(map(self.stops.index.__getitem__, {*used, *parents.values()}))
            ),
            parents=parents,
            patterns=tuple(numbers),
            trips=tuple(sorted(trips)),
            paths=tuple(shapes.paths),
            transfers=tuple(self._transfers.between(self.stops, used)),
            language=next(filter(None, languages), ""),
        )
        self.faults.report()
        return feed

    def _trips_of(
        self, departures: Sequence[tuple[int, int]], patterns: Mapping[int, Pattern]
    ) -> Iterable[tuple[int, Pattern, str]]:
        """A trip that is listed twice counts once. So do trips with a seat from one to the next."""
        ids, blocks = (self._trips[column].to_numpy() for column in ("trip_id", "block_id"))
        seen, starts = set(), defaultdict(list)
        for trip, time in departures:
            if (key := (time, patterns[trip][:5])) in seen:
                place = Place(self._trips.name, int(self._trips.frame.index[trip]))
                fault = "the trip has the route, stops and times of another on that day"
                self.faults.add(place, 1, fault, example=ids[trip])
            else:
                seen.add(key)
                starts[trip].append(time)
        once = {ids[trip]: trip for trip, times in starts.items() if len(times) == 1}
        following = {once[a]: once[b] for a, b in self._transfers.followers(once).items()}
        for trip in sorted(starts, key=starts.__getitem__):
            pattern, last = patterns[trip], trip
            while starts[trip] and (last := following.get(last, -1)) >= 0 and starts[last]:
                later = starts[last][0] - starts[trip][0]
                if not 0 <= later - pattern.arrivals[-1] <= _LONGEST_STAY or last == trip:
                    break
                pattern, starts[last] = joined(pattern, patterns[last], later), []
            yield from ((time, pattern, blocks[trip]) for time in starts[trip])


def _sound_trips(trips: FeedFile, routes: Mapping[str, Route]) -> FeedFile:
    trips = trips.distinct("trip_id")
    trips = trips.without(~trips["route_id"].isin(routes), "route_id", "is not in routes.txt")
    return trips.without(trips["service_id"] == "", "service_id", "is blank")


def street_lengths(feed: Feed) -> dict[tuple[str, str], float]:
    """Between two stations, where shapes give them."""
    km, found = list(map(path_length, feed.paths)), defaultdict(list)
    for pattern in {x.paths: x for x in feed.patterns if x.paths}.values():
        calls = visits(pattern, feed.stations)
        for a, b in pairwise(calls):
            if min(paths := pattern.paths[a.first : b.first]) >= 0:
                found[a.station, b.station].append(sum(km[path] for path in paths))
    return {ends: fmean(each) for ends, each in found.items()}


def without_trips(feed: Feed) -> Feed:
    """For one window. Of each route's stopping patterns, the commonest times will do."""
    counts = Counter(trip.pattern for trip in feed.trips)
    patterns = [feed.patterns[pattern] for pattern, _ in counts.most_common()]
    commonest = {x[:3]: x for x in reversed(patterns)}
    return replace(feed, patterns=tuple(x for x in patterns if commonest[x[:3]] is x), trips=())
