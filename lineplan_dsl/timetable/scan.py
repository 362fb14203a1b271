"""Everybody's best journey on a day's trips, by one scan of the departures from last to first.

It is the profile form of the Connection Scan Algorithm (Dibbelt et al., 2018). A label is a vector
of the seconds that it takes to a block of destinations. A departure leaves its label in a *node*,
for those who change to it and those who set out nearby. Nodes are used again as soon as nobody can
want them, since the scan is only as quick as the processor's cache.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from lineplan_dsl.runtime import simd
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.compilation import inline_kernel, lean_kernel
from lineplan_dsl.runtime.simd import Vectors
from lineplan_dsl.runtime.structs import Struct, Variable

WIDTH = 160  # destinations in a block
NEVER = 2**16 - 1
_NONE = -1
_WORTH_KEEPING = 45  # seconds that a walk must save, to count as of use

Small = NDArray[np.int32]


class Links(Struct):
    """Walks from or to calls. Those of call `c` are `first[c]:first[c + 1]`."""

    first: Small
    other: Small  # the stop to change to, or the origin
    time: Small  # that it takes at least
    cost: Small
    uses: Small  # how often scans have found it of use; empty unless they are to count that


class Calls(Struct):
    """The patterns. Those with the same stops and rules share their calls."""

    first_call: Small  # by pattern, like the next two
    first_time: Small
    last: Small  # its number of legs
    arrival: Small  # by time, like the next
    departure: Small
    stop: Small  # by call, like the next three
    takes_changes: Flags
    alights: Flags  # to walk to a destination
    uses: Small  # as in `Links`: a row for each of those two
    changes: Links
    origins: Links
    foresight: Small  # by stop: how much later than the scan's time a change may be ready there


class Riders(Struct):
    """The passengers to one block of destinations."""

    egress: Vectors  # by stop: the cost of walking from there
    most: Vectors  # by origin: the cost of not riding at all
    passengers: Vectors  # by band and origin: who wish to leave in one of its minutes
    band: Small  # by minute; -1 where nobody does
    wait_weight: float


class Scan(Struct):
    """One thread's memory. Its times count from the first minute of the wishes."""

    seconds: Vectors  # by origin: the result, in passenger seconds
    by_band: Floats  # its sums
    sums: Vectors  # by origin, like the next two: of the band's later wishes
    best: Vectors  # the label of a wish in the minute `until`
    until: Small
    aboard: Vectors  # by trip: the label of those aboard as it leaves the call after `at`
    at: Small  # by trip, like the next: the call of its next departure in the scan
    following: Small  # the next trip that leaves in the same second
    leaving: Small  # by second: a trip
    newest: Small  # by stop: a node
    label: Vectors  # by node, like the next five
    time: Small
    call: Small
    later: Small  # the stop's node before it
    holders: Small
    free: Small
    offered: Small  # by minute: an offer, which is a node for those at an origin
    offer: Small  # rows of node, link, cost and the next offer for the same minute
    nodes: Variable[int] = 0
    frees: Variable[int] = 0
    offers: Variable[int] = 0


