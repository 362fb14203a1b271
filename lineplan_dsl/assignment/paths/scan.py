"""Shortest tolled journeys of all passengers, and the loads they cause, without a priority queue.

As in RAPTOR, each line is scanned from end to end, again and again until no station's label falls;
here with one vector of labels for a block of origins. Which side each minimum took is recorded on
a tape, and playing that backwards carries every passenger from the destination to the origin.
All walks together take their turn like one more line.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lineplan_dsl.assignment.flat_plan import FlatPlan, Scale
from lineplan_dsl.assignment.paths.packing import PackedDemand
from lineplan_dsl.assignment.router import Router, new_router, ride_leg
from lineplan_dsl.networks.runs import may_alight, may_board
from lineplan_dsl.runtime import simd
from lineplan_dsl.runtime.arrays import Floats, Ints, Singles
from lineplan_dsl.runtime.compilation import inline_kernel, lean_kernel
from lineplan_dsl.runtime.simd import Vectors
from lineplan_dsl.runtime.structs import Constant, Struct

# Beyond this many useful scans of each line, loads go unrecorded. Labels stay exact.
_TAPE_ROUNDS = 12
_WALKS = -1  # in place of a run

# Unsigned indices spare the test for a negative one.
_u = np.uint64


class PathScan(Struct):
    """The memory of a `Router` for shortest paths."""

    scale: Scale
    demand: PackedDemand
    records: Constant[bool]  # a tape, for the loads
    load: Singles
    label: (
        Vectors  # by block, station and origin: the shortest journey with a ride so far, in ticks
    )
    station: NDArray[np.uint32]  # by slot: its row among the demand's stations
    weight: NDArray[Any]  # by leg: ride and toll, in ticks
    flow: Vectors  # by station and origin: passengers still to be traced back from there
    carried: Vectors  # by leg and origin
    zeros: Vectors
    lowered: Ints  # by station: the scan that last lowered its label
    scanned: Ints  # by position of a line: its last scan
    tape: Vectors  # for each leg scanned, two masks of origins: boarded, alighted; one for a walk
    taped: Ints  # for each run on the tape: its number, and the slot from which it was scanned
    block_end: Ints  # by block: the ends of `tape` and of `taped`


def path_router(demand: PackedDemand, scale: Scale, plan: FlatPlan) -> Router:
    ticks, units = demand.unserved.flat.dtype, demand.units.flat.dtype
    legs, lines, width = len(plan.toll), len(plan.line), demand.units.width
    rounds = scale.blocks * _TAPE_ROUNDS * scale.may_crowd
    scan = PathScan(
        scale,
        demand,
        records=scale.may_crowd,
        load=np.zeros(legs, np.float32),
        label=simd.zeros(scale.blocks * demand.stations, width, ticks),
        station=np.zeros_like(plan.station),
        weight=np.zeros(legs, ticks),
        flow=simd.zeros(demand.stations, width, units),
        carried=simd.zeros(legs, width, units),
        zeros=simd.zeros(1, width, np.float32),
        lowered=np.zeros(demand.stations, np.int64),
        scanned=np.zeros(lines, np.int64),
        tape=simd.masks((2 * legs + len(demand.walks.time)) * (rounds + 1), width),
        taped=np.zeros(2 * (len(plan.runs.start) + 1) * rounds + 4, np.int64),
        block_end=np.zeros(2 * scale.blocks + 2, np.int64),
    )
    return new_router(scan, value_paths, assign_paths, plan)


@lean_kernel
def value_paths(scan: PathScan, plan: FlatPlan) -> float:
    demand, refund, weight, station = scan.demand, 0.0, scan.weight, scan.station
    per_minute = np.float32(1 / scan.scale.tick)
    for leg in range(plan.legs):
        toll = np.rint(plan.toll[leg] * per_minute)
        weight[leg] = min(np.int64(toll + np.rint(plan.ride[leg])), demand.longest)
        refund += toll * plan.seats[leg]
    for slot in range(plan.first[plan.lines]):
        station[slot] = demand.row[plan.station[slot]]
    ticks = 0.0
    for block in range(scan.scale.blocks):
        _label_block(block, plan, scan)
        sums = simd.load(scan.zeros, 0)
        for row in range(block * demand.stations, (block + 1) * demand.stations):
            paid = simd.minimum(simd.load(scan.label, row), simd.load(demand.unserved, row))
            sums = simd.add_product(sums, paid, simd.load(demand.units, row))
        ticks += simd.dot(sums, simd.load(demand.unit, block))
    return (ticks - refund) * scan.scale.tick - demand.first_boarding


@lean_kernel
def add_paths_by_origin(scan: PathScan, minutes: Floats) -> None:
    demand, width = scan.demand, scan.label.width
    transfer, back = demand.first_boarding / scan.scale.passengers, 0.5 * scan.scale.folded
    for row in range(scan.scale.blocks * demand.stations):
        roots = row // demand.stations * width
        for element in range(width):
            cell = row * width + element
            each = min(scan.label.flat[cell], demand.unserved.flat[cell]) * scan.scale.tick
            paid = (each - transfer) * demand.units.flat[cell] * demand.unit.flat[roots + element]
            minutes[demand.origin[roots + element]] += (1 - back) * paid
            minutes[row % demand.stations] += back * paid


@lean_kernel
def assign_paths(scan: PathScan, plan: FlatPlan) -> None:
    flow, carried, tape, station, runs = scan.flow, scan.carried, scan.tape, scan.station, plan.runs
    demand, load, nobody = scan.demand, scan.load, simd.repeat(flow, 0)
    for leg in range(plan.legs):
        load[leg] = 0.0
    for block in range(scan.scale.blocks):
        for stop in range(demand.stations):
            row = block * demand.stations + stop
            label, unserved = simd.load(scan.label, row), simd.load(demand.unserved, row)
            simd.store(flow, stop, simd.where_below(label, unserved, simd.load(demand.units, row)))
        head, taped, aboard = scan.block_end[2 * block + 2], scan.block_end[2 * block + 3], nobody
        while taped > scan.block_end[2 * block + 1]:
            taped -= 2
            if demand.has_walks and scan.taped[_u(taped)] == _WALKS:
                head -= len(demand.walks.time)
                _walk_back(head, scan)
                continue
            run, start = _u(scan.taped[_u(taped)]), scan.taped[_u(taped + 1)]
            slot, step, shift = runs.end[run], runs.step[run], runs.shift[run]
            at_stop = simd.load(flow, station[_u(slot)])
            while slot != start:
                head -= 2
                boards, alights = simd.load_mask(tape, head), simd.load_mask(tape, head + 1)
                leaving = simd.choose(alights, at_stop, nobody)
                aboard = simd.add(aboard, leaving)
                simd.store(flow, station[_u(slot)], simd.subtract(at_stop, leaving))
                slot -= step
                leg = slot + shift
                simd.store(carried, leg, simd.add(simd.load(carried, leg), aboard))
                joining = simd.choose(boards, aboard, nobody)
                aboard = simd.subtract(aboard, joining)
                if demand.has_walks:  # those who came on foot are traced no further
                    row = block * demand.stations + station[_u(slot)]
                    label, on_foot = simd.load(scan.label, row), simd.load(demand.on_foot, row)
                    joining = simd.where_below(label, on_foot, joining)
                at_stop = simd.add(simd.load(flow, station[_u(slot)]), joining)
            simd.store(flow, station[_u(slot)], at_stop)
        unit = simd.load(demand.unit, block)
        for leg in range(plan.legs):
            load[leg] += simd.dot(simd.load(carried, leg), unit)
            simd.store(carried, leg, nobody)


@lean_kernel
def _label_block(block: int, plan: FlatPlan, scan: PathScan) -> None:
    label, lowered, scanned, tape = scan.label, scan.lowered, scan.scanned, scan.tape
    demand, station, weight, runs = scan.demand, scan.station, scan.weight, plan.runs
    lines, rows, records, width = plan.lines, block * demand.stations, scan.records, label.width
    unreached, boarding = simd.repeat(label, demand.longest), simd.repeat(label, demand.boarding)
    for row in range(demand.stations):
        simd.store(label, rows + row, unreached)
        lowered[row] = demand.has_walks
    for element in range(0 if demand.has_walks else width):
        origin = demand.origin[block * width + element]
        label.flat[(rows + origin) * width + element] = 0
        lowered[origin] = 1
    for position in range(lines):
        scanned[position] = 0

    # Of the tape, only runs on which somebody alights are kept, with any that they go on from.
    kept_head, kept = scan.block_end[2 * block], scan.block_end[2 * block + 1]
    tape_room = len(tape.flat) * 32 // width - 2 * len(weight) - len(demand.walks.time)
    taped_room, turns = len(scan.taped) - 4, lines + demand.has_walks
    clock, idle, position, head, taped, aboard = 1, 0, 0, 0, 0, unreached
    while idle < turns:
        clock, idle = clock + 1, idle + 1
        if demand.has_walks and position == lines:
            position = 0
            if _walk_on(rows, clock, kept_head, scan):
                idle = 0
                if (
                    records
                    and kept_head + len(demand.walks.time) <= tape_room
                    and kept < taped_room
                ):
                    scan.taped[kept] = _WALKS
                    kept_head, kept = kept_head + len(demand.walks.time), kept + 2
            continue
        since, scanned[_u(position)] = scanned[_u(position)], clock
        first, last = plan.first[_u(position)], plan.first[_u(position + 1)] - 1
        own_runs = range(_u(runs.first[_u(position)]), _u(runs.first[_u(position + 1)]))
        position = position + 1 if position + 1 < turns else 0
        # Boarding where no label has fallen since the last scan brings nothing new. Without a tape
        # a scan is quicker than finding that out.
        while records and first <= last and lowered[station[_u(first)]] <= since:
            first += 1
        if first > last:
            continue
        while records and lowered[station[_u(last)]] <= since:
            last -= 1
        for run in own_runs:
            start, end, step, shift = (
                runs.start[run],
                runs.end[run],
                runs.step[run],
                runs.shift[run],
            )
            if runs.stay[run] < np.inf:
                stay = min(np.rint(runs.stay[run] / scan.scale.tick), demand.longest)
                aboard = simd.add(aboard, simd.repeat(label, np.int64(stay)))
            else:
                start, aboard, head, taped = first if step > 0 else last, unreached, kept_head, kept
            slot, anyone, at_stop = start, False, simd.load(label, rows + station[_u(start)])
            while slot != end:
                ride = simd.repeat(label, weight[_u(slot + shift)])
                at_stop = ready_to_board(at_stop, rows + station[_u(slot)], demand)
                if demand.has_one_way_calls and not may_board(plan.call[_u(slot)], step):
                    at_stop = unreached
                aboard, boards = ride_leg(aboard, at_stop, boarding, ride)
                slot += step
                stop = station[_u(slot)]
                at_stop = simd.load(label, rows + stop)
                is_shut = demand.has_one_way_calls and not may_alight(plan.call[_u(slot)], step)
                arrival = unreached if is_shut else aboard
                alights = simd.any_below(arrival, at_stop)
                simd.store(label, rows + stop, simd.minimum(arrival, at_stop))
                if records:
                    lowered[stop] = max(lowered[stop], clock * alights)
                    simd.store(tape, head, boards)
                    simd.store(tape, head + 1, simd.below(arrival, at_stop))
                anyone |= alights
                head += 2
            if records:
                scan.taped[_u(taped)], scan.taped[_u(taped + 1)] = run, start
                taped += 2
            if anyone:
                idle = 0
                if records and head <= tape_room and taped <= taped_room:
                    kept_head, kept = head, taped
    scan.block_end[2 * block + 2], scan.block_end[2 * block + 3] = kept_head, kept


@inline_kernel
def ready_to_board(label: Any, row: int, demand: PackedDemand) -> Any:
    """After a ride, or on foot."""
    return simd.minimum(label, simd.load(demand.on_foot, row)) if demand.has_walks else label


@lean_kernel
def _walk_on(rows: int, clock: int, head: int, scan: PathScan) -> bool:
    """Whether any label falls."""
    walks, label, anyone = scan.demand.walks, scan.label, False
    for walk in range(len(walks.time) - 1, -1, -1):
        stop, time = walks.head[walk], simd.repeat(label, walks.time[walk])
        before = simd.load(label, rows + stop)
        after = simd.add(simd.load(label, rows + walks.tail[walk]), time)
        if scan.records:
            simd.store(scan.tape, head + walk, simd.below(after, before))
        if simd.any_below(after, before):
            simd.store(label, rows + stop, simd.minimum(after, before))
            scan.lowered[stop], anyone = clock, True
    return anyone


@lean_kernel
def _walk_back(head: int, scan: PathScan) -> None:
    walks, flow = scan.demand.walks, scan.flow
    for walk in range(len(walks.time)):
        start, end = walks.tail[walk], walks.head[walk]
        walkers = simd.load_mask(scan.tape, head + walk)
        walking = simd.choose(walkers, simd.load(flow, end), simd.repeat(flow, 0))
        simd.store(flow, end, simd.subtract(simd.load(flow, end), walking))
        simd.store(flow, start, simd.add(simd.load(flow, start), walking))
