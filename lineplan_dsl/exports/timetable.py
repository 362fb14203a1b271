"""Evenly spaced trips for a plan's lines, staggered where lines share a connection."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, pairwise

import numpy as np

from lineplan_dsl.results.record import LineRecord, Result
from lineplan_dsl.runtime.arrays import Floats, Ints

_SLOTS = 120  # in a period


@dataclass(frozen=True)
class Way:
    """A line from one layover to the next."""

    line: LineRecord
    direction: int
    stops: Sequence[str]
    services: Sequence[str]  # by leg, like the next
    minutes: Sequence[float]

    def part(self, begin: int, end: int) -> "Way":
        """Of these legs."""
        legs = self.services[begin:end], self.minutes[begin:end]
        return Way(self.line, self.direction, self.stops[begin : end + 1], *legs)

    def departures(self, dwell: float) -> list[float]:
        """From each stop, in minutes after the first."""
        return [0.0, *accumulate(minutes + dwell for minutes in self.minutes)]


@dataclass(frozen=True)
class Spell:
    """A way at one headway, in one window. Times are seconds of the service day."""

    way: Way
    headway: float
    start: int
    end: int
    days: str
    band: str = ""

    @property
    def trips(self) -> float:
        return (self.end - self.start) / self.headway

    @property
    def calls(self) -> float:
        return self.trips * len(self.way.stops)


def dwell_of(result: Result) -> float:
    return float(result.settings.get("network.dwell") or 0)


def ways_of(line: LineRecord, result: Result) -> Iterator[Way]:
    minutes = result.leg_times(line)
    whole = Way(line, 0, line.stops, line.services, minutes)
    if line.far_end:
        yield whole.part(0, line.far_end)
        yield Way(line, 1, line.stops, line.services, minutes).part(line.far_end, len(minutes))
        return
    yield whole
    if not line.directed:
        yield Way(line, 1, line.stops[::-1], line.services[::-1], minutes[::-1])


def first_departures(ways: Sequence[Way], period: float, dwell: float) -> list[float]:
    """In minutes, within a headway that divides the period. Long and frequent ways go first."""
    slots, offsets = np.arange(_SLOTS), [0.0] * len(ways)
    nearness: dict[tuple[str, str], Floats] = defaultdict(lambda: np.zeros(_SLOTS))
    for index in sorted(
        range(len(ways)), key=lambda i: -ways[i].line.frequency * len(ways[i].stops)
    ):
        way, frequency = ways[index], ways[index].line.frequency
        trips = np.arange(frequency) * period / frequency
        legs = [
            (leg, trips + t)
            for leg, t in zip(pairwise(way.stops), way.departures(dwell), strict=False)
        ]
        choices = np.arange(0, period / frequency - 1e-9, max(1, round(period / _SLOTS)))
        crowding = sum(
            nearness[leg][_slot(choices[:, None] + times, period)].sum(axis=1)
            for leg, times in legs
        )
        offsets[index] = float(choices[np.argmin(crowding)])
        for leg, times in legs:
            apart = (slots[:, None] - _slot(offsets[index] + times, period)) % _SLOTS
            nearness[leg] += (1 / (2 + np.minimum(apart, _SLOTS - apart))).sum(axis=1)
    return offsets


def _slot(minutes: Floats, period: float) -> Ints:
    return np.asarray(np.rint(minutes / period * _SLOTS), np.int64) % _SLOTS
