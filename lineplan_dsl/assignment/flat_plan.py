"""A plan's change-and-go network in one band, as arrays that kernels refill for every move.

Slots and legs are numbered as in `networks.plan_graph`.
"""

from collections.abc import Mapping

import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

from lineplan_dsl.networks.runs import Runs, add_runs, copy_runs, empty_runs
from lineplan_dsl.problem.arcs import forward, opposite
from lineplan_dsl.problem.line_table import LineTable
from lineplan_dsl.runtime.arrays import Floats, Ints, Singles
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.runtime.structs import Struct, Variable

# Unsigned indices spare the test for a negative one.
_u = np.uint64

register_jitable(forward)
register_jitable(opposite)


class Scale(Struct):
    """An instance's magnitudes, of which the search's numbers are multiples."""

    passengers: float
    journey: float  # the mean shortest journey, in minutes
    vehicle: float  # the seats of a typical one
    tick: float  # the router's unit of time, in minutes
    greatest_toll: float
    blocks: int  # vectors of passengers that a router works through
    two_way: bool  # lines run back too
    folded: bool  # each pair also stands for its reverse
    may_crowd: bool  # some vehicle cannot hold everybody
    work: float = 1.0  # the time that a block takes, against one of shortest paths


class FlatPlan(Struct):
    """Its arrays have room to spare."""

    line: Ints  # by position in the plan: its index in the line table
    frequency: Floats  # by position
    first: Ints  # by position: its first slot
    runs: Runs
    station: NDArray[np.uint32]  # by slot, like the next
    call: NDArray[np.int8]
    arc: NDArray[np.uint32]  # by leg; the forward one where demand is folded
    ride: Singles  # by leg, in ticks
    seats: Singles  # by leg
    toll: Singles  # by leg, in minutes
    lines: Variable[int] = 0
    back: Variable[int] = 0
    legs: Variable[int] = 0

    @property
    def frequencies(self) -> dict[int, float]:
        """By index in the line table."""
        return dict(zip(self.line[: self.lines].tolist(), self.frequency.tolist(), strict=False))

    def set_frequencies(self, frequencies: Mapping[int, float]) -> None:
        """Legs follow with `fill_legs`."""
        self.lines = count = len(frequencies)
        self.line[:count], self.frequency[:count] = list(frequencies), list(frequencies.values())


def empty_plan(lines: int, slots: int) -> FlatPlan:
    return FlatPlan(
        line=np.zeros(lines, np.int64),
        frequency=np.zeros(lines),
        first=np.zeros(lines + 1, np.int64),
        runs=empty_runs(lines),
        station=np.zeros(slots, np.uint32),
        call=np.zeros(slots, np.int8),
        arc=np.zeros(2 * slots, np.uint32),
        ride=np.zeros(2 * slots, np.float32),
        seats=np.zeros(2 * slots, np.float32),
        toll=np.zeros(2 * slots, np.float32),
    )


def set_lines(plan: FlatPlan, lines: Mapping[int, float], table: LineTable, scale: Scale) -> None:
    """From frequencies by index in the table."""
    plan.set_frequencies(lines)
    fill_legs(plan, table, scale)


@lean_kernel
def fill_legs(plan: FlatPlan, table: LineTable, scale: Scale) -> None:
    """From the lines and frequencies. Tolls stay; so do arcs and seats if nothing can crowd."""
    lines, per_minute = plan.lines, 1 / scale.tick
    for position in range(lines):
        line = plan.line[position]
        plan.first[position + 1] = plan.first[position] + table.last[line] + 1 - table.first[line]
    slots = plan.first[lines]
    back = slots if scale.two_way and not scale.folded else 0
    plan.back, plan.legs = back, slots + back
    for position in range(lines):
        line, frequency = plan.line[position], plan.frequency[position]
        begin, last = plan.first[position], plan.first[position + 1] - 1
        returning = back if scale.two_way else -1
        add_runs(plan.runs, position, begin, last, returning, table.turnaround[line], frequency)
        seats = table.capacity[line] * frequency * (2 if scale.folded else 1)
        first, stops, entry = _u(begin), _u(last + 1 - begin), _u(table.first[line])
        for stop in range(stops):
            plan.station[first + stop] = table.station[entry + stop]
            plan.call[first + stop] = table.call[entry + stop]
            plan.ride[first + stop] = table.ride[entry + stop] * per_minute
        for stop in range(stops if scale.may_crowd else _u(0)):
            arc = table.arc[entry + stop]
            plan.arc[first + stop] = forward(arc) if scale.folded else arc
            plan.seats[first + stop] = seats if stop + _u(1) < stops else 0.0
    for slot in range(back):
        plan.arc[_u(slot + back)] = opposite(plan.arc[slot])
        plan.ride[_u(slot + back)], plan.seats[_u(slot + back)] = plan.ride[slot], plan.seats[slot]


@lean_kernel
def copy_plan(source: FlatPlan, target: FlatPlan) -> None:
    target.lines, target.back, target.legs = source.lines, source.back, source.legs
    for position in range(source.lines):
        target.line[position] = source.line[position]
        target.frequency[position] = source.frequency[position]
        target.first[position + 1] = source.first[position + 1]
    copy_runs(source.runs, target.runs, source.lines)
    for slot in range(source.first[source.lines]):
        target.station[slot], target.call[slot] = source.station[slot], source.call[slot]
    for leg in range(source.legs):
        target.arc[leg] = source.arc[leg]
        target.ride[leg] = source.ride[leg]
        target.seats[leg] = source.seats[leg]
        target.toll[leg] = source.toll[leg]
