"""Trips for a plan without a timetable: evenly spaced, and staggered on shared connections."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import accumulate, groupby, pairwise

import numpy as np

from lineplan_dsl.imports.gtfs.timetable import DAY, Window
from lineplan_dsl.problem.timetable import Way
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Warn
from lineplan_dsl.spec.mistakes import some_of

_PHASES, _SLOTS = 60, 120  # in a headway, and in a period
_TOO_MANY_TO_STAGGER = 10_000  # trips of one way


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
        return self.trips * len(self.way.stations)


Timed = list[tuple[Spell, Floats]]  # with the seconds at which its trips leave
_Place = tuple[str, str, str]  # the days, and a leg's two stations


def staggered(spells: Sequence[Spell], period: float, dwell: float, warn: Warn) -> Timed:
    if any(spell.band or round(60 * period / spell.headway, 6) % 1 for spell in spells):
        timed = list(_as_they_fall_due(spells, dwell))
        _review(timed, warn)
        return timed
    timed = [
        (spell, np.arange(spell.start + 60 * first, spell.end - 0.5, spell.headway).round())
        for spell, first in zip(spells, _first_departures(spells, period, dwell), strict=True)
    ]
    if not any(len(starts) for _, starts in timed):
        window = Window(spells[0].start, spells[0].end)
        raise InputError.of(f"no trip leaves within {window}", fix="give a longer --window")
    return timed


def _first_departures(spells: Sequence[Spell], period: float, dwell: float) -> list[float]:
    """In minutes, within a headway that divides the period. Long and frequent ways go first."""
    slots, offsets = np.arange(_SLOTS), [0.0] * len(spells)
    frequencies = [round(60 * period / spell.headway) for spell in spells]
    nearness: dict[_Place, Floats] = defaultdict(lambda: np.zeros(_SLOTS))
    for index in sorted(
        range(len(spells)), key=lambda i: -frequencies[i] * len(spells[i].way.stations)
    ):
        frequency = frequencies[index]
        trips = np.arange(frequency) * period / frequency
        legs = [(leg, trips + seconds / 60) for leg, seconds in _legs(spells[index], dwell)]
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


def _review(timed: Timed, warn: Warn) -> None:
    trips: Counter[tuple[str, int, str]] = Counter()
    arrivals: dict[tuple[str, int, str], list[float]] = defaultdict(list)
    for spell, starts in timed:
        way = spell.way.line, spell.way.direction
        trips[*way, spell.band] += len(starts)
        arrivals[*way, spell.days] += list(starts + 60 * sum(spell.way.minutes))
    if idle := {f"{line} in {band}" for (line, _, band), count in trips.items() if not count}:
        cause = f"the headway exceeds the band, so a direction has no trip: {some_of(sorted(idle))}"
        warn(Diagnostic(cause, fix="lengthen the band's window, or shorten the headway"))
    if caught := {line for (line, *_), times in arrivals.items() if (np.diff(times) < 1e-3).any()}:
        cause = f"a trip catches up with the last of a slower band on {some_of(sorted(caught))}"
        warn(Diagnostic(cause, fix="put a band between them, with a `time_factor` in between"))


def _as_they_fall_due(spells: Sequence[Spell], dwell: float) -> Iterator[tuple[Spell, Floats]]:
    """A way counts the trips that its frequencies have made due since the day began, and one
    leaves whenever the count passes a whole number plus the way's phase. So no fraction of a trip
    is lost, and the gap where two windows meet lies between their headways.

    Long and frequent ways choose their phase first, and the others keep away from them.
    """
    taken: dict[_Place, Floats] = defaultdict(lambda: np.array([-np.inf, np.inf]))
    for run in sorted(_runs(spells), key=lambda run: -sum(each.calls for each in run)):
        count = _PHASES if sum(each.trips for each in run) < _TOO_MANY_TO_STAGGER else 1
        miscount, unserved, crowding = np.zeros((3, count))
        choices = []
        for _, group in groupby(run, lambda spell: spell.days):
            starts = list(_starts(day := list(group), np.arange(count) / count))
            trips = np.array([np.isfinite(each).sum(axis=1) for each in starts])
            due = max(1, math.floor(sum(each.trips for each in day) + 0.5))
            miscount += abs(trips.sum(axis=0) - due)
            unserved += (trips == 0).sum(axis=0)
            choices += starts
        for spell, each in zip(run, choices, strict=True):
            for place, after in _legs(spell, dwell):
                crowding += _crowding(each + after, taken[place], spell.headway)
        best = np.lexsort((crowding.round(9), unserved, miscount))[0]
        for spell, each in zip(run, choices, strict=True):
            chosen = each[best][np.isfinite(each[best])]
            for place, after in _legs(spell, dwell):
                taken[place] = np.union1d(taken[place], chosen + after)
            yield spell, chosen


def _runs(spells: Sequence[Spell]) -> Iterator[list[Spell]]:
    """The spells that share a phase: a way's day, or its week if one day runs into the next."""
    by_way = defaultdict(list)
    for spell in sorted(spells, key=lambda spell: (spell.days, spell.start)):
        by_way[spell.way.line, spell.way.direction].append(spell)
    for own in by_way.values():
        if max(each.end + each.headway for each in own) > DAY + min(each.start for each in own):
            yield own
        else:
            yield from (list(day) for _, day in groupby(own, lambda spell: spell.days))


def _starts(day: Sequence[Spell], phases: Floats) -> Iterator[Floats]:
    """For each spell, a row of departures for each phase, padded with NaN."""
    step = 1 if any(round(spell.headway, 3) % 60 for spell in day) else 60
    before = 0.0
    for spell in day:
        after = before + spell.trips
        counts = phases[:, None] + np.arange(math.floor(before), math.ceil(after))
        is_due = ((counts - before).round(9) >= 0) & ((counts - after).round(9) < 0)
        times = spell.start + (counts - before) * spell.headway
        yield np.where(is_due, times.round(3) // step * step, np.nan)
        before = after


def _legs(spell: Spell, dwell: float) -> Iterator[tuple[_Place, float]]:
    """Each with the seconds from a trip's start until it gets there."""
    minutes = accumulate((leg + dwell for leg in spell.way.minutes), initial=0.0)
    for leg, time in zip(pairwise(spell.way.stations), minutes, strict=False):
        yield (spell.days, *leg), 60 * time


def _crowding(times: Floats, others: Floats, headway: float) -> Floats:
    """By row. Half a headway is as far from another trip as it is worth getting."""
    following = np.searchsorted(others[:-1], times)
    apart = np.minimum(times - others[following - 1], others[following] - times)
    return np.asarray(np.nansum(1 / (60 + np.minimum(apart, headway / 2)), axis=1))
