"""A LinTim dataset: its config, public transportation network, demand, pool and line concept."""

import math
from collections import Counter
from dataclasses import replace
from pathlib import Path

from lineplan_dsl.imports import guesses
from lineplan_dsl.imports.dataset import (
    Connection,
    Dataset,
    Line,
    Setting,
    Station,
    minutes,
    number,
    some,
)
from lineplan_dsl.imports.lintim_config import Config
from lineplan_dsl.imports.lintim_lines import (
    EdgeLine,
    covering_cost,
    meets_limits,
    parse_lines,
    service_changes,
)
from lineplan_dsl.imports.lintim_rules import Rules, add_rules, read_rules, with_limits_changed
from lineplan_dsl.imports.lintim_source import Source
from lineplan_dsl.imports.records import (
    Record,
    parse_by_id,
    read_flows,
    read_records,
    require_folder,
)
from lineplan_dsl.imports.vehicles import Costs
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, Warn

# Where a ride's time lies between an edge's lower and upper bound.
DRIVING_TIMES = {"MINIMAL_DRIVING_TIME": 0, "AVERAGE_DRIVING_TIME": 0.5, "MAXIMAL_DRIVING_TIME": 1}
SPARE_BUDGET = 1.25


def import_lintim(
    folder: Path, concept: Path | None, chosen: dict[str, float], warn: Warn
) -> Dataset:
    require_folder(folder, "basis/Config.cnf")
    basis = folder / "basis" if (folder / "basis").is_dir() else folder
    source = Source(basis, Config(basis / "Config.cnf", warn), warn)
    stations = _stations(source)
    edges = with_limits_changed(source, _edges(source, stations))
    has_od = source.path("od").is_file()
    demand = read_flows(source.path("od"), ";", stations, warn, required=False) if has_od else {}
    name = source.config.text("ptn_name", folder.resolve().name)
    dataset = Dataset(
        [f"The LinTim dataset {name}.", _time_note(source)],
        list(stations.values()),
        list(edges.values()),
        [],
        demand or None,
    )
    if not demand and chosen.keys().isdisjoint(("demand.table", "demand.gravity.total")):
        cause = "nobody travels between two stations, so the spec asks for the cheapest plan"
        fix = "for passengers, set demand.table or demand.gravity.total, and drop solve.objective"
        warn(Diagnostic(cause, Place(str(source.path("od"))), fix))
        dataset.settings.append(Setting("solve.objective", "cost", "the dataset has no demand"))
    costs, seats = _add_settings(dataset, source, chosen)
    pool = parse_lines(source.records("pool"), edges, False)
    rows = read_records(concept, ";", warn) if concept else source.records("lines")
    running = parse_lines(rows, edges, True)
    if (pool or running) and bool(chosen.get("lines.directed", source.directed)) != source.directed:
        ways = "one way" if source.directed else "both ways"
        raise InputError.of(
            f"--set cannot change lines.directed: this dataset's lines run {ways}",
            Place(str(basis / "Config.cnf")),
            "leave it out; the import follows the dataset's ptn_is_undirected",
        )
    rules = read_rules(source, edges)
    add_rules(dataset, source, rules)
    _add_lines(dataset, source, pool, running, rules, costs, seats)
    return dataset


def _stations(source: Source) -> dict[str, Station]:
    def stop(row: Record) -> Station:
        row.whole(0, "stop id")
        names = [name for name in row.fields[1:3] if name] or [row.text(1, "name")]
        return Station(row.fields[0], names[-1])

    def located(row: Record) -> Station:
        lat, lon = row.signed(1, "latitude"), row.signed(2, "longitude")
        if abs(lat) > 90 or abs(lon) > 180:
            raise row.error("these are no latitude and longitude")
        return replace(row.known(0, "stop", stations), lat=lat, lon=lon)

    if source.path("stops").is_file() or not source.path("edges").is_file():
        stations = parse_by_id(source.records("stops", required=True), "stop", stop)
    else:
        ends = (row.whole(i, "stop id") for row in source.records("edges") for i in (1, 2))
        stations = {str(id): Station(str(id)) for id in sorted(set(ends))}
        source.warn(Diagnostic(f"there is no {source.path('stops')}, so the edges give the stops"))
    return stations | parse_by_id(source.records("stops_coordinates"), "stop", located)


