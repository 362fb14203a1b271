"""Optimal strategies of all passengers under tolls, and their loads, with no queue or sorting.

A station's label is its expected time to the destination, one vector for a block of destinations.
A round scans each line backwards for the time `c` from boarding at each stop. Lines with `c` below
the label are attractive, and the label falls to `(wait + sum of f * c) / (sum of f)` over those.
That is Newton's method from above. A walk lowers the label with no wait. Loads follow by pushing
passengers forwards, ride by ride.
"""

from typing import Any, NamedTuple

import numpy as np

from lineplan_dsl.assignment.flat_plan import BACK, LEGS, LINES, FlatPlan, Scale
from lineplan_dsl.runtime import simd
from lineplan_dsl.runtime.arrays import Ints, Singles
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.runtime.simd import Vectors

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


class StrategyDemand(NamedTuple):
    passengers: Vectors  # by block, origin and destination
    unserved: Vectors  # likewise: the label from which they stay unserved
    destination: Ints  # by block and element: its station
    stations: int
    walks: Singles  # rows of tail, head and minutes
    transfer: float
    boarding: float  # the transfer penalty less the dwell that each leg includes
    change_wait: float
    first_wait: float
    first_boarding: float  # passenger minutes that labels overstate: the first boarding is free


class StrategyRouter(NamedTuple):
    """A `Router` for optimal strategies."""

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

    @lean_kernel
    def value(self, plan: FlatPlan) -> float:
        demand, minutes = self.demand, 0.0
        for leg in range(plan.size[LEGS]):
            self.weight[leg] = plan.ride[leg] + plan.toll[leg]
            minutes -= np.float64(plan.toll[leg]) * plan.seats[leg]
        top = top_layer(demand)
        for block in range(self.scale.blocks):
            for layer in range(top + 1):
                _label_block(layer, block, plan, self)
            rows, pairs = _rows(top, block, self), block * demand.stations
            sums = simd.repeat(self.label, 0)
            for stop in range(demand.stations):
                label = simd.load(self.label, rows + stop)
                paid = simd.minimum(label, simd.load(demand.unserved, pairs + stop))
                sums = simd.add_product(sums, paid, simd.load(demand.passengers, pairs + stop))
            minutes += simd.dot(sums, simd.repeat(self.label, 1))
        return minutes - demand.first_boarding

    @lean_kernel
    def assign(self, plan: FlatPlan) -> None:
        carry_passengers(plan, self, None)


def strategy_router(demand: StrategyDemand, scale: Scale, plan: FlatPlan) -> StrategyRouter:
    legs, labels = len(plan.toll), 2 * scale.blocks * demand.stations
    width = len(demand.destination) // scale.blocks
    return StrategyRouter(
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
    )


@lean_kernel
def carry_passengers(plan: FlatPlan, router: StrategyRouter, boarders: Vectors | None) -> None:
    """Fill in the loads, and add those who wait at each station to `boarders`, by label."""
    demand, flow = router.demand, router.flow
    nobody, ones = simd.repeat(flow, 0), simd.repeat(flow, 1)
    negligible = _STILL_TRAVELLING * router.scale.passengers / router.scale.blocks
    for block in range(router.scale.blocks):
        layer = top_layer(demand)
        rows, pairs = _rows(layer, block, router), block * demand.stations
        for stop in range(demand.stations):
            label = simd.load(router.label, rows + stop)
            unserved = simd.load(demand.unserved, pairs + stop)
            passengers = simd.load(demand.passengers, pairs + stop)
            simd.store(flow, stop, simd.where_below(label, unserved, passengers))
        for _ in range(demand.stations):
            rows, travelling = _rows(layer, block, router), nobody
            _walk_on(rows, router)
            for stop in range(demand.stations):
                frequency = simd.load(router.frequency, rows + stop)
                # At the destination no line is attractive.
                waiting = simd.where_below(nobody, frequency, simd.load(flow, stop))
                travelling = simd.add(travelling, waiting)
                if boarders is not None:
                    _add(waiting, boarders, rows + stop)
                rate = simd.where_below(nobody, frequency, simd.divide(waiting, frequency))
                simd.store(router.rate, stop, rate)
                simd.store(flow, stop, nobody)
            if simd.dot(travelling, ones) <= negligible:
                break
            _ride_once(layer, block, plan, router)
            layer = _CHANGE
    for leg in range(plan.size[LEGS]):
        router.load[leg] = simd.dot(simd.load(router.carried, leg), ones)
        simd.store(router.carried, leg, nobody)


