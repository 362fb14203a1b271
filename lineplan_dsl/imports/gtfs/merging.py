"""Another feed's trips, in the terms of a network and of the feed that it came from."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.spatial.distance import cdist

from lineplan_dsl.imports.dataset import some
from lineplan_dsl.imports.gtfs.source import Source
from lineplan_dsl.imports.gtfs.stations import SAME_NAME_WITHIN
from lineplan_dsl.problem.feed import USUAL_START, Feed, FeedStop, FeedTransfer
from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.trips import Trip
from lineplan_dsl.problem.week import days_like
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, Warn
from lineplan_dsl.runtime.progress import Progress

_SAME_STOP = 0.05  # km


def with_other_feed(
    network: Network, path: Path, days: Sequence[str], warn: Warn, progress: Progress
) -> tuple[Feed, list[Trip]]:
    """The network's feed with the other's stops and patterns too, and the other's trips."""
    source, departures = Source(path, (), warn, progress), {}
    timetable, own = source.timetable, network.feed
    date = own.date if own and timetable.departures(own.date, None) else timetable.default_date()
    for kind in days:
        if (
            day := date if kind == days_like(date) else timetable.ordinary_date(kind, date)
        ) is None:
            raise InputError.of(f"no trip runs on any {kind} near {date}", Place(str(path)))
        departures[kind] = timetable.departures(day, None)
    other = source.feed(date, 0, departures)
    own = own or Feed(timetable.ordinary_date(days[0], date) or date, USUAL_START)
    known = {stop.id: stop for stop in own.stops}
    ids = {x.id: x.id + "'" * _has_moved(x, known.get(x.id, x)) for x in other.stops}
    new = [x._replace(id=ids[x.id]) for x in other.stops if ids[x.id] not in known]
    patterns = (
        x._replace(
            stops=tuple(map(ids.__getitem__, x.stops)),
            paths=tuple(path + len(own.paths) * (path >= 0) for path in x.paths),
        )
        for x in other.patterns
    )
    called = {ids[stop] for pattern in other.patterns for stop in pattern.stops} - {*own.stations}
    stations = _stations_of([x for x in (*own.stops, *new) if x.id in called], network, path, warn)
    transfers = (FeedTransfer(ids[a], ids[b], seconds) for a, b, seconds in other.transfers)
    both = replace(
        own,
        agencies=tuple({x.id: x for x in (*other.agencies, *own.agencies)}.values()),
        routes=tuple({x.id: x for x in (*other.routes, *own.routes)}.values()),
        stops=(*own.stops, *new),
        stations={**stations, **own.stations},
        patterns=(*own.patterns, *patterns),
        paths=own.paths + other.paths,
        transfers=tuple(dict.fromkeys((*own.transfers, *transfers))),
    )
    return both, [x._replace(pattern=x.pattern + len(own.patterns)) for x in other.trips]


def _has_moved(stop: FeedStop, known: FeedStop) -> bool:
    return math.dist(*in_space([stop.lat, known.lat], [stop.lon, known.lon])) > _SAME_STOP


def _stations_of(
    stops: Sequence[FeedStop], network: Network, path: Path, warn: Warn
) -> Mapping[str, str]:
    """The nearest, or else the one of its id."""
    points = (
        in_space([x.lat for x in own], [x.lon for x in own]) for own in (stops, network.stops)
    )
    found = {x.id: x.id for x in stops if x.id in network.station_index}
    for stop, km in zip(stops, np.nan_to_num(cdist(*points), nan=np.inf), strict=True):
        if km.min() <= SAME_NAME_WITHIN:
            found[stop.id] = network.stops[int(km.argmin())].id
    if lost := [stop.name or stop.id for stop in stops if stop.id not in found]:
        if not (found or network.feed):
            raise InputError.of(
                "no stop of this feed is at a station of the spec", Place(str(path))
            )
        cause = f"{len(lost):,} of the feed's stops are near no station of the spec: {some(lost)}"
        warn(Diagnostic(cause, Place(str(path)), "only zones' passengers can start or end there"))
    return found
