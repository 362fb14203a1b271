"""What a run found, complete enough to report, compare and export without its spec."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, NamedTuple

from lineplan_dsl.assignment.score import Minutes, Shares
from lineplan_dsl.problem.demand_source import Count
from lineplan_dsl.problem.feed import Feed
from lineplan_dsl.problem.service import whole_vehicles
from lineplan_dsl.problem.timetable import FixedTrip, Timetable, Timetabling
from lineplan_dsl.problem.week import Window
from lineplan_dsl.problem.zones import Access, Zone
from lineplan_dsl.results.gaps import gap_to_bound
from lineplan_dsl.text.stops import join_stops

Status = Literal["optimal", "feasible", "infeasible", "no_plan"]
Setting = str | float | bool | None


@dataclass(frozen=True)
class StationRecord:
    id: str
    name: str
    lat: float | None
    lon: float | None
    zone: str | None = None  # its id, if the station is a part of one


@dataclass(frozen=True)
class ConnectionRecord:
    start: str  # station id
    end: str
    service: str
    time: float
    length: float
    max_frequency: int | None
    one_way: bool
    id: str | None = None  # in the data it was imported from
    reverse_id: str | None = None
    shape: tuple[float, ...] = ()  # as in `Connection`, like the next
    is_estimate: bool = False


class StartRecord(NamedTuple):
    """Today's plan, as far as it is known without routing its passengers."""

    measures: Mapping[str, float]
    lines: Mapping[str, Sequence[float]]  # frequencies, by band
    departures: Sequence[float]  # in an hour, by stop


class StreetMap(NamedTuple):
    """Each street is a packed shape."""

    main: tuple[tuple[int, ...], ...]
    minor: tuple[tuple[int, ...], ...]
    credit: str


@dataclass(frozen=True)
class WalkRecord:
    start: str  # station id
    end: str
    time: float


@dataclass(frozen=True)
class LineRecord:
    """Of a result with bands, a route as it runs in the band in which it is most frequent."""

    name: str  # distinct within a result
    frequency: float  # an integer if it is whole
    stops: tuple[str, ...]  # station ids
    services: tuple[str, ...]  # for each leg
    connections: tuple[int, ...]  # for each leg, its index in `Result.connections`
    directed: bool
    duration: float
    capacity: float  # for each unit of frequency; infinite if it is unlimited
    fixed_cost: float
    variable_cost: float
    # Passengers by [direction][leg], both in the order of `stops`. Empty if not scored.
    loads: tuple[tuple[float, ...], ...]
    turnaround: float = 0.0  # of a ring: what staying aboard at its end takes beyond a dwell
    far_end: int = 0  # of a ring that goes out and back: the place in `stops` where it turns
    colour: str | None = None  # its own, as `#rrggbb`
    route: str | None = None  # the id of the feed's route that it is, or is a variant of
    times: tuple[float, ...] = ()  # by leg, where they are not those of its connections
    calls: tuple[int, ...] = ()  # as in `Line`
    whole_vehicles: bool = False  # its variable cost is rounded up
    frequencies: Mapping[str, float] = field(default_factory=dict)  # by band; 0 where it is off
    # Passengers by stop, in both directions together. Empty if not scored, or not stored.
    boarding: tuple[float, ...] = ()
    alighting: tuple[float, ...] = ()

    @property
    def is_ring(self) -> bool:
        return self.stops[0] == self.stops[-1]

    @property
    def ends(self) -> set[str]:
        return {self.stops[0], self.stops[self.far_end or -1]}

    @property
    def service(self) -> str:
        """As in `plan.csv`: one name, or one for each leg where the line changes service."""
        return join_stops(self.services[:1] if len(set(self.services)) == 1 else self.services)

    @property
    def cost(self) -> float:
        variable = self.variable_cost * self.frequency
        return self.fixed_cost + (whole_vehicles(variable) if self.whole_vehicles else variable)

    @property
    def by_band(self) -> tuple[float, ...]:
        """Its frequencies; one, without bands."""
        return tuple(self.frequencies.values()) or (self.frequency,)

    @property
    def seats(self) -> float:
        """In each direction, on each leg."""
        return self.capacity * self.frequency

    @property
    def peak_load(self) -> float:
        return max((load for direction in self.loads for load in direction), default=0.0)


