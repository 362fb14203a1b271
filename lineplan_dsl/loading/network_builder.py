"""From the network block and its tables to a network."""

import json
from dataclasses import dataclass
from pathlib import Path

from lineplan_dsl.loading.aliases import read_aliases
from lineplan_dsl.loading.connections import DEFAULT_SERVICE, ENDS, build_connections
from lineplan_dsl.loading.sources import Record, Sources
from lineplan_dsl.loading.station_finder import StationFinder
from lineplan_dsl.loading.streets import with_streets
from lineplan_dsl.loading.walks import build_walks
from lineplan_dsl.loading.zone_builder import with_zoning
from lineplan_dsl.problem.feed import Feed
from lineplan_dsl.problem.network import Connection, Network, Station, Turn
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.spec.mistakes import counted, did_you_mean, some_of
from lineplan_dsl.text.decoding import read_text
from lineplan_dsl.text.names import known_spelling
from lineplan_dsl.text.stops import split_services

MOST_STATIONS = 5000
MOST_TURNS = 1_000_000

_TURN = ("from", "via", "to")


@dataclass(frozen=True)
class NetworkData:
    """The network, and what else its block tells the other builders."""

    network: Network
    finder: StationFinder
    station_records: list[Record]
    connection_records: list[Record]
    places: StationFinder  # between which demand is given: the zones, or else the stations


def build_network(sources: Sources) -> NetworkData:
    given = sources.records("connections", "connection", ENDS)
    if not given:
        raise InputError.of(
            "the network has no connections",
            sources.spec.place("network.connections") or Place(str(sources.spec.path or "<spec>")),
            "in the `network` block, name a `connections` table or write `A -- B { time = 9 min }`",
        )
    declared, finder = find_stations(sources, given)
    if len(declared) > MOST_STATIONS:
        raise InputError.of(
            f"the network has {len(declared):,} stations; the limit is {MOST_STATIONS:,}",
            sources.spec.place("network.stations") or sources.spec.place("network.connections"),
            "plan a part of it, or leave out minor stops",
        )
    built = build_connections(sources, given, finder)
    connections = tuple(connection for connection, _ in built)
    records = list(declared.values())
    stations = _stations(sources, records, connections)
    network = Network(
        stations=stations,
        connections=connections,
        dwell=sources.spec["network.dwell"],
        turns=_turns(sources, finder, connections),
        walks=build_walks(sources, sources.records("walks", "walk", ENDS), finder, stations),
        aliases=finder.aliases,
        feed=_feed(sources.spec["network.feed"]),
        has_lengths=any(record["length"] is not None for _, record in built),
    )
    _refuse_too_many_turns(network)
    network = with_streets(sources, network, [record for _, record in built])
    network, places = with_zoning(sources, network), finder
    if network.zoning:
        places = StationFinder(sources, {x.id: x.name for x in network.zoning.zones}, {}, "zone")
    return NetworkData(network, finder, records, [record for _, record in built], places)


def find_stations(
    sources: Sources, connections: list[Record]
) -> tuple[dict[str, Record], StationFinder]:
    joining = connections + sources.records("walks", "walk", ENDS)
    declared = _declared_stations(sources) or _implied_stations(sources, joining)
    names = {id: record["name"] or id for id, record in declared.items()}
    return declared, StationFinder(sources, names, read_aliases(sources, declared, names))


def _feed(path: Path | None) -> Feed | None:
    try:
        return Feed.from_document(json.loads(read_text(path))) if path else None
    except (KeyError, TypeError, ValueError, OverflowError, RecursionError) as error:
        raise InputError.of(
            f"this file is damaged: {error}",
            Place(str(path), getattr(error, "lineno", None)),
            "import the feed again, or leave `network.feed` out",
        ) from None


def _refuse_too_many_turns(network: Network) -> None:
    turns = sum(len(network.arcs_from[network.head(arc)]) for arc in network.arcs)
    if turns > MOST_TURNS:
        raise InputError.of(
            f"the connections meet in {turns:,} turns; the limit is {MOST_TURNS:,}",
            fix="list connections between neighbouring stops only, not between all pairs",
        )


def _declared_stations(sources: Sources) -> dict[str, Record]:
    declared: dict[str, Record] = {}
    for record in sources.records("stations", "station", ("id",)):
        id = record["id"]
        earlier = declared.get(id)
        what = f"the station `{id}`"
        declared[id] = sources.amend(earlier, record, what, ("id",)) if earlier else record
    return declared


def _implied_stations(sources: Sources, connections: list[Record]) -> dict[str, Record]:
    implied: dict[str, Record] = {}
    spelled: dict[str, str] = {}
    meant = {row["alias"]: row["station"] for row in sources.rows("aliases")}
    for record in connections:
        for column in ENDS:
            id = meant.get(record[column], record[column])
            if id in implied:
                continue
            implied[id] = Record({"id": id}, record.place, record.in_table)
            if spelled.setdefault(id.casefold(), id) != id:
                cause = f"`{id}` and `{spelled[id.casefold()]}` are taken as two stations"
                sources.warn(cause, record.place(column), "if they are one, spell them alike")
    return implied


