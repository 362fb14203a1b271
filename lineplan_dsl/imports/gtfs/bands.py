"""The times of day at which a feed's service changes."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from itertools import pairwise

import numpy as np

from lineplan_dsl.imports.gtfs.runs import Run
from lineplan_dsl.imports.gtfs.timetable import HOUR, Window
from lineplan_dsl.runtime.arrays import Floats

_MOST_BANDS = {"weekday": 7, "saturday": 4, "sunday": 4}
_QUIET = 0.1  # of the busiest hour's departures; a day's bands begin and end above it
_WORTH_A_BAND = 0.02  # of the departures: how many more a further band must explain
# By the hour before which the middle of a band lies.
_NAMES = {6.5: "early", 9.5: "morning", 14: "midday", 18: "afternoon", 21.5: "evening", 99: "late"}


@dataclass(frozen=True)
class Band:
    name: str
    days: str
    window: Window
    scale: float = 1.0  # its departures in an hour, against the mean
    time_factor: float = 1.0

    @property
    def hours(self) -> float:
        return self.window.minutes / 60

    def holds(self, days: str, start: float) -> bool:
        return days == self.days and self.window.start <= start < self.window.end


def find_bands(runs: Sequence[Run]) -> list[Band]:
    """Of whole hours, in which each route has about the same number of departures."""
    present = [days for days in _MOST_BANDS if any(run.days == days for run in runs)]
    bands = [
        band
        for days in present
        for band in _of_a_day([run for run in runs if run.days == days], days, days != present[0])
    ]
    counts = [sum(x.holds(run.days, t) for run in runs for t in run.starts) for x in bands]
    usual: float = sum(n for n, x in zip(counts, bands, strict=True) if x.days == present[0])
    usual /= sum(x.hours for x in bands if x.days == present[0])
    scaled = (replace(x, scale=n / x.hours / usual) for n, x in zip(counts, bands, strict=True))
    return [x for x in _with_time_factors(list(scaled), runs) if x.scale]


def _of_a_day(runs: Sequence[Run], days: str, is_prefixed: bool) -> Iterator[Band]:
    routes = {route: row for row, route in enumerate(dict.fromkeys(run.route for run in runs))}
    counts = np.zeros((len(routes), max(max(run.starts) for run in runs) // HOUR + 1))
    for run in runs:
        np.add.at(counts[routes[run.route]], np.array(run.starts) // HOUR, 1)
    busy = np.flatnonzero(counts.sum(axis=0) >= _QUIET * counts.sum(axis=0).max())
    first, last = int(busy[0]), int(busy[busy < busy[0] + 24][-1])
    edges = [first + x for x in _edges(counts[:, first : last + 1], _MOST_BANDS[days])]
    seen = Counter[str]()
    for start, end in pairwise(edges):
        name = next(name for before, name in _NAMES.items() if (start + end) / 2 < before)
        name = "day" if end - start > 9 else name
        seen[name] += 1
        name = f"{days}_" * is_prefixed + name + str(seen[name]) * (seen[name] > 1)
        yield Band(name, days, Window(start * HOUR, end * HOUR))


def _edges(counts: Floats, most: int) -> tuple[int, ...]:
    """By dynamic programming. `counts` are by route and hour."""

    def misfit(start: int, end: int) -> float:
        part = counts[:, start:end]
        mean = part.mean(axis=1, keepdims=True)
        return float(((part - mean) ** 2 / mean.clip(1)).sum() + _WORTH_A_BAND / 4 * counts.sum())

    @cache
    def best(end: int, bands: int) -> tuple[float, tuple[int, ...]]:
        before = ((start, best(start, bands - 1)) for start in range(1, end * (bands > 1)))
        split = ((cost + misfit(start, end), (*edges, end)) for start, (cost, edges) in before)
        return min([(misfit(0, end), (0, end)), *split])

    return best(counts.shape[1], most)[1]


def _with_time_factors(bands: list[Band], runs: Sequence[Run]) -> Iterator[Band]:
    """How long each band's trips take, against the mean of their stopping patterns."""
    minutes, trips = defaultdict[object, float](float), Counter[object]()
    for run in runs:
        minutes[run.route, run.stops] += sum(run.legs) * run.departures
        trips[run.route, run.stops] += run.departures
    for band in bands:
        own = usual = 0.0
        for run in runs:
            count = sum(band.holds(run.days, start) for start in run.starts)
            own += count * sum(run.legs)
            usual += count * minutes[run.route, run.stops] / trips[run.route, run.stops]
        yield replace(band, time_factor=round(own / usual, 2) if usual else 1.0)