def routes_of(by_band: Mapping[str, Sequence[LineRecord]]) -> tuple[LineRecord, ...]:
    """Each with its frequency in each band, and otherwise as in the band where that is highest."""
    routes: dict[str, dict[str, LineRecord]] = {}
    for band, lines in by_band.items():
        for line in lines:
            routes.setdefault(line.name, {})[band] = line
    return tuple(
        replace(
            max(own.values(), key=lambda line: line.frequency),
            frequencies={band: own[band].frequency if band in own else 0 for band in by_band},
        )
        for own in routes.values()
    )


@dataclass(frozen=True)
class Journeys:
    """Columns with one entry for each OD pair."""

    origin: tuple[int, ...] = ()  # index in `Result.stations`
    destination: tuple[int, ...] = ()
    passengers: tuple[float, ...] = ()
    minutes: tuple[float, ...] = ()  # mean for a passenger, penalties included
    shortest: tuple[float | None, ...] = ()  # if every line ran; None where there is no way
    unserved: tuple[float, ...] = ()  # passengers
    transfers: tuple[float, ...] = ()  # changes made by all of the pair's passengers


@dataclass(frozen=True)
class Milestone:
    """A better plan or a better bound, and when it came."""

    seconds: float
    kind: Literal["objective", "estimate", "bound"]
    value: float


@dataclass(frozen=True)
class BandRecord:
    """The fields after `weight` are those of a `Result`, for one period of the band."""

    name: str
    windows: tuple[Window, ...]
    days: str
    time_factor: float
    weight: float  # its periods in a year
    objective: float | None = None
    objective_interval: tuple[float, float] | None = None
    cost: float | None = None
    shares: Shares | None = None
    minutes: Minutes | None = None
    lines: tuple[LineRecord, ...] = ()
    journeys: Journeys = Journeys()
    budget: float | None = None  # its own, or else the result's
    passengers_out_of_reach: float = 0.0
    access: Access | None = None


@dataclass(frozen=True)
class RuleRecord:
    """Where the rule stands for many, the figures are those of the tightest."""

    rule: str
    name: str | None  # its own, or that of the measure which it limits
    value: float
    relation: str
    limit: float
    where: str
    binds: bool
    binds_at: tuple[str, ...]


@dataclass(frozen=True)
class Weighted:
    """What is minimised, where that is neither passenger minutes nor cost."""

    per_minute: float
    rest: float | None  # None without a plan
    bound: float | None


OF_A_BAND = (
    *("objective", "objective_interval", "cost", "budget"),
    *("shares", "minutes", "lines", "journeys", "passengers_out_of_reach", "access"),
)


