"""First tolls for a candidate, from the plan it was made of."""

import numpy as np

from lineplan_dsl.assignment.flat_plan import FlatPlan
from lineplan_dsl.runtime.arrays import Floats, Ints, Singles
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.runtime.structs import Struct


class WarmStart(Struct):
    """Scratch space. The arrays by pool line are all zero between calls."""

    lowest_toll: Floats  # by arc
    freed_toll: Floats  # by arc: that of a line which lost departures; -1 if none did
    frequency: Floats  # by pool line, in the candidate
    first_slot: Ints  # by pool line, in the current plan, plus one


def new_warm_start(arcs: int, lines: int) -> WarmStart:
    return WarmStart(np.zeros(arcs), np.zeros(arcs), np.zeros(lines), np.zeros(lines, np.int64))


@lean_kernel
def warm_start_tolls(
    current: FlatPlan,
    candidate: FlatPlan,
    scratch: WarmStart,
    step_size: Singles,
    sizes: tuple[float, float],
) -> None:
    """A line that stays keeps its tolls. A new one takes those of the lines it replaces, and
    elsewhere the lowest on each arc.

    `sizes` are for toll steps on the arcs that change, and elsewhere.
    """
    lowest, freed = scratch.lowest_toll, scratch.freed_toll
    for arc in range(len(lowest)):
        lowest[arc], freed[arc], step_size[arc] = np.inf, -1.0, sizes[1]
    for position in range(candidate.lines):
        scratch.frequency[candidate.line[position]] = candidate.frequency[position]
    for position in range(current.lines):
        line = current.line[position]
        scratch.first_slot[line] = current.first[position] + 1
        change = scratch.frequency[line] - current.frequency[position]
        for slot in range(current.first[position], current.first[position + 1]):
            for leg in (slot, slot + current.back):
                arc = current.arc[leg]
                lowest[arc] = min(lowest[arc], current.toll[leg])
                if change:
                    step_size[arc] = sizes[0]
                if change < 0:
                    freed[arc] = current.toll[leg]
    for position in range(candidate.lines):
        line, first = candidate.line[position], candidate.first[position]
        scratch.frequency[line] = 0
        was_first = scratch.first_slot[line] - 1
        for slot in range(first, candidate.first[position + 1]):
            for direction in range(2):
                leg = slot + direction * candidate.back
                arc = candidate.arc[leg]
                if was_first >= 0:
                    toll = current.toll[was_first + slot - first + direction * current.back]
                else:
                    toll = freed[arc] if freed[arc] >= 0 else lowest[arc]
                    step_size[arc] = sizes[0]
                candidate.toll[leg] = toll if toll < np.inf else 0.0
    for position in range(current.lines):
        scratch.first_slot[current.line[position]] = 0