@lean_kernel
def top_layer(demand: StrategyDemand) -> int:
    return _FIRST if demand.first_wait != demand.change_wait or len(demand.walks) else _CHANGE


@lean_kernel
def _rows(layer: int, block: int, router: StrategyRouter) -> int:
    return (layer * router.scale.blocks + block) * router.demand.stations


@lean_kernel
def _tape_start(layer: int, block: int, plan: FlatPlan, router: StrategyRouter) -> int:
    start: int = (layer * router.scale.blocks + block) * 2 * plan.size[LEGS]
    return start


@lean_kernel
def _label_block(layer: int, block: int, plan: FlatPlan, router: StrategyRouter) -> None:
    demand, label, scale = router.demand, router.label, router.scale
    rows, pairs = _rows(layer, block, router), block * demand.stations
    wait = simd.repeat(label, demand.first_wait if layer == _FIRST else demand.change_wait)
    nobody, margin = simd.repeat(label, 0), simd.repeat(label, _MARGIN)
    width = len(demand.destination) // scale.blocks
    if layer == _CHANGE:
        for stop in range(demand.stations):
            simd.store(label, rows + stop, simd.repeat(label, _UNREACHED))
        for element in range(width):
            label.flat[(rows + demand.destination[block * width + element]) * width + element] = 0
    else:  # the strategies of those who change would do, at this much more at most
        # Labels count a transfer for the first ride, so those who only walk get one too.
        on_foot = demand.transfer if len(demand.walks) else 0.0
        more = simd.repeat(label, max(0.0, demand.first_wait - demand.change_wait) + on_foot)
        for stop in range(demand.stations):
            simd.store(label, rows + stop, simd.add(simd.load(label, pairs + stop), more))
        for element in range(width if len(demand.walks) else 0):
            cell = (rows + demand.destination[block * width + element]) * width + element
            label.flat[cell] = on_foot

    passengers = scale.passengers / scale.blocks
    # Stations without passengers count a little too, since others may change there.
    few = simd.repeat(label, 0.01 * passengers / (width * demand.stations))
    fall = np.inf
    while fall > _SETTLED * scale.journey * passengers:
        for stop in range(demand.stations):
            simd.store(router.weighted, rows + stop, wait)
            simd.store(router.frequency, rows + stop, nobody)
        _scan_lines(layer, block, plan, router)
        falls = nobody
        for stop in range(demand.stations):
            old, frequency = simd.load(label, rows + stop), simd.load(router.frequency, rows + stop)
            mean = simd.divide(
                simd.multiply(simd.load(router.weighted, rows + stop), margin), frequency
            )
            new = simd.minimum(mean, old)
            simd.store(label, rows + stop, new)
            users = simd.add(simd.load(demand.passengers, pairs + stop), few)
            falls = simd.add_product(falls, simd.subtract(old, new), users)
        for walk in range(len(demand.walks)):
            stop = int(demand.walks[walk, 0])
            old = simd.load(label, rows + stop)
            new = simd.minimum(_after_walk(walk, rows, router), old)
            simd.store(label, rows + stop, new)
            users = simd.add(simd.load(demand.passengers, pairs + stop), few)
            falls = simd.add_product(falls, simd.subtract(old, new), users)
        fall = simd.dot(falls, simd.repeat(label, 1))


@lean_kernel
def _after_walk(walk: int, rows: int, router: StrategyRouter) -> Any:
    """The time to the destination for those who take this walk."""
    walks, label = router.demand.walks, router.label
    onward = simd.load(label, rows + int(walks[walk, 1]))
    return simd.add(onward, simd.repeat(label, walks[walk, 2]))


