"""Optimal strategies in full precision, by Spiess and Florian's label setting."""

import heapq
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from lineplan_dsl.networks.plan_graph import PlanGraph, Routes
from lineplan_dsl.problem.network import WalkArcs
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.compilation import kernel

_CHANGE, _FIRST = range(2)  # layers: the kinds of boarding
_NEGLIGIBLE = 1e-14  # a share of a pair's passengers
# Columns of a route's figures. The shares with none, one and more transfers come last.
_WAITING, _WALKING, _TURNING, _RIDES, _DIRECT = range(5)


class _Legs(NamedTuple):
    """By leg, but for the lists by station: `arriving[first_arriving[s]:first_arriving[s + 1]]`."""

    tail: Ints
    head: Ints
    before: Ints  # on its line; -1 if none
    after: Ints
    frequency: Floats
    weight: Floats  # ride and toll
    turnaround: Floats  # for those who stay aboard onto it
    first_arriving: Ints
    arriving: Ints
    first_leaving: Ints
    leaving: Ints


class _Strategy(NamedTuple):
    """For one destination, from everywhere."""

    label: Floats  # by layer and station: the expected minutes, with a boarding for each ride
    frequency: Floats  # likewise: the sum over the attractive lines
    boards: Flags  # by layer and leg
    alights: Flags  # by leg, at its end
    walk: Ints  # by layer and station: the walk that leads here from where to go on; -1 if none
    order: Ints  # the stations reached, nearest first: passengers only travel to earlier ones


def optimal_strategies(graph: PlanGraph, tolls: Floats) -> Routes:
    """The best strategy for each OD pair."""
    demand, legs = graph.demand, _legs(graph, tolls)
    walks, transfer = graph.network.walk_arcs, float(demand.transfer_penalty)
    boarding = transfer - graph.network.dwell
    waits = np.array([demand.change_wait, demand.first_wait], float)
    order = np.argsort(demand.destination, kind="stable")
    figures = np.zeros((len(demand), _DIRECT + 3))
    counts = np.zeros(len(demand), np.int64)
    found = [(np.zeros(0, np.int32), np.zeros(0))]
    starts = np.flatnonzero(np.diff(demand.destination[order], prepend=-1))
    for pairs in np.split(order, starts)[1:]:
        strategy = _set_labels(demand.destination[pairs[0]], legs, walks, boarding, waits)
        strategy.label[_FIRST, strategy.order[0]] = transfer  # as all labels count one
        if graph.network.walks:
            _walk_first(strategy, walks)
        minutes = strategy.label[_FIRST, demand.origin[pairs]] - transfer
        served = pairs[minutes < demand.unserved_penalty[pairs]]
        figures[served], counts[served], leg, share = _follow(
            demand.origin[served], strategy, legs, walks, waits
        )
        found.append((leg, share))
    leg, share = map(np.concatenate, zip(*found, strict=True))
    first = np.append(0, np.cumsum(counts[order]))
    uses = csr_array((share, leg, first), shape=(len(demand), len(tolls)))[np.argsort(order)]
    waiting, walking, turning, rides = figures[:, :_DIRECT].T
    minutes = uses @ graph.ride + turning + waiting + walking
    minutes += rides * boarding - transfer * (rides > 0)
    by_transfers = figures[:, _DIRECT:]
    minutes = np.where(by_transfers.any(axis=1), minutes, demand.unserved_penalty)
    return Routes(np.arange(len(demand)), minutes, waiting, walking, rides, by_transfers, uses)


def _legs(graph: PlanGraph, tolls: Floats) -> _Legs:
    station, leg = graph.lines.station, np.arange(len(tolls))
    slot, is_back, exists = leg % max(1, len(station)), leg >= len(station), graph.seats > 0
    ends = station[slot], np.append(station, 0)[slot + 1]
    tail, head = np.where(is_back, ends[::-1], ends)
    step, padded = np.where(is_back, -1, 1), np.append(exists, False)
    before, after = (np.where(padded[other], other, -1) for other in (leg - step, leg + step))
    turnaround, rings = np.zeros(len(leg)), np.flatnonzero(graph.lines.turnaround >= 0)
    start, end = graph.lines.first[rings], graph.lines.last[rings] - 1
    for first, last in ((start, end), (end + graph.back, start + graph.back))[: 1 + graph.two_way]:
        before[first], after[last], turnaround[first] = last, first, graph.lines.turnaround[rings]

    def by_station(end: Ints) -> tuple[Ints, Ints]:
        listed = leg[exists][np.argsort(end[exists], kind="stable")]
        return np.searchsorted(end[listed], np.arange(len(graph.network.stations) + 1)), listed

    weight = graph.ride + tolls
    return _Legs(
        tail,
        head,
        before,
        after,
        graph.frequency,
        weight,
        turnaround,
        *by_station(head),
        *by_station(tail),
    )


