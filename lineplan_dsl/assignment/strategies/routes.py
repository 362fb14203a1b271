"""Optimal strategies in full precision, by Spiess and Florian's label setting."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from lineplan_dsl.networks.plan_graph import PlanGraph, Routes
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel
from lineplan_dsl.runtime.heap import Heap, empty_heap, pop, push
from lineplan_dsl.runtime.structs import Struct, Variable

_CHANGE, _FIRST = range(2)  # layers: the kinds of boarding
_NEGLIGIBLE = 1e-14  # a share of a pair's passengers
# Columns of a route's figures. The shares with none, one and more transfers come last.
_WAITING, _WALKING, _TURNING, _RIDES, _DIRECT = range(5)


class _Legs(Struct):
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


class _Walks(Struct):
    """As in `WalkArcs`."""

    first: Ints
    tail: Ints
    head: Ints
    time: Floats


class _Strategy(Struct):
    """For one destination, from everywhere."""

    legs: _Legs
    walks: _Walks
    boarding: float
    waits: Floats  # by layer: where one vehicle comes in a period
    label: Floats  # by layer and station: the expected minutes, with a boarding for each ride
    frequency: Floats  # likewise: the sum over the attractive lines
    walk: Ints  # likewise: the walk that leads here from where to go on; -1 if none
    boards: Flags  # by layer and leg
    alights: Flags  # by leg, at its end
    order: Ints  # the stations reached, nearest first: passengers only travel to earlier ones
    queue: Heap  # scratch, like the next two: by node, which is a leg or after them a station
    time: Floats  # aboard the leg, or on foot from the station
    settled: Flags
    entry_of: Ints  # scratch, by leg
    arrived: Floats  # scratch, by station and rides so far: one, two, more
    reached: Variable[int] = 0


def optimal_strategies(graph: PlanGraph, tolls: Floats) -> Routes:
    """The best strategy for each OD pair."""
    demand, strategy = graph.demand, _empty_strategy(graph, tolls)
    transfer, boarding = float(demand.cost.transfer_penalty), strategy.boarding
    order = np.argsort(demand.destination, kind="stable")
    figures = np.zeros((len(demand), _DIRECT + 3))
    counts = np.zeros(len(demand), np.int64)
    found = [(np.zeros(0, np.int32), np.zeros(0))]
    room = np.bincount(demand.destination).max(initial=0) * len(tolls)
    used, shares = np.empty(room, np.int32), np.empty(room)
    starts = np.flatnonzero(np.diff(demand.destination[order], prepend=-1))
    for pairs in np.split(order, starts)[1:]:
        _find_strategy(demand.destination[pairs[0]], transfer, strategy)
        minutes = strategy.label[_FIRST, demand.origin[pairs]] - transfer
        served = pairs[minutes < demand.unserved_penalty[pairs]]
        count = _follow(served, demand.origin[served], strategy, figures, counts, used, shares)
        found.append((used[:count].copy(), shares[:count].copy()))
    leg, share = map(np.concatenate, zip(*found, strict=True))
    first = np.append(0, np.cumsum(counts[order]))
    uses = csr_array((share, leg, first), shape=(len(demand), len(tolls)))[np.argsort(order)]
    waiting, walking, turning, rides = figures[:, :_DIRECT].T
    minutes = uses @ graph.ride + turning + waiting + walking
    minutes += rides * boarding - transfer * (rides > 0)
    by_transfers = figures[:, _DIRECT:]
    minutes = np.where(by_transfers.any(axis=1), minutes, demand.unserved_penalty)
    return Routes(np.arange(len(demand)), minutes, waiting, walking, rides, by_transfers, uses)


def _empty_strategy(graph: PlanGraph, tolls: Floats) -> _Strategy:
    network, cost, legs = graph.network, graph.demand.cost, len(tolls)
    stations, walks = len(network.stations), cost.walks(network)
    return _Strategy(
        _legs(graph, tolls),
        _Walks(walks.first, walks.tail.copy(), walks.head.copy(), walks.time),
        cost.boarding(network),
        waits=np.array([cost.change_wait, cost.first_wait], float),
        label=np.zeros((2, stations)),
        frequency=np.zeros((2, stations)),
        walk=np.zeros((2, stations), np.int64),
        boards=np.zeros((2, legs), bool),
        alights=np.zeros(legs, bool),
        order=np.zeros(stations, np.int64),
        queue=empty_heap(legs + stations),
        time=np.zeros(legs + stations),
        settled=np.zeros(legs + stations, bool),
        entry_of=np.zeros(legs, np.int64),
        arrived=np.zeros((stations, 3)),
    )


def _legs(graph: PlanGraph, tolls: Floats) -> _Legs:
    runs, station, leg, exists = (
        graph.runs,
        graph.lines.station,
        np.arange(len(tolls)),
        graph.seats > 0,
    )
    tail, head, before, after = np.full((4, len(tolls)), -1)
    frequency, turnaround = np.zeros((2, len(tolls)))
    for run in range(runs.first[-1]):
        slots = np.arange(runs.start[run], runs.end[run], runs.step[run])
        own = slots + runs.shift[run]
        if runs.stay[run] < np.inf:
            before[own[0]], after[own[-1]], turnaround[own[0]] = own[-1], own[0], runs.stay[run]
        else:
            tail[own], head[own] = station[slots], station[slots + runs.step[run]]
            before[own[1:]], after[own[:-1]], frequency[own] = (
                own[:-1],
                own[1:],
                runs.frequency[run],
            )

    def by_station(end: Ints) -> tuple[Ints, Ints]:
        listed = leg[exists][np.argsort(end[exists], kind="stable")]
        return np.searchsorted(end[listed], np.arange(len(graph.network.stations) + 1)), listed

    figures = frequency, graph.ride + tolls, turnaround
    return _Legs(tail, head, before, after, *figures, *by_station(head), *by_station(tail))


@compact_kernel
def _find_strategy(destination: int, transfer: float, strategy: _Strategy) -> None:
    for node in range(len(strategy.time)):
        strategy.time[node], strategy.settled[node] = np.inf, False
    for layer in range(2):
        for stop in range(len(strategy.order)):
            strategy.label[layer, stop] = 0.0 if stop == destination else np.inf
            strategy.frequency[layer, stop], strategy.walk[layer, stop] = 0.0, -1
        for leg in range(len(strategy.alights)):
            strategy.boards[layer, leg] = False
    _set_labels(destination, strategy)
    strategy.label[_FIRST, destination] = transfer  # as all labels count one
    if len(strategy.walks.time):
        _walk_first(destination, strategy)


@compact_kernel
def _set_labels(destination: int, strategy: _Strategy) -> None:
    """Legs and stations leave one queue by their times, so a station meets its best lines first."""
    legs, walks, queue, settled = strategy.legs, strategy.walks, strategy.queue, strategy.settled
    count, label, best, strategy.reached = len(legs.tail), strategy.label, strategy.time, 0
    push(queue, 0.0, count + destination)
    while queue.size:
        time, node = pop(queue)
        if settled[node]:
            continue
        settled[node] = True
        if node >= count:
            stop = strategy.order[strategy.reached] = node - count
            strategy.reached += 1
            if best[node] > label[_CHANGE, stop]:
                strategy.walk[_CHANGE, stop] = -1
            label[_CHANGE, stop] = min(best[node], label[_CHANGE, stop])
            for entry in range(walks.first[stop], walks.first[stop + 1]):
                other, walking = count + walks.head[entry], time + walks.time[entry]
                if not settled[other] and walking < best[other]:
                    best[other], strategy.walk[_CHANGE, other - count] = walking, entry
                    push(queue, walking, other)
            for entry in range(legs.first_arriving[stop], legs.first_arriving[stop + 1]):
                leg = legs.arriving[entry]
                alighting = time + strategy.boarding + legs.weight[leg]
                if alighting < best[leg]:
                    best[leg], strategy.alights[leg] = alighting, True
                    push(queue, alighting, leg)
            continue
        leg, stop = legs.before[node], legs.tail[node]
        staying = time + legs.turnaround[node] + legs.weight[leg]
        if leg >= 0 and not settled[leg] and staying <= best[leg]:
            best[leg], strategy.alights[leg] = staying, False
            push(queue, staying, leg)
        for layer in range(2):
            if time < label[layer, stop]:
                known, more = strategy.frequency[layer, stop], legs.frequency[node]
                # As a surplus over this line's time, so that rounding never takes it below.
                surplus = known * (label[layer, stop] - time) if known else strategy.waits[layer]
                label[layer, stop] = time + surplus / (known + more)
                strategy.frequency[layer, stop], strategy.boards[layer, node] = known + more, True
        if strategy.boards[_CHANGE, node]:
            push(queue, label[_CHANGE, stop], count + stop)


@compact_kernel
def _walk_first(destination: int, strategy: _Strategy) -> None:
    """Let the first boarding be elsewhere, or nowhere."""
    label, walks, queue = strategy.label, strategy.walks, strategy.queue
    for rank in range(strategy.reached):
        push(queue, label[_FIRST, strategy.order[rank]], strategy.order[rank])
    while queue.size:
        time, stop = pop(queue)
        for entry in range(walks.first[stop], walks.first[stop + 1]):
            other, walking = walks.head[entry], time + walks.time[entry]
            if walking < label[_FIRST, other] and other != destination:
                label[_FIRST, other], strategy.walk[_FIRST, other] = walking, entry
                push(queue, walking, other)


@compact_kernel
def _follow(
    pairs: Ints,
    origins: Ints,
    strategy: _Strategy,
    figures: Floats,
    counts: Ints,
    used: NDArray[np.int32],
    shares: Floats,
) -> int:
    """Fill in each pair's figures and count its legs. List those with their shares; how many."""
    legs, walks, waits, order = strategy.legs, strategy.walks, strategy.waits, strategy.order
    entry_of, arrived, count = strategy.entry_of, strategy.arrived, 0
    for leg in range(len(entry_of)):
        entry_of[leg] = -1
    for index in range(len(pairs)):
        row, origin, begin = pairs[index], origins[index], count
        while strategy.walk[_FIRST, origin] >= 0:
            figures[row, _WALKING] += walks.time[strategy.walk[_FIRST, origin]]
            origin = walks.tail[strategy.walk[_FIRST, origin]]
        if origin == order[0]:
            figures[row, _DIRECT] = 1.0
            continue
        for rank in range(strategy.reached, 0, -1):
            layer, stop, new, once, often = _FIRST, origin, 1.0, 0.0, 0.0
            if rank < strategy.reached:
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
    return count
