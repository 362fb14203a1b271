"""A result's timetable, and what its spec asks of one, as JSON, and back."""

import json
import math
from collections.abc import Mapping, Sequence
from typing import Any

from lineplan_dsl.problem.feed import Feed, FeedStop, check_trips, read_rows
from lineplan_dsl.problem.timetable import (
    TOTALS,
    Ceiling,
    Figures,
    FixedTrip,
    Timetable,
    Timetabling,
    Way,
)
from lineplan_dsl.problem.trips import CALL_WORDS, CALLS, Pattern, Trip
from lineplan_dsl.problem.week import DAYS_A_YEAR, clock_text, read_clock
from lineplan_dsl.results.record import BandRecord


def as_lists(value: Any) -> Any:
    """With lists for tuples, and quickly."""
    return json.loads(json.dumps(value))


def timetable_document(timetable: Timetable, bands: Sequence[BandRecord]) -> dict[str, Any]:
    trips = {x: as_lists(getattr(timetable, x)) for x in ("stops", "patterns", "trips")}
    return figures_document(timetable, bands) | trips


def figures_document(timetable: Timetable, bands: Sequence[BandRecord]) -> dict[str, Any]:
    def figures(own: Figures) -> dict[str, Any]:
        *named, (_, by_band) = own._asdict().items()
        names = [band.name for band in bands]
        return {**dict(named), "mean_journey_by_band": dict(zip(names, by_band, strict=False))}

    return figures(timetable.figures) | {
        "is_yearly": timetable.is_yearly,
        "source": timetable.source and figures(timetable.source),
        "gaining": timetable.source and timetable.gaining,
        "losing": timetable.source and timetable.losing,
        "breaches": list(timetable.breaches),
        "shortfalls": list(timetable.shortfalls),
    }


def read_timetable(entry: Mapping[str, Any], feed: Feed | None) -> Timetable:
    def figures(own: Mapping[str, Any]) -> Figures:
        objective, mean, vehicles, hours = (_number(own[x]) for x in Figures._fields[:4])
        kilometres = None if own["kilometres"] is None else _number(own["kilometres"])
        by_band = tuple(map(_number, dict(own["mean_journey_by_band"]).values()))
        return Figures(objective, mean, int(vehicles), hours, kilometres, by_band or (mean,))

    timetable = Timetable(
        read_rows(FeedStop, entry["stops"]),
        read_rows(Pattern, entry["patterns"]),
        read_rows(Trip, entry["trips"]),
        figures(entry),
        bool(entry["is_yearly"]),
        figures(entry["source"]) if entry["source"] else None,
        _number(entry["gaining"] or 0),
        _number(entry["losing"] or 0),
        tuple(map(str, entry["breaches"])),
        tuple(map(str, entry["shortfalls"])),
    )
    stops = {stop.id for stop in (*timetable.stops, *(feed.stops if feed else ()))}
    check_trips(timetable.trips, timetable.patterns, stops, feed)
    return timetable


def timetabling_document(asked: Timetabling) -> dict[str, Any]:
    trips, ceilings = map(_trip_document, asked.trips), (x._asdict() for x in asked.ceilings)
    return vars(asked) | {"trips": list(trips), "ceilings": list(ceilings)}


def read_timetabling(entry: Mapping[str, Any]) -> Timetabling:
    figures: dict[str, Any] = {
        name: None if entry[name] is usual is None else _number(entry[name])
        for name, usual in vars(Timetabling()).items()
        if usual != ()
    }
    ceilings = tuple(
        Ceiling(
            str(x["text"]),
            TOTALS[TOTALS.index(x["measure"])],
            *(float(x[y]) for y in Ceiling._fields[2:]),
        )
        for x in entry["ceilings"]
    )
    return Timetabling(tuple(map(_read_trip, entry["trips"])), ceilings=ceilings, **figures)


def _trip_document(trip: FixedTrip) -> dict[str, Any]:
    way, when = trip.way, {"days": trip.days, "leaves": clock_text(trip.start)}
    legs = {"stops": way.stations, "services": way.services, "times": way.minutes}
    own = {"line": way.line, "route": way.route, **when, "replaces": trip.replaces}
    return (
        own | {x: list(y) for x, y in legs.items()} | {"calls": [CALL_WORDS[x] for x in way.calls]}
    )


def _read_trip(entry: Mapping[str, Any]) -> FixedTrip:
    stops, services = (tuple(map(str, entry[key])) for key in ("stops", "services"))
    times, calls = tuple(map(_number, entry["times"])), tuple(CALLS[x] for x in entry["calls"])
    start = read_clock(str(entry["leaves"]))
    fits = 0 < len(times) == len(services) == len(stops) - 1 and len(calls) in (0, len(stops))
    if start is None or not fits or entry["days"] not in DAYS_A_YEAR:
        raise ValueError(f"the fixed trip {entry['line']} is not sound")
    way = Way(str(entry["line"]), str(entry["route"]), 0, stops, services, times, calls)
    return FixedTrip(way, entry["days"], start, str(entry["replaces"]))


def _number(value: Any) -> float:
    if not 0 <= value < math.inf:
        raise ValueError(f"{value} is not a number of 0 or more")
    return float(value)
