"""The columns of each table, and the other names that people give them."""

from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto
from functools import cached_property

from lineplan_dsl.text.names import word_key


class Kind(Enum):
    ID = auto()
    TEXT = auto()
    STOPS = auto()
    SERVICES = auto()
    YES_NO = auto()
    TERMINAL = auto()
    TIME = auto()
    TIMES = auto()
    LENGTH = auto()
    AMOUNT = auto()
    COST = auto()
    WHOLE = auto()
    FREQUENCY = auto()
    LATITUDE = auto()
    LONGITUDE = auto()
    COORDINATE = auto()

    @property
    def is_numeric(self) -> bool:
        return self in _NUMERIC


_NUMERIC = frozenset(
    {Kind.TIME, Kind.LENGTH, Kind.AMOUNT, Kind.COST, Kind.WHOLE, Kind.FREQUENCY}
    | {Kind.TIMES, Kind.LATITUDE, Kind.LONGITUDE, Kind.COORDINATE}
)


VAGUE = 10_000  # the rank of a heading that may well mean something else


@dataclass(frozen=True)
class Column:
    name: str
    kind: Kind
    synonyms: str = ""  # separated by commas, the likeliest first
    required: bool = False
    vague: str = ""  # names that count only where nothing else fits
    stand_ins: tuple[str, ...] = ()  # if any, the table needs this column or one of them
    unless: str = ""  # a column beside which it is not read
    dash_is_zero: bool = False
    advice: str = ""  # for a heading that looks like its own, but was not read
    heading: str = ""  # the only one that it goes by, where the user has named it

    @cached_property
    def ranks(self) -> dict[str, int]:
        if self.heading:
            return {word_key(self.heading): 0}
        names = dict.fromkeys(map(word_key, (self.name, *self.synonyms.split(","))))
        ranks = {word_key(name): VAGUE for name in self.vague.split(",")}
        ranks |= {name: rank for rank, name in enumerate(names)}
        return {name: rank for name, rank in ranks.items() if name}


@dataclass(frozen=True)
class Schema:
    name: str
    columns: tuple[Column, ...]
    sheet_names: str = ""  # other usual names of its sheet in a workbook
    either: tuple[str, ...] = ()  # optional columns, of which it needs one
    derived: str = ""  # columns that our own outputs add, which need no warning
    is_published: bool = False  # so it has other columns, and the user names the right ones
    members: tuple[str, ...] = ()  # what it is called in a zip file
    keeps_diagonal: bool = False  # of demand

    def with_headings(self, headings: Mapping[str, str]) -> "Schema":
        """These columns must be there, and go by no other name."""
        named = [replace(self[x], heading=y.strip(), stand_ins=(x,)) for x, y in headings.items()]
        return replace(self, columns=(*named, *(x for x in self.columns if x.name not in headings)))

    def __getitem__(self, name: str) -> Column:
        return next(column for column in self.columns if column.name == name)

    @property
    def required(self) -> tuple[Column, ...]:
        return tuple(column for column in self.columns if column.required)

    @property
    def needed(self) -> tuple[Column, ...]:
        """In the header, unless a stand-in is."""
        return tuple(column for column in self.columns if column.required or column.stand_ins)

    def keys(self, present: Container[str]) -> list[str]:
        """The columns that say what a row is about."""
        keys = [column.name for column in self.required if not column.kind.is_numeric]
        return keys + [name for name in self.either if name in present][:1]


def _station_column(name: str, words: str, others: str) -> Column:
    endings = ("id", "station id", "stop id", "code", "", "station", "stop", "node", "zone", "name")
    names = (f"{word} {ending}" for ending in endings for word in words.split())
    in_models = ("node id", "zone id", "zone no", "taz", "taz id")
    rarer = (f"{word} {ending}" for ending in in_models for word in words.split())
    return Column(name, Kind.ID, ",".join([*names, others, *rarer]), required=True)


