"""Branch and bound on the relaxation, always at the node with the lowest bound.

A branch says how many lines, or how many departures, a stretch of track has. Branching on a single
line gains far less, since a similar one takes its place.
"""

import heapq
import math
from dataclasses import dataclass, field

import numpy as np
from scipy.sparse import csr_array, hstack, identity

from lineplan_dsl.bound.master import Master
from lineplan_dsl.runtime.arrays import Floats, Ints

_ROUNDS_AT_A_NODE = 6
_WHOLE = 0.02  # a count this near a whole number is that


@dataclass(order=True)
class _Node:
    """Each of its branches holds a count, times a sign, to a limit."""

    bound: float
    count: Ints = field(compare=False)
    sign: Floats = field(compare=False)
    limit: Floats = field(compare=False)
    price: Floats = field(compare=False)


class Tree:
    """One master serves all nodes, since its routes and rows hold everywhere."""

    def __init__(self, master: Master, bound: float) -> None:
        self._master, problem = master, master.relaxation
        one_of_each = np.unique(problem.resources.family, return_index=True)[1]
        sets = hstack([problem.resources.of_line[:, one_of_each], identity(len(problem.lines))])
        # By line and count. The counts of lines come first, and then those of departures.
        nothing = csr_array(sets.shape)
        self._per_line = hstack([sets, nothing], "csc")
        self._per_departure = hstack([nothing, sets * problem.has_whole_departures], "csc")
        self._root = problem.limit, problem.limit_per_line, problem.limit_per_departure
        self._node = _Node(bound, np.zeros(0, np.int64), *np.zeros((3, 0)))
        self._open, self._rounds = list[_Node](), _ROUNDS_AT_A_NODE

    @property
    def bound(self) -> float:
        return min([self._node, *self._open[:1]]).bound

    def advance(self, bound: float) -> bool:
        """Take in a round's bound on the node in hand. False if nothing is left to branch on."""
        node, master = self._node, self._master
        node.bound, self._rounds = max(node.bound, bound), self._rounds + 1
        if self._rounds < _ROUNDS_AT_A_NODE:
            return True
        value = master.activity @ self._per_line + master.frequency @ self._per_departure
        part = np.minimum(value % 1, -value % 1)
        if not (part > _WHOLE).any():
            return self._rounds < 4 * _ROUNDS_AT_A_NODE  # its prices may not have settled
        count = int(np.argmax((part > _WHOLE) * part * self._worth()))
        known = node.count, node.sign, node.limit, master.prices.limit[len(self._root[0]) :]
        for sign in 1, -1:
            more = count, sign, math.floor(sign * value[count]), 0
            heapq.heappush(self._open, _Node(node.bound, *map(np.append, known, more)))
        self._go_to(heapq.heappop(self._open))
        return True

    def _worth(self) -> Floats:
        """By count: what passengers would pay for one more. Single lines come last."""
        problem, prices = self._master.relaxation, self._master.prices
        paid = prices.seat * problem.seats.max() + prices.presence
        by_set = np.pad(np.bincount(problem.resources.family, paid), (0, len(problem.lines)))
        by_set += 1e-3 * by_set.max() + 1e-9
        return np.append(by_set, by_set / 2)

    def _go_to(self, node: _Node) -> None:
        problem, prices = self._master.relaxation, self._master.prices
        limit, *rows = self._root
        problem.limit = np.append(limit, node.limit)
        problem.limit_per_line, problem.limit_per_departure = (
            hstack([own, counts[:, node.count] * node.sign], "csr")
            for own, counts in zip(rows, (self._per_line, self._per_departure), strict=True)
        )
        prices.limit = np.append(prices.limit[: len(limit)], node.price)
        self._node, self._rounds = node, 0
