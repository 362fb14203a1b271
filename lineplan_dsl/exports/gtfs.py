"""A plan as a GTFS feed, in the terms of the feed that it came from."""

import csv
import datetime as dt
import io
import math
import re
import zipfile
import zoneinfo
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import pairwise

import numpy as np

from lineplan_dsl.exports.bands import DAYS_OF_WEEK, review_week
from lineplan_dsl.exports.departures import Timed, departures
from lineplan_dsl.exports.timetable import Spell, Way, dwell_of, ways_of
from lineplan_dsl.imports.gtfs.files import WEEKDAYS
from lineplan_dsl.imports.gtfs.timetable import DAY, HOUR, Window, parse_date, parse_window
from lineplan_dsl.problem.feed import Feed, FeedAgency, FeedLeg, FeedRoute, FeedStop
from lineplan_dsl.problem.service import WHOLE
from lineplan_dsl.results.colours import ink_on
from lineplan_dsl.results.record import BandRecord, LineRecord, Result
from lineplan_dsl.results.wording import route, station_names
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Warn
from lineplan_dsl.spec.mistakes import some_of
from lineplan_dsl.text.names import without_number

_ROUTE_TYPES = {
    "tram": 0,
    "metro": 1,
    "rail": 2,
    "bus": 3,
    "ferry": 4,
    "cableway": 6,
    "funicular": 7,
}
_SERVICE = "plan"
_NO_URL = "https://example.com"  # GTFS needs one
_MOST_CALLS = 10_000_000
_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")  # GTFS forbids them, even in quotes
_HEADERS = {
    "agency": "agency_id agency_name agency_url agency_timezone",
    "stops": "stop_id stop_code stop_name stop_lat stop_lon",
    "routes": "route_id agency_id route_short_name route_long_name route_type route_color "
    "route_text_color",
    "trips": "route_id service_id trip_id trip_headsign direction_id",
    "stop_times": "trip_id arrival_time departure_time stop_id stop_sequence",
    "calendar": f"service_id {' '.join(WEEKDAYS)} start_date end_date",
}

_Rows = list[Sequence[object]]


def feed_bytes(
    result: Result,
    bands: Sequence[BandRecord],
    date: str | None,
    window: str | None,
    timezone: str | None,
    warn: Warn,
) -> bytes:
    """Of a result with bands, the feed holds those given."""
    if not (any(band.lines for band in bands) if bands else result.lines):
        where = f" in {some_of(band.name for band in bands)}" if bands else ""
        raise InputError.of(f"this plan has no lines{where}, and a feed needs a trip")
    feed = result.feed or Feed(dt.date.today(), 7 * HOUR)
    stops = _StopChoice(result, feed)
    spells = list(_spells(result, bands, feed, stops, window, warn))
    if sum(spell.calls for spell in spells) > _MOST_CALLS:
        fix = "choose fewer bands with --band" if len(bands) > 1 else "give a shorter --window"
        raise InputError.of(f"the feed would have more than {_MOST_CALLS:,} stop times", fix=fix)
    running = {spell.way.line.name for spell in spells}
    routes = {line: each for line, each in _routes(result, feed).items() if line in running}
    tables = _trips(result, departures(result, spells, warn), routes, stops)
    tables["stops"] = stops.rows()
    tables["routes"] = [
        (*each, each.colour and ink_on(f"#{each.colour}")[1:]) for each in routes.values()
    ]
    tables["agency"] = list(_agencies(result, feed, routes, timezone, warn))
    first_day = parse_date(date) if date else feed.date
    tables["calendar"] = [_calendar(spell.days, first_day) for spell in spells]
    return _zipped(tables)


def _routes(result: Result, feed: Feed) -> dict[str, FeedRoute]:
    """By line. The lines of one of the feed's routes stay that route; a new line is a new one."""
    names, sources = station_names(result), {each.id: each for each in feed.routes}
    types = {leg.service: sources[leg.route].type for leg in feed.legs if leg.route in sources}
    agency, routes = feed.agencies[0].id if feed.agencies else "", {}
    for line in result.lines:
        source, id = sources.get(line.route or ""), line.name
        if source and _is_named_after(line, source):
            is_named = source.short_name or source.long_name
            routes[line.name] = source if is_named else source._replace(short_name=source.id)
            continue
        while id in sources or id in (each.id for each in routes.values()):
            id += "_"
        service, colour = line.services[0], (line.colour or "")[1:].upper()
        kind = types.get(service, _ROUTE_TYPES.get(service.lower(), _ROUTE_TYPES["bus"]))
        own = line.name, route(line, names, "-", "-"), kind, colour
        routes[line.name] = FeedRoute(id, source.agency if source else agency, *own)
    return {line: each._replace(agency=each.agency or _SERVICE) for line, each in routes.items()}


