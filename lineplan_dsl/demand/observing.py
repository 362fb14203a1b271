"""What counters would see of each OD pair's passengers under today's plan, with seats for all."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, vstack

from lineplan_dsl.assignment.paths.routes import shortest_routes
from lineplan_dsl.assignment.strategies.routes import optimal_strategies
from lineplan_dsl.networks.commodities import CHANGE_OFF, CHANGE_ON, ENTER, EXIT, USES, Commodities
from lineplan_dsl.networks.plan_graph import PlanGraph
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.arrays import Flags, Ints
from lineplan_dsl.runtime.cores import available_cores
from lineplan_dsl.runtime.sparse import incidence_of

_PAIRS_AT_ONCE = 30_000
_COUNTED = {
    "boardings": (ENTER, CHANGE_ON),
    "alightings": (EXIT, CHANGE_OFF),
    "entries": (ENTER,),
    "exits": (EXIT,),
}


class Observation(NamedTuple):
    kind: str
    counted: float
    stations: tuple[int, ...] = ()  # none for all
    lines: tuple[Line, ...] = ()  # in no band; none for all
    route: str | None = None  # if it is a route's count, and no station's


class Seen(NamedTuple):
    """By OD pair."""

    rides: Flags  # or else its passengers walk, or stay unserved
    counts: csr_array  # and by observation: what each passenger adds to it
    changes: csr_array  # the part of that which is transfers


def observe(
    network: Network, demand: Demand, today: Plan, observations: Sequence[Observation]
) -> Seen:
    graph = PlanGraph.of(network, demand, today, folded=False)
    counters, tolls = _counters(graph, today, observations), np.zeros(len(graph.seats))
    is_change = np.isin(np.arange(counters.shape[0]) % USES, (CHANGE_ON, CHANGE_OFF))
    changes = csr_array(counters * is_change[:, None])
    changes.eliminate_zeros()
    router, root = (
        (optimal_strategies, demand.destination)
        if demand.counts_waiting
        else (shortest_routes, demand.origin)
    )
    pairs = Commodities.of(demand, root, len(demand))

    def seen(some: Ints) -> Seen:
        routes = router(graph, pairs.take(some), tolls)
        rides = np.diff(routes.legs.indptr) > 0
        return Seen(rides, routes.uses @ counters, routes.uses @ changes)

    chunks = np.array_split(np.arange(len(pairs)), len(pairs) // _PAIRS_AT_ONCE + 1)
    with ThreadPoolExecutor(available_cores()) as workers:
        rides, *matrices = zip(*workers.map(seen, chunks), strict=True)
    order = np.argsort(pairs.pair[:, 0])
    stacked = (vstack(each, "csr")[order] for each in matrices)
    return Seen(np.concatenate(rides)[order], *stacked)


def _counters(graph: PlanGraph, today: Plan, observations: Sequence[Observation]) -> csr_array:
    """By slot and use, and by observation."""
    station, number = graph.lines.station, {x.any_band: n for n, x in enumerate(today.lines)}
    line, columns = np.repeat(np.arange(len(today)), np.diff(graph.lines.first)), []
    for each in observations:
        slots = np.flatnonzero(np.isin(station, each.stations) | (not each.stations))
        if each.lines:
            slots = slots[np.isin(line[slots], [number[x] for x in each.lines])]
        columns.append(np.add.outer(USES * slots, _COUNTED[each.kind]).ravel())
    return csr_array(incidence_of(columns, USES * len(station)).T)
