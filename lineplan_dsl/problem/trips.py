"""Trips with their times, as a feed and a timetable both have them. Times are seconds."""

from collections.abc import Mapping
from typing import NamedTuple

# What passengers may do at a stop. The way back has the opposite, so that its rides are the same.
CALLS = {"both": 0, "on": 1, "off": -1}
CALL_WORDS = {call: word for word, call in CALLS.items()}
SHUT = "1"  # as GTFS writes that nobody may board, or alight
SAME_PLACE = 0.4  # km, within which a vehicle changes stops during its layover


class Pattern(NamedTuple):
    """All that trips share which differ only in their start."""

    route: str  # its id in the feed; empty if there is none
    service: str
    stops: tuple[str, ...]  # ids of stops; where no feed gives any, of stations
    arrivals: tuple[int, ...]  # after the start, like the next
    departures: tuple[int, ...]
    pickups: str  # a digit for each stop, like the next
    drop_offs: str
    paths: tuple[int, ...] = ()  # by leg: its place in `Feed.paths`, or -1; empty if all are -1
    headsign: str = ""
    direction: int = -1  # 0 or 1, if it is known
    line: str = ""  # its name, unless it is a trip of the feed's


class Trip(NamedTuple):
    days: str  # as a band's
    start: int  # of the service day
    pattern: int
    block: str = ""  # a vehicle's work for the day


class Visit(NamedTuple):
    """A pattern's stops in a row at one station."""

    station: str
    first: int  # in the pattern's stops, like the next
    last: int
    call: int  # as in `CALLS`


def visits(pattern: Pattern, station_of: Mapping[str, str]) -> list[Visit]:
    """A stop at which nobody may board or alight is none."""
    found: list[Visit] = []
    for at, stop in enumerate(pattern.stops):
        boards, alights = pattern.pickups[at] != SHUT, pattern.drop_offs[at] != SHUT
        if not (boards or alights) or stop not in station_of:
            continue
        visit = Visit(station_of[stop], at, at, CALLS["on"] * (boards - alights))
        if found and found[-1].station == visit.station:
            before = found.pop()
            visit = visit._replace(
                first=before.first, call=visit.call * (visit.call == before.call)
            )
        found.append(visit)
    return found


def times_at(pattern: Pattern, calls: list[Visit]) -> list[int]:
    """When it leaves its first station, and when it reaches each of the others."""
    return [pattern.departures[calls[0].last], *(pattern.arrivals[x.first] for x in calls[1:])]


def is_sound(pattern: Pattern) -> bool:
    columns = pattern.arrivals, pattern.departures, pattern.pickups, pattern.drop_offs
    times = [time for call in zip(*columns[:2], strict=False) for time in call]
    return (
        {*map(len, columns)} == {len(pattern.stops)} != {1}
        and len(pattern.paths) in (0, len(pattern.stops) - 1)
        and times == sorted(times)
        and 0 <= min(times, default=-1) <= times[-1] < 2**20
    )
