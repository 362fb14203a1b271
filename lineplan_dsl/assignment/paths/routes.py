"""Shortest tolled routes in full precision, one origin at a time."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from lineplan_dsl.assignment.walks import Walks, walks_in_order
from lineplan_dsl.networks.plan_graph import PlanGraph, Routes
from lineplan_dsl.networks.runs import Runs
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel, lean_kernel
from lineplan_dsl.runtime.structs import Struct

_FEWER_RIDES = 1e-10  # minutes: above the rounding of sums, and below any real difference
# Of a station's last ride: the run and slot of boarding. With no legs it is the walk `_BOARDED`.
_RUN, _BOARDED, _LEGS = range(3)
_LEGS_A_PAIR = 64  # as a first guess at the room that routes need


class _Scan(Struct):
    runs: Runs
    station: Ints  # by slot
    weight: Floats  # by leg
    walks: Walks
    boarding: float
    transfer: float  # which labels count for the first ride too
    on_foot: Floats  # by station, like the next two: the minutes from the origin with no ride
    label: Floats  # and with one or more
    ride_in: Ints


class _Journeys(Struct):
    """By OD pair."""

    origin: Ints
    destination: Ints
    unserved_penalty: Floats
    is_served: Flags
    first_leg: Ints
    rides: Floats
    turning: Floats  # minutes, like the next
    walking: Floats


def shortest_routes(graph: PlanGraph, tolls: Floats) -> Routes:
    """The cheapest way for each OD pair; of equal ones, that with fewest transfers."""
    network, demand, cost = graph.network, graph.demand, graph.demand.cost
    pairs, stations, boarding = len(demand), len(network.stations), cost.boarding(network)
    scan = _Scan(
        graph.runs,
        graph.lines.station,
        graph.ride + tolls,
        walks_in_order(cost.walks(network)),
        boarding + _FEWER_RIDES,
        cost.transfer_penalty,
        on_foot=np.zeros(stations),
        label=np.zeros(stations),
        ride_in=np.zeros((stations, 3), np.int64),
    )
    is_served, first_leg = np.zeros(pairs, bool), np.zeros(pairs + 1, np.int64)
    rides, turning, walking, waiting = np.zeros((4, pairs))
    ends = demand.origin, demand.destination, demand.unserved_penalty
    journeys = _Journeys(*ends, is_served, first_leg, rides, turning, walking)
    leg = np.empty(_LEGS_A_PAIR * pairs, np.int32)
    while (count := _trace_routes(scan, journeys, leg)) > len(leg):
        leg = np.empty(count, np.int32)
    legs = csr_array((np.ones(count), leg[:count].copy(), first_leg), shape=(pairs, len(tolls)))
    travelled = legs @ graph.ride + turning + walking + rides * boarding
    travelled -= cost.transfer_penalty * (rides > 0)
    minutes = np.where(is_served, travelled, demand.unserved_penalty)
    by_transfers = np.eye(4)[rides.clip(is_served, 3).astype(int), 1:]
    return Routes(np.arange(pairs), minutes, waiting, walking, rides, by_transfers, legs)


@compact_kernel
def _trace_routes(scan: _Scan, journeys: _Journeys, legs: NDArray[np.int32]) -> int:
    """Fill in the journeys, and list their legs as far as there is room. Returns how many."""
    runs, ride_in, on_foot, label, count = scan.runs, scan.ride_in, scan.on_foot, scan.label, 0
    for pair in range(len(journeys.origin)):
        if pair == 0 or journeys.origin[pair] != journeys.origin[pair - 1]:
            _scan_from(journeys.origin[pair], scan)
        here, rides, turning, walking = journeys.destination[pair], 0, 0.0, 0.0
        riding = label[here] - scan.transfer
        is_served = min(riding, on_foot[here]) < journeys.unserved_penalty[pair]
        has_ridden = is_served and riding < on_foot[here]
        while has_ridden:
            run, slot, ridden = ride_in[here, _RUN], ride_in[here, _BOARDED], ride_in[here, _LEGS]
            if not ridden:
                here, walking = scan.walks.tail[slot], walking + scan.walks.time[slot]
                continue
            here, rides = scan.station[slot], rides + 1
            for _ in range(ridden):
                if slot == runs.end[run]:
                    run, slot = run + 1, runs.start[run + 1]
                    turning += runs.stay[run]
                if count < len(legs):
                    legs[count] = slot + runs.shift[run]
                count, slot = count + 1, slot + runs.step[run]
            has_ridden = label[here] < on_foot[here]
        journeys.is_served[pair], journeys.first_leg[pair + 1] = is_served, count
        journeys.rides[pair], journeys.turning[pair] = rides, turning
        journeys.walking[pair] = walking + on_foot[here] if is_served else 0.0
    return count


@lean_kernel
def _scan_from(origin: int, scan: _Scan) -> None:
    """Label each station, and note its last ride."""
    runs, station, weight, boarding = scan.runs, scan.station, scan.weight, scan.boarding
    on_foot, label, ride_in = scan.on_foot, scan.label, scan.ride_in
    for stop in range(len(label)):
        on_foot[stop] = label[stop] = np.inf
    on_foot[origin], lowered, aboard, boarded, ridden = 0.0, True, np.inf, (0, 0), 0
    while lowered:
        lowered = _walk_on(on_foot, scan)
    lowered = True
    while lowered:
        lowered = _walk_on(label, scan)
        for run in range(runs.first[-1]):
            aboard, step = aboard + runs.stay[run], runs.step[run]
            for slot in range(runs.start[run], runs.end[run], step):
                joining = min(label[station[slot]], on_foot[station[slot]]) + boarding
                if joining < aboard:
                    aboard, boarded, ridden = joining, (run, slot), 0
                aboard += weight[slot + runs.shift[run]]
                ridden, stop = ridden + 1, station[slot + step]
                if aboard < label[stop]:
                    label[stop], lowered, ride_in[stop, _LEGS] = aboard, True, ridden
                    ride_in[stop, _RUN], ride_in[stop, _BOARDED] = boarded


@lean_kernel
def _walk_on(minutes: Floats, scan: _Scan) -> bool:
    """Whether any station is reached sooner."""
    walks, lowered = scan.walks, False
    for walk in range(len(walks.time) - 1, -1, -1):
        stop, arrival = walks.head[walk], minutes[walks.tail[walk]] + walks.time[walk]
        if arrival < minutes[stop]:
            minutes[stop], lowered = arrival, True
            scan.ride_in[stop, _BOARDED], scan.ride_in[stop, _LEGS] = walk, 0
    return lowered
