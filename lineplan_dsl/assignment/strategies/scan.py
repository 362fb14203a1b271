"""Optimal strategies of all passengers under tolls, and their loads, with no queue or sorting.

A station's label is its expected time to the destination, one vector for a block of destinations.
A round scans each line backwards for the time `c` from boarding at each stop. Lines with `c` below
the label are attractive, and the label falls to `(wait + sum of f * c) / (sum of f)` over those.
That is Newton's method from above. A walk lowers the label with no wait. Loads follow by pushing
passengers forwards, ride by ride.
"""

from typing import Any

import numpy as np

from lineplan_dsl.assignment.flat_plan import FlatPlan, Scale
from lineplan_dsl.assignment.router import Router, new_router, ride_leg
from lineplan_dsl.assignment.walks import Walks
from lineplan_dsl.networks.runs import may_alight, may_board
from lineplan_dsl.runtime import simd
from lineplan_dsl.runtime.arrays import Floats, Ints, Singles
from lineplan_dsl.runtime.compilation import inline_kernel, lean_kernel
from lineplan_dsl.runtime.simd import Vectors
from lineplan_dsl.runtime.structs import Struct, Variable

_UNREACHED = 1e20
# Rounds end once labels fall by less than this share of a journey, for the mean passenger.
_SETTLED = 1e-4
_STILL_TRAVELLING = 1e-3  # the share of passengers whose later rides may go unrecorded
# Keeps the best line below the label that it gave, whatever the rounding.
_MARGIN = 1 + 5e-7
# Labels have a layer for changes and, where the first wait differs or people may walk all the way,
# one for first boardings.
_CHANGE, _FIRST = range(2)

# Unsigned indices spare the test for a negative one.
_u = np.uint64


class StrategyDemand(Struct):
    passengers: Vectors  # by block, origin and destination
    unserved: Vectors  # likewise: the label from which they stay unserved
    destination: Ints  # by block and element: its station
    stations: int
    walks: Walks
    transfer: float
    boarding: float  # the transfer penalty less the dwell that each leg includes
    change_wait: float
    first_wait: float
    first_boarding: float  # passenger minutes that labels overstate: the first boarding is free


class StrategyScan(Struct):
    """The memory of a `Router` for optimal strategies."""

    scale: Scale
    demand: StrategyDemand
    load: Singles
    label: Vectors  # by layer, block, station and destination
    frequency: Vectors  # likewise: the sum over the attractive lines
    weighted: Vectors  # likewise: the wait, plus the sum of `f * c` over them
    weight: Singles  # by leg: ride and toll
    tape: Vectors  # by layer, block and leg, two masks of destinations: board, alight
    flow: Vectors  # by station and destination: passengers waiting there
    rate: Vectors  # likewise: those who board each departure of an attractive line
    carried: Vectors  # by leg and destination
    boarders: Vectors  # by label: all who waited there, while it counts them
    counts_boarders: Variable[bool] = False


def strategy_router(demand: StrategyDemand, scale: Scale, plan: FlatPlan) -> Router:
    legs, labels = len(plan.toll), 2 * scale.blocks * demand.stations
    width = demand.passengers.width
    scan = StrategyScan(
        scale,
        demand,
        load=np.zeros(legs, np.float32),
        label=simd.zeros(labels, width, np.float32),
        frequency=simd.zeros(labels, width, np.float32),
        weighted=simd.zeros(labels, width, np.float32),
        weight=np.zeros(legs, np.float32),
        tape=simd.masks(2 * scale.blocks * 2 * legs, width),
        flow=simd.zeros(demand.stations, width, np.float32),
        rate=simd.zeros(demand.stations, width, np.float32),
        carried=simd.zeros(legs, width, np.float32),
        boarders=simd.zeros(labels, width, np.float32),
    )
    return new_router(scan, value_strategies, assign_strategies, plan)


@lean_kernel
def value_strategies(scan: StrategyScan, plan: FlatPlan) -> float:
    demand, minutes, weight = scan.demand, 0.0, scan.weight
    for leg in range(plan.legs):
        weight[leg] = plan.ride[leg] + plan.toll[leg]
        minutes -= np.float64(plan.toll[leg]) * plan.seats[leg]
    top = top_layer(demand)
    for block in range(scan.scale.blocks):
        for layer in range(top + 1):
            _label_block(layer, block, plan, scan)
        rows, pairs = _rows(top, block, scan), block * demand.stations
        sums = simd.repeat(scan.label, 0)
        for stop in range(demand.stations):
            label = simd.load(scan.label, rows + stop)
            paid = simd.minimum(label, simd.load(demand.unserved, pairs + stop))
            sums = simd.add_product(sums, paid, simd.load(demand.passengers, pairs + stop))
        minutes += simd.dot(sums, simd.repeat(scan.label, 1))
    return minutes - demand.first_boarding


