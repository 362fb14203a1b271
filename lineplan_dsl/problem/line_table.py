"""Lines as arrays, for kernels."""

from collections.abc import Sequence

import numpy as np

from lineplan_dsl.problem.arcs import connection_of
from lineplan_dsl.problem.lines import Line
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.structs import Struct

NO_RING = -1.0


class LineTable(Struct):
    """Line `l` has the entries from `first[l]` to `last[l]`, one for each stop."""

    first: Ints  # with one more at the end
    last: Ints
    station: Ints  # by entry, like the next three
    call: Ints  # as in `Line.calls`
    arc: Ints  # to the next stop; at a line's end, the network's `arc_count`
    ride: Floats  # minutes to the next stop, with one dwell
    capacity: Floats  # by line, like the rest
    turnaround: Floats  # a ring's; NO_RING for any other
    fixed_cost: Floats
    variable_cost: Floats
    whole_vehicles: Flags
    band: Ints
    far_end: Ints
    vehicles: Floats  # for one departure a period, like the next two
    hours: Floats
    kilometres: Floats


def tabulate_lines(network: Network, lines: Sequence[Line]) -> LineTable:
    arc = np.array([arc for line in lines for arc in (*line.arcs, network.arc_count)], np.int64)
    times = np.array([connection.time for connection in network.connections] + [-network.dwell])
    first = np.cumsum([0, *(len(line.stops) for line in lines)], dtype=np.int64)
    time = times[connection_of(arc)].astype(float)
    for index, line in enumerate(lines):
        if line.times:
            time[first[index] : first[index + 1] - 1] = line.times
    lengths = np.array([connection.length for connection in network.connections] + [0.0])
    runs = np.array([2 - line.directed for line in lines], float)
    return LineTable(
        first=first,
        last=first[1:] - 1,
        station=np.array([stop for line in lines for stop in line.stops], np.int64),
        call=np.array([c for x in lines for c in x.calls or [0] * len(x.stops)], np.int64),
        arc=arc,
        ride=time + network.dwell,
        capacity=np.array([line.capacity for line in lines], float),
        turnaround=np.array([x.turnaround if x.is_ring else NO_RING for x in lines], float),
        fixed_cost=np.array([line.fixed_cost for line in lines], float),
        variable_cost=np.array([line.variable_cost for line in lines], float),
        whole_vehicles=np.array([line.whole_vehicles for line in lines], bool),
        band=np.array([line.band for line in lines], np.int64),
        far_end=np.array([line.far_end for line in lines], np.int64),
        vehicles=np.array([line.vehicles for line in lines], float),
        hours=runs * [line.duration for line in lines] / 60,
        kilometres=runs * np.add.reduceat(np.append(lengths[connection_of(arc)], 0), first)[:-1],
    )
