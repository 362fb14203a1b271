"""The parts of all journeys that lie on each of some groups of lines.

With everything else fixed, a group and these parts are a line planning problem of their own.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from lineplan_dsl.assignment.flat_plan import BACK, LEGS, LINES, FlatPlan
from lineplan_dsl.assignment.paths.scan import PathRouter
from lineplan_dsl.runtime import simd
from lineplan_dsl.runtime.arrays import Floats, Ints, Singles
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.runtime.simd import Vectors


class Parts(NamedTuple):
    group: Ints  # by slot; -1 for a line in none
    row: Ints  # by group and station: its number there, or -1
    fits: Singles  # by first leg and number of legs less one: the share of a ride that has a seat
    # By group, first and last row: passengers, and their sum of the minutes at which they give up.
    totals: Floats


class _LastRides(NamedTuple):
    """By station and origin of one block."""

    arrival: Vectors
    boarded: Vectors  # slots
    alighted: Vectors


def cut_journeys(
    plan: FlatPlan, router: PathRouter, trace: Singles, group: Ints, row: Ints
) -> tuple[Floats, Floats]:
    """Passengers, and the label from which they stay unserved, by group and two of its rows.

    At any one set of tolls lines overflow, so this is the mean over an ascent's `trace`, less
    those for whom there is still no seat.
    """
    legs, stations, tolls = plan.size[LEGS], router.demand.stations, plan.toll.copy()
    load = trace[:, 1, :legs].mean(axis=0)
    fits = np.minimum(1, plan.seats[:legs] / np.maximum(load, 1e-9))
    most = int(np.diff(plan.first[: plan.size[LINES] + 1]).max())
    fits = np.minimum.accumulate(sliding_window_view(np.pad(fits, (0, most)), most), axis=1)
    parts = Parts(group, row, fits, np.zeros((len(row), row.max() + 1, row.max() + 1, 2)))
    width, types = len(router.zeros.flat), (router.weight.dtype, np.uint32, np.uint32)
    rides = _LastRides(*(simd.zeros(stations, width, each) for each in types))
    for plan.toll[:] in trace[:, 0]:
        add_parts(plan, router, rides, parts)
    plan.toll[:] = tolls
    totals = parts.totals + parts.totals.swapaxes(1, 2) if router.scale.folded else parts.totals
    passengers, minutes = totals[..., 0], totals[..., 1]
    return passengers / len(trace), minutes / np.maximum(passengers, 1e-9)


@lean_kernel
def add_parts(plan: FlatPlan, router: PathRouter, rides: _LastRides, parts: Parts) -> None:
    router.value(plan)
    demand, width = router.demand, len(router.zeros.flat)
    for block in range(router.scale.blocks):
        _find_last_rides(block, plan, router, rides)
        for stop in range(demand.stations):
            for element in range(width):
                if demand.units.flat[(block * demand.stations + stop) * width + element]:
                    _add_journey(block, element, stop, plan, router, rides, parts)


@lean_kernel
def _find_last_rides(block: int, plan: FlatPlan, router: PathRouter, rides: _LastRides) -> None:
    label, rows = router.label, block * router.demand.stations
    unreached = simd.repeat(label, router.demand.longest)
    boarding = simd.repeat(label, router.demand.boarding)
    for stop in range(router.demand.stations):
        simd.store(rides.arrival, stop, unreached)
    for position in range(plan.size[LINES]):
        first, last = plan.first[position], plan.first[position + 1] - 1
        slot, end, step, shift = first, last, 1, 0
        for _ in range(2 if router.scale.two_way else 1):
            aboard, boarded = unreached, simd.repeat(rides.boarded, slot)
            while slot != end:
                fresh = simd.add(simd.load(label, rows + plan.station[slot]), boarding)
                boarded = simd.choose(
                    simd.below(fresh, aboard), simd.repeat(rides.boarded, slot), boarded
                )
                ride = simd.repeat(label, router.weight[slot + shift])
                aboard, slot = simd.add(simd.minimum(fresh, aboard), ride), slot + step
                stop, here = plan.station[slot], simd.repeat(rides.boarded, slot)
                is_best = simd.below(aboard, simd.load(rides.arrival, stop))
                simd.store(
                    rides.arrival, stop, simd.minimum(aboard, simd.load(rides.arrival, stop))
                )
                simd.store(
                    rides.boarded,
                    stop,
                    simd.choose(is_best, boarded, simd.load(rides.boarded, stop)),
                )
                simd.store(
                    rides.alighted,
                    stop,
                    simd.choose(is_best, here, simd.load(rides.alighted, stop)),
                )
            slot, end, step, shift = last, first, -1, plan.size[BACK] - 1


@lean_kernel
def _add_journey(
    block: int,
    element: int,
    destination: int,
    plan: FlatPlan,
    router: PathRouter,
    rides: _LastRides,
    parts: Parts,
) -> None:
    """Backwards, ride by ride. Those who stay unserved count too, since they might be won."""
    demand, labels, width = router.demand, router.label.flat, len(router.zeros.flat)
    origin, cells = (
        demand.origin[block * width + element],
        block * demand.stations * width + element,
    )
    passengers = (
        demand.units.flat[cells + destination * width] * demand.unit.flat[block * width + element]
    )
    unserved, label = (
        float(demand.unserved.flat[cells + destination * width]),
        float(labels[cells + destination * width]),
    )
    if label == demand.longest:
        for group in range(len(parts.row)):
            if min(parts.row[group, origin], parts.row[group, destination]) >= 0:
                _add_part(
                    group, origin, destination, passengers, unserved * router.scale.tick, parts
                )
                break
        return
    here: Any = destination
    group, end, fits = -1, destination, 1.0
    for _ in range(demand.stations):
        boarded, alighted = (
            np.int64(rides.boarded.flat[here * width + element]),
            np.int64(rides.alighted.flat[here * width + element]),
        )
        before = -1 if here == origin else parts.group[boarded]
        if before != group:
            if group >= 0:
                ticks = (
                    unserved - label + labels[cells + end * width] - labels[cells + here * width]
                )
                seated = passengers * (fits if label < unserved else 1.0)
                _add_part(group, here, end, seated, max(0.0, ticks) * router.scale.tick, parts)
            group, end, fits = before, here, 1.0
        if here == origin:
            return
        leg = boarded if boarded < alighted else alighted + plan.size[BACK]
        fits = min(fits, parts.fits[leg, abs(alighted - boarded) - 1])
        here = np.int64(plan.station[boarded])


@lean_kernel
def _add_part(
    group: int, start: int, end: int, passengers: float, limit: float, parts: Parts
) -> None:
    first, last = parts.row[group, start], parts.row[group, end]
    parts.totals[group, first, last, 0] += passengers
    parts.totals[group, first, last, 1] += passengers * limit
