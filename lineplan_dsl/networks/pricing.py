"""The graphs that routes are priced on, and the search for each OD pair's cheapest route.

A *link* is an arc of such a graph. A *segment* is a stretch with a limited number of seats: a
running arc of the change-and-go network, or a running or dwelling arc of the DPTN.
"""

from collections.abc import Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, pairwise
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.networks.pricing_kernel import Adjacency, Pairs, new_pricer, routes_from
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.runtime.arrays import Floats, Index, Ints
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.sparse import incidence, incidence_of

NO_SEGMENT = -1
_SHARES_A_THREAD = 4  # origins differ in their work

# Tail, head, minutes and segment.
Link = tuple[int, int, float, int]

# By OD pair, then segment: tolls that this pair alone pays.
OwnTolls = Mapping[int, Mapping[int, float]]


class Segment(NamedTuple):
    lines: Sequence[int]  # the pool lines whose seats it has
    running_time: float  # 0 on a dwelling arc
    opposite: int  # the same stretch the other way; NO_SEGMENT on directed lines


class Route(NamedTuple):
    pair: int
    time: float
    segments: tuple[int, ...]  # ascending


@dataclass(frozen=True, eq=False)
class RoutingGraph:
    """Journeys from station `s` begin at node `2s`, and journeys to it end at node `2s + 1`."""

    nodes: int
    junctions: int  # the nodes from this one on form chains, joined only through junctions
    links: Sequence[Link]
    segments: Sequence[Segment]
    is_relaxation: bool  # every journey of the true problem has a route here that is no longer

    @cached_property
    def adjacency(self) -> tuple[Adjacency, Adjacency]:
        """The links by their tails, and by their heads."""
        tail, head, time, segment = np.array(self.links, dtype=np.float64).reshape(-1, 4).T

        def sorted_by(near_end: Floats, far_end: Floats) -> Adjacency:
            order = np.argsort(near_end, kind="stable")
            near, far, on = (ids[order].astype(np.int64) for ids in (near_end, far_end, segment))
            first = np.searchsorted(near, np.arange(self.nodes + 1))
            return Adjacency(first, near, far, time[order], on)

        return sorted_by(tail, head), sorted_by(head, tail)


def source(station: int) -> int:
    return 2 * station


def sink(station: Index) -> Index:
    return 2 * station + 1


def cheapest_routes(
    graph: RoutingGraph,
    demand: Demand,
    tolls: Floats,
    own_tolls: OwnTolls,
    threads: int,
    deadline: Deadline,
) -> tuple[Floats, list[Route]]:
    """Each pair's least cost in time and tolls, and the routes that beat staying unserved."""
    owned = [own_tolls.get(pair, {}) for pair in range(len(demand))]
    own = incidence_of(owned, len(tolls))
    own.data[:] = [toll for charged in owned for toll in charged.values()]
    costs, times, used = price_routes(graph, demand, tolls, own, threads, deadline)
    segments, spans = used.indices.tolist(), pairwise(used.indptr.tolist())
    return costs, [
        Route(pair, round(time, 9), tuple(segments[start:stop]))
        for pair, (time, (start, stop)) in enumerate(zip(times.tolist(), spans, strict=True))
        if start < stop
    ]


def price_routes(
    graph: RoutingGraph,
    demand: Demand,
    tolls: Floats,
    own_tolls: csr_array,
    threads: int,
    deadline: Deadline,
) -> tuple[Floats, Floats, csr_array]:
    """By pair: the least cost, and the time and segments of its route; none if it stays unserved.

    Tolls are by segment, own tolls by pair and segment. None is negative; an infinite one closes.
    """
    padded = np.append(tolls, 0.0)  # NO_SEGMENT reads the last entry
    own = own_tolls.indptr.astype(np.int64), own_tolls.indices.astype(np.int64), own_tolls.data
    found = np.zeros(len(demand)), np.zeros(len(demand)), np.zeros(len(demand), np.int64)
    pairs = Pairs(sink(demand.destination), demand.unserved_penalty, *own, *found)

    def from_origins(spans: Sequence[tuple[int, int]]) -> list[Ints]:
        pricer, used = new_pricer(*graph.adjacency, graph.junctions, padded), []
        room = np.zeros(graph.nodes, np.int64)
        for begin, end in spans:
            deadline.check()
            start = source(int(demand.origin[begin]))
            while (count := routes_from(start, begin, end, pairs, pricer, room)) > len(room):
                room = np.zeros(2 * count, np.int64)
            used.append(room[:count].copy())
        return used

    begins = np.flatnonzero(np.diff(demand.origin, prepend=-1)).tolist()
    spans = list(pairwise([*begins, len(demand)]))
    size = 1 + len(spans) // (_SHARES_A_THREAD * threads if threads > 1 else 1)
    shares = (spans[first : first + size] for first in range(0, len(spans), size))
    with ThreadPoolExecutor(threads) as pool:
        used = chain(*(map if threads == 1 else pool.map)(from_origins, shares))
    segments = np.concatenate([np.zeros(0, np.int64), *used])
    of_pair = np.repeat(np.arange(len(demand)), pairs.segments)
    return pairs.length, pairs.time, incidence(of_pair, segments, own_tolls.shape)
