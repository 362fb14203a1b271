"""Warnings about instances that can be solved, but hardly as their author meant."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from lineplan_dsl.loading.distances import sparse_graph
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.loading.through_graph import RemainingCost, ThroughGraph
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.free_lines import PathLimits
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line
from lineplan_dsl.problem.network import Connection, Walk
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.spec.mistakes import counted, some_of

_MANY_TIMES = 2


def review(sources: Sources, instance: Instance, shortest: Floats, *, with_pool: bool) -> None:
    """`shortest` has each OD pair's shortest journey."""
    _review_parts(sources, instance)
    parts = dict(zip(sources.spec.bands or [""], instance.by_band, strict=True))
    busiest = max(parts, key=lambda band: parts[band].demand.passengers.sum())
    pairs = instance.demand.find(parts[busiest].demand.origin, parts[busiest].demand.destination)
    _review_seats(sources, parts[busiest], shortest[pairs], busiest)
    if with_pool:
        _review_reach(sources, instance)
        _review_budget(sources, instance, "lines.budget")
        for band in sources.spec.bands:
            _review_budget(sources, parts[band], f"bands.{band}.budget")
        _review_rules(sources, instance)
    spec = sources.spec
    if (place := spec.place("rules.max_mean_journey")) and not instance.goal.sums:
        sources.warn("`max_mean_journey` has no effect without `solve.objective = cost`", place)
    if spec["demand.wait_weight"] != 1 and not instance.demand.counts_waiting:
        sources.warn(
            "`wait_weight` has no effect without `waiting`", spec.place("demand.wait_weight")
        )
    if spec["demand.walk_weight"] != 1 and not instance.network.walks:
        sources.warn("`walk_weight` has no effect without walks", spec.place("demand.walk_weight"))
    routes = instance.pool[: instance.routes] if spec["lines.whole_vehicles"] else ()
    if own := sum(not line.whole_vehicles for line in routes):
        cause = f"`whole_vehicles` has no effect on {counted(own, 'line')} with a `variable_cost`"
        sources.warn(cause, spec.place("lines.whole_vehicles"))


def _review_parts(sources: Sources, instance: Instance) -> None:
    network = instance.network
    links: list[Connection | Walk] = [*network.connections, *network.walks]
    edges = ((link.start, link.end, 1.0) for link in links)
    parts, part_of = connected_components(sparse_graph(len(network.stations), edges), False)
    if parts > 1:
        outside = np.flatnonzero(part_of != np.bincount(part_of).argmax())
        sources.warn(
            f"the network is disconnected: it has {parts:,} parts, and no connection leads from "
            f"the largest to {some_of(network.stations[station].id for station in outside)}",
            sources.spec.place("network.connections"),
        )


def _review_reach(sources: Sources, instance: Instance) -> None:
    demand, stations = instance.demand, instance.network.stations
    unreached = np.ones(len(stations), dtype=bool)
    unreached[
        list(set().union(*(line.stops for line in (*instance.pool, *instance.fixed.lines))))
    ] = False
    if instance.free and instance.has_unlisted_lines:
        unreached[_within_reach(instance.free.limits)] = False
    on_foot = connected_components(instance.network.walk_arcs.graph())[1]
    unreached &= ~np.isin(on_foot, on_foot[~unreached])
    stranded = unreached[demand.origin] | unreached[demand.destination]
    stranded &= on_foot[demand.origin] != on_foot[demand.destination]
    if stranded.any():
        ids = [stations[station].id for station in np.flatnonzero(unreached)]
        sources.warn(
            f"no line in the pool reaches {counted(len(ids), 'station')} ({some_of(ids)}), so "
            f"{demand.passengers[stranded].sum():,.6g} passengers stay unserved in every plan "
            "made from it",
            fix="look at the terminals, the turns, `lines.detour` and the listed lines",
        )


def _within_reach(limits: PathLimits) -> list[int]:
    """The stations that free lines might reach: on some way between ends, revisits allowed."""
    graph = ThroughGraph(limits.network, anywhere=limits.terminal_ends < 2)
    left = RemainingCost(graph, graph.lengths).to(dict.fromkeys(graph.last_arcs, 0.0))
    return [graph.heads[arc] for arc in limits.network.arcs if left[arc] < np.inf]


def _review_rules(sources: Sources, instance: Instance) -> None:
    if instance.has_unlisted_lines or not any(rule.least > 0 for rule in instance.rules):
        return
    table = instance.constraints
    rows = zip(table.rows, table.lines_in, strict=True)
    hopeless = [rule for rule, lines in rows if rule.least > 0 and not lines and not rule.band]
    for rule in hopeless[:1]:
        others = f", or {counted(len(hopeless) - 1, 'other')}" if len(hopeless) > 1 else ""
        cause = (
            f"no line in the pool can meet the rule `{rule.label}`{others}, "
            "so no plan is feasible without other lines"
        )
        sources.warn(cause, rule.place, "drop the rule, or add a line that meets it")


def _review_seats(sources: Sources, instance: Instance, shortest: Floats, band: str) -> None:
    """In seat minutes, which no plan can have more of than its budget buys of the best line."""

    def offered(line: Line) -> float:
        return line.capacity * line.duration * len(line.runs)

    if instance.start and instance.start.cost >= 0.9 * instance.budget:
        seats = sum(offered(line) * frequency for line, frequency in instance.start)
    else:
        seats = instance.budget * max(offered(x) / (x.variable_cost or 1e-9) for x in instance.pool)
    wanted = float(instance.demand.passengers @ np.nan_to_num(shortest, posinf=0))
    is_own = f"bands.{band}" in sources.tables or f"counts.{band}" in sources.tables
    table = f"bands.{band}" if is_own else "demand"
    if 0 < _MANY_TIMES * seats < wanted and (
        is_own or {"demand", "counts"} & sources.tables.keys()
    ):
        demand = f"the demand of the band {band}" if band else "the demand"
        sources.warn(
            f"{demand} would fill the seats that the budget pays for {wanted / seats:.1f} times",
            sources.spec.place(f"{table}.counts") or sources.spec.place(f"{table}.table"),
            f"demand counts for each period of {instance.period:g} min; if these figures are for "
            f"a day, set `{table}.scale` to that period's share, such as 0.1 for a peak hour",
        )


def _review_budget(sources: Sources, instance: Instance, setting: str) -> None:
    if sources.spec[setting] is None or instance.has_unlisted_lines:
        return
    budget, cheapest = instance.budget, min(x.cost(instance.levels.least) for x in instance.pool)
    if cheapest > budget + TOLERANCE:
        sources.warn(
            f"the budget of {budget:g} pays for no line in the pool",
            sources.spec.place(setting),
            f"the cheapest line costs {cheapest:.6g}",
        )
