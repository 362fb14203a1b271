"""Demand as the scan reads it: vectors of origins, with times and passengers as integers."""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import dijkstra

from lineplan_dsl.assignment.blocks import Blocks, arrange, in_blocks, may_crowd, typical_seats
from lineplan_dsl.assignment.flat_plan import Scale
from lineplan_dsl.assignment.walks import Walks, walks_in_order
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.network import WalkArcs
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.simd import NARROWEST, Vectors, zeros
from lineplan_dsl.runtime.structs import Constant, Struct

# Sixteen bits are twice as fast, and serve while a mean journey is this many ticks long.
_TICKS_IN_A_JOURNEY = 500
# Origins in a block. Any more spill out of the registers and take twice as long, and a scan that
# records loads needs more registers. Labels of 32 bits get half as many.
_WIDEST, _WIDEST_WITH_LOADS = 128, 64
# Where everybody has a journey, labels need reach only this many times the longest shortest one.
_WORST_DETOUR = 3


class PackedDemand(Struct):
    """Origins come in blocks, one vector for each block and destination."""

    units: Vectors  # by block, destination and origin: passengers, in their origin's `unit`
    unserved: Vectors  # likewise: the label, in ticks, from which they stay home or walk
    unit: Vectors  # by block and origin
    origin: Ints  # likewise: its station
    has_walks: Constant[bool]
    walks: Walks  # in ticks
    on_foot: Vectors  # like `units`, if there are walks: the ticks of a journey with no ride
    row: NDArray[np.uint32]  # by station of the network: its number here
    stations: int
    boarding: int  # ticks; the transfer penalty less the dwell that each leg includes
    longest: int  # the largest label
    first_boarding: float  # passenger minutes that labels overstate: the first boarding is free
    has_one_way_calls: Constant[bool]


