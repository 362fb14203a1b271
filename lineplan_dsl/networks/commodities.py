"""The routing LP's commodities, and the routes that they may take.

A commodity is one OD pair or, where those are too many, pairs with one end in common. A route of
such a commodity has a way for each of its pairs, and takes no more room than the legs it loads.
The LP mixes routes, so its optimum is the same either way.
"""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.networks.plan_graph import PlanGraph
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.sparse import Columns
from lineplan_dsl.runtime.sparse_rows import Rows, new_rows
from lineplan_dsl.runtime.structs import Struct

# The figures of a pair's way, for its mean passenger. Travel is all minutes of a journey, with
# their weights and without tolls. From `DIRECT` on come the shares with no transfer, one and more.
TRAVEL, UNSERVED, TRANSFERS, PENALTY, WAITING, WALKING, DIRECT = range(7)
FIGURES = DIRECT + 3
# What passengers do where a line stops: board first, board again, alight last, alight to change.
ENTER, CHANGE_ON, EXIT, CHANGE_OFF, USES = range(5)


@dataclass(frozen=True, eq=False)
class Routes(Columns):
    """Ways to travel: paths or, with waiting, strategies. Figures are for the mean passenger.

    One with no shares by transfers stands for staying unserved. A walk alone counts as direct.
    """

    commodity: Ints
    minutes: Floats  # travel, and the penalties of the unserved
    travel: Floats
    waiting: Floats  # its part of the travel, like the next
    walking: Floats
    by_transfers: Floats  # by route and count: the shares with none, one and more
    by_pair: Floats  # by route, place and figure, up to `TRANSFERS`
    legs: csr_array  # by route and leg: the share that rides there
    uses: csr_array  # by route, and by slot and use

    @property
    def serves(self) -> Flags:
        return np.asarray(self.by_transfers.any(axis=1))


class Journeys(Struct):
    """Some commodities as a kernel sees them. It fills in the figures and the rows."""

    root: Ints  # by commodity
    pair: Ints  # by commodity and place, like the next two
    share: Floats
    figures: Floats
    other_end: Ints  # by pair, like the next
    unserved_penalty: Floats
    legs: Rows  # as in `Routes`, like the next
    uses: Rows

    def make_room(self) -> None:
        self.legs.make_room()
        self.uses.make_room()


@dataclass(frozen=True, eq=False)
class Commodities(Columns):
    """In the order of their roots: the origins or destinations that their pairs have in common."""

    number: Ints
    root: Ints
    pair: Ints  # by commodity and place; -1 fills the places that are left
    share: Floats  # likewise: the pair's, of the commodity's passengers
    passengers: Floats
    unserved_penalty: Floats  # their mean

    @classmethod
    def of(cls, demand: Demand, root: Ints, most_pairs: int) -> "Commodities":
        """Beyond `most_pairs`, each holds as many pairs as a root has on average."""
        order = np.argsort(root, kind="stable")
        size = -(-len(root) // len(np.unique(root))) if len(root) > most_pairs else 1
        place = (np.arange(len(root)) - np.searchsorted(root[order], root[order])) % size
        pair = np.full((np.count_nonzero(place == 0), size), -1)
        pair[np.cumsum(place == 0) - 1, place] = order
        passengers = demand.passengers[pair] * (pair >= 0)
        share = passengers / passengers.sum(axis=1, keepdims=True)
        penalty = (share * demand.unserved_penalty[pair]).sum(axis=1)
        number = np.arange(len(pair))
        return cls(number, root[pair[:, 0]], pair, share, passengers.sum(axis=1), penalty)

    @property
    def are_pairs(self) -> bool:
        return bool(self.pair.shape[1] == 1)

    def journeys(self, graph: PlanGraph, other_end: Ints) -> Journeys:
        figures, penalty = np.zeros((*self.pair.shape, FIGURES)), graph.demand.unserved_penalty
        rows = (new_rows(len(self), x) for x in (len(graph.seats), USES * len(graph.lines.station)))
        return Journeys(self.root, self.pair, self.share, figures, other_end, penalty, *rows)

    def routes(self, journeys: Journeys) -> Routes:
        """One for each, once a kernel has followed them."""
        figures, rows = journeys.figures, (journeys.legs.matrix(), journeys.uses.matrix())
        mean = np.einsum("cp,cpf->fc", self.share, figures)
        parts = (
            mean[TRAVEL] + mean[PENALTY],
            mean[TRAVEL],
            mean[WAITING],
            mean[WALKING],
            mean[DIRECT:].T,
        )
        return Routes(self.number, *parts, figures[:, :, : TRANSFERS + 1].copy(), *rows)
