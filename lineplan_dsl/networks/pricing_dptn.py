"""The DPTN as a graph to price routes on."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from lineplan_dsl.networks.dptn import Dptn, allows_every_transfer, build_dptn
from lineplan_dsl.networks.pricing import NO_SEGMENT, Link, RoutingGraph, Segment, sink, source
from lineplan_dsl.problem.arcs import opposite
from lineplan_dsl.problem.instance import Instance


def dptn_graph(instance: Instance) -> RoutingGraph:
    """One segment for each running and dwelling arc that some line can serve."""
    network = instance.network
    lines_on = _lines_on_stretches(instance)
    number = {stretch: segment for segment, stretch in enumerate(lines_on)}
    segments = [
        Segment(
            lines,
            network.connection(stretch[0]).time if len(stretch) == 1 else 0.0,
            NO_SEGMENT if instance.directed else number[tuple(map(opposite, reversed(stretch)))],
        )
        for stretch, lines in lines_on.items()
    ]
    dptn = build_dptn(network, instance.demand.cost)
    of_arc = [number.get((arc,), NO_SEGMENT) for arc in range(network.arc_count)]
    turns = zip(dptn.turn_from.tolist(), dptn.turn_to.tolist(), strict=True)
    nodes, links = expand(dptn, of_arc, [number.get(turn, NO_SEGMENT) for turn in turns])
    return RoutingGraph(nodes, nodes, links, segments, allows_every_transfer(network))


def expand(
    dptn: Dptn,
    of_arc: Iterable[int],
    of_turn: Iterable[int],
    segments_for_bound: int = 0,
    any_line: bool = False,
) -> tuple[int, list[Link]]:
    """The number of nodes, and the links, with a departure and an arrival node for each arc.

    Arcs and dwelling turns without a segment are left out. The bound's graph has two layers, before
    the first transfer and after, and only the second has exits. It numbers its segments twice more:
    for beginning a journey on each, and for ending one. With `any_line`, some line is taken to
    run through every turn: none needs a segment, and the first layer has exits too. With walks, the
    bound has a third layer, for the first ride of those who walked to it.
    """
    layers = 2 + bool(len(dptn.walks.time)) if segments_for_bound else 1
    changed, of_arc = min(layers - 1, 1), list(of_arc)

    def departure(arc: int, layer: int) -> int:
        return 2 * (dptn.stations + layers * int(arc) + layer)

    links: list[Link] = []
    for arc, segment in enumerate(of_arc):
        if segment != NO_SEGMENT:
            starts = [departure(arc, layer) for layer in range(layers)]
            entry, exit = (
                segment + n * segments_for_bound if layers > 1 else NO_SEGMENT for n in (1, 2)
            )
            links.append((source(dptn.tail[arc]), starts[0], 0.0, entry))
            links += [(start, start + 1, dptn.time[arc], segment) for start in starts]
            links.append((starts[changed] + 1, sink(dptn.head[arc]), 0.0, exit))
            links += [(starts[0] + 1, sink(dptn.head[arc]), 0.0, NO_SEGMENT)] * any_line
    for turn, segment in enumerate(of_turn):
        changes, time = dptn.is_transfer[turn], dptn.turn_time[turn]
        for layer in range(layers if changes or any_line or segment != NO_SEGMENT else 0):
            arrival = departure(dptn.turn_from[turn], layer) + 1
            onward = departure(dptn.turn_to[turn], changed if changes else layer)
            links.append((arrival, onward, time, NO_SEGMENT if changes or any_line else segment))
    nodes = departure(len(dptn.time), 0)
    if layers < 3:
        return nodes, links
    links += _walk_links(dptn, of_arc, segments_for_bound, departure)
    return nodes + 2 * dptn.stations, links


def _walk_links(
    dptn: Dptn, of_arc: Sequence[int], segments: int, departure: Callable[[int, int], int]
) -> Iterator[Link]:
    """Each station gets two more nodes: reached on foot before the first ride, and after one."""
    before = departure(len(dptn.time), 0)
    after, (_, tails, heads, times) = before + dptn.stations, dptn.walks
    for tail, head, time in zip(tails.tolist(), heads.tolist(), times.tolist(), strict=True):
        yield source(tail), before + head, time, NO_SEGMENT
        yield before + tail, before + head, time, NO_SEGMENT
        yield after + tail, after + head, time, NO_SEGMENT
        yield sink(tail), sink(head), time, NO_SEGMENT
    for station in np.unique(heads).tolist():
        yield before + station, sink(station), 0.0, NO_SEGMENT
    for arc, segment in enumerate(of_arc):
        if segment != NO_SEGMENT:
            tail, head = int(dptn.tail[arc]), int(dptn.head[arc])
            yield before + tail, departure(arc, 2), 0.0, segment + segments
            yield departure(arc, 2) + 1, sink(head), 0.0, NO_SEGMENT
            yield after + tail, departure(arc, 1), dptn.transfer_penalty, NO_SEGMENT
    for arc, walk in zip(*dptn.walks_after_arcs(), strict=True):
        yield departure(arc, 0) + 1, sink(heads[walk]), times[walk], NO_SEGMENT
        for layer in range(3):
            yield departure(arc, layer) + 1, after + heads[walk], times[walk], NO_SEGMENT


def _lines_on_stretches(instance: Instance) -> dict[tuple[int, ...], list[int]]:
    """The lines over each arc, and over each two arcs in a row."""
    lines_on: dict[tuple[int, ...], list[int]] = defaultdict(list)
    for index, line in enumerate(instance.pool):
        if instance.frequency_caps[index]:
            stretches = (each for run in line.runs for each in (*zip(run), *pairwise(run)))
            for stretch in dict.fromkeys(stretches):
                lines_on[stretch].append(index)
    return lines_on
