"""Every setting, defined once for validation, `--set`, sweeps, suggestions and the docs."""

from dataclasses import dataclass

from lineplan_dsl.problem.service import RAREST
from lineplan_dsl.problem.timetable import NOTICED
from lineplan_dsl.problem.week import DAYS_A_YEAR
from lineplan_dsl.spec.kinds import (
    Budget,
    Choice,
    Days,
    File,
    Flag,
    Frequency,
    Identifier,
    Kind,
    ListOf,
    Minimised,
    Number,
    Percentage,
    Text,
    Time,
    TimeOrFactor,
    TimeSpan,
)

BLOCKS = ("network", "zones", "demand", "bands", "lines", "measures", "rules", "solve", "sweep")
SCENARIO, BASE = "scenario", "base"  # as `--set` and sweeps name them
METHODS = (
    *("auto", "ptn", "ptn-bdc", "ptn-fdc", "dptn"),
    *("dptn-bp", "dptn-bpc", "cgn-bp", "cgn-bpc", "cgn-wait"),
)


@dataclass(frozen=True)
class Setting:
    name: str  # with its block
    kind: Kind
    help: str
    default: str | None = None  # as a spec would write it
    required: bool = False
    per_service: bool = False  # may also be written `name.SERVICE`

    @property
    def block(self) -> str:
        return self.name.partition(".")[0]

    @property
    def short_name(self) -> str:
        return self.name.partition(".")[2]


_COUNT, _STOPS = Number(least=1, whole=True), Number(least=2, whole=True)
_WEIGHT = Number(least=0.01, greatest=100)

_NETWORK = (
    Setting("network.stations", File(), "The table of stations."),
    Setting("network.connections", File(), "The table of connections."),
    Setting("network.turns", File(), "The table of turns that are not simply open."),
    Setting("network.tracks", File(), "The table of tracks, on which detours are measured."),
    Setting("network.dwell", Time(), "How long a vehicle stands at a stop on its way.", "0 min"),
    Setting("network.aliases", File(), "The table of other names for stations."),
    Setting("network.walks", File(), "The table of walks between stations."),
    Setting("network.max_walk", Time(), "Adds a walk between any two located stations this near."),
    Setting(
        "network.walk_speed",
        Number(positive=True),
        "For `max_walk`, also that of zones, in km/h along the straight line.",
        "4",
    ),
    Setting(
        "network.streets",
        File(),
        "OpenStreetMap's streets, or centre lines: for the map, and for `time = auto`.",
    ),
    Setting("network.feed", File(), "What a GTFS import keeps of its source, for `export gtfs`."),
)

_ZONES = (
    Setting("zones.table", File(), "The zones, as polygons or points. Demand is between them."),
    Setting("zones.id", Text(), "Its column of ids, unless that has a usual name."),
    Setting("zones.name", Text(), "Likewise, its column of names."),
    Setting("zones.population", Text(), "Likewise, its column of residents."),
    Setting("zones.jobs", Text(), "Likewise, its column of jobs."),
    Setting("zones.groups", ListOf(Text()), "Its columns of residents who belong to a group."),
    Setting("zones.crs", Text(), 'Its projection, such as `"EPSG:27700"`, if it names none.'),
    Setting("zones.max_walk", Time(positive=True), "The longest walk to a station.", "12 min"),
    Setting(
        "zones.external",
        Flag(),
        "Whether the demand may name other zones too. Their trips are out of reach.",
        "no",
    ),
)

_DEMAND = (
    Setting("demand.table", File(), "The table of OD pairs, as a list, a square matrix or OMX."),
    Setting("demand.counts", File(), "The table of counts, to which the demand is fitted."),
    Setting("demand.scale", Number(positive=True), "Multiplies the table and the counts.", "1"),
    Setting(
        "demand.origins",
        Choice(("rows", "columns")),
        "Which side of a matrix has the origins. Unless set, its labels say, or else the rows.",
    ),
    Setting(
        "demand.transfer_penalty",
        Time(),
        "What a change of line adds to a journey, in place of the dwell. At least the dwell.",
        "15 min",
    ),
    Setting(
        "demand.waiting",
        Number(greatest=100),
        "The wait at a change, as a share of the combined headway of the lines worth taking. "
        "`0.5` is half the headway. At `0`, a frequency buys only seats.",
        "0",
    ),
    Setting(
        "demand.first_waiting",
        Number(greatest=100),
        "The same at the first boarding. As `waiting`, unless set.",
    ),
    Setting("demand.wait_weight", _WEIGHT, "What a minute of waiting counts for.", "1"),
    Setting("demand.walk_weight", _WEIGHT, "What a minute of walking counts for.", "1"),
    Setting(
        "demand.unserved_penalty",
        TimeOrFactor(),
        "What an unserved passenger costs: a time, or a factor on the pair's shortest journey. "
        "A factor adds the first wait for a line that runs once.",
        "3x",
    ),
    Setting(
        "demand.sparsify",
        Flag(),
        "Solve with fewer OD pairs. The plan is still scored on the full demand.",
        "no",
    ),
    Setting(
        "demand.gravity.total",
        Number(positive=True),
        "The passengers a period that a gravity model spreads over pairs of stations or zones.",
    ),
    Setting(
        "demand.gravity.exponent",
        Number(greatest=10),
        "The power of distance by which the gravity model's demand falls, between stations.",
        "1",
    ),
)

