"""The trips that an export holds: the result's timetable, or else evenly spaced ones."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from lineplan_dsl.exports.bands import review_week
from lineplan_dsl.imports.gtfs.timetable import DAY, Window, parse_window
from lineplan_dsl.problem.feed import USUAL_START, FeedStop
from lineplan_dsl.problem.service import WHOLE
from lineplan_dsl.problem.timetable import Way
from lineplan_dsl.problem.trips import Pattern, Trip
from lineplan_dsl.results.record import BandRecord, LineRecord, Result
from lineplan_dsl.results.shapes import Shapes
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.diagnostics import InputError, Warn
from lineplan_dsl.timetable.headways import are_left, turns_taken
from lineplan_dsl.timetable.staggering import Spell, staggered
from lineplan_dsl.timetable.ways import Patterns

ANY_DAY = "plan"  # the days of a plan without bands
_MOST_CALLS = 10_000_000


class Schedule(NamedTuple):
    stops: dict[str, FeedStop]
    patterns: Sequence[Pattern]
    trips: Sequence[Trip]
    shapes: dict[tuple[str, ...], Floats]  # of new legs, by their two stops


def schedule_of(
    result: Result, bands: Sequence[BandRecord], window: str | None, warn: Warn
) -> Schedule:
    """Of a result with bands, those given."""
    if window and len(bands) > 1:
        cause = "--window does not apply to several bands, which have their own windows"
        raise InputError.of(cause, fix="leave it out, or add one --band to run in that window")
    review_week(bands, result.period or 60.0, warn)
    dwell, given = float(result.settings.get("network.dwell") or 0), window and parse_window(window)
    new_legs = [(x.start, x.end) for x in result.connections if x.shape]
    maker = Patterns(result.stops, result.feed, dwell, new_legs)

    def is_wanted(trip: Trip) -> bool:
        if given or not bands:
            is_on = not bands or trip.days == bands[0].days
            return is_on and (not given or given.start <= trip.start < given.end)
        windows = (x for band in bands if band.days == trip.days for x in band.windows)
        return len(bands) == len(result.bands) or any(a <= trip.start / 60 < b for a, b in windows)

    if timetable := result.timetable:
        maker.stops |= {stop.id: stop for stop in timetable.stops}
        patterns, trips = list(timetable.patterns), list(filter(is_wanted, timetable.trips))
        if not trips:
            fix = "a timetable has trips in its own hours only; leave out --window"
            raise InputError.of("no trip of this timetable leaves at these times", fix=fix)
    else:
        patterns, trips = [], []
        spells = list(_spells(result, bands, maker, given or None))
        for spell, starts in staggered(spells, result.period or 60.0, dwell, warn):
            taken = turns_taken(spell.way, spell.days, result.fixed_trips)
            taken = [time for time in taken if spell.start <= time < spell.end]
            left = starts[are_left(starts, np.full(len(starts), 2 * spell.headway), taken)]
            trips += [Trip(spell.days, round(start), len(patterns)) for start in left.tolist()]
            patterns.append(maker.pattern(spell.way))
        for fixed in result.fixed_trips:
            pattern, start = maker.fixed(fixed)
            trips += filter(is_wanted, [Trip(fixed.days, start, len(patterns))])
            patterns.append(pattern)
    used = dict.fromkeys(
        x for at in dict.fromkeys(x.pattern for x in trips) for x in patterns[at].stops
    )
    trips = [trip if bands else trip._replace(days=ANY_DAY) for trip in trips]
    # A timetable's stop that is not the feed's has its station's id, or that and underscores.
    stations = {id: maker.station_of.get(id, id.rstrip("_")) for id in used}
    on_map, new = Shapes(result), set(map(frozenset, new_legs))
    shapes: dict[tuple[str, ...], Floats] = {
        (a, b): on_map.leg(stations[a], stations[b], directed=False)
        for a, b in {leg for x in patterns for leg in pairwise(x.stops) if new}
        if frozenset(map(stations.get, (a, b))) in new
    }
    return Schedule({id: maker.located(id) for id in used}, patterns, trips, shapes)


def _spells(
    result: Result, bands: Sequence[BandRecord], maker: Patterns, given: Window | None
) -> Iterator[Spell]:
    period, calls = result.period or 60.0, 0.0
    parts = [
        (x.lines, [Window(60 * a, 60 * b) for a, b in x.windows], x.days, x.name) for x in bands
    ]
    start = result.feed.start if result.feed else USUAL_START
    for lines, spans, days, band in parts or [
        (result.lines, [_cycle(result.lines, start, period)], ANY_DAY, "")
    ]:
        for line in lines:
            whole = Way(
                line.name,
                line.route or "",
                0,
                line.stops,
                line.services,
                result.leg_times(line),
                line.calls,
            )
            for way in maker.ways(whole, line.far_end, line.directed):
                for span in [given] if given else spans:
                    yield (
                        spell := Spell(
                            way, 60 * period / line.frequency, span.start, span.end, days, band
                        )
                    )
                    if (calls := calls + spell.calls) > _MOST_CALLS:
                        fix = (
                            "choose fewer bands with --band"
                            if len(bands) > 1
                            else "give a shorter --window"
                        )
                        raise InputError.of(
                            f"the feed would have more than {_MOST_CALLS:,} stop times", fix=fix
                        )


def _cycle(lines: Sequence[LineRecord], start: int, period: float) -> Window:
    """The fewest periods that hold whole trips of every line, if a day has that many."""
    counts = range(1, max(1, math.floor(DAY / 60 / period)) + 1)
    whole = (n for n in counts if all((n * x.frequency + WHOLE) % 1 < 2 * WHOLE for x in lines))
    return Window(start, start + round(60 * period * next(whole, counts[-1])))
