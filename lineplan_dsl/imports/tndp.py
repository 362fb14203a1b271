"""Transit network design problems such as Mandl's and Mumford's: nodes, links and demand."""

import re
from collections import defaultdict
from pathlib import Path
from statistics import fmean

from lineplan_dsl.imports import guesses
from lineplan_dsl.imports.dataset import Connection, Dataset, Setting, Station, some
from lineplan_dsl.imports.records import MAX_ERRORS, require_folder
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, Warn
from lineplan_dsl.tables import Table, read_table
from lineplan_dsl.tables.schemas import CONNECTIONS, DEMAND, STATIONS

TYPICAL_FREQUENCY = 5
PERIOD = 60
_LONGEST_JOURNEYS = 10


def import_tndp(
    source: Path,
    chosen: dict[str, float],
    warn: Warn,
    routes: int | None = None,
    stops: str | None = None,
) -> Dataset:
    """With `routes` or `stops`, the standard route design problem."""
    require_folder(source, "NAME_nodes.txt, NAME_links.txt and NAME_demand.txt")
    nodes = read_table(_find(source, "nodes"), STATIONS)
    links = read_table(_find(source, "links"), CONNECTIONS)
    trips = read_table(_find(source, "demand"), DEMAND)
    period = chosen.get("lines.period", PERIOD)
    for warning in (*nodes.warnings, *links.warnings, *trips.warnings_for(period)):
        warn(warning)
    _check(nodes, links, trips)

    stations = [Station(**row) for row in nodes.rows()]
    connections = _connections(links, warn)
    demand = {(r["origin"], r["destination"]): r["passengers"] for r in trips.rows()}
    heading = [f"The transit network design problem {source.resolve().name}."]
    if routes or stops:
        settings = _standard_settings(stations, connections, routes, stops)
        return Dataset(heading, stations, connections, settings, demand)
    riding = guesses.passenger_minutes(connections, demand)
    mean_load = riding / max(1.0, sum(2 * connection.time for connection in connections))
    seats = guesses.round_figure(mean_load / guesses.LOAD_FACTOR / TYPICAL_FREQUENCY)
    vehicles = guesses.fleet(connections, riding, chosen.get("lines.capacity", seats), period)
    terminals = sum(bool(station.terminal) for station in stations) or len(stations)
    settings = [
        Setting("demand.transfer_penalty", "5 min", "usual for these networks", guessed=True),
        Setting("lines.capacity", str(seats), "fits demand.csv into one period", guessed=True),
        Setting("lines.budget", str(vehicles), "vehicles, with seats to spare", guessed=True),
        *guesses.pool_settings(terminals),
    ]
    return Dataset(heading, stations, connections, settings, demand)


def _standard_settings(
    stations: list[Station], connections: list[Connection], routes: int | None, stops: str | None
) -> list[Setting]:
    if not routes:
        raise InputError.of("--stops needs --routes", fix="give the number of routes too")
    # Far above any journey on a good network, and low enough for the search's quick arithmetic.
    penalty = guesses.round_figure(_LONGEST_JOURNEYS * guesses.longest_journey(connections))
    settings = [
        Setting("demand.transfer_penalty", "5 min", "the standard"),
        Setting("demand.unserved_penalty", f"{penalty} min", "longer than any sensible journey"),
        Setting("lines.free", "yes"),
        Setting("lines.capacity", "unlimited"),
        Setting("lines.budget", "unlimited"),
        Setting("rules.min_lines", str(routes), "from --routes"),
        Setting("rules.max_lines", str(routes)),
        Setting("rules.frequencies", "[1]", "the standard problem has none"),
        Setting("rules.serve_all", "yes"),
    ]
    if stops:
        least, most = _stop_limits(stops)
        settings += [
            Setting("lines.min_stops", least, "from --stops"),
            Setting("lines.max_stops", most),
        ]
    if not all(station.terminal is not False for station in stations):
        ends = str(int(any(station.terminal for station in stations)))
        settings.append(Setting("lines.terminal_ends", ends, "not every node is a terminal"))
    return settings


def _stop_limits(text: str) -> tuple[str, str]:
    match = re.fullmatch(r"\s*(?:([0-9]{1,6})\s*(?:-|–|\.\.)\s*)?([0-9]{1,6})\s*", text)
    if not match or not 2 <= (least := int(match[1] or 2)) <= int(match[2]):
        fix = "write the fewest and the most stops of a route, as in --stops 2-15"
        raise InputError.of(f"--stops cannot be `{text}`", fix=fix)
    return str(least), str(int(match[2]))


def _connections(links: Table, warn: Warn) -> list[Connection]:
    """Links are listed once a direction."""
    if unused := sorted(links.present - {"from", "to", "time"}):
        cause = f"a link is only its ends and time, so these are left out: {', '.join(unused)}"
        fix = "to keep them, name this file as network.connections in the spec"
        warn(Diagnostic(cause, Place(links.name), fix))
    times = defaultdict(list)
    for start, end, time in zip(links["from"], links["to"], links["time"], strict=True):
        times[(end, start) if (end, start) in times else (start, end)].append(time)
    if uneven := [" -- ".join(ends) for ends, found in times.items() if len(set(found)) > 1]:
        cause = f"links whose directions differ take their mean time: {some(uneven)}"
        warn(Diagnostic(cause, Place(links.name)))
    single = [" -- ".join(ends) for ends, found in times.items() if len(found) == 1]
    if 0 < len(single) < len(times):
        cause = f"links listed in one direction only are used both ways: {some(single)}"
        warn(Diagnostic(cause, Place(links.name)))
    return [Connection(start, end, fmean(found)) for (start, end), found in times.items()]


def _find(folder: Path, kind: str) -> Path:
    found = sorted(
        path
        for path in folder.iterdir()
        if path.stem.lower().endswith(kind)
        and path.suffix.lower() in (".txt", ".csv", ".tsv", ".xlsx")
        and not path.name.startswith((".", "~$"))
    )
    if len(found) == 1:
        return found[0]
    names = some([path.name for path in found])
    raise InputError.of(
        f"this folder has several {kind} files: {names}"
        if found
        else f"this folder has no file such as NAME_{kind}.txt",
        Place(str(folder)),
        "give a folder that holds one network",
    )


def _check(nodes: Table, links: Table, trips: Table) -> None:
    for table in (links, trips):
        if not len(table):
            raise InputError.of("this file has no rows", Place(table.name))
    for row, node in enumerate(nodes.rows()):
        if isinstance(node["terminal"], str):
            raise InputError.of("a terminal is 0 or 1", nodes.place(row, "terminal"))
        if (node["lat"] is None) != (node["lon"] is None):
            raise InputError.of("this node has only one of lat and lon", nodes.place(row))
    known = set(nodes["id"])
    unknown = [
        (table, row, column)
        for table, columns in ((links, ("from", "to")), (trips, ("origin", "destination")))
        for column in columns
        for row, node in enumerate(table[column])
        if node not in known
    ]
    if unknown:
        raise InputError(
            Diagnostic(f"{nodes.name} has no node {table[column][row]!r}", table.place(row, column))
            for table, row, column in unknown[:MAX_ERRORS]
        )