@lean_kernel
def _walk_on(rows: int, router: StrategyRouter) -> None:
    """Move those in `flow` to where they board, or to their destination."""
    walks, flow = router.demand.walks, router.flow
    for _ in range(len(walks)):
        moved = simd.repeat(flow, 0)
        for walk in range(len(walks) - 1, -1, -1):
            stop = int(walks[walk, 0])
            label, here = simd.load(router.label, rows + stop), simd.load(flow, stop)
            staying = simd.where_below(label, _after_walk(walk, rows, router), here)
            simd.store(flow, stop, staying)
            _add(simd.subtract(here, staying), flow, int(walks[walk, 1]))
            moved = simd.add(moved, simd.subtract(here, staying))
        if simd.dot(moved, simd.repeat(flow, 1)) == 0:
            return


@lean_kernel
def _scan_lines(layer: int, block: int, plan: FlatPlan, router: StrategyRouter) -> None:
    label, station, tape = router.label, plan.station, router.tape
    rows, changes = _rows(layer, block, router), _rows(_CHANGE, block, router)
    start = _tape_start(layer, block, plan, router)
    boarding = simd.repeat(label, router.demand.boarding)
    for position in range(plan.size[LINES]):
        first, last = plan.first[_u(position)], plan.first[_u(position + 1)] - 1
        frequency = simd.repeat(label, plan.frequency[_u(position)])
        slot, end, step, shift = last, first, -1, 0
        for _ in range(2 if router.scale.two_way else 1):
            aboard = simd.repeat(label, _UNREACHED)
            if plan.turnaround[_u(position)] >= 0:  # once round first, for those who stay aboard
                for here in range(slot, end, step):
                    alighted = simd.add(simd.load(label, changes + station[_u(here)]), boarding)
                    ride = simd.repeat(label, router.weight[_u(here + step + shift)])
                    aboard = simd.add(simd.minimum(alighted, aboard), ride)
                aboard = simd.add(aboard, simd.repeat(label, plan.turnaround[_u(position)]))
            while slot != end:
                alighted = simd.add(simd.load(label, changes + station[_u(slot)]), boarding)
                slot += step
                leg, stop = slot + shift, station[_u(slot)]
                simd.store(tape, start + 2 * leg + 1, simd.below(alighted, aboard))
                ride = simd.repeat(label, router.weight[_u(leg)])
                aboard = simd.add(simd.minimum(alighted, aboard), ride)
                here = simd.load(label, rows + stop)
                simd.store(tape, start + 2 * leg, simd.below(aboard, here))
                attractive = simd.where_below(aboard, here, frequency)
                sums = simd.add_product(simd.load(router.weighted, rows + stop), aboard, attractive)
                simd.store(router.weighted, rows + stop, sums)
                _add(attractive, router.frequency, rows + stop)
            slot, end, step, shift = first, last, 1, plan.size[BACK] - 1


@lean_kernel
def _ride_once(layer: int, block: int, plan: FlatPlan, router: StrategyRouter) -> None:
    """Carry those who board at `rate` to where they alight, and add them to `flow` there."""
    flow, carried, station, tape = router.flow, router.carried, plan.station, router.tape
    start, nobody = _tape_start(layer, block, plan, router), simd.repeat(flow, 0)
    for position in range(plan.size[LINES]):
        first, last = plan.first[_u(position)], plan.first[_u(position + 1)] - 1
        frequency = simd.repeat(flow, plan.frequency[_u(position)])
        begin, end, step, shift = first, last, 1, 0
        for _ in range(2 if router.scale.two_way else 1):
            aboard, departures = nobody, frequency
            for _ in range(1 if plan.turnaround[_u(position)] < 0 else 2):
                slot = begin
                while slot != end:
                    leg = slot + shift
                    boards = simd.load_mask(tape, start + 2 * leg)
                    alights = simd.load_mask(tape, start + 2 * leg + 1)
                    rate = simd.load(router.rate, station[_u(slot)])
                    aboard = simd.add_product(aboard, rate, simd.choose(boards, departures, nobody))
                    _add(aboard, carried, leg)
                    slot += step
                    leaving = simd.choose(alights, aboard, nobody)
                    _add(leaving, flow, station[_u(slot)])
                    aboard = simd.subtract(aboard, leaving)
                departures = nobody  # the second time round a ring, all have boarded
            begin, end, step, shift = last, first, -1, plan.size[BACK] - 1


@lean_kernel
def _add(amounts: Any, array: Vectors, row: int) -> None:
    simd.store(array, row, simd.add(simd.load(array, row), amounts))