@lean_kernel
def ride(
    scan: Scan, calls: Calls, riders: Riders, pattern: Ints, start: Ints, begin: int, end: int
) -> None:
    """For those who wish to leave from the minute `begin` until before `end`."""
    minutes, latest = end - begin, 60 * (end - begin)
    _clear(minutes, scan, riders)
    for trip in range(len(start)):
        scan.at[trip] = calls.last[pattern[trip]]
        simd.store(scan.aboard, trip, simd.repeat(scan.label, NEVER))
        latest = max(latest, _queue(trip, pattern[trip], start[trip] - 60 * begin, scan, calls))
    for minute in range(latest // 60, -1, -1):
        for second in range(60 * minute + 59, 60 * minute - 1, -1):
            while scan.leaving[second] != _NONE:
                trip = scan.leaving[second]
                scan.leaving[second], own = scan.following[trip], pattern[trip]
                label = _ride_back(trip, own, second, scan, calls, riders)
                call = calls.first_call[own] + scan.at[trip]
                _board(call, second, minutes, label, scan, calls, riders)
                _queue(trip, own, start[trip] - 60 * begin, scan, calls)
        if minute < minutes:
            _set_out(minute, scan, calls, riders)
            band = riders.band[begin + minute]
            if minute == 0 or riders.band[begin + minute - 1] != band:
                _add_up(band, minute, scan, riders)


@inline_kernel
def _clear(minutes: int, scan: Scan, riders: Riders) -> None:
    scan.nodes = scan.frees = scan.offers = 0
    for origin in range(len(scan.until)):
        simd.store(scan.seconds, origin, simd.repeat(scan.seconds, 0))
        simd.store(scan.best, origin, simd.load(riders.most, origin))
        scan.until[origin] = minutes - 1
    for stop in range(len(scan.newest)):
        scan.newest[stop] = _NONE
    for band in range(len(scan.by_band)):
        scan.by_band[band] = 0.0


@inline_kernel
def _queue(trip: int, pattern: int, start: int, scan: Scan, calls: Calls) -> int:
    """The trip's departure before the one that it had. Returns its second."""
    at = scan.at[trip] = scan.at[trip] - 1
    second = start + calls.departure[calls.first_time[pattern] + at] if at >= 0 else -1
    if second >= 0:
        scan.following[trip], scan.leaving[second] = scan.leaving[second], trip
    return second


@inline_kernel
def _plus(label: Any, seconds: float, scan: Scan) -> Any:
    return simd.add(label, simd.repeat(scan.label, min(int(seconds), NEVER)))


@inline_kernel
def _is_of_use(new: Any, label: Any, scan: Scan) -> bool:
    return bool(simd.any_below(_plus(new, _WORTH_KEEPING, scan), label))


@inline_kernel
def _ride_back(
    trip: int, pattern: int, second: int, scan: Scan, calls: Calls, riders: Riders
) -> Any:
    """The label aboard as the trip leaves now, from what its passengers can do at the next stop."""
    call, time = (
        calls.first_call[pattern] + scan.at[trip] + 1,
        calls.first_time[pattern] + scan.at[trip] + 1,
    )
    leg, changes = calls.arrival[time] - calls.departure[time - 1], calls.changes
    label = _plus(simd.load(scan.aboard, trip), calls.departure[time] - calls.arrival[time], scan)
    if calls.alights[call]:
        onward = simd.load(riders.egress, calls.stop[call])
        if not len(changes.uses):
            label = simd.minimum(label, onward)
        elif _is_of_use(onward, label, scan):
            label, calls.uses[1, call] = simd.minimum(label, onward), calls.uses[1, call] + 1
    for link in range(changes.first[call], changes.first[call + 1]):
        node, ready = scan.newest[changes.other[link]], second + leg + changes.time[link]
        while node != _NONE and scan.time[node] < ready:
            node = scan.later[node]
        if node != _NONE:
            cost = changes.cost[link] + riders.wait_weight * (scan.time[node] - ready)
            onward = _plus(simd.load(scan.label, node), cost, scan)
            if not len(changes.uses):
                label = simd.minimum(label, onward)
            elif _is_of_use(onward, label, scan):
                label = simd.minimum(label, onward)
                changes.uses[link] += 1
                calls.uses[0, scan.call[node]] += 1
    label = _plus(label, leg, scan)
    simd.store(scan.aboard, trip, label)
    return label


@inline_kernel
def _board(
    call: int, second: int, minutes: int, label: Any, scan: Scan, calls: Calls, riders: Riders
) -> None:
    stop, origins = calls.stop[call], calls.origins
    if not calls.takes_changes[call] and origins.first[call] == origins.first[call + 1]:
        return
    node = scan.free[scan.frees - 1] if scan.frees else scan.nodes
    scan.frees, scan.nodes = max(0, scan.frees - 1), scan.nodes + (scan.frees == 0)
    scan.holders[node], later = 1, scan.newest[stop]
    if calls.takes_changes[call] and later != _NONE:
        wait = riders.wait_weight * (scan.time[later] - second)
        label = simd.minimum(label, _plus(simd.load(scan.label, later), wait, scan))
    simd.store(scan.label, node, label)
    for link in range(origins.first[call], origins.first[call + 1]):
        spare = second - origins.time[link] - 30  # a wish is in the middle of its minute
        if spare >= 0:
            minute, offer = min(spare // 60, minutes - 1), scan.offers
            scan.offer[offer, 0], scan.offer[offer, 1] = node, link
            scan.offer[offer, 2] = origins.cost[link] + riders.wait_weight * (spare - 60 * minute)
            scan.offer[offer, 3], scan.offered[minute] = scan.offered[minute], offer
            scan.offers, scan.holders[node] = offer + 1, scan.holders[node] + 1
    if not calls.takes_changes[call]:
        _release(node, scan)
        return
    scan.time[node], scan.call[node], scan.later[node], scan.newest[stop] = (
        second,
        call,
        later,
        node,
    )
    while scan.time[node] < second + calls.foresight[stop] and scan.later[node] != _NONE:
        node = scan.later[node]
    scan.later[node], node = _NONE, scan.later[node]
    while node != _NONE:
        _release(node, scan)
        node = scan.later[node]


@inline_kernel
def _release(node: int, scan: Scan) -> None:
    scan.holders[node] -= 1
    if not scan.holders[node]:
        scan.free[scan.frees], scan.frees = node, scan.frees + 1


@inline_kernel
def _set_out(minute: int, scan: Scan, calls: Calls, riders: Riders) -> None:
    origins, offer = calls.origins, scan.offered[minute]
    scan.offered[minute] = _NONE
    while offer != _NONE:
        node, link = scan.offer[offer, 0], scan.offer[offer, 1]
        label = _wait_back(origins.other[link], minute, scan, riders)
        riding = _plus(simd.load(scan.label, node), scan.offer[offer, 2], scan)
        if not len(origins.uses):
            label = simd.minimum(label, riding)
        elif _is_of_use(riding, label, scan):
            label, origins.uses[link] = simd.minimum(label, riding), origins.uses[link] + 1
        simd.store(scan.best, origins.other[link], label)
        _release(node, scan)
        offer = scan.offer[offer, 3]


@inline_kernel
def _wait_back(origin: int, minute: int, scan: Scan, riders: Riders) -> Any:
    """The label of a wish in this minute, with those of all later ones added to the sums."""
    label = simd.load(scan.best, origin)
    if scan.until[origin] > minute:
        most, sums = simd.load(riders.most, origin), simd.load(scan.sums, origin)
        for _ in range(scan.until[origin] - minute):
            sums = simd.add_product(sums, label, simd.repeat(scan.sums, 1))
            label = simd.minimum(_plus(label, 60 * riders.wait_weight + 0.5, scan), most)
        simd.store(scan.sums, origin, sums)
        scan.until[origin] = minute
    return label


@inline_kernel
def _add_up(band: int, minute: int, scan: Scan, riders: Riders) -> None:
    """The band's wishes, down to this minute."""
    for origin in range(len(scan.until)):
        simd.store(scan.best, origin, _wait_back(origin, minute - 1, scan, riders))
        if band >= 0:
            sums = simd.load(scan.sums, origin)
            passengers = simd.load(riders.passengers, band * len(scan.until) + origin)
            scan.by_band[band] += simd.dot(sums, passengers)
            total = simd.add_product(simd.load(scan.seconds, origin), sums, passengers)
            simd.store(scan.seconds, origin, total)
        simd.store(scan.sums, origin, simd.repeat(scan.sums, 0))
