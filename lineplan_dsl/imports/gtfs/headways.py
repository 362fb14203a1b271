"""Whole days of trips as lines with a headway in each band, and the trips that follow none."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from statistics import fmean, median
from typing import NamedTuple

import numpy as np

from lineplan_dsl.imports.dataset import FixedTrip, Line
from lineplan_dsl.imports.gtfs.bands import Band
from lineplan_dsl.imports.gtfs.lines import Course, Way, named_lines, opposed
from lineplan_dsl.imports.gtfs.runs import Points, Run, Timings
from lineplan_dsl.imports.gtfs.timetable import HOUR
from lineplan_dsl.runtime.arrays import Floats

_CLOCK_FACE = 120, 60, 30, 20, 15, 12, 10, 7.5, 6, 5, 4, 3, 2, 1  # minutes
_LONGEST_GAP, _FEWEST_IN_A_ROW = 2 * HOUR + 600, 3  # of trips that follow a headway
_SPREAD = 0.5  # the share of a band over which they must do so
_RARE = 0.2  # the share of trips that must be less than hourly, for any line to run so
_SAME_WAY = 0.6  # the share of a way's legs that a trip must run over, to take a turn on it
_SAME_TIME = 0.012  # of a route's running time
_HOLE = 0.6  # headways, from the way's nearest trip


class _Departure(NamedTuple):
    days: str
    start: float  # as if from the first stop of the way on which it counts
    run: Run
    own_start: int


@dataclass
class _Service:
    """Of one way."""

    departures: list[_Departure] = field(default_factory=list)
    by_band: list[list[_Departure]] = field(default_factory=list)  # those that follow a headway


class Day(NamedTuple):
    lines: list[Line]
    trips: list[FixedTrip]
    headways: list[float]  # minutes


def todays_day(runs: Sequence[Run], bands: Sequence[Band], points: Points) -> Day:
    services = _services(runs)
    for way, service in services.items():
        regular = [] if way.route.is_kept else list(_in_a_row(service.departures))
        service.by_band = [_in_band(band, regular) for band in bands]
    hours = np.array([band.hours for band in bands])
    cells = [
        (x, len(x) / h) for s in services.values() for x, h in zip(s.by_band, hours, strict=True)
    ]
    rare = [cell for cell, frequency in cells if frequency < 0.75]
    has_rare = sum(map(len, rare)) > _RARE * sum(len(cell) for cell, _ in cells)
    for cell in () if has_rare else rare:
        cell.clear()
    levels = 60 / np.array(_CLOCK_FACE[not has_rare :])
    while trips := _courses(services, points):
        timings = Timings(_at_usual_speed(services, bands), directed=True)
        lines = named_lines({course: float(x.sum()) for course, x in trips.items()}, timings)
        frequencies = _rounded(trips, lines, levels, hours)
        if not (misfits := list(_misfits(services, frequencies, hours))):
            break
        for service in misfits:
            service.by_band = [[] for _ in bands]
    else:
        return Day([], [], [])
    lines = named_lines({course: float(trips[course].sum()) for course in frequencies}, timings)
    most = max(row.max() for row in frequencies.values())
    headways = (60 / levels[: np.searchsorted(levels, most) + 2]).tolist()
    plan = [
        replace(
            line,
            frequencies=dict(
                zip((x.name for x in bands), frequencies[course].tolist(), strict=True)
            ),
        )
        for course, line in lines.items()
    ]
    names = {
        (way, band): lines[course].name
        for course in reversed(lines)
        for way in course.ways
        for band in np.flatnonzero(frequencies[course]).tolist()
    }
    return Day(plan, sorted(_fixed_trips(services, names), key=_by_route), headways[::-1])


def _services(runs: Sequence[Run]) -> dict[Way, _Service]:
    """A rare variant counts on its route's usual way, where it fills a hole in that headway."""
    services = defaultdict[Way, _Service](_Service)
    for run in runs:
        departures = (_Departure(run.days, x + run.calls[0].published, run, x) for x in run.starts)
        services[Way(run.route, run.stops)].departures += departures
    by_route = defaultdict(list)
    for way in sorted(services, key=lambda way: -len(services[way].departures)):
        by_route[way.route].append(way)
    for ways in by_route.values():
        for rank, way in enumerate(ways):
            service, legs = services[way], set(pairwise(way.stops))
            usual = [
                x
                for x in ways[:rank]
                if len(legs & {*pairwise(x.stops)}) >= _SAME_WAY * (len(x.stops) - 1)
            ]
            in_a_row = {x[:2] for x in _in_a_row(service.departures)}
            for each in [x for x in service.departures if x[:2] not in in_a_row]:
                if any(_takes_a_turn(each, other, services[other]) for other in usual):
                    service.departures.remove(each)
    return services


