"""A line's ways, and the stops, times and streets of each in the terms of the source feed."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import accumulate, pairwise, takewhile
from typing import NamedTuple, Protocol

import numpy as np

from lineplan_dsl.problem.feed import Feed, FeedStop
from lineplan_dsl.problem.timetable import FixedTrip, Way
from lineplan_dsl.problem.trips import CALLS, SHUT, Pattern, Visit, times_at, visits


class Located(Protocol):
    @property
    def id(self) -> str: ...
    @property
    def name(self) -> str: ...
    @property
    def lat(self) -> float | None: ...
    @property
    def lon(self) -> float | None: ...


class _Known(NamedTuple):
    """A pattern of the feed."""

    pattern: Pattern
    visits: list[Visit]
    times: list[int]  # by visit


class _Stop(NamedTuple):
    id: str
    arrival: float
    departure: float
    pickup: str
    drop_off: str
    path: int = -1  # from the stop before


def part(way: Way, begin: int, end: int) -> Way:
    """Of these legs."""
    stations, calls = way.stations[begin : end + 1], way.calls[begin : end + 1]
    services, minutes = way.services[begin:end], way.minutes[begin:end]
    return way._replace(stations=stations, calls=calls, services=services, minutes=minutes)


class Patterns:
    """A way follows the feed's trips for as long as any goes the same way."""

    def __init__(
        self,
        stations: Sequence[Located],
        feed: Feed | None,
        dwell: float,
        new_legs: Iterable[tuple[str, str]] = (),
    ) -> None:
        """`new_legs` are those with `time = auto`, which are not the import's."""
        self._new_legs = set(map(frozenset, new_legs))
        self.stops = {stop.id: stop for stop in feed.stops} if feed else {}
        self.station_of = dict(feed.stations) if feed else {}
        self._stations, self._dwell = {each.id: each for each in stations}, dwell
        self._over: dict[tuple[str, str], list[tuple[Sequence[str], int]]] = defaultdict(list)
        self._along: dict[Sequence[str], list[_Known]] = defaultdict(list)
        self._stops_at: dict[str, Counter[str]] = defaultdict(Counter)
        patterns = list(feed.patterns) if feed else []
        for route, service, start, end, *stops in feed.legs if feed else ():
            self.station_of |= dict(zip(stops, (start, end), strict=True))
            patterns.append(Pattern(route, service, tuple(stops), (0, 0), (0, 0), "00", "00"))
        for pattern in patterns:
            if len(found := visits(pattern, self.station_of)) > 1:
                known = _Known(pattern, found, times_at(pattern, found))
                self._along[tuple(visit.station for visit in found)].append(known)
                for visit in found:
                    self._stops_at[visit.station][pattern.stops[visit.first]] += 1
        for along in self._along:
            for at, leg in enumerate(pairwise(along)):
                self._over[leg].append((along, at))
        self._firsts, self._lasts = ({x[end] for x in self._along if len(x) > 2} for end in (0, -1))

    def ways(self, whole: Way, far_end: int, directed: bool) -> Iterator[Way]:
        """Of a line, given from its first stop to its last."""
        if far_end:
            yield self._in_service(part(whole, 0, far_end))
            yield self._in_service(part(whole, far_end, len(whole.minutes)))._replace(direction=1)
            return
        yield whole
        if not directed:
            back = whole.stations[::-1], whole.services[::-1], whole.minutes[::-1]
            yield Way(whole.line, whole.route, 1, *back, tuple(-x for x in whole.calls[::-1]))

    def _in_service(self, way: Way) -> Way:
        """Without the empty runs that the import added to join a route's directions."""

        def is_empty(at: int, three: Sequence[str]) -> bool:
            leg = way.stations[at], way.stations[at + 1]
            if leg not in self._over:
                return all(map(self._stops_at.get, leg)) and frozenset(leg) not in self._new_legs
            is_run = any(tuple(x[max(0, k - bool(at)) :][:3]) == three for x, k in self._over[leg])
            return leg[0] in self._lasts and leg[1] in self._firsts and not is_run

        legs = len(way.minutes)
        begin, end = is_empty(0, way.stations[:3]), legs - is_empty(legs - 1, way.stations[-3:])
        return part(way, begin, end) if begin < end else way

    def pattern(self, way: Way) -> Pattern:
        dwell, last = 60 * self._dwell, len(way.minutes)
        times = [0.0, *(x - dwell for x in accumulate(60 * leg + dwell for leg in way.minutes))]
        stops, followed, at = list[_Stop](), list[_Known | None](), 0
        while at < last:
            known, first, legs = self._longest(way, at, times)
            piece = self._piece(way, at, times, known, first, legs)
            if stops:  # it arrives where it is to leave
                arrival = stops.pop()
                piece[0] = piece[0]._replace(arrival=arrival.arrival, path=arrival.path)
                piece[0] = piece[0]._replace(drop_off=_rules(way, at)[1])
            stops, followed, at = stops + piece, [*followed, known], at + legs
        ids, arrivals, departures, pickups, drop_offs, paths = zip(*stops, strict=True)
        own = [x.pattern.departures + x.pattern.arrivals for x in followed if x and x.times[-1]]
        step = 60 if own and not any(time % 60 for each in own for time in each) else 1
        clock = np.column_stack([arrivals, departures]).ravel() - departures[0]
        clock = np.maximum.accumulate(np.floor(clock.clip(0) / step + 0.5).astype(int) * step)
        clock[-1] = clock[-2]
        ending = known.pattern if known and first + legs + 1 == len(known.visits) else None
        is_same = ending is not None and legs == last and ending.route == way.route
        return Pattern(
            way.route,
            way.services[0],
            ids,
            tuple(clock[::2].tolist()),
            tuple(clock[1::2].tolist()),
            "".join(pickups),
            "".join(drop_offs),
            paths[1:] if max(paths) >= 0 else (),
            (is_same and ending and ending.headsign) or self._stations[way.stations[-1]].name,
            ending.direction if ending and is_same and ending.direction >= 0 else way.direction,
            way.line,
        )

    def fixed(self, trip: FixedTrip) -> tuple[Pattern, int]:
        """With its start, which is earlier than the trip's if its first station has two stops."""
        pattern = self.pattern(trip.way)._replace(line="" if trip.way.route else trip.way.line)
        first = visits(pattern, self.station_of)[0].last
        return pattern, max(0, trip.start - pattern.departures[first])

    def _longest(self, way: Way, at: int, times: Sequence[float]) -> tuple[_Known | None, int, int]:
        """The pattern that goes farthest along the way from here, from which visit, and how far."""
        ahead, options = way.stations[at:], []
        for along, first in self._over.get((ahead[0], ahead[1]), ()):
            same = takewhile(lambda x: x[0] == x[1], zip(ahead, along[first:], strict=False))
            options.append((len(list(same)) - 1, along, first))
        most = max((legs for legs, *_ in options), default=1)
        wanted = np.diff(times[at : at + most + 1])

        def misfit(option: tuple[_Known, int]) -> tuple[float, ...]:
            (pattern, found, own), first = option
            error = abs(np.diff(own[first : first + most + 1]) - wanted).sum()
            others = pattern.route != way.route, pattern.service != way.services[at]
            return *others, len(found) != most + 1, error

        best = [
            (x, first) for legs, along, first in options if legs == most for x in self._along[along]
        ]
        return (*min(best, key=misfit), most) if best else (None, 0, 1)

    def _piece(
        self, way: Way, at: int, times: Sequence[float], known: _Known | None, first: int, legs: int
    ) -> list[_Stop]:
        """The pattern's own stops, with its times stretched between stations to the way's."""
        if known is None or not known.times[-1]:
            ids = known.pattern.stops if known else map(self._stop_at, way.stations[at : at + 2])
            waits = 60 * self._dwell * bool(at), 0.0
            calls = zip(ids, (at, at + 1), waits, strict=False)
            return [_Stop(id, times[x], times[x] + wait, *_rules(way, x)) for id, x, wait in calls]
        pattern, found = known.pattern, known.visits[first : first + legs + 1]
        begin = 0 if at == first == 0 else found[0].first if at else found[0].last
        is_end = at + legs == len(way.minutes) and found[-1] is known.visits[-1]
        end = len(pattern.stops) - 1 if is_end else found[-1].first
        own = known.times[first : first + legs + 1]
        own[0] = own[0] if at else pattern.departures[found[0].last]
        # Each call belongs to the leg that begins with the last station reached.
        reached = (
            np.searchsorted([x.first for x in found], np.arange(begin, end + 1), side="right") - 1
        )
        stops, rules = list[_Stop](), dict[int, tuple[str, str]]()
        for step, visit in enumerate(found):
            if (
                0 < at + step < len(way.minutes)
                and (way.calls or [0] * len(times))[at + step] != visit.call
            ):
                rules |= dict.fromkeys(range(visit.first, visit.last + 1), _rules(way, at + step))
        for call, leg in zip(range(begin, end + 1), reached.clip(0).tolist(), strict=True):
            span = own[leg + 1] - own[leg] if leg < legs else 0
            factor = (times[at + leg + 1] - times[at + leg]) / span if span else 1.0
            arrival, departure = (
                times[at + leg] + factor * (x[call] - own[leg]) for x in pattern[3:5]
            )
            usual = pattern.pickups[call], pattern.drop_offs[call]
            path = pattern.paths[call - 1] if pattern.paths and call > begin else -1
            stops.append(
                _Stop(pattern.stops[call], arrival, departure, *rules.get(call, usual), path)
            )
        if at or first:
            stops[0] = stops[0]._replace(pickup=_rules(way, at)[0])
        if not is_end:
            stops[-1] = stops[-1]._replace(drop_off=_rules(way, at + legs)[1])
        return stops

    def _stop_at(self, id: str) -> str:
        """The stop that most of the feed's trips use, or else the station itself."""
        if not self._stops_at[id]:
            stop = id
            while stop in self.stops:
                stop += "_"
            self.stops[stop], self.station_of[stop] = (
                FeedStop(stop, "", self._stations[id].name, None, None),
                id,
            )
            self._stops_at[id][stop] = 1
        return max(self._stops_at[id], key=self._stops_at[id].__getitem__)

    def located(self, id: str) -> FeedStop:
        """Where the stop has no place, at its station's."""
        stop, station = self.stops[id], self._stations.get(self.station_of.get(id, ""))
        return (
            stop._replace(lat=station.lat, lon=station.lon)
            if station and stop.lat is None
            else stop
        )


def _rules(way: Way, at: int) -> tuple[str, str]:
    call = way.calls[at] if way.calls else 0
    return SHUT if call == CALLS["off"] else "0", SHUT if call == CALLS["on"] else "0"
