"""Warnings about instances that can be solved, but hardly as their author meant."""

import numpy as np
from scipy.sparse.csgraph import connected_components

from lineplan_dsl.loading.distances import sparse_graph
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.loading.through_graph import RemainingCost, ThroughGraph
from lineplan_dsl.problem.constraints import TOLERANCE, lines_under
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
    _review_seats(sources, instance, shortest)
    if with_pool:
        _review_reach(sources, instance)
        _review_budget(sources, instance)
        _review_rules(sources, instance)
    if (place := sources.spec.place("rules.max_mean_journey")) and not instance.minimises_cost:
        sources.warn("`max_mean_journey` has no effect without `solve.objective = cost`", place)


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
    unreached[list(set().union(*(line.stops for line in instance.pool)))] = False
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
    floors = [rule for rule in instance.rules if rule.least > 0]
    if instance.has_unlisted_lines or not floors:
        return
    members = lines_under(floors, instance.pool, instance.network)
    hopeless = [
        rule for rule, lines in zip(floors, members, strict=True) if next(lines, None) is None
    ]
    for rule in hopeless[:1]:
        others = f", or {counted(len(hopeless) - 1, 'other')}" if len(hopeless) > 1 else ""
        cause = (
            f"no line in the pool can meet the rule `{rule.text}`{others}, "
            "so no plan is feasible without other lines"
        )
        sources.warn(cause, rule.place, "drop the rule, or add a line that meets it")


def _review_seats(sources: Sources, instance: Instance, shortest: Floats) -> None:
    """In seat minutes, which no plan can have more of than its budget buys of the best line."""

    def offered(line: Line) -> float:
        return line.capacity * line.duration * len(line.runs)

    if instance.start and instance.start.cost >= 0.9 * instance.budget:
        seats = sum(offered(line) * frequency for line, frequency in instance.start)
    else:
        seats = instance.budget * max(offered(x) / (x.variable_cost or 1e-9) for x in instance.pool)
    wanted = float(instance.demand.passengers @ np.nan_to_num(shortest, posinf=0))
    if 0 < _MANY_TIMES * seats < wanted and "demand" in sources.tables:
        sources.warn(
            f"the demand would fill the seats that the budget pays for {wanted / seats:.1f} times",
            sources.spec.place("demand.table"),
            f"demand counts for each period of {instance.period:g} min; if these figures are for "
            "a day, set `demand.scale` to that period's share, such as 0.1 for a peak hour",
        )


def _review_budget(sources: Sources, instance: Instance) -> None:
    frequency = min(instance.allowed_frequencies or (1,))
    cheapest = min(line.cost(frequency) for line in instance.pool)
    if cheapest > instance.budget + TOLERANCE and not instance.has_unlisted_lines:
        sources.warn(
            f"the budget of {instance.budget:g} pays for no line in the pool",
            sources.spec.place("lines.budget"),
            f"the cheapest line costs {cheapest:.6g}",
        )