def _is_named_after(line: LineRecord, source: FeedRoute) -> bool:
    name = " ".join((source.short_name or source.long_name or source.id).split())
    return name in (line.name, without_number(line.name))


class _StopChoice:
    """The bay or kerb for each call: the one that today's trips use on the same leg."""

    def __init__(self, result: Result, feed: Feed) -> None:
        self._legs: dict[tuple[str, str], list[FeedLeg]] = defaultdict(list)
        self._at: dict[str, Counter[str]] = defaultdict(Counter)
        for leg in feed.legs:
            self._legs[leg.start, leg.end].append(leg)
            self._at[leg.start][leg.from_stop] += 1
            self._at[leg.end][leg.to_stop] += 1
        self._stations = {station.id: station for station in result.stations}
        self._known = {stop.id: stop for stop in feed.stops}
        self._used: dict[str, FeedStop] = {}

    def in_service(self, way: Way) -> Way:
        """Without the empty runs that the import added to join a route's directions."""
        is_empty = [
            bool(way.line.far_end) and leg not in self._legs and all(map(self._at.get, leg))
            for leg in pairwise(way.stops)
        ]
        begin, end = int(is_empty[0]), len(is_empty) - is_empty[-1]
        return way.part(begin, end) if begin < end else way

    def along(self, way: Way) -> list[str]:
        ends = []
        for leg, service in zip(pairwise(way.stops), way.services, strict=True):
            known = self._legs.get(leg, ())
            best = max(
                known, key=lambda x: (x.route == way.line.route, x.service == service), default=None
            )
            ends.append((best.from_stop, best.to_stop) if best else (None, None))
        leaving, arriving = zip(*ends, strict=True)
        calls = zip(way.stops, (*leaving, None), (None, *arriving), strict=True)
        return [self._use(station, first or second) for station, first, second in calls]

    def _use(self, id: str, stop_id: str | None) -> str:
        station = self._stations[id]
        stop_id = stop_id or max(self._at[id], key=self._at[id].__getitem__, default=None)
        stop = self._known[stop_id] if stop_id else FeedStop(id, "", station.name, None, None)
        while not stop_id and stop.id in self._known:
            stop = stop._replace(id=f"{stop.id}_")
        located = stop._replace(lat=station.lat, lon=station.lon) if stop.lat is None else stop
        self._used[stop.id] = located
        return stop.id

    def rows(self) -> _Rows:
        if lacking := [stop.name for stop in self._used.values() if stop.lat is None]:
            raise InputError.of(
                f"a feed needs each stop's coordinates, and there are none for {some_of(lacking)}",
                fix="give these stations `lat` and `lon`, and store the plan with `lpdsl evaluate`",
            )
        return list(self._used.values())


def _spells(
    result: Result,
    bands: Sequence[BandRecord],
    feed: Feed,
    stops: _StopChoice,
    window: str | None,
    warn: Warn,
) -> Iterator[Spell]:
    if window and len(bands) > 1:
        cause = "--window does not apply to several bands, which have their own windows"
        raise InputError.of(cause, fix="leave it out, or add one --band to run in that window")
    period, given = result.period or 60.0, [parse_window(window)] if window else []
    review_week(bands, period, warn)
    parts = [
        (x.lines, given or [Window(60 * a, 60 * b) for a, b in x.windows], x.days, x.name)
        for x in bands
    ] or [(result.lines, given or [_cycle(result.lines, feed.start, period)], _SERVICE, "")]
    for lines, spans, days, band in parts:
        for way in (stops.in_service(way) for line in lines for way in ways_of(line, result)):
            headway = 60 * period / way.line.frequency
            yield from (Spell(way, headway, span.start, span.end, days, band) for span in spans)