def pack_demand(instance: Instance, demand: Demand, folded: bool) -> tuple[PackedDemand, Scale]:
    stations = len(instance.network.stations)
    widest = _WIDEST_WITH_LOADS if may_crowd(instance) else _WIDEST
    blocks = arrange(instance, demand, demand.origin, demand.destination, widest)
    dtype, tick = _in_one_byte(instance, blocks) or _finest_ticks(blocks)
    if dtype == np.uint32 and blocks.width == widest:
        blocks = arrange(instance, demand, demand.origin, demand.destination, widest // 2)
    boarding = round((blocks.transfer - instance.network.dwell) / tick)
    rows, longest = np.arange(stations, dtype=np.uint32), int(np.iinfo(dtype).max)
    walks, on_foot = _walks(demand.cost.walks(instance.network), blocks, dtype, tick)
    if has_walks := bool(instance.network.walks):
        walking = np.where(on_foot.flat < longest, on_foot.flat * tick, np.inf)[blocks.cell]
        blocks = replace(blocks, penalty=np.minimum(blocks.penalty, walking + blocks.transfer))
    vectors, passengers = _vectors(blocks, demand.passengers, stations, dtype, tick)
    vehicle = min(typical_seats(instance) * (2 if folded else 1), passengers)
    work = (blocks.width / 32) ** 0.4 * (1 if may_crowd(instance) else 0.1 / (1 + (longest < 256)))
    flags = not instance.directed, folded, may_crowd(instance)
    overstated, walking_ticks = passengers * blocks.transfer, (has_walks, walks, on_foot)
    rest = rows, stations, boarding, longest, overstated, instance.has_one_way_calls
    fields = *vectors, blocks.roots, *walking_ticks, *rest
    return (
        PackedDemand(*fields),
        Scale(
            passengers, blocks.journey, vehicle, tick, longest * tick, blocks.count, *flags, work
        ),
    )


def pack_part(
    whole: PackedDemand, scale: Scale, stations: Ints, passengers: Floats, unserved: Floats
) -> tuple[PackedDemand, Scale]:
    """In the same units, a demand for rides among these stations, by origin and destination.

    `unserved` is the label, in minutes, from which a pair stays so.
    """
    if scale.folded:  # the busier station of each pair stands for both
        rank = np.argsort(np.argsort(-np.count_nonzero(passengers, axis=1)))
        passengers = passengers * (rank[:, None] < rank)
    origin, destination = np.nonzero(passengers)
    width, rows = whole.units.width, np.zeros_like(whole.row)
    rows[stations] = np.arange(len(stations))
    places = in_blocks(np.unique(origin), origin, destination, len(stations), width)
    blocks = Blocks(*places, 0.0, scale.journey, 0.0, unserved[origin, destination])
    ticks = whole.unserved.flat.dtype, scale.tick
    vectors, total = _vectors(blocks, passengers[origin, destination], len(stations), *ticks)
    packed = dict(zip(("units", "unserved", "unit"), vectors, strict=True))
    part = whole.replace(**packed, origin=blocks.roots, row=rows, stations=len(stations))
    return (
        part.replace(has_walks=False, first_boarding=0.0),
        scale.replace(passengers=total, blocks=blocks.count),
    )


def _walks(arcs: WalkArcs, blocks: Blocks, dtype: Any, tick: float) -> tuple[Walks, Vectors]:
    """Each takes a tick at least, so that nobody walks in circles."""
    longest, roots = np.iinfo(dtype).max, blocks.roots[: len(blocks.roots) * bool(len(arcs.time))]
    arcs = arcs._replace(time=np.rint(arcs.time / tick).clip(1, longest))
    ticks = np.minimum(dijkstra(arcs.graph(), indices=roots), longest)
    on_foot, walks = zeros(ticks.size // blocks.width, blocks.width, dtype), walks_in_order(arcs)
    on_foot.flat[:] = ticks.reshape(-1, blocks.width, ticks.shape[1]).swapaxes(1, 2).ravel()
    return walks.replace(time=walks.time.astype(dtype)), on_foot


def _vectors(
    blocks: Blocks, passengers: Floats, stations: int, dtype: Any, tick: float
) -> tuple[tuple[Vectors, Vectors, Vectors], float]:
    """The first fields of `PackedDemand`, and the passengers that they hold after rounding."""
    rank, cell, count_type = blocks.rank, blocks.cell, np.promote_types(dtype, np.uint16)
    # All of an origin's passengers must fit one integer, rounding included.
    unit = zeros(blocks.count, blocks.width, np.float32)
    from_origin = np.bincount(rank, passengers, len(blocks.roots))
    unit.flat[:] = from_origin / (0.999 * np.iinfo(count_type).max - stations)
    units, unserved = (zeros(blocks.count * stations, blocks.width, t) for t in (count_type, dtype))
    units.flat[cell] = np.rint(passengers / unit.flat[rank])
    unserved.flat[cell] = np.minimum(np.rint(blocks.penalty / tick), np.iinfo(dtype).max)
    return (units, unserved, unit), float(units.flat[cell] @ unit.flat[rank].astype(float))


def _finest_ticks(blocks: Blocks) -> tuple[Any, float]:
    """The type of a label, and its unit in minutes."""
    horizon = max(float(blocks.penalty.max()), blocks.journey)
    dtype = np.uint16 if horizon / blocks.journey * _TICKS_IN_A_JOURNEY < 2**16 else np.uint32
    per_minute = (np.iinfo(dtype).max - 1) / horizon
    # Where there is room, whole seconds or tenths of a minute are whole ticks, and so exact.
    return dtype, 1 / next(
        (per_minute // n * n for n in (60, 10, 1) if per_minute >= n), per_minute
    )


def _in_one_byte(instance: Instance, blocks: Blocks) -> tuple[Any, float] | None:
    """The same, and faster again, where there are no tolls and all times are whole ticks."""
    if may_crowd(instance) or blocks.width == NARROWEST:
        return None
    network, horizon = instance.network, float(blocks.penalty.max())
    times = [connection.time for connection in network.connections]
    times += {time for line in instance.pool for time in line.times}
    times += instance.demand.cost.walks(network).time.clip(1e-3).tolist()  # none is 0 ticks
    times += [network.dwell, blocks.transfer, *{line.turnaround for line in instance.pool}]
    if instance.must_connect is not None:
        horizon = min(horizon, _WORST_DETOUR * (blocks.longest_journey + blocks.transfer))
    times += np.unique(blocks.penalty[blocks.penalty <= horizon]).tolist()
    seconds = 60 * np.array(times)
    if horizon > 1e6 or not np.allclose(seconds, np.rint(seconds), rtol=1e-9):
        return None
    tick = int(np.gcd.reduce(np.rint(seconds).astype(np.int64))) / 60
    return (np.uint8, tick) if horizon < np.iinfo(np.uint8).max * tick else None