def _takes_a_turn(trip: _Departure, way: Way, service: _Service) -> bool:
    own = [x for x in service.departures if x.days == trip.days and x.run.stops == way.stops]
    if len(own) < 2 * _FEWEST_IN_A_ROW:
        return False
    passing = dict(zip(pairwise(way.stops), own[0].run.calls, strict=False))
    leg, call = next(
        x for x in zip(pairwise(trip.run.stops), trip.run.calls, strict=False) if x[0] in passing
    )
    start = trip.own_start + call.published - passing[leg].published
    starts = np.sort([x.start for x in service.departures if x.days == trip.days])
    near = np.sort(starts[np.argsort(abs(starts - start))[:5]])
    headway = np.median(np.diff(near))
    if fills := _HOLE * headway <= abs(starts - start).min() <= 1.5 * headway:
        service.departures.append(trip._replace(start=start))
    return bool(fills)


def _in_a_row(departures: Sequence[_Departure]) -> Iterator[_Departure]:
    rows: list[list[_Departure]] = []
    for each in sorted(departures, key=lambda each: each[:2]):
        last = rows[-1][-1] if rows else None
        if not last or last.days != each.days or each.start - last.start > _LONGEST_GAP:
            rows.append([])
        rows[-1].append(each)
    return (each for row in rows if len(row) >= _FEWEST_IN_A_ROW for each in row)


def _in_band(band: Band, regular: Sequence[_Departure]) -> list[_Departure]:
    inside = [at for at, each in enumerate(regular) if band.holds(each.days, each.start)]
    if not inside:
        return []
    around = regular[max(0, inside[0] - 1) : inside[-1] + 2]
    gaps = [
        b.start - a.start for a, b in pairwise(around) if 0 <= b.start - a.start <= _LONGEST_GAP
    ]
    own = [regular[at] for at in inside]
    covered = sum(min(b.start - a.start, 2 * median(gaps)) for a, b in pairwise(own))
    return own if covered + median(gaps) >= _SPREAD * band.hours * HOUR else []


def _courses(services: dict[Way, _Service], points: Points) -> dict[Course, Floats]:
    """Each with its trips by band. A way out and one back make a ring, the best fitting first."""
    left = {way: np.array([len(x) for x in each.by_band], float) for way, each in services.items()}
    left, trips = {way: counts for way, counts in left.items() if counts.any()}, {}
    pairs = sorted(
        (
            out.route != back.route,
            -np.minimum(left[out], left[back]).sum() * (0.1 + alike),
            out,
            back,
        )
        for _, alike, out, back in opposed(left, points)
    )
    for *_, out, back in pairs:
        rounds, ring = np.minimum(left[out], left[back]), Course((out, back))
        if rounds.sum() >= _FEWEST_IN_A_ROW - 1 and ring.turns_where_named:
            trips[ring], left[out], left[back] = rounds, left[out] - rounds, left[back] - rounds
    for way, counts in left.items():
        rings = [rounds for ring, rounds in trips.items() if way in ring.ways]
        for band in np.flatnonzero(counts).tolist():
            rounds = max(rings, key=lambda rounds: rounds[band], default=0 * counts)
            if rounds[band] and counts[band] <= max(1, rounds[band] / 2):
                rounds[band], counts[band] = rounds[band] + counts[band] / 2, 0
            elif rings and not rounds[band] and counts[band] < _FEWEST_IN_A_ROW:
                services[way].by_band[band], counts[band] = [], 0  # such as the first trips to town
        if counts.any():
            trips[Course((way,))] = counts
    return trips


