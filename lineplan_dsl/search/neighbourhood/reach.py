"""Whether a trial leaves every OD pair a journey, as `serve_all` asks."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import connected_components

from lineplan_dsl.assignment.flat_plan import FlatPlan
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.line_table import LineTable
from lineplan_dsl.runtime.arrays import Ints
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.runtime.structs import Struct


class Reach(Struct):
    """By station, sets of stations as bits."""

    needed: NDArray[np.uint64]
    reached: NDArray[np.uint64]
    two_way: bool
    on_foot: Ints  # by station: the first of those that walks join it with
    part: Ints  # scratch, by station


def new_reach(instance: Instance) -> Reach:
    """Of one band. Without the rule it has no stations."""
    if instance.must_connect is None:
        no_sets, no_stations = np.zeros((0, 0), np.uint64), np.zeros(0, np.int64)
        return Reach(no_sets, no_sets, True, no_stations, no_stations)
    stations = len(instance.network.stations)
    needed = np.zeros((stations, 64 * (stations // 64 + 1)), bool)
    needed[tuple(instance.must_connect.T)] = True
    words = np.packbits(needed, axis=1, bitorder="little").view("<u8")
    part = connected_components(instance.network.walk_arcs.graph())[1]
    on_foot = np.unique(part, return_index=True)[1][part]
    return Reach(words, np.zeros_like(words), not instance.directed, on_foot, 0 * on_foot)


@lean_kernel
def stranded_origins(plan: FlatPlan, table: LineTable, reach: Reach) -> int:
    """How many stations have an OD pair without a journey. Reads the plan's lines alone."""
    reached, (stations, words) = reach.reached, reach.needed.shape
    is_growing = stations > 0 and not (reach.two_way and _joins_all(plan, table, reach))
    if not is_growing:
        return 0
    on_foot = reach.on_foot
    for station in range(stations):
        for word in range(words):
            reached[station, word] = 0
        reached[on_foot[station], station // 64] |= np.uint64(1) << np.uint64(station % 64)
    while is_growing:
        is_growing = False
        for position in range(plan.lines):
            start, end, step = table.last[plan.line[position]], table.first[plan.line[position]], -1
            for _ in range(2 if reach.two_way else 1):
                for entry in range(start, end, step):
                    onward = on_foot[table.station[entry]]
                    here = on_foot[table.station[entry + step]]
                    for word in range(words):
                        more = reached[onward, word] & ~reached[here, word]
                        reached[here, word] |= more
                        is_growing |= more != 0
                start, end, step = end, start, 1
    stranded = 0
    for station in range(stations):
        lacks = False
        for word in range(words):
            lacks |= (reach.needed[station, word] & ~reached[on_foot[station], word]) != 0
        stranded += lacks
    return stranded


@lean_kernel
def _joins_all(plan: FlatPlan, table: LineTable, reach: Reach) -> bool:
    """The usual case, and quick to see with union-find."""
    part, parts = reach.part, 0
    for station in range(len(part)):
        part[station] = reach.on_foot[station]
        parts += part[station] == station
    for position in range(plan.lines if parts > 1 else 0):
        joined = -1
        for entry in range(table.first[plan.line[position]], table.last[plan.line[position]] + 1):
            root = table.station[entry]
            while part[root] != root:
                part[root] = part[part[root]]
                root = part[root]
            if joined >= 0 and root != joined:
                part[max(root, joined)], parts = min(root, joined), parts - 1
            joined = root if joined < 0 else min(root, joined)
        if parts == 1:
            return True
    return parts == 1