@lean_kernel
def add_strategies_by_origin(scan: StrategyScan, minutes: Floats) -> None:
    demand, rows = scan.demand, _rows(top_layer(scan.demand), 0, scan)
    transfer = simd.repeat(scan.label, demand.transfer)
    for row in range(scan.scale.blocks * demand.stations):
        paid = simd.minimum(simd.load(scan.label, rows + row), simd.load(demand.unserved, row))
        passengers = simd.load(demand.passengers, row)
        minutes[row % demand.stations] += simd.dot(simd.subtract(paid, transfer), passengers)


@lean_kernel
def assign_strategies(scan: StrategyScan, plan: FlatPlan) -> None:
    demand, flow = scan.demand, scan.flow
    nobody, ones = simd.repeat(flow, 0), simd.repeat(flow, 1)
    negligible = _STILL_TRAVELLING * scan.scale.passengers / scan.scale.blocks
    for block in range(scan.scale.blocks):
        layer = top_layer(demand)
        rows, pairs = _rows(layer, block, scan), block * demand.stations
        for stop in range(demand.stations):
            label = simd.load(scan.label, rows + stop)
            unserved = simd.load(demand.unserved, pairs + stop)
            passengers = simd.load(demand.passengers, pairs + stop)
            simd.store(flow, stop, simd.where_below(label, unserved, passengers))
        for _ in range(demand.stations):
            rows, travelling = _rows(layer, block, scan), nobody
            _walk_on(rows, scan)
            for stop in range(demand.stations):
                frequency = simd.load(scan.frequency, rows + stop)
                # At the destination no line is attractive.
                waiting = simd.where_below(nobody, frequency, simd.load(flow, stop))
                travelling = simd.add(travelling, waiting)
                if scan.counts_boarders:
                    _add(waiting, scan.boarders, rows + stop)
                rate = simd.where_below(nobody, frequency, simd.divide(waiting, frequency))
                simd.store(scan.rate, stop, rate)
                simd.store(flow, stop, nobody)
            if simd.dot(travelling, ones) <= negligible:
                break
            _ride_once(layer, block, plan, scan)
            layer = _CHANGE
    for leg in range(plan.legs):
        scan.load[leg] = simd.dot(simd.load(scan.carried, leg), ones)
        simd.store(scan.carried, leg, nobody)


@inline_kernel
def top_layer(demand: StrategyDemand) -> int:
    return _FIRST if demand.first_wait != demand.change_wait or len(demand.walks.time) else _CHANGE


@lean_kernel
def _rows(layer: int, block: int, scan: StrategyScan) -> int:
    return (layer * scan.scale.blocks + block) * scan.demand.stations


@lean_kernel
def _tape_start(layer: int, block: int, plan: FlatPlan, scan: StrategyScan) -> int:
    start: int = (layer * scan.scale.blocks + block) * 2 * plan.legs
    return start


@lean_kernel
def _label_block(layer: int, block: int, plan: FlatPlan, scan: StrategyScan) -> None:
    demand, label, scale = scan.demand, scan.label, scan.scale
    rows, pairs = _rows(layer, block, scan), block * demand.stations
    wait = simd.repeat(label, demand.first_wait if layer == _FIRST else demand.change_wait)
    nobody, margin = simd.repeat(label, 0), simd.repeat(label, _MARGIN)
    width = label.width
    if layer == _CHANGE:
        for stop in range(demand.stations):
            simd.store(label, rows + stop, simd.repeat(label, _UNREACHED))
        for element in range(width):
            label.flat[(rows + demand.destination[block * width + element]) * width + element] = 0
    else:  # the strategies of those who change would do, at this much more at most
        # Labels count a transfer for the first ride, so those who only walk get one too.
        on_foot = demand.transfer if len(demand.walks.time) else 0.0
        more = simd.repeat(label, max(0.0, demand.first_wait - demand.change_wait) + on_foot)
        for stop in range(demand.stations):
            simd.store(label, rows + stop, simd.add(simd.load(label, pairs + stop), more))
        for element in range(width if len(demand.walks.time) else 0):
            cell = (rows + demand.destination[block * width + element]) * width + element
            label.flat[cell] = on_foot

    passengers = scale.passengers / scale.blocks
    # Stations without passengers count a little too, since others may change there.
    few = simd.repeat(label, 0.01 * passengers / (width * demand.stations))
    fall = np.inf
    while fall > _SETTLED * scale.journey * passengers:
        for stop in range(demand.stations):
            simd.store(scan.weighted, rows + stop, wait)
            simd.store(scan.frequency, rows + stop, nobody)
        _scan_lines(layer, block, plan, scan)
        falls = nobody
        for stop in range(demand.stations):
            old, frequency = simd.load(label, rows + stop), simd.load(scan.frequency, rows + stop)
            mean = simd.divide(
                simd.multiply(simd.load(scan.weighted, rows + stop), margin), frequency
            )
            new = simd.minimum(mean, old)
            simd.store(label, rows + stop, new)
            users = simd.add(simd.load(demand.passengers, pairs + stop), few)
            falls = simd.add_product(falls, simd.subtract(old, new), users)
        for walk in range(len(demand.walks.time)):
            stop = demand.walks.tail[walk]
            old = simd.load(label, rows + stop)
            new = simd.minimum(_after_walk(walk, rows, scan), old)
            simd.store(label, rows + stop, new)
            users = simd.add(simd.load(demand.passengers, pairs + stop), few)
            falls = simd.add_product(falls, simd.subtract(old, new), users)
        fall = simd.dot(falls, simd.repeat(label, 1))