_STARTS = "from origin source start orig"
_ENDS = "to destination target end dest"
_OTHER_STARTS = "station 1, stop 1, station a, left stop id, left stop, von, van, de, herkomst"
_OTHER_ENDS = "station 2, stop 2, station b, right stop id, right stop, nach, naar, bestemming"
_FROM = _station_column("from", _STARTS, _OTHER_STARTS)
_TO = _station_column("to", _ENDS, _OTHER_ENDS)
_LENGTHS = "distance, dist, km, track length, Länge, Distanz, lengte, afstand, longueur"
_SERVICES = "service type, train type, line type, type, mode, category, product"
_LINE = Column(
    "line", Kind.TEXT, "line id, line name, name, id, route, route id, Linie, lijn, ligne"
)
_STOPS = Column(
    "stops",
    Kind.STOPS,
    "stations, stop sequence, stop ids, path, itinerary, route, Halte, Haltestellen, haltes",
    required=True,
)
_LEG_SERVICES = Column("service", Kind.SERVICES, f"services, {_SERVICES}")
_NAMES = "station name, stop name, station, stop"

STATIONS = Schema(
    "stations",
    (
        Column(
            "id",
            Kind.ID,
            "station id, stop id, node id, code, station code, stop code, abbreviation, Kürzel, "
            "short name, station, stop, node, name, station name, stop name",
            required=True,
        ),
        Column("name", Kind.TEXT, f"{_NAMES}, long name, full name, label, naam, nom"),
        Column("terminal", Kind.TERMINAL, "is terminal, terminals, terminal for, terminus"),
        Column("lat", Kind.LATITUDE, "latitude, stop lat, station lat, Breite, Breitengrad"),
        Column("lon", Kind.LONGITUDE, "longitude, lng, long, stop lon, station lon, Längengrad"),
        Column("population", Kind.AMOUNT, "weight, pop, inhabitants, Einwohner, inwoners"),
        Column("aliases", Kind.SERVICES),
    ),
    sheet_names="stops, nodes",
)
CONNECTIONS = Schema(
    "connections",
    (
        _FROM,
        _TO,
        Column(
            "time",
            Kind.TIME,
            "travel time, running time, run time, journey time, driving time, duration, minutes, "
            "min, mins, seconds, Zeit, Fahrzeit, tijd, rijtijd, reistijd, temps, durée",
            required=True,
        ),
        Column("service", Kind.TEXT, _SERVICES),
        Column("length", Kind.LENGTH, _LENGTHS),
        Column(
            "max_frequency",
            Kind.WHOLE,
            "maximum frequency, max freq, frequency limit, frequency max, upper frequency, fmax",
        ),
        Column(
            "min_frequency",
            Kind.WHOLE,
            "minimum frequency, min freq, frequency min, lower frequency, fmin",
        ),
        Column("one_way", Kind.YES_NO, "is one way, directed, unidirectional"),
        Column("id", Kind.TEXT, "connection id, edge id, link id"),
        Column("reverse_id", Kind.TEXT),
    ),
    sheet_names="links, edges",
)
TURNS = Schema(
    "turns",
    (
        _FROM,
        _station_column("via", "via at", "station, stop, über"),
        _TO,
        Column("through", Kind.YES_NO, "through running, run through, through allowed"),
        Column("transfer", Kind.YES_NO, "transfers, transfer allowed"),
        Column("service_change", Kind.YES_NO, "change service, type change"),
    ),
)
TRACKS = Schema("tracks", (_FROM, _TO, Column("length", Kind.LENGTH, _LENGTHS, required=True)))
WALKS = Schema(
    "walks",
    (
        _FROM,
        _TO,
        Column(
            "time",
            Kind.TIME,
            "walking time, walk time, travel time, duration, minutes, min, seconds, Gehzeit",
            required=True,
        ),
    ),
    sheet_names="footpaths",
)
ALIASES = Schema(
    "aliases",
    (
        Column("alias", Kind.ID, "code, station code, abbreviation, other name", required=True),
        Column("station", Kind.ID, f"station id, stop id, id, {_NAMES}, name", required=True),
        Column("guess", Kind.YES_NO),
    ),
    sheet_names="codes",
)
DEMAND = Schema(
    "demand",
    (
        _station_column(
            "origin", f"{_STARTS} entry boarding", f"{_OTHER_STARTS}, o zone id, o zone, o taz"
        ),
        _station_column(
            "destination", f"{_ENDS} exit alighting", f"{_OTHER_ENDS}, d zone id, d zone, d taz"
        ),
        Column(
            "passengers",
            Kind.AMOUNT,
            "demand, pax, trips, travellers, travelers, customers, riders, ridership, journeys, "
            "passenger count, number of passengers, passenger, flow, volume, count, value, "
            "Fahrgäste, Reisende, Nachfrage, reizigers, voyageurs",
            required=True,
            vague="total, total trips, total passengers, total demand, person trips, sum, Summe, "
            "Gesamt, totaal",
        ),
    ),
    sheet_names="od, od matrix, matrix, trips",
)
ZONE_DEMAND = replace(DEMAND, keeps_diagonal=True)