def _driving_time(source: Source) -> str:
    model = source.config.text("ean_model_weight_drive", "").upper()
    return model if model in DRIVING_TIMES else "AVERAGE_DRIVING_TIME"


def _time_note(source: Source) -> str:
    given = "time_units_per_minute" in source.config
    return (
        f"A connection's time is the {_driving_time(source)} of its edge's bounds, with "
        f"time_units_per_minute = {number(source.units)}{'' if given else ' (GUESS)'}. "
        "The frequency limits in connections.csv are those of Load.giv."
    )


def _edges(source: Source, stations: dict[str, Station]) -> dict[str, Connection]:
    share = DRIVING_TIMES[_driving_time(source)]
    kilometres = source.config.positive("gen_conversion_length", 1)

    def edge(row: Record) -> Connection:
        row.whole(0, "edge id")
        start, end = (row.known(i, "stop", stations).id for i in (1, 2))
        if start == end:
            raise row.error(f"this edge joins stop {start} to itself")
        lower, upper = row.number(4, "lower bound"), row.number(5, "upper bound")
        time = (lower + share * (upper - lower)) / source.units
        length = row.number(3, "length") * kilometres
        one_way = source.directed or None
        return Connection(start, end, time, length=length, one_way=one_way, id=row.fields[0])

    def limited(row: Record) -> Connection:
        least, most = row.whole(2, "minimal frequency"), row.whole(3, "maximal frequency")
        if least > most:
            raise row.error(f"the minimal frequency {least} is above the maximal, {most}")
        return replace(row.known(0, "edge", edges), min_frequency=least or None, max_frequency=most)

    edges = parse_by_id(source.records("edges", required=True), "edge", edge)
    return _tell_parallel_apart(edges | parse_by_id(source.records("loads"), "edge", limited))


def _tell_parallel_apart(edges: dict[str, Connection]) -> dict[str, Connection]:
    seen: Counter[tuple[str, ...]] = Counter()
    named = {}
    for key, edge in edges.items():
        ends = (edge.start, edge.end) if edge.one_way else tuple(sorted((edge.start, edge.end)))
        seen[ends] += 1
        service = "default" if seen[ends] == 1 else f"parallel{seen[ends] - 1}"
        named[key] = replace(edge, service=service)
    return named if len(seen) < len(edges) else edges


def _add_settings(
    dataset: Dataset, source: Source, chosen: dict[str, float]
) -> tuple[Costs, float]:
    config = source.config

    def add(name: str, key: str, value: float, unit: str = " min") -> float:
        note = key if key in config else f"the config has no {key}"
        dataset.settings.append(Setting(name, number(value) + unit, note, key not in config))
        return chosen.get(name, value)

    def time(name: str, key: str, default: float, least: float = 0) -> float:
        value = config.number(key, default * source.units) / source.units
        if value >= least:
            return add(name, key, value)
        dataset.settings.append(Setting(name, minutes(least), f"{key} is too small", True))
        return chosen.get(name, least)

    dwell = time("network.dwell", "ptn_stop_waiting_time", 0)
    time("demand.transfer_penalty", "ean_change_penalty", 5, least=dwell)
    period = time("lines.period", "period_length", 60, least=1)
    turnaround = time("lines.turnaround", "vs_turn_over_time", 0)
    key = "gen_passengers_per_vehicle"
    seats = add("lines.capacity", key, config.positive(key, 100), unit="")
    if source.directed:
        dataset.settings.append(Setting("lines.directed", "yes", "ptn_is_undirected"))
    fixed = chosen.get("lines.fixed_cost", 0)
    return Costs(dwell, turnaround, period, fixed, source.directed), seats