@dataclass(frozen=True)
class Result:
    """Times are minutes, and objectives and bounds passenger minutes. What is unknown is None.

    With bands, passengers and their minutes are those of a year, and the cost is the highest.
    """

    name: str
    method: str  # "evaluate" for a plan that was given
    status: Status
    seconds: float
    objective: float | None = None
    # Only if scoring was cut short. `objective` is then the upper end: a feasible routing's value.
    objective_interval: tuple[float, float] | None = None
    estimate: float | None = None
    model_bound: float | None = None
    bound: float | None = None
    cost: float | None = None  # None if there is no plan
    budget: float | None = None  # None if it is unlimited
    cost_bound: float | None = None  # where cost is minimised
    weighted: Weighted | None = None
    measures: Mapping[str, float | None] = field(default_factory=dict)
    rules: tuple[RuleRecord, ...] = ()
    variables: Mapping[str, float | Mapping[str, float]] = field(default_factory=dict)  # own AMPL's
    shares: Shares | None = None
    minutes: Minutes | None = None
    finished: bool = False  # the method ran to its end
    interrupted: bool = False
    reasons: tuple[str, ...] = ()  # why there is no plan, or what the given one violates
    notes: tuple[str, ...] = ()
    lines: tuple[LineRecord, ...] = ()
    stations: tuple[StationRecord, ...] = ()
    connections: tuple[ConnectionRecord, ...] = ()
    walks: tuple[WalkRecord, ...] = ()
    feed: Feed | None = None
    streets: StreetMap | None = None
    start: StartRecord | None = None
    timetabling: Timetabling | None = None
    timetable: Timetable | None = None
    journeys: Journeys = Journeys()
    demand_source: str | None = None  # as in `DemandSource`, like the next two
    demand_is_guess: bool = False
    counts: tuple[Count, ...] = ()
    passengers_out_of_reach: float = 0.0
    zones: tuple[Zone, ...] = ()
    access: Access | None = None  # with bands, the mean over their hours
    bands: tuple[BandRecord, ...] = ()
    history: tuple[Milestone, ...] = ()
    statistics: Mapping[str, float | None] = field(default_factory=dict)
    settings: Mapping[str, Setting] = field(default_factory=dict)  # by `block.name`
    overrides: tuple[str, ...] = ()
    # The AMPL files used, by name. They are stored beside `result.json` and not read back.
    files: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)

    def in_band(self, band: BandRecord) -> "Result":
        """One period of the band, as a result without bands. Nothing is proven of it alone."""
        unproven = dict.fromkeys(("estimate", "model_bound", "bound", "cost_bound", "weighted"))
        own: dict[str, Any] = unproven | {name: getattr(band, name) for name in OF_A_BAND}
        own |= {
            "measures": {},
            "rules": (),
            "variables": {},
            "timetable": None,
            "timetabling": None,
            "start": None,
        }
        own["counts"] = tuple(each for each in self.counts if each.band == band.name)
        status = "feasible" if self.feasible else self.status
        return replace(self, **own, status=status, bands=(), history=(), statistics={})

    def leg_times(self, line: LineRecord) -> tuple[float, ...]:
        return line.times or tuple(self.connections[index].time for index in line.connections)

    @property
    def stops(self) -> tuple[StationRecord, ...]:
        """The stations that are no part of a zone, and come first."""
        return tuple(each for each in self.stations if each.zone is None)

    @property
    def fixed_trips(self) -> tuple[FixedTrip, ...]:
        return self.timetabling.trips if self.timetabling else ()

    @property
    def has_plan(self) -> bool:
        return self.cost is not None

    @property
    def feasible(self) -> bool:
        return self.status in ("optimal", "feasible")

    @property
    def exact_objective(self) -> float | None:
        return None if self.objective_interval else self.objective

    @property
    def gap(self) -> float | None:
        """The proven fraction by which what is minimised may exceed its optimum."""
        return gap_to_bound(self.minimised, self.minimised_bound) if self.feasible else None

    @property
    def aim(self) -> Literal["objective", "cost", "weighted"]:
        """Which figure is minimised."""
        is_cost = self.cost_bound is not None or self.settings.get("solve.objective") == "cost"
        return "weighted" if self.weighted else "cost" if is_cost else "objective"

    @property
    def minimised(self) -> float | None:
        if self.weighted is None:
            return self.cost if self.aim == "cost" else self.objective
        if self.weighted.rest is None or self.objective is None:
            return None
        return self.weighted.per_minute * self.objective + self.weighted.rest

    @property
    def minimised_bound(self) -> float | None:
        of_aim = self.cost_bound if self.aim == "cost" else self.bound
        return self.weighted.bound if self.weighted else of_aim

    @property
    def passengers(self) -> float:
        return sum(self.journeys.passengers)

    @property
    def is_abridged(self) -> bool:
        """Whether rows from a station to itself stand for its minor OD pairs."""
        return (
            bool(self.journeys.origin) and self.journeys.origin[-1] == self.journeys.destination[-1]
        )

    @property
    def mean_journey(self) -> float | None:
        if self.objective is None or not self.passengers:
            return None
        return self.objective / self.passengers

    @property
    def period(self) -> float | None:
        """Results of the first release do not say."""
        period = self.settings.get("lines.period")
        return float(period) if isinstance(period, int | float) and period > 0 else None