_BANDS = (
    Setting(
        "bands.BAND.window", ListOf(TimeSpan()), "The hours of the band. Each band needs them."
    ),
    Setting("bands.BAND.days", Days(tuple(DAYS_A_YEAR)), "The days on which it runs.", "weekday"),
    Setting(
        "bands.BAND.days_a_year",
        Number(least=0.01, greatest=366),
        "How many those are. Unless set: "
        + ", ".join(f"{count} for `{days}`" for days, count in DAYS_A_YEAR.items())
        + ".",
    ),
    Setting("bands.BAND.table", File(), "Its OD pairs for one period, in place of the spec's."),
    Setting("bands.BAND.counts", File(), "Its counts for one period, in place of the spec's."),
    Setting("bands.BAND.scale", Number(positive=True), "Multiplies its passengers.", "1"),
    Setting("bands.BAND.time_factor", _WEIGHT, "Multiplies its running times.", "1"),
    Setting("bands.BAND.budget", Budget(), "What it may cost, where that is below `lines.budget`."),
)

_LINES = (
    Setting(
        "lines.capacity",
        Number(positive=True, unlimited=True),
        "The passengers a vehicle holds. `capacity.SERVICE` is for the lines of one service.",
        required=True,
        per_service=True,
    ),
    Setting(
        "lines.budget",
        Budget(unlimited=True),
        "The most that a plan may cost, such as `56` or `0.9 * today`. "
        "`budget.SERVICE` is the most for the lines of one service.",
        required=True,
        per_service=True,
    ),
    Setting("lines.fixed_cost", Number(), "What a line costs if it runs at all.", "0"),
    Setting("lines.turnaround", Time(), "How long a vehicle stands at each end.", "0 min"),
    Setting(
        "lines.min_turnaround",
        Time(),
        "How long it stands at least, in a timetable's blocks. Unless set, the turnaround.",
    ),
    Setting(
        "lines.layover",
        Percentage(),
        "A turnaround is at least this share of the run before it.",
        "0%",
    ),
    Setting(
        "lines.whole_vehicles",
        Flag(),
        "Whether each line has vehicles of its own, so that their number is rounded up.",
        "no",
    ),
    Setting(
        "lines.period",
        Time(positive=True),
        "The time to which frequencies and demand refer.",
        "60 min",
    ),
    Setting("lines.directed", Flag(), "Whether each line runs in one direction only.", "no"),
    Setting("lines.table", File(), "A table of listed lines."),
    Setting("lines.trips", File(), "A table of trips that run as they are, whatever the plan."),
    Setting(
        "lines.variants",
        Number(whole=True, greatest=100_000),
        "Add up to so many variants of the listed lines: cut short, extended or joined anew.",
        "0",
    ),
    Setting(
        "lines.meet_within",
        Time(),
        "Variants may also join two rings at stations this walk apart, where connections lead.",
    ),
    Setting(
        "lines.max_variant",
        Time(positive=True),
        "How long a variant may take each way. Unless set, an hour or the longest listed line.",
    ),
    Setting(
        "lines.double_back",
        Flag(),
        "Whether a variant may come back within a walk of where it has been.",
        "yes",
    ),
    Setting(
        "lines.free",
        Flag(),
        "Whether any path within the limits below may be a line. "
        "`detour` then holds only if it is set.",
        "no",
    ),
    Setting("lines.min_stops", _STOPS, "The fewest stops of a generated or free line.", "2"),
    Setting("lines.max_stops", _STOPS, "The most stops of a generated or free line."),
    Setting(
        "lines.terminal_ends",
        Number(greatest=2, whole=True),
        "How many ends of a generated or free line must be terminals.",
        "2",
    ),
    Setting(
        "lines.detour",
        Percentage(),
        "How much longer than the shortest distance between its ends a generated line may be. "
        "Where lines are listed, a pool is generated only if this is set.",
        "30%",
    ),
    Setting(
        "lines.max_duration",
        Time(positive=True),
        "The longest duration of a generated or free line. `max_duration.SERVICE` caps its time "
        "in one service, with the dwells between those legs.",
        per_service=True,
    ),
    Setting(
        "lines.leg_rounding",
        Choice(("none", "down")),
        "`down` rounds each leg down to whole minutes, for `max_duration` alone.",
        "none",
    ),
    Setting(
        "lines.max_per_pair",
        _COUNT,
        "Generate only so many lines, the shortest, for each pair of terminals and service.",
    ),
    Setting("lines.max_pool", _COUNT, "Refuse to generate a larger pool than this.", "100000"),
)

