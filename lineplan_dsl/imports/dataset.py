"""What every importer produces: tables and settings, free of the source's conventions."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from lineplan_dsl.problem.feed import Feed

Flows = dict[tuple[str, str], float]  # passengers, by origin and destination


@dataclass(frozen=True)
class Station:
    id: str
    name: str | None = None
    terminal: bool | str | None = None
    lat: float | None = None
    lon: float | None = None
    population: float | None = None
    aliases: str | None = None  # joined as stops are


@dataclass(frozen=True)
class Connection:
    start: str
    end: str
    time: float  # minutes
    service: str | None = None
    length: float | None = None
    min_frequency: int | None = None
    max_frequency: int | None = None
    one_way: bool | None = None
    id: str | None = None  # the source's own, for exports
    reverse_id: str | None = None


@dataclass(frozen=True)
class Turn:
    before: str
    via: str
    after: str
    through: bool = True
    transfer: bool = True
    service_change: bool | None = None


@dataclass(frozen=True)
class Line:
    name: str
    stops: tuple[str, ...]
    services: tuple[str, ...] = ()  # none, one, or one for each leg
    variable_cost: float | None = None
    capacity: float | None = None
    frequency: int = 0
    far_end: str | None = None
    colour: str | None = None
    route: str | None = None  # its id in a feed
    times: tuple[float, ...] = ()  # its own, by leg
    calls: tuple[int, ...] = ()  # by stop, as in `CALLS`
    frequencies: Mapping[str, float] = field(default_factory=dict)  # by band


@dataclass(frozen=True)
class FixedTrip:
    line: Line
    days: str
    start: int  # seconds
    replaces: str = ""  # the line of whose trips it is one


@dataclass(frozen=True)
class Setting:
    name: str  # such as `lines.budget`
    value: str  # as a spec spells it
    note: str = ""
    guessed: bool = False


@dataclass
class Dataset:
    heading: list[str]  # the paragraphs of the spec's opening comment
    stations: list[Station]
    connections: list[Connection]
    settings: list[Setting]
    demand: Flows | None = None
    turns: list[Turn] = field(default_factory=list)
    tracks: list[tuple[str, str, float]] = field(default_factory=list)
    pool: list[Line] = field(default_factory=list)
    plan: list[Line] = field(default_factory=list)
    rules: list[tuple[str, str]] = field(default_factory=list)  # statements, each with a note
    system_turns: list[Turn] = field(default_factory=list)  # closed, to keep systems apart
    feed: Feed | None = None
    walks: list[tuple[str, str, float]] = field(default_factory=list)
    trips: list[FixedTrip] = field(default_factory=list)


def number(value: float) -> str:
    """A number as a spec spells it."""
    return f"{value:.6f}".rstrip("0").rstrip(".")


def minutes(value: float) -> str:
    return f"{number(value)} min"


def some(names: Sequence[str], shown: int = 5) -> str:
    """The first few names, for a message."""
    rest = f" and {len(names) - shown:,} more" if len(names) > shown else ""
    return ", ".join(names[:shown]) + rest