@lean_kernel
def _after_walk(walk: int, rows: int, scan: StrategyScan) -> Any:
    """The time to the destination for those who take this walk."""
    walks, label = scan.demand.walks, scan.label
    onward = simd.load(label, rows + walks.head[walk])
    return simd.add(onward, simd.repeat(label, walks.time[walk]))


@lean_kernel
def _walk_on(rows: int, scan: StrategyScan) -> None:
    """Move those in `flow` to where they board, or to their destination."""
    walks, flow = scan.demand.walks, scan.flow
    for _ in range(len(walks.time)):
        moved = simd.repeat(flow, 0)
        for walk in range(len(walks.time) - 1, -1, -1):
            stop = walks.tail[walk]
            label, here = simd.load(scan.label, rows + stop), simd.load(flow, stop)
            staying = simd.where_below(label, _after_walk(walk, rows, scan), here)
            simd.store(flow, stop, staying)
            _add(simd.subtract(here, staying), flow, walks.head[walk])
            moved = simd.add(moved, simd.subtract(here, staying))
        if simd.dot(moved, simd.repeat(flow, 1)) == 0:
            return


@lean_kernel
def _scan_lines(layer: int, block: int, plan: FlatPlan, scan: StrategyScan) -> None:
    label, station, tape = scan.label, plan.station, scan.tape
    rows, changes = _rows(layer, block, scan), _rows(_CHANGE, block, scan)
    start = _tape_start(layer, block, plan, scan)
    boarding = simd.repeat(label, scan.demand.boarding)
    runs, weight, weighted, call = plan.runs, scan.weight, scan.weighted, plan.call
    aboard = never = simd.repeat(label, np.inf)
    for index in range(runs.first[plan.lines] - 1, -1, -1):
        run = _u(index)
        slot, first, step, shift = runs.end[run], runs.start[run], runs.step[run], runs.shift[run]
        is_boarded, frequency = runs.frequency[run] > 0, simd.repeat(label, runs.frequency[run])
        while slot != first:
            is_open = may_alight(call[_u(slot)], step)
            onward = simd.load(label, changes + station[_u(slot)]) if is_open else never
            slot -= step
            leg, stop = slot + shift, station[_u(slot)]
            aboard, alights = ride_leg(
                aboard, onward, boarding, simd.repeat(label, weight[_u(leg)])
            )
            if is_boarded:
                is_open = may_board(call[_u(slot)], step)
                here = simd.load(label, rows + stop) if is_open else simd.repeat(label, -np.inf)
                simd.store(tape, start + 2 * leg, simd.below(aboard, here))
                simd.store(tape, start + 2 * leg + 1, alights)
                attractive = simd.where_below(aboard, here, frequency)
                sums = simd.add_product(simd.load(weighted, rows + stop), aboard, attractive)
                simd.store(weighted, rows + stop, sums)
                _add(attractive, scan.frequency, rows + stop)
        aboard = simd.add(aboard, simd.repeat(label, runs.stay[run]))


@lean_kernel
def _ride_once(layer: int, block: int, plan: FlatPlan, scan: StrategyScan) -> None:
    """Carry those who board at `rate` to where they alight, and add them to `flow` there."""
    flow, carried, station, tape = scan.flow, scan.carried, plan.station, scan.tape
    start, nobody = _tape_start(layer, block, plan, scan), simd.repeat(flow, 0)
    runs, aboard = plan.runs, nobody
    for run in range(_u(runs.first[plan.lines])):
        slot, end, step, shift = runs.start[run], runs.end[run], runs.step[run], runs.shift[run]
        departures = simd.repeat(flow, runs.frequency[run])
        aboard = aboard if runs.stay[run] < np.inf else nobody
        while slot != end:
            leg = slot + shift
            boards = simd.load_mask(tape, start + 2 * leg)
            alights = simd.load_mask(tape, start + 2 * leg + 1)
            rate = simd.load(scan.rate, station[_u(slot)])
            aboard = simd.add_product(aboard, rate, simd.choose(boards, departures, nobody))
            _add(aboard, carried, leg)
            slot += step
            leaving = simd.choose(alights, aboard, nobody)
            _add(leaving, flow, station[_u(slot)])
            aboard = simd.subtract(aboard, leaving)


@lean_kernel
def _add(amounts: Any, array: Vectors, row: int) -> None:
    simd.store(array, row, simd.add(simd.load(array, row), amounts))
