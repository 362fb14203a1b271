"""A plan as a GTFS feed, in the terms of the feed that it came from."""

import csv
import datetime as dt
import io
import re
import zipfile
import zoneinfo
from collections.abc import Iterator, Mapping, Sequence
from itertools import groupby

from lineplan_dsl.exports.trips import ANY_DAY, Schedule, schedule_of
from lineplan_dsl.imports.gtfs.files import WEEKDAYS
from lineplan_dsl.imports.gtfs.timetable import parse_date
from lineplan_dsl.problem.feed import Feed, FeedAgency, FeedRoute
from lineplan_dsl.problem.trips import Pattern
from lineplan_dsl.problem.week import DAYS_OF_WEEK, clock_text, days_like
from lineplan_dsl.results.colours import ink_on
from lineplan_dsl.results.record import BandRecord, Result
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
_NO_URL = "https://example.com"  # GTFS needs one
_BREAKS = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029]+")  # GTFS forbids them, even in quotes
_HEADERS = {
    "agency": "agency_id agency_name agency_url agency_timezone",
    "stops": "stop_id stop_code stop_name stop_lat stop_lon location_type parent_station",
    "routes": "route_id agency_id route_short_name route_long_name route_type route_color "
    "route_text_color",
    "trips": "route_id service_id trip_id trip_headsign direction_id block_id shape_id",
    "stop_times": "trip_id arrival_time departure_time stop_id stop_sequence pickup_type "
    "drop_off_type",
    "calendar": f"service_id {' '.join(WEEKDAYS)} start_date end_date",
    "shapes": "shape_id shape_pt_lat shape_pt_lon shape_pt_sequence",
    "transfers": "from_stop_id to_stop_id transfer_type min_transfer_time",
    "feed_info": "feed_publisher_name feed_publisher_url feed_lang feed_start_date feed_end_date "
    "feed_version feed_contact_url",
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
    if not (result.timetable or (any(band.lines for band in bands) if bands else result.lines)):
        where = f" in {some_of(band.name for band in bands)}" if bands else ""
        raise InputError.of(f"this plan has no lines{where}, and a feed needs a trip")
    feed, schedule = (
        result.feed or Feed(dt.date.today(), 0),
        schedule_of(result, bands, window, warn),
    )
    routes, first_day = _routes(result, feed, schedule), parse_date(date) if date else feed.date
    tables = {"stops": _stops(feed, schedule), **_trips(feed, schedule, routes)}
    tables["routes"] = [(*x, x.colour and ink_on(f"#{x.colour}")[1:]) for x in routes.values()]
    agencies = list(_agencies(result, feed, routes, timezone, warn))
    span = f"{first_day:%Y%m%d}", f"{first_day + dt.timedelta(364):%Y%m%d}"
    days = dict.fromkeys([*(band.days for band in bands), ANY_DAY])
    tables["calendar"] = [
        (x, *_week(x, first_day), *span) for x in days if any(y.days == x for y in schedule.trips)
    ]
    tables["transfers"] = [
        (start, end, *((3, "") if seconds < 0 else (2, seconds)))
        for start, end, seconds in feed.transfers
        if start in schedule.stops and end in schedule.stops
    ]
    _, name, url, _ = agencies[0]
    tables["feed_info"] = [
        (name, url, feed.language or "mul", *span, f"Proposal: {result.name}", url)
    ]
    return _zipped({**tables, "agency": list(agencies)})


def _routes(result: Result, feed: Feed, schedule: Schedule) -> dict[int, FeedRoute]:
    """By pattern. The lines of one of the feed's routes stay that route; a new line is new."""
    names = station_names(result)
    sources = {x.id: _retitled(x, result, feed, names) for x in feed.routes}
    known_ways = [x[:2] for x in (*feed.legs, *feed.patterns)]
    types = {service: sources[str(id)].type for id, service in known_ways if id in sources}
    lines, agency = (
        {line.name: line for line in result.lines},
        feed.agencies[0].id if feed.agencies else "",
    )
    known, routes = dict[tuple[str, str], FeedRoute](), {}
    order = {name: at for at, name in enumerate(lines)}
    used = {trip.pattern: schedule.patterns[trip.pattern] for trip in schedule.trips}
    for at, pattern in sorted(used.items(), key=lambda x: order.get(x[1].line, len(order))):
        source, line = sources.get(pattern.route), lines.get(pattern.line)
        if (key := (pattern.line, pattern.route)) not in known:
            if source and (not line or _is_named_after(line.name, source, feed)):
                is_named = source.short_name or source.long_name
                own = source if is_named else source._replace(short_name=source.id)
            else:
                id, kind = (
                    pattern.line,
                    _ROUTE_TYPES.get(pattern.service.lower(), _ROUTE_TYPES["bus"]),
                )
                while id in sources or id in (each.id for each in known.values()):
                    id += "_"
                long_name, colour = (
                    (route(line, names, "-", "-"), line.colour) if line else ("", "")
                )
                rest = long_name, types.get(pattern.service, kind), (colour or "")[1:].upper()
                own = FeedRoute(id, source.agency if source else agency, pattern.line, *rest)
            known[key] = own._replace(agency=own.agency or ANY_DAY)
        routes[at] = known[key]
    return routes


def _retitled(source: FeedRoute, result: Result, feed: Feed, names: dict[str, str]) -> FeedRoute:
    """A long name mostly names the ends, so it goes where all the route's lines have new ones."""
    own = [
        x for x in result.lines if x.route == source.id and _is_named_after(x.name, source, feed)
    ]
    patterns = (x for x in feed.patterns if x.route == source.id)
    ends = {feed.stations.get(x.stops[at]) for x in patterns for at in (0, -1)}
    has_moved = own and ends and not any({*x.ends} <= ends for x in own)
    if has_moved and source.short_name and source.long_name:
        return source._replace(long_name=route(own[0], names, "-", "-"))
    return source


def _is_named_after(line: str, source: FeedRoute, feed: Feed) -> bool:
    """In place of a whole day, a variant of one route alone keeps its name too."""
    name = " ".join((source.short_name or source.long_name or source.id).split())
    return name in (
        line,
        without_number(line),
        without_number(line).removesuffix("*" * bool(feed.trips)),
    )


def _stops(feed: Feed, schedule: Schedule) -> _Rows:
    if lacking := [stop.name for stop in schedule.stops.values() if stop.lat is None]:
        raise InputError.of(
            f"a feed needs each stop's coordinates, and there are none for {some_of(lacking)}",
            fix="give these stations `lat` and `lon`, and store the plan with `lpdsl evaluate`",
        )
    rows: _Rows = [(*stop, 0, feed.parents.get(id, "")) for id, stop in schedule.stops.items()]
    children = {feed.parents.get(id): stop for id, stop in schedule.stops.items()}
    for stop in (stop for stop in feed.stops if stop.id in children):
        rows.append((*stop[:3], *(children[stop.id] if stop.lat is None else stop)[3:], 1, ""))
    return rows


def _trips(feed: Feed, schedule: Schedule, routes: Mapping[int, FeedRoute]) -> dict[str, _Rows]:
    trips, times, shapes = _Rows(), _Rows(), dict[tuple[tuple[float, float], ...], int]()
    shape_of = {
        x: shapes.setdefault(_shape(feed, schedule, schedule.patterns[x]), len(shapes) + 1)
        for x in routes
    }
    is_week = len({trip.days for trip in schedule.trips}) > 1
    for id, (days, start, number, block) in enumerate(schedule.trips, 1):
        own, block = schedule.patterns[number], f"{days}-" * (is_week and bool(block)) + block
        trips.append(
            (routes[number].id, days, id, own.headsign, own.direction, block, shape_of[number])
        )
        clocks = ([clock_text(start + time) for time in x] for x in (own.arrivals, own.departures))
        order = range(1, len(own.stops) + 1)
        times += [
            (id, *row)
            for row in zip(*clocks, own.stops, order, own.pickups, own.drop_offs, strict=True)
        ]
    points: _Rows = [
        (id, *point, n) for shape, id in shapes.items() for n, point in enumerate(shape, 1)
    ]
    return {"trips": trips, "stop_times": times, "shapes": points}


def _shape(feed: Feed, schedule: Schedule, pattern: Pattern) -> tuple[tuple[float, float], ...]:
    """Along the source's shapes or the streets, and elsewhere straight from stop to stop."""
    points = list[tuple[float, float]]()
    for leg, path in enumerate(pattern.paths or [-1] * (len(pattern.stops) - 1)):
        ends = [x or 0.0 for stop in pattern.stops[leg : leg + 2] for x in schedule.stops[stop][3:]]
        if (new := schedule.shapes.get(pattern.stops[leg : leg + 2])) is not None:
            ends[2:2] = new[1:-1].ravel().tolist()
        own = feed.paths[path] if path >= 0 else ends
        points += zip(own[::2], own[1::2], strict=True)
    distinct = tuple(point for point, _ in groupby(points))
    return distinct if len(distinct) > 1 else distinct * 2


def _agencies(
    result: Result, feed: Feed, routes: Mapping[int, FeedRoute], timezone: str | None, warn: Warn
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
    sources = {each.id or ANY_DAY: each for each in feed.agencies}
    for id in dict.fromkeys(each.agency for each in routes.values()):
        _, name, url, _ = sources.get(id, FeedAgency("", "", "", ""))
        url = url if "://" in url or not url else f"https://{url}"
        yield FeedAgency(id, name or result.name, url or _NO_URL, zone or "UTC")


def _week(days: str, date: dt.date) -> list[int]:
    """A band's days, or else those that are of the date's kind."""
    return [int(day in DAYS_OF_WEEK.get(days, DAYS_OF_WEEK[days_like(date)])) for day in range(7)]


def _zipped(tables: Mapping[str, _Rows]) -> bytes:
    """No guard against formulas: a journey planner would show a spreadsheet's apostrophes."""
    content, ids = io.BytesIO(), _changed_ids(tables)
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, header in ((x, y) for x, y in _HEADERS.items() if tables[x]):
            text, columns = io.StringIO(), header.split()
            cells = zip(*dict.fromkeys(map(tuple, tables[name])), strict=True)
            plain = (
                map(ids.get, each, each)
                if column.endswith(("_id", "_station"))
                else map(_on_one_line, each)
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
