"""One destination's optimal strategy in full precision, by Spiess and Florian's label setting."""

import numpy as np

from lineplan_dsl.networks.commodities import FIGURES
from lineplan_dsl.networks.plan_graph import PlanGraph
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel
from lineplan_dsl.runtime.heap import Heap, empty_heap, pop, push
from lineplan_dsl.runtime.structs import Struct, Variable

CHANGE, FIRST = range(2)  # layers: the kinds of boarding


class _Legs(Struct):
    """By leg, but for the lists by station: `arriving[first_arriving[s]:first_arriving[s + 1]]`."""

    tail: Ints
    head: Ints
    tail_slot: Ints
    head_slot: Ints
    before: Ints  # on its line; -1 if none
    after: Ints
    frequency: Floats  # for those who would board
    ride: Floats
    weight: Floats  # with the toll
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


class Strategy(Struct):
    """For one destination, from everywhere."""

    legs: _Legs
    walks: _Walks
    boarding: float
    transfer: float
    waits: Floats  # by layer: where one vehicle comes in a period
    label: Floats  # by layer and station: the expected minutes, with a boarding for each ride
    frequency: Floats  # likewise: the sum over the attractive lines
    walk: Ints  # likewise: the walk that leads here from where to go on; -1 if none
    boards: Flags  # by layer and leg
    alights: Flags  # by leg, like the next two: at its end
    exit: Ints  # where its passengers alight
    aboard: Floats  # their minutes until then, without tolls
    order: Ints  # the stations reached, nearest first: passengers only travel to earlier ones
    queue: Heap  # scratch, like the next two: by node, which is a leg or after them a station
    time: Floats  # aboard the leg, or on foot from the station
    settled: Flags
    ahead: Floats  # by station and figure: for those who alight there, each boarding a transfer
    arrived: Floats  # by station: the share of a commodity that has yet to go on from there
    reached: Variable[int] = 0


def empty_strategy(graph: PlanGraph, tolls: Floats) -> Strategy:
    network, cost, legs = graph.network, graph.demand.cost, len(tolls)
    stations, walks = len(network.stations), cost.walks(network)
    return Strategy(
        _legs(graph, tolls),
        _Walks(walks.first, walks.tail.copy(), walks.head.copy(), walks.time),
        cost.boarding(network),
        cost.transfer_penalty,
        waits=np.array([cost.change_wait, cost.first_wait], float),
        label=np.zeros((2, stations)),
        frequency=np.zeros((2, stations)),
        walk=np.zeros((2, stations), np.int64),
        boards=np.zeros((2, legs), bool),
        alights=np.zeros(legs, bool),
        exit=np.zeros(legs, np.int64),
        aboard=np.zeros(legs),
        order=np.zeros(stations, np.int64),
        queue=empty_heap(legs + stations),
        time=np.zeros(legs + stations),
        settled=np.zeros(legs + stations, bool),
        ahead=np.zeros((stations, FIGURES)),
        arrived=np.zeros(stations),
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
            tail[own], head[own] = slots, slots + runs.step[run]
            before[own[1:]], after[own[:-1]], frequency[own] = (
                own[:-1],
                own[1:],
                runs.frequency[run],
            )

    step, call = head - tail, graph.lines.call
    frequency[call[tail] == -step] = 0.0

    def by_station(end: Ints, is_open: Flags) -> tuple[Ints, Ints]:
        listed = leg[is_open][np.argsort(end[is_open], kind="stable")]
        return np.searchsorted(end[listed], np.arange(len(graph.network.stations) + 1)), listed

    figures = frequency, graph.ride, graph.ride + tolls, turnaround
    ends = station[tail], station[head]
    lists = *by_station(ends[1], exists & (call[head] != step)), *by_station(ends[0], exists)
    return _Legs(*ends, tail, head, before, after, *figures, *lists)


@compact_kernel
def find_strategy(destination: int, strategy: Strategy) -> None:
    for node in range(len(strategy.time)):
        strategy.time[node], strategy.settled[node] = np.inf, False
    for layer in range(2):
        for stop in range(len(strategy.order)):
            strategy.label[layer, stop] = 0.0 if stop == destination else np.inf
            strategy.frequency[layer, stop], strategy.walk[layer, stop] = 0.0, -1
        for leg in range(len(strategy.alights)):
            strategy.boards[layer, leg] = False
    _set_labels(destination, strategy)
    strategy.label[FIRST, destination] = strategy.transfer  # as all labels count one
    if len(strategy.walks.time):
        _walk_first(destination, strategy)


@compact_kernel
def _set_labels(destination: int, strategy: Strategy) -> None:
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
            if best[node] > label[CHANGE, stop]:
                strategy.walk[CHANGE, stop] = -1
            label[CHANGE, stop] = min(best[node], label[CHANGE, stop])
            for entry in range(walks.first[stop], walks.first[stop + 1]):
                other, walking = count + walks.head[entry], time + walks.time[entry]
                if not settled[other] and walking < best[other]:
                    best[other], strategy.walk[CHANGE, other - count] = walking, entry
                    push(queue, walking, other)
            for entry in range(legs.first_arriving[stop], legs.first_arriving[stop + 1]):
                leg = legs.arriving[entry]
                alighting = time + strategy.boarding + legs.weight[leg]
                if alighting < best[leg]:
                    best[leg], strategy.alights[leg] = alighting, True
                    push(queue, alighting, leg)
            continue
        strategy.exit[node], strategy.aboard[node] = legs.head[node], legs.ride[node]
        if not strategy.alights[node]:
            onward = legs.after[node]
            strategy.exit[node] = strategy.exit[onward]
            strategy.aboard[node] += legs.turnaround[onward] + strategy.aboard[onward]
        leg, stop = legs.before[node], legs.tail[node]
        staying = time + legs.turnaround[node] + legs.weight[leg]
        if leg >= 0 and not settled[leg] and staying <= best[leg]:
            best[leg], strategy.alights[leg] = staying, False
            push(queue, staying, leg)
        for layer in range(2):
            if time < label[layer, stop] and legs.frequency[node] > 0:
                known, more = strategy.frequency[layer, stop], legs.frequency[node]
                # As a surplus over this line's time, so that rounding never takes it below.
                surplus = known * (label[layer, stop] - time) if known else strategy.waits[layer]
                label[layer, stop] = time + surplus / (known + more)
                strategy.frequency[layer, stop], strategy.boards[layer, node] = known + more, True
        if strategy.boards[CHANGE, node]:
            push(queue, label[CHANGE, stop], count + stop)


@compact_kernel
def _walk_first(destination: int, strategy: Strategy) -> None:
    """Let the first boarding be elsewhere, or nowhere."""
    label, walks, queue = strategy.label, strategy.walks, strategy.queue
    for rank in range(strategy.reached):
        push(queue, label[FIRST, strategy.order[rank]], strategy.order[rank])
    while queue.size:
        time, stop = pop(queue)
        for entry in range(walks.first[stop], walks.first[stop + 1]):
            other, walking = walks.head[entry], time + walks.time[entry]
            if walking < label[FIRST, other] and other != destination:
                label[FIRST, other], strategy.walk[FIRST, other] = walking, entry
                push(queue, walking, other)