def _add_lines(
    dataset: Dataset,
    source: Source,
    pool: dict[str, EdgeLine],
    running: dict[str, EdgeLine],
    rules: Rules,
    costs: Costs,
    seats: float,
) -> None:
    given = _pool_costs(source, pool, running)
    lines = pool | running | rules.fixed
    if given:  # LinTim charges nothing for a fixed line
        given = dict.fromkeys(rules.fixed, 0.0) | given
    dataset.pool = [
        Line(f"L{k}", x.stops, x.services, given.get(k), rules.seats.get(k))
        for k, x in lines.items()
    ]
    dataset.plan = [
        Line(f"L{k}", x.stops, x.services, frequency=x.frequency) for k, x in running.items()
    ]
    dataset.turns = service_changes(list(lines.values()))
    cost = {k: given.get(k, costs.variable([e.time for e in x.edges])) for k, x in lines.items()}
    spent, fixed = (
        sum(costs.fixed + cost[key] * line.frequency for key, line in some_lines.items())
        for some_lines in (running, rules.fixed)
    )
    may_run = (
        meets_limits(list(running.values()), dataset.connections)
        and rules.fixed.items() <= running.items()
        and not any(x.frequency % rules.divisor for k, x in running.items() if k not in rules.fixed)
    )

    if source.config.is_local("lc_budget"):
        note = "lc_budget, and the fixed lines" if fixed else "lc_budget"
        budget = Setting("lines.budget", number(source.config.number("lc_budget", 0) + fixed), note)
    elif running and may_run:
        budget = Setting("lines.budget", Costs.spelled(spent), "the cost of plan.csv")
    elif pool:
        each = [variable + costs.fixed for variable in cost.values()]
        budget = _covering_budget(dataset, lines, each, seats, rules.divisor, fixed)
    else:
        budget = _fleet_budget(dataset, costs, seats, rules.divisor)
    dataset.settings.append(budget)
    if not pool:
        dataset.settings += guesses.pool_settings(len(dataset.stations))
    if not running:
        return
    if may_run and spent <= float(budget.value):
        dataset.settings.append(Setting("solve.start", '"plan.csv"', "the existing line concept"))
    else:
        cause = "the line concept breaks the budget or a limit or rule, so it is not solve.start"
        source.warn(Diagnostic(cause, fix="`lpdsl evaluate` on plan.csv says which"))


def _pool_costs(
    source: Source, pool: dict[str, EdgeLine], running: dict[str, EdgeLine]
) -> dict[str, float]:
    if other := [k for k, x in running.items() if k in pool and set(x.edges) != set(pool[k].edges)]:
        raise InputError.of(
            f"these lines of the line concept differ from the pool's: {some(other)}",
            Place(str(source.path("pool"))),
            "give the concept that was planned on this pool",
        )
    given = parse_by_id(source.records("pool_cost"), "line", lambda row: row.number(2, "cost"))
    if given and (missing := [key for key in pool | running if key not in given]):
        raise InputError.of(
            f"these lines have no cost: {some(missing)}",
            Place(str(source.path("pool_cost"))),
            "give every line a cost, or remove the file to count vehicles instead",
        )
    return given


def _covering_budget(
    dataset: Dataset,
    lines: dict[str, EdgeLine],
    costs: list[float],
    seats: float,
    step: int,
    fixed: float,
) -> Setting:
    pool = list(lines.values())
    served = {edge for line in pool for edge in line.edges}
    least = {edge: edge.min_frequency or 0 for edge in dataset.connections}
    if not any(least.values()):
        riding = guesses.passenger_minutes(dataset.connections, dataset.demand or {})
        offered = seats * sum(e.time * (1 if e.one_way else 2) for e in dataset.connections)
        usual = math.ceil(riding / max(offered * guesses.LOAD_FACTOR, 1))
        least = {edge: usual if edge in served else 0 for edge in least}
    if (cover := covering_cost(pool, costs, least, step)) is None:
        return Setting(
            "lines.budget",
            str(guesses.round_figure(step * sum(costs) + fixed)),
            "each line once",
            True,
        )
    note = "a quarter more than it takes to serve every edge"
    return Setting(
        "lines.budget", str(guesses.round_figure(SPARE_BUDGET * cover + fixed)), note, True
    )


def _fleet_budget(dataset: Dataset, costs: Costs, seats: float, step: int) -> Setting:
    edges = dataset.connections
    riding = guesses.passenger_minutes(edges, dataset.demand or {})
    required = sum((e.min_frequency or 0) * costs.variable([e.time + costs.dwell]) for e in edges)
    fleet = guesses.fleet(edges, riding, seats, costs.period)
    vehicles = max(fleet, guesses.round_figure(SPARE_BUDGET * step * required))
    return Setting("lines.budget", str(vehicles), "vehicles, with seats to spare", guessed=True)
