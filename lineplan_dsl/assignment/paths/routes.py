"""Shortest tolled routes in full precision, one origin at a time."""

import numpy as np

from lineplan_dsl.assignment.walks import Walks, walks_in_order
from lineplan_dsl.networks.commodities import (
    CHANGE_OFF,
    CHANGE_ON,
    DIRECT,
    ENTER,
    EXIT,
    PENALTY,
    TRANSFERS,
    TRAVEL,
    UNSERVED,
    USES,
    WALKING,
    Commodities,
    Journeys,
    Routes,
)
from lineplan_dsl.networks.plan_graph import PlanGraph
from lineplan_dsl.networks.runs import Runs, may_alight, may_board
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel, lean_kernel
from lineplan_dsl.runtime.sparse_rows import add_entry, end_row
from lineplan_dsl.runtime.structs import Struct

_FEWER_RIDES = 1e-10  # minutes: above the rounding of sums, and below any real difference
# Of a station's last ride: the run and slot of boarding. With no legs it is the walk `_BOARDED`.
_RUN, _BOARDED, _LEGS = range(3)


class _Scan(Struct):
    runs: Runs
    station: Ints  # by slot, like the next
    call: Ints
    ride: Floats  # by leg, like the next
    weight: Floats  # with the toll
    walks: Walks
    boarding: float
    transfer: float  # which labels count for the first ride too
    on_foot: Floats  # by station, like the next two: the minutes from the origin with no ride
    label: Floats  # and with one or more
    ride_in: Ints


def shortest_routes(graph: PlanGraph, commodities: Commodities, tolls: Floats) -> Routes:
    """The cheapest way for each OD pair; of equal ones, that with fewest transfers."""
    network, cost = graph.network, graph.demand.cost
    stations = len(network.stations)
    scan = _Scan(
        graph.runs,
        graph.lines.station,
        graph.lines.call,
        graph.ride,
        graph.ride + tolls,
        walks_in_order(cost.walks(network)),
        float(cost.boarding(network)),
        cost.transfer_penalty,
        on_foot=np.zeros(stations),
        label=np.zeros(stations),
        ride_in=np.zeros((stations, 3), np.int64),
    )
    journeys, done = commodities.journeys(graph, graph.demand.destination), 0
    while done < len(commodities):
        journeys.make_room()
        done = _trace_routes(done, scan, journeys)
    return commodities.routes(journeys)


@compact_kernel
def _trace_routes(first: int, scan: _Scan, journeys: Journeys) -> int:
    """From this commodity on, for as long as the rows have room. Returns the next."""
    for commodity in range(first, len(journeys.root)):
        if commodity == first or journeys.root[commodity] != journeys.root[commodity - 1]:
            _scan_from(journeys.root[commodity], scan)
        for place in range(journeys.pair.shape[1]):
            if journeys.pair[commodity, place] >= 0:
                _trace(commodity, place, scan, journeys)
        if not end_row(journeys.legs) & end_row(journeys.uses):
            return commodity + 1
    return len(journeys.root)


@lean_kernel
def _trace(commodity: int, place: int, scan: _Scan, journeys: Journeys) -> None:
    runs, ride_in, on_foot, label = scan.runs, scan.ride_in, scan.on_foot, scan.label
    pair, figures = journeys.pair[commodity, place], journeys.figures[commodity, place]
    here, rides, aboard, walking = journeys.other_end[pair], 0, 0.0, 0.0
    riding = label[here] - scan.transfer
    if min(riding, on_foot[here]) >= journeys.unserved_penalty[pair]:
        figures[PENALTY], figures[UNSERVED] = journeys.unserved_penalty[pair], 1.0
        return
    has_ridden, share = riding < on_foot[here], journeys.share[commodity, place]
    while has_ridden:
        run, slot, ridden = ride_in[here, _RUN], ride_in[here, _BOARDED], ride_in[here, _LEGS]
        if not ridden:
            here, walking = scan.walks.tail[slot], walking + scan.walks.time[slot]
            continue
        here, rides = scan.station[slot], rides + 1
        has_ridden = label[here] < on_foot[here]
        add_entry(journeys.uses, USES * slot + (CHANGE_ON if has_ridden else ENTER), share)
        for _ in range(ridden):
            if slot == runs.end[run]:
                run, slot = run + 1, runs.start[run + 1]
                aboard += runs.stay[run]
            add_entry(journeys.legs, slot + runs.shift[run], share)
            aboard, slot = aboard + scan.ride[slot + runs.shift[run]], slot + runs.step[run]
        add_entry(journeys.uses, USES * slot + (CHANGE_OFF if rides > 1 else EXIT), share)
    transfers, figures[WALKING] = max(0, rides - 1), walking + on_foot[here]
    boarding = rides * scan.boarding - scan.transfer * (rides > 0)
    figures[TRAVEL], figures[TRANSFERS] = aboard + figures[WALKING] + boarding, transfers
    figures[DIRECT + min(transfers, 2)] = 1.0


@lean_kernel
def _scan_from(origin: int, scan: _Scan) -> None:
    """Label each station, and note its last ride."""
    runs, station, weight = scan.runs, scan.station, scan.weight
    boarding = scan.boarding + _FEWER_RIDES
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
                if joining < aboard and may_board(scan.call[slot], step):
                    aboard, boarded, ridden = joining, (run, slot), 0
                aboard += weight[slot + runs.shift[run]]
                ridden, stop = ridden + 1, station[slot + step]
                if aboard < label[stop] and may_alight(scan.call[slot + step], step):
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
