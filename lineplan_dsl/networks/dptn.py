"""The direction-expanded public transport network (DPTN).

The paper's departure node, running arc and arrival node of a connection always come together,
so here the three are one node: the network's arc. *Turns* join them: the paper's dwelling and
transfer arcs. Boarding and alighting are free and need no arcs.
"""

from collections.abc import Collection
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.network import Network, WalkArcs
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints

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
        stations, graph = np.arange(self.stations), self._with_walks()
        origins = stations if origins is None else np.unique(origins)
        station_of = np.concatenate([self.head, stations, stations])
        order = np.argsort(station_of, kind="stable")
        first = np.searchsorted(station_of[order], stations)
        minutes = np.full((self.stations, self.stations), np.inf)
        for some in np.array_split(origins, 1 + len(origins) // _ORIGINS_AT_ONCE):
            by_node = dijkstra(graph, indices=len(self.time) + some)
            minutes[some] = np.minimum.reduceat(by_node[:, order], first, axis=1)
        return minutes

    def walks_after_arcs(self) -> tuple[Ints, Ints]:
        """Each arc with each walk that leaves from its head."""
        count = np.diff(self.walks.first)[self.head]
        arc = np.repeat(np.arange(len(count)), count)
        return arc, np.arange(len(arc)) + (self.walks.first[self.head + 1] - np.cumsum(count))[arc]

    def _with_walks(self) -> csr_array:
        """The arcs, and then the stations twice: before the first ride, and on foot after one."""
        before, after = len(self.time), len(self.time) + self.stations
        steps, walks = self.steps.tocoo(), self.walks
        usable, (arc, walk) = np.flatnonzero(self.time < np.inf), self.walks_after_arcs()
        edges = [
            (steps.row, steps.col, steps.data),
            (before + self.tail[usable], usable, self.time[usable]),
            (after + self.tail[usable], usable, self.transfer_penalty + self.time[usable]),
            (arc, after + walks.head[walk], walks.time[walk]),
            *((layer + walks.tail, layer + walks.head, walks.time) for layer in (before, after)),
        ]
        tails, heads, minutes = map(np.concatenate, zip(*edges, strict=True))
        ends = tails.astype(np.int32), heads.astype(np.int32)
        return csr_array((minutes, ends), shape=(after + self.stations,) * 2)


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
    arcs = range(network.arc_count)
    turns: list[tuple[int, int, bool]] = []
    for arriving in network.arcs:
        for leaving in network.arcs_from[network.head(arriving)]:
            if network.runs_through(arriving, leaving) or (arriving, leaving) in also_through:
                turns.append((arriving, leaving, False))
            if network.head(leaving) == network.tail(arriving) and not back:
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
    )


def allows_every_transfer(network: Network) -> bool:
    """Whether routes in the DPTN can do all that routes in the change-and-go network can."""
    return all(turn.transfer for (start, _, end), turn in network.turns.items() if start != end)


def shortest_paths(graph: csr_array, sources: Ints, head_starts: Floats) -> tuple[Floats, Ints]:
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
    distance, before = dijkstra(with_root, indices=size, return_predecessors=True)
    before = np.where((before < 0) | (before == size), -1, before).astype(np.int64)
    return distance[:size], before[:size]
