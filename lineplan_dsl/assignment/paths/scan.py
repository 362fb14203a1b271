"""Shortest tolled journeys of all passengers, and the loads they cause, without a priority queue.

As in RAPTOR, each line is scanned from end to end, again and again until no station's label falls;
here with one vector of labels for a block of origins. Which side each minimum took is recorded on
a tape, and playing that backwards carries every passenger from the destination to the origin.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from lineplan_dsl.assignment.flat_plan import BACK, LEGS, LINES, FlatPlan, Scale
from lineplan_dsl.assignment.paths.packing import PackedDemand
from lineplan_dsl.runtime import simd
from lineplan_dsl.runtime.arrays import Ints, Singles
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.runtime.simd import Vectors

# Beyond this many useful scans of each line, loads go unrecorded. Labels stay exact.
_TAPE_ROUNDS = 12

# Unsigned indices spare the test for a negative one.
_u = np.uint64


class PathRouter(NamedTuple):
    """A `Router` for shortest paths."""

    scale: Scale
    demand: PackedDemand
    load: Singles
    label: Vectors  # by block, station and origin: the shortest journey so far, in ticks
    station: NDArray[np.uint32]  # by slot: its row among the demand's stations
    weight: NDArray[Any]  # by leg: ride and toll, in ticks
    flow: Vectors  # by station and origin: passengers still to be traced back from there
    carried: Vectors  # by leg and origin
    zeros: Vectors
    lowered: Ints  # by station: the scan that last lowered its label
    scanned: Ints  # by position of a line: its last scan
    tape: Vectors  # for each leg scanned, two masks of origins: boarded, alighted
    runs: Ints  # for each run on the tape: its first slot, its last, and where a ring goes on
    block_end: Ints  # by block: the ends of its tape and of its runs

    @lean_kernel
    def value(self, plan: FlatPlan) -> float:
        demand, refund = self.demand, 0.0
        per_minute = np.float32(1 / self.scale.tick)
        for leg in range(plan.size[LEGS]):
            toll = np.rint(plan.toll[leg] * per_minute)
            self.weight[leg] = min(np.int64(toll + np.rint(plan.ride[leg])), demand.longest)
            refund += toll * plan.seats[leg]
        for slot in range(plan.first[plan.size[LINES]]):
            self.station[slot] = demand.row[plan.station[slot]]
        ticks = 0.0
        for block in range(self.scale.blocks):
            if self.scale.may_crowd:  # a constant flag compiles to a loop of its own
                _label_block(block, plan, self, True)
            else:
                _label_block(block, plan, self, False)
            sums = simd.load(self.zeros, 0)
            for row in range(block * demand.stations, (block + 1) * demand.stations):
                paid = simd.minimum(simd.load(self.label, row), simd.load(demand.unserved, row))
                sums = simd.add_product(sums, paid, simd.load(demand.units, row))
            ticks += simd.dot(sums, simd.load(demand.unit, block))
        return (ticks - refund) * self.scale.tick - demand.first_boarding

    @lean_kernel
    def assign(self, plan: FlatPlan) -> None:
        flow, carried, tape, station = self.flow, self.carried, self.tape, self.station
        nobody = simd.repeat(flow, 0)
        for leg in range(plan.size[LEGS]):
            self.load[leg] = 0.0
        for block in range(self.scale.blocks):
            for stop in range(self.demand.stations):
                row = block * self.demand.stations + stop
                label, unserved = simd.load(self.label, row), simd.load(self.demand.unserved, row)
                units = simd.load(self.demand.units, row)
                simd.store(flow, stop, simd.where_below(label, unserved, units))
            head, runs = self.block_end[2 * block + 2], self.block_end[2 * block + 3]
            while runs > self.block_end[2 * block + 1]:
                runs -= 3
                start, end, again = (
                    self.runs[_u(runs)],
                    self.runs[_u(runs + 1)],
                    self.runs[_u(runs + 2)],
                )
                step, shift = (1, 0) if start < end else (-1, plan.size[BACK] - 1)
                aboard = nobody
                for lap in range(1 if again >= 0 else 0, -1, -1):
                    slot, at_stop = end, simd.load(flow, station[_u(end)])
                    while slot != (again if lap else start):
                        head -= 2
                        boards, alights = simd.load_mask(tape, head), simd.load_mask(tape, head + 1)
                        leaving = simd.choose(alights, at_stop, nobody)
                        aboard = simd.add(aboard, leaving)
                        simd.store(flow, station[_u(slot)], simd.subtract(at_stop, leaving))
                        slot -= step
                        leg = slot + shift
                        simd.store(carried, leg, simd.add(simd.load(carried, leg), aboard))
                        joining = simd.choose(boards, aboard, nobody)
                        at_stop = simd.add(simd.load(flow, station[_u(slot)]), joining)
                        aboard = simd.subtract(aboard, joining)
                    simd.store(flow, station[_u(slot)], at_stop)
            unit = simd.load(self.demand.unit, block)
            for leg in range(plan.size[LEGS]):
                self.load[leg] += simd.dot(simd.load(carried, leg), unit)
                simd.store(carried, leg, nobody)


def path_router(demand: PackedDemand, scale: Scale, plan: FlatPlan) -> PathRouter:
    ticks, units = demand.unserved.flat.dtype, demand.units.flat.dtype
    legs, lines, width = len(plan.toll), len(plan.line), len(demand.origin) // scale.blocks
    rounds = scale.blocks * _TAPE_ROUNDS * scale.may_crowd
    return PathRouter(
        scale,
        demand,
        load=np.zeros(legs, np.float32),
        label=simd.zeros(scale.blocks * demand.stations, width, ticks),
        station=np.zeros_like(plan.station),
        weight=np.zeros(legs, ticks),
        flow=simd.zeros(demand.stations, width, units),
        carried=simd.zeros(legs, width, units),
        zeros=simd.zeros(1, width, np.float32),
        lowered=np.zeros(demand.stations, np.int64),
        scanned=np.zeros(lines, np.int64),
        tape=simd.masks(2 * legs * (rounds + 1), width),
        runs=np.zeros(6 * lines * rounds + 3, np.int64),
        block_end=np.zeros(2 * scale.blocks + 2, np.int64),
    )


@lean_kernel
def _label_block(block: int, plan: FlatPlan, router: PathRouter, records: bool) -> None:
    label, lowered, scanned, tape = router.label, router.lowered, router.scanned, router.tape
    demand, station, weight = router.demand, router.station, router.weight
    lines, rows = plan.size[LINES], block * demand.stations
    unreached, boarding = simd.repeat(label, demand.longest), simd.repeat(label, demand.boarding)
    for row in range(demand.stations):
        simd.store(label, rows + row, unreached)
        lowered[row] = 0
    width = len(router.zeros.flat)
    for element in range(width):
        origin = demand.origin[block * width + element]
        label.flat[(rows + origin) * width + element] = 0
        lowered[origin] = 1
    for position in range(lines):
        scanned[position] = 0

    written, runs = router.block_end[2 * block], router.block_end[2 * block + 1]
    tape_room, runs_room = len(tape.flat) // len(tape.parts) - 2 * len(weight), len(router.runs) - 3
    clock, idle, position = 1, 0, 0
    while idle < lines:
        clock, idle = clock + 1, idle + 1
        since, scanned[_u(position)] = scanned[_u(position)], clock
        first, last = plan.first[_u(position)], plan.first[_u(position + 1)] - 1
        turnaround = min(int(np.floor(plan.turnaround[_u(position)])), demand.longest)
        position = position + 1 if position + 1 < lines else 0
        # Boarding where no label has fallen since the last scan brings nothing new. Without a tape
        # a scan is quicker than finding that out.
        first_lowered, last_lowered = first, last
        while records and first_lowered <= last and lowered[station[_u(first_lowered)]] <= since:
            first_lowered += 1
        if first_lowered > last:
            continue
        while records and lowered[station[_u(last_lowered)]] <= since:
            last_lowered -= 1
        start, begin, end, step, shift = first_lowered, first, last, 1, 0
        for _ in range(2 if router.scale.two_way else 1):
            slot, head, anyone, aboard = start, written, False, unreached
            for _ in range(1 if turnaround < 0 else 2):
                at_stop = simd.load(label, rows + station[_u(slot)])
                while slot != end:
                    fresh = simd.add(at_stop, boarding)
                    if records:
                        simd.store(tape, head, simd.below(fresh, aboard))
                    ride = simd.repeat(label, weight[_u(slot + shift)])
                    aboard = simd.add(simd.minimum(fresh, aboard), ride)
                    slot += step
                    stop = station[_u(slot)]
                    at_stop = simd.load(label, rows + stop)
                    alights = simd.any_below(aboard, at_stop)
                    simd.store(label, rows + stop, simd.minimum(aboard, at_stop))
                    if records:
                        lowered[stop] = max(lowered[stop], clock * alights)
                        simd.store(tape, head + 1, simd.below(aboard, at_stop))
                    anyone |= alights
                    head += 2
                slot, aboard = begin, simd.add(aboard, simd.repeat(label, turnaround))
            if anyone:
                idle = 0
                if records and head <= tape_room and runs <= runs_room:
                    router.runs[_u(runs)], router.runs[_u(runs + 1)] = start, end
                    router.runs[_u(runs + 2)] = -1 if turnaround < 0 else begin
                    written, runs = head, runs + 3
            start, begin, end, step, shift = last_lowered, last, first, -1, plan.size[BACK] - 1
    router.block_end[2 * block + 2], router.block_end[2 * block + 3] = written, runs
