"""A feed's trips as calls at stations, and what those of one stopping pattern have in common."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import groupby, pairwise
from statistics import fmean, median_low
from typing import NamedTuple

import numpy as np

from lineplan_dsl.imports.gtfs.routes import Route
from lineplan_dsl.problem.trips import Pattern, times_at, visits

_OUTLIER = 4  # times the usual ride, and half an hour

Stops = tuple[str, ...]
Points = Mapping[str, Sequence[float]]  # the stations in space


class Call(NamedTuple):
    station: str
    arrival: float  # seconds, like the next two
    departure: float
    published: int  # as in `times_at`, where the two before are evened out
    rule: int  # as in `CALLS`


@dataclass(frozen=True)
class Run:
    """Trips with the same calls and running times."""

    route: Route
    calls: Sequence[Call]
    days: str
    starts: Sequence[int]

    @cached_property
    def stops(self) -> Stops:
        return tuple(call.station for call in self.calls)

    @property
    def departures(self) -> int:
        return len(self.starts)

    @property
    def legs(self) -> list[float]:
        """Minutes, from one arrival to the next."""
        times = [self.calls[0].departure, *(call.arrival for call in self.calls[1:])]
        return [(b - a) / 60 for a, b in pairwise(times)]

    def ways(self) -> Iterator["Run"]:
        """A trip that comes back by the same stations is two."""
        half = len(self.calls) // 2
        parts = self.calls[: half + 1], self.calls[half:]
        is_there_and_back = self.stops == self.stops[::-1]
        return (replace(self, calls=x) for x in (parts if is_there_and_back else [self.calls]))


def calls_of(pattern: Pattern, station_of: Mapping[str, str], points: Points) -> list[Call]:
    """The time between two stops of a station is a ride, unless they are the same."""
    found, calls = visits(pattern, station_of), list[Call]()
    for visit, time in zip(found, times_at(pattern, found) if found else (), strict=True):
        stays = pattern.stops[visit.first] == pattern.stops[visit.last] or not calls
        departure = pattern.departures[visit.last if stays else visit.first]
        calls.append(Call(visit.station, time, departure, time, visit.call))
    return _evened(calls, points) if len(calls) > 2 else calls


def _evened(calls: list[Call], points: Points) -> list[Call]:
    """Stops with the same time, as in a timetable of whole minutes, are passed at even speed."""
    anchors = []
    for _, same in groupby(range(len(calls)), lambda at: (calls[at].arrival, calls[at].departure)):
        first, *others = same
        anchors.append(others[-1] if others and others[-1] == len(calls) - 1 and first else first)
    if len(anchors) == len(calls):
        return calls
    legs = np.linalg.norm(np.diff([points[call.station] for call in calls], axis=0), axis=1)
    along = np.append(0, np.cumsum(np.ones(len(legs)) if np.isnan(legs).any() else legs + 1e-6))
    evened = list(calls)
    for a, b in pairwise(anchors):
        times = np.interp(along[a + 1 : b], along[[a, b]], [calls[a].departure, calls[b].arrival])
        for at, time in enumerate(times.tolist(), a + 1):
            evened[at] = calls[at]._replace(arrival=time, departure=time)
    return evened


def usual_dwell(runs: Sequence[Run]) -> float:
    """What three calls in four take at least. Longer waits count in their lines' own times."""
    waits = sorted(call.departure - call.arrival for run in runs for call in run.calls[1:-1])
    return round(waits[len(waits) // 4] / 60, 2) if waits else 0.0


def is_sound(seconds: Sequence[float]) -> list[bool]:
    """By ride over one leg: one mistyped time would spoil their mean."""
    most = _OUTLIER * median_low(seconds) + 30 * 60
    return [each <= most for each in seconds]


class Timings:
    def __init__(self, runs: Sequence[Run], directed: bool) -> None:
        self._runs: dict[Stops, list[tuple[Run, int]]] = defaultdict(list)
        for run in runs:
            self._runs[run.stops].append((run, 1))
            self._runs[run.stops[::-1]] += [(run, -1)] * (not directed)

    def legs(self, route: Route, stops: Stops) -> list[float]:
        """Mean minutes, as in `Run.legs`."""
        runs, means = self._of(route, stops), []
        for minutes in zip(*(self._legs(*each) for each in runs), strict=True):
            counts = np.multiply(
                is_sound([60 * x for x in minutes]), [x.departures for x, _ in runs]
            )
            means.append(fmean(minutes, counts.tolist()))
        return means

    def rules(self, route: Route, stops: Stops) -> tuple[int, ...]:
        """Those of most trips."""
        counts = Counter[tuple[int, ...]]()
        for run, step in self._of(route, stops):
            counts[tuple(step * call.rule for call in run.calls[::step])] += run.departures
        return counts.most_common(1)[0][0]

    def _of(self, route: Route, stops: Stops) -> list[tuple[Run, int]]:
        """The route's own or, for a direction in which it has none, those of its mode."""
        alike = [each for each in self._runs[stops] if each[0].route.mode == route.mode]
        own = {step for run, step in alike if run.route == route}
        return [(run, step) for run, step in alike if run.route == route or step not in own]

    @staticmethod
    def _legs(run: Run, step: int) -> list[float]:
        """Backwards too, a wait counts in the leg that follows it."""
        if step > 0:
            return run.legs
        waits = [0.0, *(call.departure - call.arrival for call in run.calls[-2:0:-1])]
        rides = [b.arrival - a.departure for a, b in pairwise(run.calls)][::-1]
        return [(wait + ride) / 60 for wait, ride in zip(waits, rides, strict=True)]
