"""How far a timetable is from what the spec asks of it."""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from lineplan_dsl.problem.timetable import NOTICED, TOTALS, Ceiling
from lineplan_dsl.runtime.arrays import Floats, Ints, Singles
from lineplan_dsl.runtime.compilation import compact_kernel, lean_kernel
from lineplan_dsl.spec.mistakes import counted
from lineplan_dsl.timetable.scoring import Trips
from lineplan_dsl.timetable.service import Service

# A saving of vehicles that one choice of layover gives and another takes back is none.
_COMMON_LAYOVERS = 0.0, 5.0  # minutes
_BLUR = 2  # minutes, over which the search sees a passenger become a loser
_NO_TIME = 2**30


class Limits:
    def __init__(self, service: Service) -> None:
        patterns, index = service.patterns, service.index
        self._leaving = np.array(
            [(index[x], y) for p in patterns for x, y in zip(p.stops, p.departures, strict=True)],
            np.int64,
        ).reshape(-1, 2)
        self._first = np.cumsum([0, *(len(pattern.stops) for pattern in patterns)], dtype=np.int64)
        self._service, self.asked = service, service.instance.timetabling
        asked, source = self.asked, service.source
        self.least_layover = (
            asked.turnaround if asked.min_turnaround is None else asked.min_turnaround
        )
        ceilings = [[x for x in asked.ceilings if x.measure == measure] for measure in TOTALS]
        is_relative = bool(source) and any(each.today for each in ceilings[0])
        others = (asked.turnaround, *_COMMON_LAYOVERS) if is_relative else ()
        self.vehicles: dict[float, tuple[int, Ceiling]] = {}  # by layover
        for layover in dict.fromkeys((self.least_layover, *others)) if ceilings[0] else ():
            today = max((service.fleet.size(x, layover) for x in source or ()), default=None)
            own = [x for x in ceilings[0] if x.today or layover == self.least_layover]
            most, ceiling = _lowest(own, today)
            whole = math.ceil if ceiling.today and not source else math.floor
            self.vehicles[layover] = whole(round(most, 5)), ceiling
        amounts = sum(service.amounts_of(*each) for each in enumerate(source or ()))
        self.amounts = {
            column: _lowest(own, None if source is None else float(np.take(amounts, column)))
            for column, own in enumerate(ceilings[1:])
            if own
        }
        self._spans = [self._span(x) for x in source or () if asked.max_span_loss is not None]

    def _span(self, trips: Trips) -> Ints:
        """By stop, its first departure and, negated, its last."""
        span = np.full((2, len(self._service.stops)), _NO_TIME)
        find_spans(
            self._first, self._leaving, *trips, np.full((2, len(self._first)), _NO_TIME), span
        )
        return span

    def span_loss(self, day: int, trips: Trips) -> Floats:
        """By stop: the minutes by which its first and last departures pass the limit."""
        if not self._spans:
            return np.zeros(1)
        span, today, stations = self._span(trips), self._spans[day], self._service.stations
        if (lost := np.flatnonzero((span[0] == _NO_TIME) & (today[0] < _NO_TIME))).size:
            by_station = np.full((stations.max() + 2, 2), _NO_TIME)
            np.minimum.at(by_station, stations, span.T)
            span[:, lost] = by_station[stations[lost]].T  # another of its stops may do
        over = (span - today) / 60 - (self.asked.max_span_loss or 0)
        return np.asarray(over.clip(0, 240).sum(axis=0))

    def breaches(self, week: Sequence[Trips]) -> Iterator[str]:
        service = self._service
        for layover, (most, ceiling) in self.vehicles.items():
            if (size := max(service.fleet.size(trips, layover) for trips in week)) > most:
                found = f"with layovers of {layover:g} min the timetable takes {size} vehicles"
                yield f"{found}, and {ceiling.text} allows {most}"
        amounts = sum(service.amounts_of(*each) for each in enumerate(week))
        for column, (limit, ceiling) in self.amounts.items():
            if (amount := float(np.take(amounts, column))) > limit * (1 + 1e-9):
                found = f"the timetable has {amount:,.1f} {ceiling.measure}"
                yield f"{found}, and {ceiling.text} allows {limit:,.1f}"

    def shortfalls(self, week: Sequence[Trips], losing: float) -> Iterator[str]:
        service, most_losers = self._service, self.asked.max_losers
        for day, trips in enumerate(week):
            if (over := np.flatnonzero(self.span_loss(day, trips))).size:
                name = service.stops[over[0]].name
                yield f"`max_span_loss` is passed at {counted(len(over), 'stop')}, such as {name}"
        if most_losers is not None and losing > most_losers:
            found = f"{losing:.2%} of passengers lose {NOTICED} minutes"
            yield f"{found}, and `max_losers` is {most_losers:.2%}"


def _lowest(ceilings: Sequence[Ceiling], today: float | None) -> tuple[float, Ceiling]:
    """`today` is the value of the feed's own timetable."""
    return min(
        (x.most + (0 if today is None else x.today * (today - x.estimate)), x) for x in ceilings
    )


@compact_kernel
def find_spans(
    first: Ints, leaving: Ints, pattern: Ints, start: Ints, starts: Ints, span: Ints
) -> None:
    """`first` is by pattern: its first row of stop and time. `starts` is its span, as scratch."""
    for trip in range(len(start)):
        own = pattern[trip]
        starts[0, own], starts[1, own] = (
            min(starts[0, own], start[trip]),
            min(starts[1, own], -start[trip]),
        )
    for own in range(len(first) - 1):
        for row in range(first[own], first[own + 1] if starts[0, own] < _NO_TIME else 0):
            stop, time = leaving[row, 0], leaving[row, 1]
            span[0, stop] = min(span[0, stop], starts[0, own] + time)
            span[1, stop] = min(span[1, stop], starts[1, own] - time)


@lean_kernel
def losers(seconds: Singles, today: Singles, passengers: Singles) -> tuple[float, float]:
    """All are by OD pair. Gives those who lose, and the same with a slope for the search."""
    exact, blurred = 0.0, 0.0
    for pair in range(len(passengers)):
        more = (seconds[pair] - today[pair]) / 60 - NOTICED * passengers[pair]
        exact += passengers[pair] * (more > 0)
        blurred += min(max(more / _BLUR + 0.6 * passengers[pair], 0.0), passengers[pair])
    return exact, blurred