_RULES = (
    Setting("rules.max_lines", Number(whole=True), "The most lines that may run."),
    Setting("rules.min_lines", Number(whole=True), "The fewest lines that may run."),
    Setting(
        "rules.serve_all",
        Flag(),
        "Whether every station must have a line, and every OD pair a journey.",
        "no",
    ),
    Setting(
        "rules.max_changes",
        Number(whole=True),
        "The most lines that may be added and dropped, against `solve.start`.",
    ),
    Setting(
        "rules.balanced",
        Flag(),
        "Whether directed lines must bring vehicles back as well as `solve.start` does.",
        "no",
    ),
    Setting(
        "rules.max_mean_journey",
        Time(positive=True),
        "The rule `mean_journey <= ...`, where `solve.objective` counts the lines.",
    ),
    Setting(
        "rules.frequencies",
        ListOf(Frequency(least=RAREST)),
        "The frequencies at which a line may run. Unless set, any whole one.",
    ),
    Setting("rules.headways", ListOf(Time(positive=True)), "The same as times between departures."),
    Setting(
        "rules.max_span_loss",
        Time(),
        "In a timetable: how much later than in the feed a stop's first departure may be, "
        "and how much earlier its last.",
    ),
    Setting(
        "rules.max_losers",
        Percentage(),
        f"In a timetable: the most passengers who lose {NOTICED} minutes against the feed.",
    ),
    Setting(
        "rules.min_gain",
        Percentage(),
        "In a timetable: the share of all passenger minutes that each line must save "
        "which is not in `solve.start`.",
        "0%",
    ),
)

_SOLVE = (
    Setting("solve.method", Choice(METHODS), "How to find the plan.", "auto"),
    Setting(
        "solve.objective",
        Minimised(("passenger_time", "cost")),
        "What to minimise, such as `passenger_time + 0.5 * kilometres`. "
        "Where it counts the lines, the budget may be left out.",
        "passenger_time",
    ),
    Setting(
        "solve.time_limit",
        Time(unit="s", positive=True),
        "Wall-clock time, from reading the spec to the written result.",
        "60 s",
    ),
    Setting(
        "solve.iteration_limit",
        _COUNT,
        "Stop `auto` after so many moves. Given time, a seed and threads then give one plan.",
    ),
    Setting(
        "solve.gap",
        Percentage(),
        "Stop `auto` once its plan is proven to be this near the optimum.",
    ),
    Setting(
        "solve.route_detour",
        Time(unlimited="all"),
        "How much longer than the shortest an enumerated passenger route may take.",
        "15 min",
    ),
    Setting("solve.max_routes", _COUNT, "Refuse to enumerate more routes than this.", "1000000"),
    Setting("solve.engine", Choice(("embedded", "ampl")), "What reads the models.", "embedded"),
    Setting(
        "solve.solver",
        Identifier(),
        "`highs` or `cbc`; with `engine = ampl`, any solver that AMPL has.",
        "highs",
    ),
    Setting(
        "solve.threads",
        Number(least=1, greatest=1024, whole=True),
        "How many cores to use. All of them, unless set.",
    ),
    Setting(
        "solve.seed",
        Number(greatest=2**31 - 1, whole=True),
        "Where random choices start from.",
        "1",
    ),
    Setting(
        "solve.timetable",
        Flag(),
        "Whether to time the plan's trips and block its vehicles, within the time limit.",
        "no",
    ),
    Setting("solve.start", File(), "Today's plan, to start from. Its lines join the pool."),
    Setting("solve.constraints", File(), "AMPL of your own, added to the model."),
    Setting("solve.data", File(), "The data of that AMPL, as a `.dat` file."),
    Setting("solve.templates", File("folder"), "Templates that replace the bundled ones."),
)

SETTINGS = {
    setting.name: setting
    for setting in (*_NETWORK, *_ZONES, *_DEMAND, *_BANDS, *_LINES, *_RULES, *_SOLVE)
}
BAND_SETTINGS = [setting.name.rpartition(".")[2] for setting in _BANDS]


def find_setting(name: str) -> Setting | None:
    """The definition behind a full name, which may hold a band or end in a service."""
    if name in SETTINGS:
        return SETTINGS[name]
    if band_in(name):
        return SETTINGS.get(f"bands.BAND.{name.rpartition('.')[2]}")
    general = SETTINGS.get(".".join(name.split(".")[:2]))
    return general if general and general.per_service and not name.endswith(".") else None


def band_in(name: str) -> str:
    """Of a setting's full name; empty for those of other blocks."""
    return name.removeprefix("bands.").rpartition(".")[0] if name.startswith("bands.") else ""
