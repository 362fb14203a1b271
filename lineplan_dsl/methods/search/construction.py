"""A first plan: cover the passengers' shortest paths with seats, best value for money first."""

from collections import Counter
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.graphs.plan_graph import PlanGraph
from lineplan_dsl.instance.lines import Line, Plan
from lineplan_dsl.instance.problem import Instance
from lineplan_dsl.methods.search.pool import Pool
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.deadline import Deadline


def construct(instance: Instance, pool: Pool, base: Plan, deadline: Deadline) -> Plan:
    """Add trains to a feasible plan for as long as it stays feasible."""
    table, limits = pool.table, pool.limits
    lines, arcs = len(instance.pool), 2 * len(instance.network.connections) + 2
    link = table.arc if instance.directed else table.arc & ~1
    covered = csr_array(
        (np.ones(len(limits.row)), limits.row, limits.first), (lines, len(limits.least))
    )
    capacity = np.repeat(table.capacity, np.diff(table.first))
    waiting, is_new = _shortest_path_loads(instance, pool, arcs), np.ones(arcs, bool)
    choices = pool.allowed if len(pool.allowed) else np.arange(1, pool.frequency_cap.max() + 1)
    following = np.append(choices, np.iinfo(np.int32).max)
    frequency = np.zeros(lines, np.int64)

    def add(line: int, trains: int) -> None:
        links = link[table.first[line] : table.first[line + 1]]
        waiting[links] = np.maximum(0, waiting[links] - trains * table.capacity[line])
        is_new[links] = False
        frequency[line] += trains

    for line, trains in Counter({instance.pool_index[line]: f for line, f in base}).items():
        add(line, trains)
    while not deadline.expired:
        idle = frequency == 0
        more = following[np.searchsorted(choices, frequency, side="right")] - frequency
        cost = more * pool.variable_cost + idle * pool.fixed_cost
        spare = pool.budget - frequency @ pool.variable_cost - ~idle @ pool.fixed_cost
        room = limits.greatest - np.where(limits.counts_lines, ~idle @ covered, frequency @ covered)
        line_of_row = np.repeat(np.arange(lines), np.diff(limits.first))
        needed = np.where(limits.counts_lines[limits.row], idle[line_of_row], more[line_of_row])
        blocked = np.bincount(line_of_row, needed > room[limits.row], lines) > 0
        # The first train on a connection also keeps journeys from being lost altogether.
        seated = np.minimum(waiting[link], capacity) + is_new[link] * np.sqrt(
            waiting[link] * capacity
        )
        worth = np.add.reduceat(seated * table.ride, table.first[:-1]) / (cost + 1e-9)
        worth[blocked | (cost > spare) | (frequency + more > pool.frequency_cap)] = 0
        best = int(np.argmax(worth))
        if worth[best] <= 0:
            break
        add(best, more[best])
    return Plan.from_pool(instance.pool, enumerate(frequency.tolist()))


def _shortest_path_loads(instance: Instance, pool: Pool, arcs: int) -> Floats:
    """By arc, were every connection with a line served and changes free. For lines that run both
    ways, the fuller direction stands at the even arc."""
    network = instance.network
    usable = np.repeat(pool.frequency_cap > 0, np.diff(pool.table.first))
    served = set(pool.table.arc[usable].tolist())
    if not instance.directed:
        served |= {arc ^ 1 for arc in served}
    hops = [
        Line(None, (arc,), (network.tail(arc), network.head(arc)), 0, 0, 0, 1, directed=True)
        for arc in network.arcs
        if arc in served
    ]
    demand = replace(instance.demand, transfer_penalty=network.dwell)
    graph = PlanGraph.of(network, demand, Plan(tuple(hops), (1,) * len(hops)), folded=False)
    routes, _ = graph.cheapest_routes(np.zeros(len(graph.seats)))
    load = np.bincount(graph.lines.arc, demand.passengers @ routes.legs, arcs).astype(float)
    return load if instance.directed else np.repeat(load.reshape(-1, 2).max(axis=1), 2)
