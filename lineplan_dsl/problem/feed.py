"""What a GTFS import keeps of its source, so that a plan can be exported in the same terms."""

import datetime as dt
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from typing import Any, NamedTuple, get_args

import numpy as np

from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.problem.trips import Pattern, Trip, is_sound
from lineplan_dsl.problem.week import DAYS_A_YEAR

USUAL_START = 7 * 3600  # in place of `Feed.start`, where there is no feed


class FeedAgency(NamedTuple):
    id: str
    name: str
    url: str
    timezone: str


class FeedRoute(NamedTuple):
    id: str
    agency: str
    short_name: str
    long_name: str
    type: int
    colour: str  # as in GTFS: six digits, or none


class FeedStop(NamedTuple):
    id: str
    code: str
    name: str
    lat: float | None
    lon: float | None


class FeedLeg(NamedTuple):
    """The stops that most of a route's trips use, from one station to the next.

    Release 0.2.0 kept these in place of patterns.
    """

    route: str
    service: str
    start: str  # a station's id
    end: str
    from_stop: str
    to_stop: str


class FeedTransfer(NamedTuple):
    from_stop: str
    to_stop: str
    seconds: int  # that it takes at least; -1 if it is not possible


_ROWS: dict[str, Any] = {
    "agencies": FeedAgency,
    "routes": FeedRoute,
    "stops": FeedStop,
    "legs": FeedLeg,
}
_LATER_ROWS: dict[str, Any] = {"patterns": Pattern, "trips": Trip, "transfers": FeedTransfer}


@dataclass(frozen=True)
class Feed:
    date: dt.date
    start: int  # of the time window, in seconds of the service day
    agencies: tuple[FeedAgency, ...] = ()
    routes: tuple[FeedRoute, ...] = ()
    stops: tuple[FeedStop, ...] = ()
    legs: tuple[FeedLeg, ...] = ()
    stations: Mapping[str, str] = field(default_factory=dict)  # by stop, like the next
    parents: Mapping[str, str] = field(default_factory=dict)  # a stop that is the feed's station
    patterns: tuple[Pattern, ...] = ()
    trips: tuple[Trip, ...] = ()  # only if whole days were imported
    paths: tuple[tuple[float, ...], ...] = ()  # between two stops: lat, lon, lat, lon and so on
    transfers: tuple[FeedTransfer, ...] = ()
    language: str = ""

    def to_document(self) -> dict[str, Any]:
        document = {each.name: getattr(self, each.name) for each in fields(self)}
        return document | {"date": self.date.isoformat()}

    @classmethod
    def from_document(cls, document: Mapping[str, Any]) -> "Feed":
        """Raises KeyError, TypeError or ValueError if the document is damaged."""
        date, start = dt.date.fromisoformat(document["date"]), int(document["start"])
        parts: dict[str, Any] = {key: read_rows(x, document[key]) for key, x in _ROWS.items()}
        parts |= {key: read_rows(x, document.get(key, ())) for key, x in _LATER_ROWS.items()}
        for key in "stations", "parents":
            parts[key] = {stop: str(id) for stop, id in dict(document.get(key, {})).items()}
        parts["paths"] = tuple(tuple(map(float, path)) for path in document.get("paths", ()))
        feed = cls(date, start, **parts, language=str(document.get("language", "")))
        named = {end for leg in feed.legs for end in leg[-2:]} | {*feed.parents.values()}
        if not named <= (stops := {stop.id for stop in feed.stops}):
            raise ValueError("a leg or a parent is an unknown stop")
        if not {route.agency for route in feed.routes} <= {each.id for each in feed.agencies}:
            raise ValueError("a route names an unknown agency")
        check_trips(feed.trips, feed.patterns, stops, feed)
        return feed


def path_length(path: tuple[float, ...]) -> float:
    """In km."""
    return float(np.linalg.norm(np.diff(in_space(path[::2], path[1::2]), axis=0), axis=1).sum())


def check_trips(
    trips: Iterable[Trip], patterns: tuple[Pattern, ...], stops: set[str], feed: Feed | None
) -> None:
    paths, routes = feed.paths if feed else (), {"", *(x.id for x in feed.routes)} if feed else {""}
    if any(len(path) % 2 for path in paths):
        raise ValueError("a path has half a point")
    for pattern in patterns:
        is_known = stops.issuperset(pattern.stops) and pattern.route in routes
        if not (is_known and is_sound(pattern) and max(pattern.paths, default=-1) < len(paths)):
            raise ValueError("a trip's stops, times or route are not sound")
    for trip in trips:
        is_known = trip.pattern in range(len(patterns)) and trip.days in DAYS_A_YEAR
        if not (is_known and 0 <= trip.start < 2**20):
            raise ValueError(f"{trip!r:.80} is not sound")


def read_rows(kind: Any, rows: Iterable[Any]) -> tuple[Any, ...]:
    return tuple(kind(*map(_cell, kind.__annotations__.values(), kind(*row))) for row in rows)


def _cell(kind: Any, value: Any) -> Any:
    is_list = getattr(kind, "__origin__", None) is tuple
    values, each = (tuple(value), get_args(kind)[0]) if is_list else ((value,), kind)
    if not all(isinstance(one, each) for one in values):
        raise TypeError(f"{value!r:.60} is of the wrong kind")
    return values if is_list else value