_LAT, _LON = STATIONS["lat"], STATIONS["lon"]

_ZONE_COLUMNS = (
    Column(
        "zone",
        Kind.ID,
        "zone id, taz id, taz, zone no, zone number, zone code, taz no, geoid, geoid20, geoid10, "
        "id, code, no, feature id, zone name, name, object id",
        required=True,
        advice="name the right one in `zones.id`",
    ),
    Column("name", Kind.TEXT, "zone name, taz name, label"),
    Column(
        "population",
        Kind.AMOUNT,
        "total population, tot pop, total pop, pop total, pop, people, residents, inhabitants, "
        "persons, Einwohner, inwoners",
        advice="name the right one in `zones.population`",
    ),
    Column(
        "jobs",
        Kind.AMOUNT,
        "total jobs, employment, total employment, total emp, tot emp, emp total, emp, employees, "
        "workplaces, C000, Arbeitsplätze, banen, emplois",
        advice="name the right one in `zones.jobs`",
    ),
)
_ZONE_POINTS = (
    replace(_LAT, synonyms=f"{_LAT.synonyms}, centroid lat, intptlat", stand_ins=("y",)),
    replace(_LON, synonyms=f"{_LON.synonyms}, centroid lon, intptlon", stand_ins=("x",)),
    Column("x", Kind.COORDINATE, "x coord, easting, point x, centroid x", unless="lon"),
    Column("y", Kind.COORDINATE, "y coord, northing, point y, centroid y", unless="lat"),
)


def zone_schema(headings: Mapping[str, str], groups: Sequence[str], *, has_shapes: bool) -> Schema:
    """The column of the group G is called `group G`."""
    advice = "name the right one in `zones.groups`"
    members = [Column(f"group {group}", Kind.AMOUNT, advice=advice) for group in groups]
    columns = (*_ZONE_COLUMNS, *members, *(() if has_shapes else _ZONE_POINTS))
    schema = Schema("zones", columns, "taz, centroids", is_published=True)
    return schema.with_headings({**headings, **{f"group {group}": group for group in groups}})


def _count(name: str, words: str) -> Column:
    forms = "{}", "total {}", "{} total", "avg {}", "average {}", "daily {}", "weekday {}"
    synonyms = ",".join(form.format(word) for form in forms for word in (name, *words.split(",")))
    advice = 'name the right one after the file, as in "counts.csv#{}=Weekday"'
    return Column(name, Kind.AMOUNT, synonyms, advice=advice.format(name))


_BOARDINGS = _count("boardings", "boarding, ons, on, boards, Einsteiger, instappers, montées")

