"""What every way of choosing routes does to fit demand into vectors."""

from dataclasses import dataclass, replace

import numpy as np

from lineplan_dsl.networks.dptn import build_dptn
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.simd import NARROWEST


@dataclass(frozen=True, eq=False)
class Blocks:
    """One end of each OD pair is a *root*. Roots come in blocks, one to an element."""

    count: int
    width: int
    roots: Ints  # by block and element; the last is repeated to fill its block
    rank: Ints  # by pair: its root's place in `roots`
    cell: Ints  # by pair: its place in an array by block, other end and element
    transfer: float  # the transfer penalty, as far as it matters
    journey: float  # the mean shortest journey
    longest_journey: float  # among the shortest
    penalty: Floats  # by pair: the label from which it stays unserved; labels count one transfer


def arrange(instance: Instance, demand: Demand, root: Ints, other_end: Ints, widest: int) -> Blocks:
    """Wide blocks share the work of following a line, as long as the processor keeps up."""
    network, stations = instance.network, len(instance.network.stations)
    # Nobody changes at a penalty above this, and a higher one would only cost precision.
    transfer = min(
        demand.cost.transfer_penalty, float(demand.unserved_penalty.max()) + network.dwell
    )
    dptn = build_dptn(network, replace(demand.cost, transfer_penalty=transfer))
    shortest = dptn.shortest_journeys(np.append(demand.origin, root))
    direct = np.minimum(shortest[demand.origin, demand.destination], demand.unserved_penalty)
    journey = max(float(np.average(direct, weights=demand.passengers)), 1e-6)
    # Beyond a million journeys a penalty only says "serve everybody first".
    penalty = (
        np.minimum(demand.unserved_penalty, 1e6 * (journey + demand.cost.first_wait)) + transfer
    )

    roots = np.unique(root)
    width = min(widest, max(NARROWEST, 1 << (len(roots) - 1).bit_length()))
    roots = _neighbours_together(roots, shortest, width)
    minutes = transfer, journey, float(direct.max()), penalty
    return Blocks(*in_blocks(roots, root, other_end, stations, width), *minutes)


def in_blocks(
    roots: Ints, root: Ints, other_end: Ints, stations: int, width: int
) -> tuple[int, int, Ints, Ints, Ints]:
    """The first fields of `Blocks`, for the distinct `roots` in this order."""
    rank_of = np.zeros(stations, np.int64)
    rank_of[roots] = np.arange(len(roots))
    rank = rank_of[root]
    cell = (rank // width * stations + other_end) * width + rank % width
    roots = np.pad(roots, (0, -len(roots) % width), mode="edge")
    return len(roots) // width, width, roots, rank, cell


def typical_seats(instance: Instance) -> float:
    return float(np.median([line.capacity for line in instance.pool] or [np.inf]))


def may_crowd(instance: Instance) -> bool:
    seats = [line.capacity for line in instance.pool]
    seats += [instance.free.defaults.least_capacity] if instance.free else []
    return bool(
        min(seats, default=np.inf) * min(1, instance.levels.least)
        < instance.demand.passengers.sum()
    )


def _neighbours_together(roots: Ints, shortest: Floats, width: int) -> Ints:
    """Split along the longest axis, again and again: roots in a block then settle together."""
    if len(roots) <= width:
        return roots
    apart = np.nan_to_num(shortest[np.ix_(roots, roots)], posinf=1e9)
    one_end, other_end = np.unravel_index(np.argmax(apart), apart.shape)
    ordered = roots[np.argsort(apart[one_end] - apart[other_end], kind="stable")]
    half = -(-len(roots) // width) // 2 * width
    return np.concatenate(
        [_neighbours_together(part, shortest, width) for part in np.split(ordered, [half])]
    )
