"""From a way's headways and minutes to its trips."""

from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lineplan_dsl.problem.timetable import FixedTrip, Way
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.timetable.week import Spell

_HOLE, _AGAINST, _BUNCH = 4, 2, 4  # changes, that each is as hard to learn as
_CLOSE = 0.2  # of a headway


class Departures(NamedTuple):
    starts: list[int]  # seconds, on whole minutes
    bands: list[int]  # by trip
    firsts: tuple[int, ...]  # by spell: the start that fixes its minutes
    changes: int  # of the headway or the minutes, which passengers must learn


def departures(
    spells: Sequence[Spell], headways: Sequence[float], wanted: Sequence[int]
) -> Departures:
    """By spell, a headway in seconds or 0, and a time at which a trip would leave.

    Where two spells meet, the later one is moved until the gap lies between their headways.
    """
    starts, bands, firsts, changes = list[int](), list[int](), list[int](), 0
    last, before, until = 0.0, 0.0, -1
    for (band, start, end), headway, wish in zip(spells, headways, wanted, strict=True):
        changes += headway != before
        first = start + (wish - start) % headway if headway else wish
        if headway and before and start == until:
            least, most = sorted((headway, before))
            first = min(max(first, last + least), last + most, start + headway - 1e-6)
            first = max(first, start)
            changes += all(abs(first - last - each) >= 1 for each in (least, most))
        step = 60 if headway >= 60 else 1
        count = int(np.ceil((end - first) / headway - 1e-9)) if headway and first < end else 0
        starts += [int((first + trip * headway + 1e-6) // step * step) for trip in range(count)]
        bands += [band] * count
        firsts.append(round(first))
        if count or not headway:
            last, before = first + (count - 1) * headway, headway
        until = end
    return Departures(starts, bands, tuple(firsts), changes)


def surprises(headways: Sequence[float], passengers: Sequence[float]) -> int:
    """By spell. A hole in the day's service, or less of it where there are more passengers."""
    running = [at for at, headway in enumerate(headways) if headway]
    count = _HOLE * sum(later - at > 1 for at, later in pairwise(running))
    for (a, b), (few, many) in zip(pairwise(headways), pairwise(passengers), strict=True):
        a, b = (a, b) if few < many else (b, a)
        count += _AGAINST * (0 < a < (b or np.inf) and abs(few - many) > 0.1 * max(few, many))
    return count


def turns_taken(way: Way, days: str, fixed: Sequence[FixedTrip]) -> list[float]:
    """When the fixed trips that are trips of this way would have left its first stop."""
    return _as_starts(way, (x for x in fixed if x.replaces == way.line != "" and x.days == days))


def extra_turns(way: Way, days: str, fixed: Sequence[FixedTrip]) -> list[float]:
    """Likewise, for its route's other fixed trips along it."""
    own = (x for x in fixed if x.way.route == way.route != "" and x.days == days)
    return _as_starts(way, (x for x in own if x.replaces != way.line))


def bunches(starts: Ints, headways: Floats, extra: Sequence[float]) -> int:
    """For the trips that run just before or behind one of those."""
    is_close = abs(starts[:, None] - np.array(extra)) < _CLOSE * headways[:, None]
    return _BUNCH * int(np.count_nonzero(is_close))


def _as_starts(way: Way, fixed: Iterable[FixedTrip]) -> list[float]:
    starts, passing = [], _passing(way)
    for trip in fixed:
        own = _passing(trip.way)
        if 2 * len(shared := [leg for leg in own if leg in passing]) > min(len(own), len(passing)):
            starts.append(trip.start + own[shared[0]] - passing[shared[0]])
    return starts


def _passing(way: Way) -> dict[tuple[str, str], float]:
    """By leg, the seconds until it is first reached."""
    legs = pairwise(way.stations)
    times = (60 * np.cumsum([0, *way.minutes])).tolist()
    first: dict[tuple[str, str], float] = {}
    for leg, time in zip(legs, times, strict=False):
        first.setdefault(leg, time)
    return first


def are_left(starts: Ints | Floats, headways: Floats, taken: Sequence[float]) -> Ints:
    """The trips that no fixed one replaces. That is the nearest, if within half its headway."""
    is_left = np.ones(len(starts), bool)
    for time in taken if len(starts) else ():
        nearest = np.argmin(abs(starts - time))
        is_left[nearest] &= abs(starts[nearest] - time) > headways[nearest] / 2
    return np.flatnonzero(is_left)