COUNTS = Schema(
    "counts",
    (
        Column(
            "stop",
            Kind.ID,
            "stop id, station id, stop code, station code, stop no, stop number, stop num, "
            "station, stop name, station name, Haltestelle, halte, arrêt",
            advice='name the right one after the file, as in "counts.csv#stop=Location"',
        ),
        Column(
            "route",
            Kind.ID,
            "route id, route short name, route no, route number, line, line id, route name, rte, "
            "Linie, lijn, ligne",
        ),
        replace(
            _BOARDINGS,
            stand_ins=("alightings", "entries", "exits"),
            advice=_BOARDINGS.advice.replace("boardings=", ""),
        ),
        _count("alightings", "alighting, offs, off, alights, Aussteiger, uitstappers, descentes"),
        _count("entries", "entry, tap ins"),
        _count("exits", "exit, tap outs"),
        _LAT,
        _LON,
        Column("date", Kind.TEXT, "service date, survey date, Datum"),
        Column("time", Kind.TEXT, "service departure time, service arrival time, hour"),
        Column("trip", Kind.TEXT, "trip id"),
    ),
    sheet_names="boardings, ridership",
    either=("stop", "route"),
    is_published=True,
    members=("board_alight.txt", "ridership.txt"),  # of GTFS-ride
)

LINES = Schema(
    "lines",
    (
        _STOPS,
        _LINE,
        _LEG_SERVICES,
        Column("variable_cost", Kind.COST, "var cost, operating cost, cost per frequency, cost"),
        Column("fixed_cost", Kind.COST, "fix cost, activation cost, setup cost"),
        Column("capacity", Kind.AMOUNT, "seats, vehicle capacity, Kapazität, capaciteit"),
        Column(
            "times",
            Kind.TIMES,
            "leg times, running times",
            advice="a line's own times need the heading times, and one for each leg, as in 4|6",
        ),
        Column("calls", Kind.SERVICES, heading="calls"),
        Column("far_end", Kind.ID),
        Column("colour", Kind.TEXT, "color, route color"),
        Column("feed_route", Kind.TEXT),
    ),
    sheet_names="pool, line pool",
)
TRIPS = Schema(
    "trips",
    (
        *(LINES[name] for name in ("stops", "line", "service", "times", "calls", "feed_route")),
        Column("leaves", Kind.SERVICES, "departure, departure time, departures", required=True),
        Column("days", Kind.TEXT, "day"),
        Column("replaces", Kind.TEXT),
    ),
    sheet_names="fixed trips",
)


_FREQUENCY, _HEADWAY = "frequency freq Frequenz frequentie fréquence", "headway every interval Takt"


def _level(names: str, kind: Kind, band: str) -> Column:
    words, key = names.split(), word_key(band)
    synonyms = ",".join(f"{word} {key},{key} {word}" for word in words)
    return Column(f"{words[0]}.{band}" if band else words[0], kind, synonyms, dash_is_zero=True)


def _levels(band: str, *, has_bands: bool) -> tuple[Column, Column]:
    """How often a line runs: in one band or, for the band "", in all that have no figure."""
    frequency, headway = _level(_FREQUENCY, Kind.FREQUENCY, band), _level(_HEADWAY, Kind.TIME, band)
    if band:
        frequency = replace(frequency, stand_ins=(headway.name, "frequency", "headway"))
    elif not has_bands:
        advice = "the spec has no bands, so a plan has one frequency for each line"
        frequency = replace(frequency, required=True, stand_ins=("headway",), advice=advice)
    advice = f"a column {headway.name} counts only where there is no {frequency.name}"
    return frequency, replace(headway, unless=frequency.name, advice=advice)


def plan_schema(bands: Sequence[str] = ()) -> Schema:
    return Schema(
        "plan",
        (
            replace(_STOPS, required=False),
            *(each for band in (*bands, "") for each in _levels(band, has_bands=bool(bands))),
            _LINE,
            _LEG_SERVICES,
            Column("far_end", Kind.ID),
        ),
        sheet_names="line plan",
        either=("stops", "line"),
        derived="duration, cost, peak load, seats, capacity, from, to, fixed cost, variable cost, "
        "vehicles, hours, kilometres, boardings, demand",
    )


PLAN = plan_schema()
