"""A result's boardings and departures by station and line, and its access by group."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from lineplan_dsl.results.record import LineRecord, Result

EVERYBODY = "everybody"


class Boardings(NamedTuple):
    """With bands, in a year. All are empty for a result that was stored without them."""

    by_line: dict[str, float]
    by_station: dict[str, float]
    alightings: dict[str, float]  # by station


def _running(result: Result) -> Iterator[tuple[LineRecord, float]]:
    """Each line in each band, with the periods for which it stands."""
    for band in result.bands:
        yield from ((line, band.weight) for line in band.lines)
    yield from ((line, 1.0) for line in result.lines if not result.bands)


def boardings(result: Result) -> Boardings:
    if not (result.has_plan and all(line.boarding for line in result.lines)):
        return Boardings({}, {}, {})
    ids = [station.id for station in result.stops]
    lines, on, off = defaultdict[str, float](float), *(dict.fromkeys(ids, 0.0) for _ in range(2))
    for line, weight in _running(result):
        lines[line.name] += weight * sum(line.boarding)
        for stop, boarding, alighting in zip(
            line.stops, line.boarding, line.alighting, strict=True
        ):
            on[stop] += weight * boarding
            off[stop] += weight * alighting
    return Boardings(*({x: round(y, 6) for x, y in each.items()} for each in (lines, on, off)))


def departures(result: Result) -> dict[str, float]:
    """By station: the vehicles that leave it in an hour, or in a mean hour of the bands."""
    found = dict.fromkeys((station.id for station in result.stops), 0.0)
    hours = (sum(band.weight for band in result.bands) or 1) * (result.period or 60) / 60
    for line, weight in _running(result):
        for stop in line.stops[:-1] + line.stops[1:] * (not line.directed):
            found[stop] += weight * line.frequency / hours
    return {id: round(each, 6) for id, each in found.items()}


def fixed_calls(result: Result) -> Counter[str]:
    """By station: the fixed trips that call there, on all kinds of day together."""
    return Counter(stop for trip in result.fixed_trips for stop in set(trip.way.stations))


def access_by_group(result: Result) -> dict[str, dict[str, float | None]]:
    """For everybody and each group: its `people`, their mean `jobs`, and the two coverages."""
    if result.access is None:
        return {}
    members = {EVERYBODY: [zone.population or 0.0 for zone in result.zones]}
    for group in result.zones[0].groups:
        name = group if group != EVERYBODY else f"the group {group}"
        members[name] = [zone.groups[group] for zone in result.zones]
    columns = {x: getattr(result.access, x) for x in ("jobs", "coverage", "frequent_coverage")}
    return {
        name: {"people": sum(people)}
        | {x: float(np.average(y, weights=people)) if y else None for x, y in columns.items()}
        for name, people in members.items()
        if any(people)
    }


def zone_rows(result: Result) -> list[dict[str, str | float | None]]:
    """Each zone with what the plan gives it."""
    columns = vars(result.access) if result.access else {}
    names = {x: "jobs_reached" if x == "jobs" else x for x in columns}
    return [
        {name: getattr(zone, name) for name in ("id", "name", "population", "jobs")}
        | {names[x]: column[at] if column else None for x, column in columns.items()}
        for at, zone in enumerate(result.zones)
    ]