def _stations(
    sources: Sources, records: list[Record], connections: tuple[Connection, ...]
) -> tuple[Station, ...]:
    services = sorted({connection.service for connection in connections})
    table = sources.tables.get("stations")
    has_column = table is not None and table.has("terminal")
    terminals_named = has_column or any(record["terminal"] is not None for record in records)
    for record in records:
        if (record["lat"] is None) != (record["lon"] is None):
            cause = f"the station `{record['id']}` has only one of `lat` and `lon`"
            sources.mistakes.add(cause, record.place(None), "give both or neither")
    ends_all = _word_for_the_only_service(sources, records, services)
    return tuple(
        Station(
            id=record["id"],
            name=record["name"] or record["id"],
            terminal_for=frozenset(
                _terminal_services(sources, record, services)
                if terminals_named and not (ends_all and record["terminal"] == ends_all)
                else services
            ),
            lat=record["lat"],
            lon=record["lon"],
        )
        for record in records
    )


def _word_for_the_only_service(
    sources: Sources, records: list[Record], services: list[str]
) -> object:
    """Where connections name no service, one word that stands against `no` can only mean yes."""
    marks = {record["terminal"] for record in records} - {None}
    if services != [DEFAULT_SERVICE] or len(marks) != 2 or False not in marks or True in marks:
        return None
    first = next(record for record in records if record["terminal"] not in (None, False))
    word = first["terminal"]
    if not isinstance(word, str) or split_services(word, services) != (word,) or word in services:
        return None
    cause = (
        f"the connections name no service, so the terminals of `{word}` are taken to end all lines"
    )
    sources.warn(cause, first.place("terminal"), "write `yes`, or give the connections a `service`")
    return word


def _terminal_services(sources: Sources, record: Record, services: list[str]) -> list[str]:
    terminal = record["terminal"]
    if terminal is None or isinstance(terminal, bool):
        return services if terminal else []
    names = split_services(terminal, services) if isinstance(terminal, str) else terminal
    if unknown := [name for name in names if not known_spelling(name, services)]:
        sources.mistakes.add(
            f"`{record['id']}` is a terminal for the unknown service `{unknown[0]}`",
            record.place("terminal"),
            did_you_mean(unknown[0], [*services, "yes", "no"]),
        )
    return [service for name in names if (service := known_spelling(name, services))]


def _turns(
    sources: Sources, finder: StationFinder, connections: tuple[Connection, ...]
) -> dict[tuple[int, int, int], Turn]:
    joined = {frozenset((connection.start, connection.end)) for connection in connections}
    records: dict[tuple[int, int, int], Record] = {}
    idle: list[Record] = []
    stated = sources.records("turns", "turn", _TURN)
    _warn_of_bare_turns(sources, stated)
    for record in stated:
        if (stops := finder.in_record(record, _TURN)) is None:
            continue
        before, via, after = stops
        key = (min(before, after), via, max(before, after))
        if before == after or not {frozenset(stops[:2]), frozenset(stops[1:])} <= joined:
            idle.append(record)
        elif key not in records:
            records[key] = record
        elif any(records[key][column] != record[column] for column in vars(Turn())):
            what = f"the turn `{_label(record)}`"
            records[key] = sources.amend(records[key], record, what, _TURN)
    if idle:
        sources.warn(
            f"{counted(len(idle), 'turn')} without effect, for want of two connections to turn "
            f"between: {some_of(map(_label, idle), 3)}",
            idle[0].place(None),
            "a turn names three neighbouring stations, with the one where it lies in the middle",
        )
    turns = {}
    for (before, via, after), record in records.items():
        given = {column: record[column] for column in vars(Turn()) if column in record.values}
        turns[before, via, after] = turns[after, via, before] = Turn(**given)
    return turns


def _warn_of_bare_turns(sources: Sources, records: list[Record]) -> None:
    """Blank cells choose the defaults, but a table without such columns can choose nothing."""
    table, columns = sources.tables.get("turns"), vars(Turn())
    has_column = table is not None and any(map(table.has, columns))
    if bare := [
        record
        for record in records
        if record.values.keys().isdisjoint(columns) and not (record.in_table and has_column)
    ]:
        sources.warn(
            f"{counted(len(bare), 'turn')} without effect, for want of `through`, `transfer` or "
            f"`service_change`: {some_of(map(_label, bare), 3)}",
            bare[0].place(None),
            "to keep lines from running through a turn, give it `through` with the value `no`",
        )


def _label(turn: Record) -> str:
    return " -- ".join(turn[column] for column in _TURN)
