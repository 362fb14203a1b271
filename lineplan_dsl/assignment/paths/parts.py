"""The parts of all journeys that lie on each of some groups of lines.

With everything else fixed, a group and these parts are a line planning problem of their own.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lineplan_dsl.assignment.flat_plan import FlatPlan
from lineplan_dsl.assignment.paths.packing import pack_part
from lineplan_dsl.assignment.paths.scan import PathScan, path_router, ready_to_board
from lineplan_dsl.assignment.router import Router, ride_leg
from lineplan_dsl.runtime import simd
from lineplan_dsl.runtime.arrays import Floats, Ints, Singles
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.runtime.simd import Vectors
from lineplan_dsl.runtime.structs import Struct


class Parts(Struct):
    group: Ints  # by slot; -1 for a line in none
    row: Ints  # by group and station: its number there, or -1
    fits: Singles  # by first leg and number of legs less one: the share of a ride that has a seat
    # By group, first and last row: passengers, and their sum of the minutes at which they give up.
    totals: Floats


class _LastRides(Struct):
    """By station and origin of one block."""

    ready: Vectors  # to board: the label, or less on foot
    arrival: Vectors
    boarded: Vectors  # slots; for a walk, both are the station where it began
    alighted: Vectors


def routers_of_parts(
    plan: FlatPlan, router: Router, trace: Singles, group: Ints, stations: Sequence[Ints]
) -> list[Router]:
    """For each group, given by slot, and with these stations."""
    scan = router.value.owner
    assert isinstance(scan, PathScan)
    row = np.full((len(stations), scan.demand.stations), -1)
    for rows, own in zip(row, stations, strict=True):
        rows[own] = np.arange(len(own))
    parts = zip(stations, *cut_journeys(plan, router, trace, group, row), strict=True)
    return [path_router(*pack_part(scan.demand, scan.scale, *part), plan) for part in parts]


def cut_journeys(
    plan: FlatPlan, router: Router, trace: Singles, group: Ints, row: Ints
) -> tuple[Floats, Floats]:
    """Passengers, and the label from which they stay unserved, by group and two of its rows.

    At any one set of tolls lines overflow, so this is the mean over an ascent's `trace`, less
    those for whom there is still no seat.
    """
    scan = router.value.owner
    assert isinstance(scan, PathScan)
    legs, stations, tolls = plan.legs, scan.demand.stations, plan.toll.copy()
    load = trace[:, 1, :legs].mean(axis=0)
    fits = np.minimum(1, plan.seats[:legs] / np.maximum(load, 1e-9))
    most = int(np.diff(plan.first[: plan.lines + 1]).max())
    fits = np.minimum.accumulate(sliding_window_view(np.pad(fits, (0, most)), most), axis=1)
    parts = Parts(
        group,
        row,
        np.ascontiguousarray(fits),
        np.zeros((len(row), row.max() + 1, row.max() + 1, 2)),
    )
    width, types = scan.label.width, (scan.weight.dtype, scan.weight.dtype, np.uint32, np.uint32)
    rides = _LastRides(*(simd.zeros(stations, width, each) for each in types))
    for plan.toll[:] in trace[:, 0]:
        router.value(plan)
        add_parts(plan, scan, rides, parts)
    plan.toll[:] = tolls
    totals = parts.totals + parts.totals.swapaxes(1, 2) if router.scale.folded else parts.totals
    passengers, minutes = totals[..., 0], totals[..., 1]
    return passengers / len(trace), minutes / np.maximum(passengers, 1e-9)


@lean_kernel
def add_parts(plan: FlatPlan, scan: PathScan, rides: _LastRides, parts: Parts) -> None:
    demand, width = scan.demand, scan.label.width
    for block in range(scan.scale.blocks):
        _find_last_rides(block, plan, scan, rides)
        for stop in range(demand.stations):
            for element in range(width):
                if demand.units.flat[(block * demand.stations + stop) * width + element]:
                    _add_journey(block, element, stop, plan, scan, rides, parts)


@lean_kernel
def _find_last_rides(block: int, plan: FlatPlan, scan: PathScan, rides: _LastRides) -> None:
    label, rows = scan.label, block * scan.demand.stations
    unreached = simd.repeat(label, scan.demand.longest)
    boarding = simd.repeat(label, scan.demand.boarding)
    for stop in range(scan.demand.stations):
        ready = ready_to_board(simd.load(label, rows + stop), rows + stop, scan.demand)
        simd.store(rides.ready, stop, ready)
        simd.store(rides.arrival, stop, unreached)
    runs = plan.runs
    for run in range(runs.first[plan.lines]):  # of no ring, so that each begins empty
        aboard, boarded = unreached, simd.repeat(rides.boarded, runs.start[run])
        for slot in range(runs.start[run], runs.end[run], runs.step[run]):
            at_stop, onward = simd.load(rides.ready, plan.station[slot]), slot + runs.step[run]
            ride = simd.repeat(label, scan.weight[slot + runs.shift[run]])
            aboard, boards = ride_leg(aboard, at_stop, boarding, ride)
            boarded = simd.choose(boards, simd.repeat(rides.boarded, slot), boarded)
            _arrive(plan.station[onward], aboard, boarded, onward, rides)
    walks = scan.demand.walks
    for walk in range(len(walks.time)):
        start, time = walks.tail[walk], simd.repeat(label, walks.time[walk])
        arrival = simd.add(simd.load(label, rows + start), time)
        _arrive(walks.head[walk], arrival, simd.repeat(rides.boarded, start), start, rides)


@lean_kernel
def _arrive(stop: int, arrival: Any, boarded: Any, alighted: int, rides: _LastRides) -> None:
    is_best = simd.below(arrival, simd.load(rides.arrival, stop))
    simd.store(rides.arrival, stop, simd.minimum(arrival, simd.load(rides.arrival, stop)))
    simd.store(rides.boarded, stop, simd.choose(is_best, boarded, simd.load(rides.boarded, stop)))
    here, before = simd.repeat(rides.boarded, alighted), simd.load(rides.alighted, stop)
    simd.store(rides.alighted, stop, simd.choose(is_best, here, before))


@lean_kernel
def _add_journey(
    block: int,
    element: int,
    destination: int,
    plan: FlatPlan,
    scan: PathScan,
    rides: _LastRides,
    parts: Parts,
) -> None:
    """Backwards, ride by ride. Those who stay unserved count too, since they might be won."""
    demand, labels, width = scan.demand, scan.label.flat, scan.label.width
    origin = demand.origin[block * width + element]
    cells, ready = block * demand.stations * width + element, rides.ready.flat
    cell = cells + destination * width
    passengers = demand.units.flat[cell] * demand.unit.flat[block * width + element]
    unserved, label = float(demand.unserved.flat[cell]), float(labels[cell])
    if label == demand.longest:
        for group in range(len(parts.row)):
            if min(parts.row[group, origin], parts.row[group, destination]) >= 0:
                _add_part(group, origin, destination, passengers, unserved * scan.scale.tick, parts)
                break
        return
    here: Any = destination
    group, end, fits, is_first = -1, destination, 1.0, False
    for _ in range(2 * demand.stations):
        boarded = np.int64(rides.boarded.flat[here * width + element])
        alighted = np.int64(rides.alighted.flat[here * width + element])
        before = -1 if is_first or boarded == alighted else parts.group[boarded]
        if before != group:
            if group >= 0 and here != end:
                ticks = (
                    unserved - label + labels[cells + end * width] - ready[here * width + element]
                )
                seated = passengers * (fits if label < unserved else 1.0)
                _add_part(group, here, end, seated, max(0.0, ticks) * scan.scale.tick, parts)
            group, end, fits = before, here, 1.0
        if is_first:
            return
        if boarded == alighted:
            here = boarded
            continue
        leg = boarded if boarded < alighted else alighted + plan.back
        fits = min(fits, parts.fits[leg, abs(alighted - boarded) - 1])
        here = np.int64(plan.station[boarded])
        is_first = here == origin or ready[here * width + element] < labels[cells + here * width]


@lean_kernel
def _add_part(
    group: int, start: int, end: int, passengers: float, limit: float, parts: Parts
) -> None:
    first, last = parts.row[group, start], parts.row[group, end]
    parts.totals[group, first, last, 0] += passengers
    parts.totals[group, first, last, 1] += passengers * limit
