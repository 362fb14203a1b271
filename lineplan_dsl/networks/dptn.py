"""The direction-expanded public transport network (DPTN).

The paper's departure node, running arc and arrival node of a connection always come together,
so here the three are one node: the network's arc. *Turns* join them: the paper's dwelling and
transfer arcs. Boarding and alighting are free and need no arcs.
"""

from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.network import Network, WalkArcs
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.sparse import lightest_edges

_ORIGINS_AT_ONCE = 128


@dataclass(frozen=True, eq=False)
class Dptn:
    stations: int
    transfer_penalty: float
    # For each arc of the network.
    tail: Ints
    head: Ints
    time: Floats  # infinite against a one-way connection
    # The turns after arc `a` are `first_turn[a]:first_turn[a + 1]`. Where both are allowed,
    # dwelling comes just before the transfer.
    first_turn: Ints
    turn_from: Ints
    turn_to: Ints
    turn_time: Floats  # the dwell or the transfer penalty
    is_transfer: Flags
    walks: WalkArcs  # beside the DPTN: only `shortest_journeys` takes them
    dwell: float | None  # if lines may run through every turn that does not lead straight back
    _journeys: dict[int, Floats] = field(default_factory=dict)  # by origin, as far as known

    @cached_property
    def is_quickest(self) -> Flags:
        """For each turn, whether it is the quickest between its two arcs."""
        quickest = np.ones(len(self.turn_to), dtype=np.bool_)
        quickest[1:] = (np.diff(self.turn_from) != 0) | (np.diff(self.turn_to) != 0)
        return quickest

    @cached_property
    def steps(self) -> csr_array:
        """From arc to arc, the minutes from the end of one to the end of the next."""
        keep = self.is_quickest
        tails, heads = self.turn_from[keep], self.turn_to[keep]
        minutes = self.turn_time[keep] + self.time[heads]
        return csr_array((minutes, (tails, heads)), shape=(len(self.time),) * 2)

    def arrivals(self, origin: int) -> tuple[Floats, Ints]:
        """For each arc, the shortest journey to its end, and the arc before it (-1 if none)."""
        boarding = np.flatnonzero(self.tail == origin)
        return shortest_paths(self.steps, boarding, self.time[boarding])

    def journeys_from(self, origin: int) -> Floats:
        """For each station, the minutes of the shortest journey there; infinite if none."""
        minutes = np.full(self.stations, np.inf)
        np.minimum.at(minutes, self.head, self.arrivals(origin)[0])
        minutes[origin] = 0
        return minutes

    def shortest_journeys(self, origins: Ints | None = None) -> Floats:
        """Minutes by origin and destination, whatever lines run; infinite from other origins."""
        wanted = np.arange(self.stations) if origins is None else np.unique(origins)
        unknown = np.setdiff1d(wanted, list(self._journeys))
        for first in range(0, len(unknown), _ORIGINS_AT_ONCE):
            some = unknown[first : first + _ORIGINS_AT_ONCE]
            self._journeys.update(zip(some.tolist(), self._search_from(some), strict=True))
        minutes = np.full((self.stations, self.stations), np.inf)
        for origin in wanted.tolist():
            minutes[origin] = self._journeys[origin]
        return minutes

    def _search_from(self, origins: Ints) -> Floats:
        by_node, stations = dijkstra(self._with_walks, indices=origins), self.stations
        minutes: Floats = np.minimum(by_node[:, :stations], by_node[:, stations : 2 * stations])
        if self.dwell is not None:
            return np.asarray(np.minimum(minutes, by_node[:, 2 * stations :]))
        order = np.argsort(self.head, kind="stable")
        heads, first = np.unique(self.head[order], return_index=True)
        riding = np.minimum.reduceat(by_node[:, 2 * stations + order], first, axis=1)
        minutes[:, heads] = np.minimum(minutes[:, heads], riding)
        return minutes

    def walks_after_arcs(self) -> tuple[Ints, Ints]:
        """Each arc with each walk that leaves from its head."""
        count = np.diff(self.walks.first)[self.head]
        arc = np.repeat(np.arange(len(count)), count)
        return arc, np.arange(len(arc)) + (self.walks.first[self.head + 1] - np.cumsum(count))[arc]

    @cached_property
    def _with_walks(self) -> csr_array:
        """The stations before the first ride, and on foot after one; and then the arcs.

        Where lines may take every turn, a station stands for all the arcs that end at it.
        """
        after, aboard, walks = self.stations, 2 * self.stations, self.walks
        usable, (arc, walk) = np.flatnonzero(self.time < np.inf), self.walks_after_arcs()
        tail, time = self.tail[usable], self.time[usable]
        if self.dwell is None:
            node, steps = aboard + np.arange(len(self.time)), self.steps.tocoo()
            onward, size = (node[steps.row], node[steps.col], steps.data), aboard + len(node)
        else:
            node, size = aboard + self.head, aboard + self.stations
            onward = aboard + tail, node[usable], self.dwell + time
        edges = [
            onward,
            (tail, node[usable], time),
            (after + tail, node[usable], self.transfer_penalty + time),
            (node[arc], after + walks.head[walk], walks.time[walk]),
            *((layer + walks.tail, layer + walks.head, walks.time) for layer in (0, after)),
        ]
        tails, heads, minutes = map(np.concatenate, zip(*edges, strict=True))
        return lightest_edges(size, tails, heads, minutes)


