"""What passengers need a line for, and which lines provide it.

A *resource* is an arc or a through turn. A *ride* is a stretch of a line between the two ends of
an OD pair. Where demand is folded, each stands for its reverse too.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.networks.dptn import Dptn
from lineplan_dsl.problem.arcs import forward, opposite
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.line_table import LineTable, tabulate_lines
from lineplan_dsl.problem.lines import Line
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel
from lineplan_dsl.runtime.sparse import incidence


@dataclass(frozen=True, eq=False)
class Resources:
    of_arc: Ints  # -1 where no line provides it
    of_turn: Ints  # by turn of the DPTN; -1 for a transfer too
    minutes: Floats
    of_line: csr_array
    family: Ints  # the same for resources that have the same lines, as along a branch
    # All lines end to end, each as arc, turn, arc and so on, with one unused entry after it.
    sequence: Ints


@dataclass(frozen=True, eq=False)
class Rides:
    """Sorted by pair, and then by minutes."""

    pair: Ints
    minutes: Floats
    begin: Ints  # where its resources lie in `Resources.sequence`
    end: Ints
    of_line: csr_array


def runs_of(network: Network, lines: Sequence[Line]) -> LineTable:
    """A ring goes round twice, so that it has every ride; `last` is the end of its first round."""
    laps = [
        replace(x, arcs=x.arcs * 2, stops=x.stops + x.stops[1:], times=x.times * 2)
        if x.is_ring
        else x
        for x in lines
    ]
    table = tabulate_lines(network, laps)
    legs = np.array([len(line.arcs) for line in lines], np.int64)
    return table.replace(last=table.first[:-1] + legs)


def both_ways(table: LineTable) -> LineTable:
    """The lines, and after them the same lines backwards, last line first. Only their paths."""
    stops, legs = np.diff(table.first), table.last - table.first[:-1]
    first = np.append(0, np.cumsum(np.append(stops, stops[::-1])))
    return table.replace(
        first=first,
        last=first[:-1] + np.append(legs, legs[::-1]),
        station=np.append(table.station, table.station[::-1]),
        arc=np.append(table.arc, opposite(np.roll(table.arc[::-1], -1))),
    )


def find_resources(dptn: Dptn, runs: LineTable, line_of_run: Ints, *, folded: bool) -> Resources:
    arcs = len(dptn.time)

    def arc_key(arc: Ints) -> Ints:
        return np.where(arc < arcs, forward(arc) if folded else arc, -1)

    def turn_key(before: Ints, after: Ints) -> Ints:
        key = before * arcs + after
        if folded:
            key = np.minimum(key, opposite(after) * arcs + opposite(before))
        return np.where((before < arcs) & (after < arcs), arcs + key, -1)

    keys = np.column_stack([arc_key(runs.arc), turn_key(runs.arc, np.roll(runs.arc, -1))]).ravel()
    known = np.unique(keys[keys >= 0])

    def number(key: Ints) -> Ints:
        position = np.minimum(np.searchsorted(known, key), len(known) - 1)
        return np.where(known[position] == key, position, -1)

    sequence = number(keys)
    run = np.repeat(np.arange(len(runs.last)), 2 * np.diff(runs.first))
    provided = (sequence >= 0) & (np.arange(len(run)) < 2 * runs.last[run])
    shape = line_of_run.max() + 1, len(known)
    dwell = dptn.turn_time[~dptn.is_transfer].max(initial=0)
    of_line = incidence(line_of_run[run[provided]], sequence[provided], shape)
    key = np.random.default_rng(0).integers(2**40, size=shape[0]) @ of_line.astype(np.int64)
    return Resources(
        of_arc=number(arc_key(np.arange(arcs))),
        of_turn=np.where(dptn.is_transfer, -1, number(turn_key(dptn.turn_from, dptn.turn_to))),
        minutes=np.where(known < arcs, dptn.time[np.minimum(known, arcs - 1)], dwell),
        of_line=of_line,
        family=np.unique(key, return_inverse=True)[1],
        sequence=sequence,
    )


def find_rides(
    resources: Resources, runs: LineTable, line_of_run: Ints, demand: Demand, *, folded: bool
) -> Rides:
    stations = 1 + max(runs.station.max(), demand.origin.max(), demand.destination.max())
    pair_of = np.full((stations, stations), -1)
    pair_of[demand.origin, demand.destination] = np.arange(len(demand))
    if folded:
        pair_of[demand.destination, demand.origin] = np.arange(len(demand))
    stops = np.diff(runs.first)
    stretches = np.zeros((int((stops * (stops - 1) // 2).sum()), 4), np.int64)
    run, begin, end, pair = stretches[: _list_stretches(runs, pair_of, stretches)].T

    # Equal sums of random numbers tell that two stretches use the same resources.
    random = np.random.default_rng(0).integers(2**63, size=len(resources.minutes))
    key_before = np.append(0, np.cumsum(random[resources.sequence]))
    _, one, ride = np.unique(key_before[end] - key_before[begin], True, True)
    minutes_before = np.append(0, np.cumsum(resources.minutes[resources.sequence]))
    minutes = minutes_before[end[one]] - minutes_before[begin[one]]
    order = np.lexsort((minutes, pair[one]))
    of_line = incidence(
        line_of_run[run], np.argsort(order)[ride], (line_of_run.max() + 1, len(one))
    )
    return Rides(pair[one][order], minutes[order], begin[one][order], end[one][order], of_line)


@compact_kernel
def _list_stretches(runs: LineTable, pair_of: Ints, found: Ints) -> int:
    """A row of `found` for each ride: its run, begin, end and pair. Returns their number."""
    count = 0
    for run in range(len(runs.last)):
        legs = runs.last[run] - runs.first[run]
        for boarding in range(runs.first[run], runs.last[run]):
            for alighting in range(boarding + 1, min(boarding + legs + 1, runs.first[run + 1])):
                pair = pair_of[runs.station[boarding], runs.station[alighting]]
                if pair >= 0:
                    found[count, 0], found[count, 3] = run, pair
                    found[count, 1], found[count, 2] = 2 * boarding, 2 * alighting - 1
                    count += 1
    return count