@kernel
def _set_labels(
    destination: int, legs: _Legs, walks: WalkArcs, boarding: float, waits: Floats
) -> _Strategy:
    """Legs and stations leave one queue by their times, so a station meets its best lines first."""
    count, stations = len(legs.tail), len(legs.first_leaving) - 1
    label, frequency = np.full((2, stations), np.inf), np.zeros((2, stations))
    boards, alights = np.zeros((2, count), np.bool_), np.zeros(count, np.bool_)
    aboard, settled = np.full(count, np.inf), np.zeros(count + stations, np.bool_)
    order, reached = np.zeros(stations, np.int64), 0
    walk, on_foot = np.full((2, stations), -1), np.full(stations, np.inf)
    label[_CHANGE, destination] = label[_FIRST, destination] = 0.0
    queue = [(0.0, count + destination)]
    while queue:
        time, node = heapq.heappop(queue)
        if settled[node]:
            continue
        settled[node] = True
        if node >= count:
            stop = order[reached] = node - count
            reached += 1
            if on_foot[stop] > label[_CHANGE, stop]:
                walk[_CHANGE, stop] = -1
            label[_CHANGE, stop] = min(on_foot[stop], label[_CHANGE, stop])
            for entry in range(walks.first[stop], walks.first[stop + 1]):
                other = walks.head[entry]
                if not settled[count + other] and time + walks.time[entry] < on_foot[other]:
                    on_foot[other], walk[_CHANGE, other] = time + walks.time[entry], entry
                    heapq.heappush(queue, (on_foot[other], count + other))
            for entry in range(legs.first_arriving[stop], legs.first_arriving[stop + 1]):
                leg = legs.arriving[entry]
                if time + boarding + legs.weight[leg] < aboard[leg]:
                    aboard[leg], alights[leg] = time + boarding + legs.weight[leg], True
                    heapq.heappush(queue, (aboard[leg], leg))
            continue
        leg, stop = legs.before[node], legs.tail[node]
        staying = time + legs.turnaround[node] + legs.weight[leg]
        if leg >= 0 and not settled[leg] and staying <= aboard[leg]:
            aboard[leg], alights[leg] = staying, False
            heapq.heappush(queue, (aboard[leg], leg))
        for layer in (_CHANGE, _FIRST):
            if time < label[layer, stop]:
                known, more = frequency[layer, stop], legs.frequency[node]
                # As a surplus over this line's time, so that rounding never takes it below.
                surplus = known * (label[layer, stop] - time) if known else waits[layer]
                label[layer, stop] = time + surplus / (known + more)
                frequency[layer, stop], boards[layer, node] = known + more, True
        if boards[_CHANGE, node]:
            heapq.heappush(queue, (label[_CHANGE, stop], count + stop))
    return _Strategy(label, frequency, boards, alights, walk, order[:reached])


@kernel
def _walk_first(strategy: _Strategy, walks: WalkArcs) -> None:
    """Let the first boarding be elsewhere, or nowhere."""
    label, destination = strategy.label[_FIRST], strategy.order[0]
    queue = [(label[stop], stop) for stop in strategy.order]
    heapq.heapify(queue)
    while queue:
        time, stop = heapq.heappop(queue)
        for entry in range(walks.first[stop], walks.first[stop + 1] if time == label[stop] else 0):
            other = walks.head[entry]
            if time + walks.time[entry] < label[other] and other != destination:
                label[other], strategy.walk[_FIRST, other] = time + walks.time[entry], entry
                heapq.heappush(queue, (label[other], other))


@kernel
def _follow(
    origins: Ints, strategy: _Strategy, legs: _Legs, walks: WalkArcs, waits: Floats
) -> tuple[Floats, Ints, NDArray[np.int32], Floats]:
    """By origin, its figures and the number of its legs; then all those legs, and their shares."""
    figures, counts = np.zeros((len(origins), _DIRECT + 3)), np.zeros(len(origins), np.int64)
    room = len(origins) * len(legs.tail)
    used, shares, count = np.empty(room, np.int32), np.empty(room), 0
    entry_of = np.full(len(legs.tail), -1)
    # By station and rides so far: one, two, more.
    arrived = np.zeros((len(legs.first_leaving) - 1, 3))
    order = strategy.order
    for row in range(len(origins)):
        origin, begin = origins[row], count
        while strategy.walk[_FIRST, origin] >= 0:
            figures[row, _WALKING] += walks.time[strategy.walk[_FIRST, origin]]
            origin = walks.tail[strategy.walk[_FIRST, origin]]
        if origin == order[0]:
            figures[row, _DIRECT] = 1.0
            continue
        for rank in range(len(order), 0, -1):
            layer, stop, new, once, often = _FIRST, origin, 1.0, 0.0, 0.0
            if rank < len(order):
                layer, stop, new = _CHANGE, order[rank], 0.0
                once, often = arrived[stop, 0], arrived[stop, 1] + arrived[stop, 2]
            waiting = new + once + often
            if waiting == 0:
                continue
            frequency, walk = strategy.frequency[layer, stop], strategy.walk[layer, stop]
            for rides in range(3 if layer == _CHANGE else 0):
                if walk >= 0:
                    arrived[walks.tail[walk], rides] += arrived[stop, rides]
                arrived[stop, rides] = 0.0
            if walk >= 0:
                figures[row, _WALKING] += waiting * walks.time[walk]
            if walk >= 0 or waiting < _NEGLIGIBLE:
                continue
            figures[row, _WAITING] += waiting * waits[layer] / frequency
            figures[row, _RIDES] += waiting
            for entry in range(legs.first_leaving[stop], legs.first_leaving[stop + 1]):
                leg = legs.leaving[entry]
                if not strategy.boards[layer, leg]:
                    continue
                share = legs.frequency[leg] / frequency
                while True:
                    if entry_of[leg] < begin:
                        entry_of[leg], used[count], shares[count] = count, leg, 0.0
                        count += 1
                    shares[entry_of[leg]] += share * waiting
                    if strategy.alights[leg]:
                        break
                    leg = legs.after[leg]
                    figures[row, _TURNING] += share * waiting * legs.turnaround[leg]
                arrived[legs.head[leg], 0] += share * new
                arrived[legs.head[leg], 1] += share * once
                arrived[legs.head[leg], 2] += share * often
        counts[row] = count - begin
        for rides in range(3):
            figures[row, _DIRECT + rides], arrived[order[0], rides] = arrived[order[0], rides], 0.0
    return figures, counts, used[:count].copy(), shares[:count].copy()