def _at_usual_speed(services: dict[Way, _Service], bands: Sequence[Band]) -> list[Run]:
    """The trips that lines stand for, without their bands' time factors."""
    runs = []
    for way, service in services.items():
        own = [
            (each.run, 1 / band.time_factor)
            for band, cell in zip(bands, service.by_band, strict=True)
            for each in cell
            if each.run.stops == way.stops
        ] or [(each.run, 1.0) for each in service.departures if each.run.stops == way.stops]
        for run, factor in own:
            calls = [
                x._replace(arrival=factor * x.arrival, departure=factor * x.departure)
                for x in run.calls
            ]
            runs.append(replace(run, calls=calls, starts=[0]))
    return runs


def _rounded(
    trips: dict[Course, Floats], lines: dict[Course, Line], levels: Floats, hours: Floats
) -> dict[Course, Floats]:
    """Frequencies by band. What one rounding adds to the hours of service, the next takes off."""
    minutes = {course: float(np.nansum(line.times)) for course, line in lines.items()}
    cells = [(course, band) for course in lines for band in np.flatnonzero(trips[course]).tolist()]
    frequencies = dict(zip(lines, np.zeros((len(lines), len(hours))), strict=True))
    served, added = set[tuple[Way, int]](), defaultdict[object, float](float)
    for course, band in sorted(cells, key=lambda x: -trips[x[0]][x[1]] * minutes[x[0]]):
        wanted, own = trips[course][band] / hours[band], {(way, band) for way in course.ways}
        options = np.append(0, levels) if own <= served else levels
        near = options[max(0, np.searchsorted(options, wanted - 1e-9) - 1) :][:2]
        more, route = (near - wanted) * hours[band] * minutes[course], course.ways[0].route
        weights = {course: 1, (route, band): 1, band: 0.25, None: 0.5}
        best = np.argmin(
            2 * more**2 + sum(x * (added[key] + more) ** 2 for key, x in weights.items())
        )
        best = np.argmin(abs(more)) if abs(more).min() < 1e-6 else best
        frequencies[course][band], served = near[best], served | own
        for key in weights:
            added[key] += more[best]
    return {course: row for course, row in frequencies.items() if row.any()}


def _misfits(
    services: dict[Way, _Service], frequencies: dict[Course, Floats], hours: Floats
) -> Iterator[_Service]:
    """Of each route whose mean running time the rounding changes, a lesser way that is to blame."""
    more = {way: -float(sum(map(len, each.by_band))) for way, each in services.items()}
    for course, row in frequencies.items():
        more |= {way: more[way] + float(row @ hours) for way in course.ways}
    by_route = defaultdict[object, dict[Way, list[float]]](dict)
    for way, service in services.items():
        if seconds := [
            x.run.calls[-1].arrival - x.run.calls[0].departure for x in service.departures
        ]:
            by_route[way.route][way] = seconds
    for own in by_route.values():
        every = [x for seconds in own.values() for x in seconds]
        errors = {way: more[way] * (fmean(seconds) - fmean(every)) for way, seconds in own.items()}
        lesser = [x for x in own if any(services[x].by_band) and 3 * len(own[x]) <= len(every)]
        if lesser and abs(total := sum(errors.values())) > _SAME_TIME * sum(every):
            yield services[max(lesser, key=lambda way: errors[way] * total)]


def _by_route(trip: FixedTrip) -> tuple[str, str, int]:
    return trip.line.name, trip.days, trip.start


def _fixed_trips(
    services: dict[Way, _Service], names: dict[tuple[Way, int], str]
) -> Iterator[FixedTrip]:
    """`names` are those of a line on each way, in each band."""
    for way, service in services.items():
        cells = enumerate(service.by_band)
        counts_on = {id(each): names[way, band] for band, cell in cells for each in cell}
        for each in service.departures:
            if id(each) not in counts_on or each.run.stops != way.stops:
                route, calls = each.run.route, each.run.calls
                times = tuple(np.diff([round(call.published / 60, 3) for call in calls]).tolist())
                line = Line(
                    route.name, each.run.stops, (route.mode,), route=route.source.id, times=times
                )
                line = replace(line, calls=tuple(call.rule for call in calls))
                start = each.own_start + calls[0].published
                yield FixedTrip(line, each.days, start, counts_on.get(id(each), ""))
