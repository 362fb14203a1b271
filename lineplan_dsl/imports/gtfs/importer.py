"""From a feed's files to the trips of one window or of whole days, and their stations."""

import datetime as dt
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from lineplan_dsl.imports.dataset import Dataset, Station, some
from lineplan_dsl.imports.gtfs import scope
from lineplan_dsl.imports.gtfs.network import points_of
from lineplan_dsl.imports.gtfs.routes import Route, agencies_named
from lineplan_dsl.imports.gtfs.runs import Run, calls_of
from lineplan_dsl.imports.gtfs.service import service_in_window, service_of_days
from lineplan_dsl.imports.gtfs.source import Source, without_trips
from lineplan_dsl.imports.gtfs.stations import SAME_NAME_WITHIN, Stops, merge_stops
from lineplan_dsl.imports.gtfs.timetable import DAY, Window, parse_date, parse_window
from lineplan_dsl.problem.feed import Feed
from lineplan_dsl.problem.week import DAYS_OF_WEEK, days_like
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, Warn
from lineplan_dsl.runtime.progress import Progress

MAX_STATIONS = 5000
_MOST_STOPS_A_STATION = 6  # on average


@dataclass(frozen=True)
class Selection:
    date: str | None = None
    window: str | None = None
    routes: Sequence[str] = ()  # the others are left out
    agencies: Sequence[str] = ()  # the others keep running, as outside the area
    area: str | None = None
    widest_station: float | None = None  # metres
    is_day: bool = False
    is_week: bool = False


def import_gtfs(
    path: Path, selection: Selection, chosen: dict[str, float], warn: Warn, progress: Progress
) -> Dataset:
    date = None if selection.date is None else parse_date(selection.date)
    window = None if selection.window is None else parse_window(selection.window)
    area = None if selection.area is None else scope.parse_area(selection.area)
    is_whole = selection.is_day or selection.is_week
    if is_whole and window:
        fix = "leave it out, or change the bands in the spec afterwards"
        raise InputError.of("--window does not go with --day or --week", fix=fix)
    source = Source(path, selection.routes, warn, progress)
    operators = agencies_named(
        source.agencies.values(), selection.agencies, source.agency_file.name
    )
    progress.stage("building the network")
    timetable, route_of, stops = source.timetable, source.route_of, source.stops
    date = date or timetable.default_date()
    window = None if is_whole else window or timetable.busiest_hour(date)
    dates = {days_like(date): date} | (_other_days(source, date, warn) if selection.is_week else {})
    departures = {days: timetable.departures(each, window) for days, each in dates.items()}
    if not departures[days_like(date)]:
        raise timetable.no_trips(date, window)
    if is_whole and (usual := dates.get("weekday")) and (extra := timetable.extra_trips(usual)):
        days = ", ".join(f"{count:,} on {day}" for day, count in extra.items())
        cause = f"{usual:%A} stands for all weekdays, so others' extra trips are left out: {days}"
        warn(Diagnostic(cause, fix="add them to an export by hand, or choose that --date"))
    trips = {trip for own in departures.values() for trip, _ in own}
    all_day = {route_of[trip] for trip, _ in timetable.departures(date, Window(0, DAY))}
    if window and (idle := all_day - {route_of[trip] for trip in trips}):
        names = some(sorted(route.name for route in idle))
        cause = f"routes with no departure within {window} are left out: {names}"
        warn(Diagnostic(cause, fix="choose another or a longer --window to include them"))

    patterns = {(route_of[x], tuple(source.stop_times.stops_of(x).tolist())) for x in trips}
    planned, kept = _scope(patterns, operators, area, stops, warn)
    running = planned | kept
    station_of = _stations(stops, [p for p in patterns if p[0] in running], selection, warn)
    departures = {x: [y for y in own if route_of[y[0]] in running] for x, own in departures.items()}
    feed = source.feed(date, window.start if window else 0, departures)
    feed = replace(feed, stations={stops[stop].id: x.id for stop, x in sorted(station_of.items())})
    stations = {station.id: station for station in station_of.values()}
    routes = {route.source.id: replace(route, is_kept=route in kept) for route in running}
    runs = _runs(feed, routes, stations)
    if all(run.route.is_kept for run in runs):
        raise InputError.of("no trip joins two different stations", Place(stops.file.name))
    called = {stop for run in runs for stop in run.stops}
    feed = replace(feed, stations={x: y for x, y in feed.stations.items() if y in called})
    if window:
        ways = [way for run in runs for way in run.ways()]
        dataset = service_in_window(ways, stations, feed, window, chosen, warn)
    else:
        dataset = service_of_days(runs, stations, feed, chosen, warn)
    dataset.heading[:0] = [_title(path, dates, window, selection)]
    dataset.feed = without_trips(feed) if window else feed
    return dataset


