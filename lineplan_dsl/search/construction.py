"""A first plan, best value for money first: seats, then frequency, then direct lines."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lineplan_dsl.assignment.paths.routes import shortest_routes
from lineplan_dsl.networks.plan_graph import LineTable, PlanGraph, tabulate_lines
from lineplan_dsl.problem.arcs import forward, opposite
from lineplan_dsl.problem.constraints import BUDGET, TOLERANCE
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.deadline import Deadline

# The search fills a smaller share of the budget by itself, and better.
_MUCH_TO_SPARE = 0.25
_Greedy = Callable[[Floats], Iterator[tuple[int, float]]]


def construct(
    instance: Instance, table: LineTable, base: Plan, budget: float, deadline: Deadline
) -> Plan:
    """Add departures of listed lines for as long as the plan stays feasible and within `budget`."""
    if unlisted := tuple(line for line in base.lines if line not in instance.pool_index):
        instance = replace(instance, pool=instance.pool + unlisted)
        table = tabulate_lines(instance.network, instance.pool)
    instance = _with_zones_at_stops(instance)
    frequency = np.zeros(len(instance.pool))
    frequency[[instance.pool_index[line] for line in base.lines]] = base.frequencies
    greedy = partial(_additions, instance, frequency, budget, deadline)
    _add_seats(instance, table, greedy)
    if instance.demand.counts_waiting:
        _add_frequency(instance, table, frequency, greedy)
    spare = budget - instance.constraints.totals(frequency)[BUDGET]
    if spare >= _MUCH_TO_SPARE * budget and not deadline.expired:
        _add_direct_lines(instance, table, greedy)
    return Plan.from_pool(instance.pool, enumerate(frequency.tolist()))


def _with_zones_at_stops(instance: Instance) -> Instance:
    """Nobody walks in what follows, so a zone's passengers go to its nearest stop."""
    network, demand = instance.network, instance.demand
    stops = np.unique([(each.start, each.end) for each in network.connections])
    if not network.walks or len(stops) == len(network.stations):
        return instance
    stations, graph = len(network.stations), network.walk_arcs.graph()
    nearest = dijkstra(graph, indices=stops, min_only=True, return_predecessors=True)[2]
    origin, destination = nearest[demand.origin], nearest[demand.destination]
    kept = (origin >= 0) & (destination >= 0) & (origin != destination)
    cells, pair = np.unique(origin[kept] * stations + destination[kept], return_inverse=True)
    passengers = np.bincount(pair, demand.passengers[kept], len(cells)).astype(float)
    penalty = np.full(len(cells), demand.unserved_penalty.max(initial=0))
    origin, destination = np.divmod(cells.astype(np.int64), stations)
    moved = replace(demand, origin=origin, destination=destination, passengers=passengers)
    return replace(instance, demand=replace(moved, unserved_penalty=penalty))


def _additions(
    instance: Instance, frequency: Floats, budget: float, deadline: Deadline, gain: Floats
) -> Iterator[tuple[int, float]]:
    """The lines held, then those added, with their departures. The caller keeps `gain` current."""
    table = instance.constraints
    for line in np.flatnonzero(frequency):
        yield int(line), frequency[line]
    while not deadline.expired:
        more = table.next_above(frequency) - frequency
        fits = more <= np.minimum(
            table.room(frequency, alone=True), instance.frequency_caps - frequency
        )
        cost = np.where(fits, more, 0) * table.variable_cost
        cost += (frequency == 0) * table.fixed_cost
        fits &= cost <= budget + TOLERANCE / 2 - table.totals(frequency)[BUDGET]
        worth = np.where(fits, gain / (cost + 1e-9), 0)
        best = int(np.argmax(worth))
        if worth[best] <= 1e-9:
            return
        frequency[best] += more[best]
        yield best, more[best]


def _add_seats(instance: Instance, table: LineTable, greedy: _Greedy) -> None:
    count = instance.network.arc_count + 2
    arc = table.arc if instance.directed else forward(table.arc)
    capacity = np.repeat(table.capacity, np.diff(table.first))
    unseated, is_new = _shortest_path_loads(instance, table, count), np.ones(count, bool)

    def minutes_seated() -> Floats:
        # The first line on a connection also keeps journeys from being lost altogether.
        opening = is_new[arc] * np.sqrt(unseated[arc] * capacity)
        seated = np.minimum(unseated[arc], capacity) + opening
        minutes: Floats = np.add.reduceat(seated * table.ride, table.first[:-1])
        return minutes

    gain = minutes_seated()
    for line, departures in greedy(gain):
        arcs = arc[table.first[line] : table.first[line + 1]]
        unseated[arcs] = np.maximum(0, unseated[arcs] - departures * table.capacity[line])
        is_new[arcs] = False
        gain[:] = minutes_seated()


def _add_direct_lines(instance: Instance, table: LineTable, greedy: _Greedy) -> None:
    """A line gains the passengers between its stops whom no other line takes directly."""
    demand, stations = instance.demand, len(instance.network.stations)
    calls = _calls(table, stations).tocsc()
    changing = np.zeros((stations, stations))
    changing[demand.origin, demand.destination] = demand.passengers
    every_stop = np.split(table.station, table.first[1:-1])
    gain = np.array([changing[np.ix_(stops, stops)].sum() for stops in every_stop])
    for line, _ in greedy(gain):
        among = np.ix_(every_stop[line], every_stop[line])
        shared = calls[:, every_stop[line]]
        gain -= shared.multiply(shared @ changing[among]).sum(axis=1)
        gain[line], changing[among] = 0, 0


def _add_frequency(
    instance: Instance, table: LineTable, frequency: Floats, greedy: _Greedy
) -> None:
    """A line that runs gains the waiting that one more departure saves those who start on it."""
    demand, stations = instance.demand, len(instance.network.stations)
    calls = _calls(table, stations)
    boarding = np.bincount(demand.origin, demand.passengers, stations)

    def waits_saved() -> Floats:
        combined = np.maximum(frequency @ calls, 1)
        saved: Floats = (frequency > 0) * (calls @ (boarding / (combined * (combined + 1))))
        return saved

    gain = waits_saved()
    for _ in greedy(gain):
        gain[:] = waits_saved()


def _calls(table: LineTable, stations: int) -> csr_array:
    """By line and station."""
    shape = len(table.capacity), stations
    return csr_array((np.ones(len(table.station)), table.station, table.first), shape)


def _shortest_path_loads(instance: Instance, table: LineTable, arcs: int) -> Floats:
    """By arc, were every connection with a line served and changes free. For lines that run both
    ways, the fuller direction stands at the forward arc."""
    network = instance.network
    usable = np.repeat(instance.frequency_caps > 0, np.diff(table.first))
    served = set(table.arc[usable].tolist())
    if not instance.directed:
        served |= set(map(opposite, served))
    hops = [
        Line(None, (arc,), (network.tail(arc), network.head(arc)), 0, 0, 0, 1, directed=True)
        for arc in network.arcs
        if arc in served
    ]
    demand = replace(instance.demand, transfer_penalty=network.dwell)
    graph = PlanGraph.of(network, demand, Plan(tuple(hops), (1,) * len(hops)), folded=False)
    routes = shortest_routes(graph, np.zeros(len(graph.seats)))
    load = np.bincount(graph.lines.arc, demand.passengers @ routes.legs, arcs).astype(float)
    return load if instance.directed else np.repeat(load.reshape(-1, 2).max(axis=1), 2)
