"""The arcs of a network, joined wherever a line may run through."""

import math
from collections.abc import Mapping, Sequence
from itertools import chain

import numpy as np
from scipy.sparse.csgraph import dijkstra

from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.sparse import lightest_edges


class ThroughGraph:
    """Plain lists by arc, which are what the searches for lines read fastest."""

    def __init__(self, network: Network, anywhere: bool = False) -> None:
        """With `anywhere`, every station counts as a terminal."""
        arcs, travelable = range(network.arc_count), set(network.arcs)
        self.heads = [network.head(arc) for arc in arcs]
        self.services = [network.connection(arc).service for arc in arcs]
        self.lengths = [network.connection(arc).length for arc in arcs]
        self.onward: list[list[int]] = [[] for _ in arcs]
        self.first_arcs: dict[int, list[int]] = {}  # by terminal
        self.last_arcs: dict[int, list[int]] = {}
        self.may_end = [False] * len(arcs)
        for arc in network.arcs:
            tail, head = network.tail(arc), network.head(arc)
            self.onward[arc] = [a for a in network.onward[arc] if a in travelable]
            if anywhere or self.services[arc] in network.stations[tail].terminal_for:
                self.first_arcs.setdefault(tail, []).append(arc)
            if anywhere or self.services[arc] in network.stations[head].terminal_for:
                self.last_arcs.setdefault(head, []).append(arc)
                self.may_end[arc] = True
        self.turn_from = np.repeat(np.arange(len(arcs)), list(map(len, self.onward)))
        self.turn_to = np.fromiter(chain.from_iterable(self.onward), np.int64)
        service = np.unique(self.services, return_inverse=True)[1]
        self.changes_service = bool((service[self.turn_from] != service[self.turn_to]).any())


class RemainingCost:
    """The least that a line still costs after an arc, if it may visit stations twice."""

    def __init__(self, graph: ThroughGraph, costs: Sequence[float]) -> None:
        self._goal = len(graph.heads)
        ends = np.flatnonzero(graph.may_end)
        self._backwards = lightest_edges(
            self._goal + 1,
            np.append(graph.turn_to, np.full(len(ends), self._goal)),
            np.append(graph.turn_from, ends),
            np.append(np.array(costs, float)[graph.turn_to], np.zeros(len(ends))),
        )
        self._goal_edges = slice(self._backwards.indptr[self._goal], None)
        last_arcs = self._backwards.indices[self._goal_edges]
        self._terminals = [graph.heads[arc] for arc in last_arcs]

    def to(self, terminals: Mapping[int, float]) -> list[float]:
        """By arc. Ending at one of `terminals` costs what that says; no other end is allowed."""
        costs = np.array([terminals.get(terminal, math.inf) for terminal in self._terminals])
        lowest = min(terminals.values(), default=0.0)  # Dijkstra takes no negative cost
        self._backwards.data[self._goal_edges] = costs - lowest
        remaining: list[float] = (dijkstra(self._backwards, indices=self._goal) + lowest).tolist()
        return remaining
