"""What a spec asks of a timetable, and the timetable with its figures."""

from dataclasses import dataclass
from typing import NamedTuple

from lineplan_dsl.problem.feed import FeedStop
from lineplan_dsl.problem.trips import Pattern, Trip

NOTICED = 5  # minutes, by which a passenger's journey changes for them to gain or lose
TOTALS = "vehicles", "hours", "kilometres"  # the measures that a timetable has too


class Way(NamedTuple):
    """A line from one layover to the next, or a fixed trip."""

    line: str
    route: str  # its id in the feed; empty if there is none
    direction: int
    stations: tuple[str, ...]  # ids
    services: tuple[str, ...]  # by leg, like the next
    minutes: tuple[float, ...]
    calls: tuple[int, ...]  # as in `Line`


class FixedTrip(NamedTuple):
    """It runs whatever the plan."""

    way: Way
    days: str
    start: int  # seconds of the service day
    replaces: str  # a line, whose nearest trip then does not run; empty for none


class Ceiling(NamedTuple):
    """The budget or a rule, on one of the `TOTALS` of all trips."""

    text: str
    measure: str
    most: float  # with `today` as the start plan has it
    today: float  # how many times that is in it
    estimate: float  # the start plan's value, in whose place a feed's own timetable counts


@dataclass(frozen=True)
class Timetabling:
    """Times are minutes."""

    trips: tuple[FixedTrip, ...] = ()
    turnaround: float = 0.0
    min_turnaround: float | None = None
    layover: float = 0.0  # a share of the run before
    walk_speed: float = 4.0  # km/h
    max_walk: float | None = None  # between stations, along the straight line
    max_access: float = 12.0  # likewise, from a zone
    ceilings: tuple[Ceiling, ...] = ()
    max_span_loss: float | None = None
    max_losers: float | None = None  # a share of the passengers
    min_gain: float = 0.0  # a share of their minutes


class Figures(NamedTuple):
    """Of a timetable, ridden trip by trip."""

    objective: float  # passenger minutes
    mean_journey: float
    vehicles: int
    hours: float
    kilometres: float | None
    by_band: tuple[float, ...]  # mean journeys


@dataclass(frozen=True)
class Timetable:
    stops: tuple[FeedStop, ...]  # that are not the feed's
    patterns: tuple[Pattern, ...]
    trips: tuple[Trip, ...]
    figures: Figures
    is_yearly: bool  # whether their amounts are those of a year, or of a period
    source: Figures | None = None  # of the feed's own timetable
    gaining: float = 0.0  # shares of the passengers, against that
    losing: float = 0.0
    breaches: tuple[str, ...] = ()  # of the ceilings
    shortfalls: tuple[str, ...] = ()  # of the limits on losses, which give way to those