def build_dptn(
    network: Network,
    cost: JourneyCost,
    *,
    every_transfer: bool = False,
    back: bool = False,
    also_through: Collection[tuple[int, int]] = (),
) -> Dptn:
    """With `every_transfer`, turns that forbid transfers allow them, as the true problem does.

    With `back` as well, so does turning straight back, which only pays if it shortens a wait.
    `also_through` are turns that only lines written out take, such as a ring at its end.
    """
    every_transfer = every_transfer or (not back and allows_every_transfer(network))
    key = cost.transfer_penalty, cost.walk_weight, every_transfer, back, frozenset(also_through)
    if key not in network.dptns:
        network.dptns[key] = _built(network, cost, every_transfer, back, also_through)
    dptn: Dptn = network.dptns[key]
    return dptn


def _built(
    network: Network,
    cost: JourneyCost,
    every_transfer: bool,
    back: bool,
    also_through: Collection[tuple[int, int]],
) -> Dptn:
    arcs, is_open = range(network.arc_count), True
    turns: list[tuple[int, int, bool]] = []
    for arriving in network.arcs:
        onward, before = set(network.onward[arriving]), network.tail(arriving)
        for leaving in network.arcs_from[network.head(arriving)]:
            leads_back = network.head(leaving) == before
            if leaving in onward or (arriving, leaving) in also_through:
                turns.append((arriving, leaving, False))
            else:
                is_open &= leads_back
            if leads_back and not back:
                continue
            if every_transfer or network.turn(arriving, leaving).transfer:
                turns.append((arriving, leaving, True))
    turn_from, turn_to, is_transfer = np.array(turns, dtype=np.int64).reshape(-1, 3).T.copy()
    time = np.full(len(arcs), np.inf)
    time[list(network.arcs)] = [network.connection(arc).time for arc in network.arcs]
    return Dptn(
        stations=len(network.stations),
        transfer_penalty=float(cost.transfer_penalty),
        tail=np.array([network.tail(arc) for arc in arcs], dtype=np.int64),
        head=np.array([network.head(arc) for arc in arcs], dtype=np.int64),
        time=time,
        first_turn=np.searchsorted(turn_from, np.arange(len(arcs) + 1)),
        turn_from=turn_from,
        turn_to=turn_to,
        turn_time=np.where(is_transfer, float(cost.transfer_penalty), float(network.dwell)),
        is_transfer=is_transfer.astype(np.bool_),
        walks=cost.walks(network),
        dwell=float(network.dwell) if is_open else None,
    )


def allows_every_transfer(network: Network) -> bool:
    """Whether routes in the DPTN can do all that routes in the change-and-go network can."""
    return all(turn.transfer for (start, _, end), turn in network.turns.items() if start != end)


def shortest_paths(
    graph: csr_array, sources: Ints, head_starts: Floats, limit: float = np.inf
) -> tuple[Floats, Ints]:
    """Distances and predecessors (-1 if none) from sources that each start at their own value."""
    size = graph.shape[0]
    with_root = csr_array(
        (
            np.concatenate([graph.data, head_starts]),
            np.concatenate([graph.indices, sources]).astype(np.int32),
            np.append(graph.indptr, graph.nnz + len(sources)).astype(np.int32),
        ),
        shape=(size + 1, size + 1),
    )
    distance, before = dijkstra(with_root, indices=size, limit=limit, return_predecessors=True)
    before = np.where((before < 0) | (before == size), -1, before).astype(np.int64)
    return distance[:size], before[:size]
