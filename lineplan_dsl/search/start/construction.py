"""A first plan, best value for money first: seats, then frequency, then direct lines."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lineplan_dsl.assignment.paths.routes import shortest_routes
from lineplan_dsl.networks.commodities import Commodities
from lineplan_dsl.networks.plan_graph import PlanGraph
from lineplan_dsl.problem.arcs import forward, opposite
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.line_table import LineTable
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.service import WHOLE
from lineplan_dsl.runtime.arrays import Flags, Floats
from lineplan_dsl.runtime.deadline import Deadline

# The search fills a smaller share of the budget by itself, and better.
_MUCH_TO_SPARE = 0.25
_IN_USE = 3  # what a route's gain counts for if it runs in another band
_SECONDS_A_HOP = 5e-7  # for each origin
_Greedy = Callable[[Floats], Iterator[tuple[int, float]]]


def construct(instance: Instance, base: Plan, budget: float, deadline: Deadline) -> Plan:
    """Add departures of listed lines for as long as the plan stays feasible and within `budget`.

    The busiest band goes first, and the others favour its routes.
    """
    if unlisted := dict.fromkeys(x.any_band for x in base.lines if x not in instance.pool_index):
        parts = enumerate(instance.by_band)
        pools = ((*part.pool, *(instance.line_in(b, x) for x in unlisted)) for b, part in parts)
        instance = replace(instance, pool=sum(pools, ()))
    frequency = np.zeros(len(instance.pool))
    frequency[[instance.pool_index[line] for line in base.lines]] = base.frequencies
    passengers = [part.demand.passengers.sum() for part in instance.by_band]
    for band in np.argsort(-np.multiply(passengers, instance.weights), kind="stable").tolist():
        own = slice(band * instance.routes, (band + 1) * instance.routes)
        table, part = instance.by_band[band].constraints.lines, instance.by_band[band]
        part, is_usable = _with_zones_at_stops(part), instance.frequency_caps[own] > 0
        greedy = partial(_additions, instance, frequency, band, budget, deadline)
        loads = _shortest_path_loads(part, table, is_usable, deadline.remaining / 3)
        _add_seats(part, table, loads, greedy)
        if instance.demand.counts_waiting:
            _add_frequency(part, table, frequency[own], greedy)
        spent, most = instance.constraints.totals(frequency)[band], min(budget, part.budget)
        if spent <= (1 - _MUCH_TO_SPARE) * most and not deadline.expired:
            _add_direct_lines(part, table, greedy)
    return instance.plan_from(enumerate(frequency.tolist()))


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
    instance: Instance, every: Floats, band: int, budget: float, deadline: Deadline, gain: Floats
) -> Iterator[tuple[int, float]]:
    """The band's lines, then those added, with their departures. The caller keeps `gain` current.

    `every` holds the frequencies of all bands.
    """
    table, own = instance.constraints, slice(band * instance.routes, (band + 1) * instance.routes)
    frequency, lines = every[own], instance.by_band[band].constraints.lines
    favour = np.where(np.delete(every.reshape(-1, len(frequency)), band, 0).any(axis=0), _IN_USE, 1)

    def cost_at(frequency: Floats) -> Floats:
        cost = frequency * lines.variable_cost
        cost = np.where(lines.whole_vehicles, np.ceil(cost - WHOLE), cost)
        return np.asarray(cost + (frequency > 0) * lines.fixed_cost)

    for line in np.flatnonzero(frequency):
        yield int(line), frequency[line]
    while not deadline.expired:
        raised = instance.levels.next_above(frequency)
        fits = raised <= instance.frequency_caps[own]
        fits &= raised - frequency <= table.room(every, alone=True)[own]
        cost = cost_at(np.where(fits, raised, frequency)) - cost_at(frequency)
        fits &= cost <= budget + TOLERANCE / 2 - table.totals(every)[band]
        worth = np.where(fits, favour * gain / (cost + 1e-9), 0)
        best = int(np.argmax(worth))
        if worth[best] <= 1e-9:
            return
        more, frequency[best] = raised[best] - frequency[best], raised[best]
        if instance.has_whole_vehicles and table.ceilings_passed(every).any():
            frequency[best], favour[best] = frequency[best] - more, 0
        else:
            yield best, more


def _add_seats(instance: Instance, table: LineTable, unseated: Floats, greedy: _Greedy) -> None:
    count = instance.network.arc_count + 2
    arc = table.arc if instance.directed else forward(table.arc)
    capacity = np.repeat(table.capacity, np.diff(table.first))
    is_new = np.ones(count, bool)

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


def _shortest_path_loads(
    instance: Instance, table: LineTable, is_usable: Flags, seconds: float
) -> Floats:
    """By arc, were every connection with a line served and changes free. For lines that run both
    ways, the fuller direction stands at the forward arc."""
    network, arcs = instance.network, instance.network.arc_count + 2
    usable = np.repeat(is_usable, np.diff(table.first))
    served = set(table.arc[usable].tolist())
    if not instance.directed:
        served |= set(map(opposite, served))
    hops = [
        Line(None, (arc,), (network.tail(arc), network.head(arc)), 0, 0, 0, 1, directed=True)
        for arc in network.arcs
        if arc in served
    ]
    # Where time is short, a sample of the origins stands for all.
    distinct, origin = np.unique(instance.demand.origin, return_inverse=True)
    one_in = 1 + int(_SECONDS_A_HOP * len(hops) * len(distinct) / max(seconds, 0.5))
    demand = instance.demand.take(np.flatnonzero(origin % one_in == 0))
    demand = replace(demand, cost=replace(demand.cost, transfer_penalty=network.dwell))
    graph = PlanGraph.of(network, demand, Plan(tuple(hops), (1,) * len(hops)), folded=False)
    origins = Commodities.of(demand, demand.origin, most_pairs=0)
    routes = shortest_routes(graph, origins, np.zeros(len(graph.seats)))
    load = np.bincount(graph.lines.arc, origins.passengers @ routes.legs, arcs).astype(float)
    load *= instance.demand.passengers.sum() / (demand.passengers.sum() or 1)
    return load if instance.directed else np.repeat(load.reshape(-1, 2).max(axis=1), 2)