def _other_days(source: Source, date: dt.date, warn: Warn) -> dict[str, dt.date]:
    others = (days for days in DAYS_OF_WEEK if days != days_like(date))
    dates = {days: source.timetable.ordinary_date(days, date) for days in others}
    for days in (days for days, each in dates.items() if each is None):
        warn(Diagnostic(f"no trip runs on any {days} near {date}, so the week has none"))
    return {days: each for days, each in dates.items() if each}


def _runs(feed: Feed, routes: Mapping[str, Route], stations: Mapping[str, Station]) -> list[Run]:
    starts, points = defaultdict(list), points_of(stations)
    for trip in feed.trips:
        starts[trip.pattern, trip.days].append(trip.start)
    calls = [calls_of(pattern, feed.stations, points) for pattern in feed.patterns]
    return [
        Run(routes[feed.patterns[pattern].route], calls[pattern], days, own)
        for (pattern, days), own in starts.items()
        if len(calls[pattern]) > 1
    ]


_Pattern = tuple[Route, tuple[int, ...]]


def _scope(
    patterns: set[_Pattern], agencies: set[str], area: scope.Area | None, stops: Stops, warn: Warn
) -> tuple[set[Route], set[Route]]:
    """The routes to plan, and those to keep."""
    stops_of: dict[Route, list[int]] = defaultdict(list)
    for route, pattern in patterns:
        stops_of[route] = sorted({*stops_of[route], *pattern})
    own = {r: each for r, each in stops_of.items() if not agencies or r.source.agency in agencies}
    if not own:
        fix = "choose another --date or --window"
        raise InputError.of("no route of this --agency runs at this time", fix=fix)
    planned = scope.routes_in(area, own, stops) if area else set(own)
    return planned, scope.routes_kept(planned, stops_of, stops, warn)


def _stations(
    stops: Stops, patterns: Sequence[_Pattern], selection: Selection, warn: Warn
) -> dict[int, Station]:
    used, metres = {stop for _, pattern in patterns for stop in pattern}, selection.widest_station
    station_of, widest = {}, SAME_NAME_WITHIN if metres is None else metres / 1000
    if len(used) <= _MOST_STOPS_A_STATION * MAX_STATIONS:
        station_of = merge_stops(stops, [(route.mode, each) for route, each in patterns], widest)
    if not 0 < (count := len(set(station_of.values()))) <= MAX_STATIONS:
        raise InputError.of(
            f"these trips serve {len(used):,} stops, and the limit is {MAX_STATIONS:,} stations",
            fix="plan a part with --area or --agency, or choose routes with --route",
        )
    if count < len(used):
        cause = f"{len(used):,} stops are merged into {count:,} stations"
        warn(
            Diagnostic(
                cause, fix=f"--merge-within sets how wide one may be, now {1000 * widest:g} m"
            )
        )
    stops.note_unlocated(used)
    return station_of


def _title(
    path: Path, dates: Mapping[str, dt.date], window: Window | None, selection: Selection
) -> str:
    first, *others = (f"{date:%A} {date}" for date in dates.values())
    first += "" if selection.date else " (GUESS: an ordinary day; see --date)"
    trips = f"The trips in the GTFS feed `{path.resolve().name}` that leave on"
    if not window:
        return (
            f"{trips} {', '.join([first, *others])}. Those that follow a headway are the lines "
            "of plan.csv. Any others are in trips.csv, and stay as they are."
        )
    hour = "" if selection.window else " (GUESS: the busiest hour; see --window)"
    return f"{trips} {first} within {window}{hour}. They are in plan.csv."