def _cycle(lines: Sequence[LineRecord], start: int, period: float) -> Window:
    """The fewest periods that hold whole trips of every line, if a day has that many."""
    counts = range(1, max(1, math.floor(DAY / 60 / period)) + 1)
    whole = (n for n in counts if all((n * x.frequency + WHOLE) % 1 < 2 * WHOLE for x in lines))
    return Window(start, start + round(60 * period * next(whole, counts[-1])))


def _trips(
    result: Result, timed: Timed, routes: Mapping[str, FeedRoute], stops: _StopChoice
) -> dict[str, _Rows]:
    names, dwell, trips, times = station_names(result), dwell_of(result), _Rows(), _Rows()
    for spell, starts in timed:
        way, calls = spell.way, stops.along(spell.way)
        leaves = 60 * np.array(way.departures(dwell))
        arrives = np.append(0, leaves[1:] - 60 * dwell)
        leaves[-1] = arrives[-1]
        for start in starts:
            trip, towards = len(trips) + 1, names[way.stops[-1]]
            trips.append((routes[way.line.name].id, spell.days, trip, towards, way.direction))
            clocks = map(_clock, start + arrives), map(_clock, start + leaves)
            times += [(trip, *row, n) for n, row in enumerate(zip(*clocks, calls, strict=True), 1)]
    return {"trips": trips, "stop_times": times}


def _clock(seconds: float) -> str:
    minutes, rest = divmod(round(seconds), 60)
    return f"{minutes // 60:02}:{minutes % 60:02}:{rest:02}"


def _agencies(
    result: Result, feed: Feed, routes: Mapping[str, FeedRoute], timezone: str | None, warn: Warn
) -> Iterator[FeedAgency]:
    known = zoneinfo.available_timezones()
    if timezone and known and timezone not in known:
        fix = "name one as the tz database does, such as Europe/Helsinki"
        raise InputError.of(f"--timezone {timezone!r} is unknown", fix=fix)
    zones = (each.timezone for each in feed.agencies if each.timezone in known or not known)
    zone = timezone or next(filter(None, zones), None)
    if zone is None:
        warn(
            Diagnostic("the plan does not know its time zone, so it is UTC", fix="give --timezone")
        )
    sources = {each.id or _SERVICE: each for each in feed.agencies}
    for id in dict.fromkeys(each.agency for each in routes.values()):
        _, name, url, _ = sources.get(id, FeedAgency("", "", "", ""))
        url = url if "://" in url or not url else f"https://{url}"
        yield FeedAgency(id, name or result.name, url or _NO_URL, zone or "UTC")


def _calendar(service: str, date: dt.date) -> Sequence[object]:
    """For a year: on a band's days, or else on the days that are of the date's kind."""
    like_date = next(days for days in DAYS_OF_WEEK.values() if date.weekday() in days)
    days = [int(day in DAYS_OF_WEEK.get(service, like_date)) for day in range(7)]
    return service, *days, f"{date:%Y%m%d}", f"{date + dt.timedelta(364):%Y%m%d}"


def _zipped(tables: Mapping[str, _Rows]) -> bytes:
    """No guard against formulas: a journey planner would show a spreadsheet's apostrophes."""
    content, ids = io.BytesIO(), _changed_ids(tables)
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, header in _HEADERS.items():
            text, columns = io.StringIO(), header.split()
            cells = zip(*dict.fromkeys(map(tuple, tables[name])), strict=True)
            plain = (
                map(ids.get, each, each) if column.endswith("_id") else map(_on_one_line, each)
                for column, each in zip(columns, cells, strict=False)
            )
            csv.writer(text).writerows([columns, *zip(*plain, strict=True)])
            archive.writestr(f"{name}.txt", text.getvalue())
    return content.getvalue()


def _on_one_line(cell: object) -> object:
    return _BREAKS.sub(" ", cell).strip() if isinstance(cell, str) else cell


def _changed_ids(tables: Mapping[str, _Rows]) -> dict[object, object]:
    """For each id with a break in it, one without that nothing else has."""
    given = [str(row[0]) for name in ("agency", "stops", "routes") for row in tables[name]]
    taken, changed = {"", *given}, dict[object, object]()
    for id in filter(_BREAKS.search, dict.fromkeys(given)):
        plain = str(_on_one_line(id))
        while plain in taken:
            plain += "_"
        taken.add(plain)
        changed[id] = plain
    return changed
