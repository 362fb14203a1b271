"""The change-and-go network of a whole line pool."""

from lineplan_dsl.networks.pricing import NO_SEGMENT, Link, RoutingGraph, Segment, sink, source
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.deadline import Deadline


def change_and_go_graph(instance: Instance, deadline: Deadline) -> RoutingGraph:
    """One segment for each leg of each line in each direction, and a node at its end.

    A station's node is split in two, with the transfer penalty between, so that the first boarding
    is free. Lines that can never run are left out.
    """
    network = instance.network
    stations = range(len(network.stations))
    junctions = 2 * len(stations)
    penalty = instance.demand.cost.transfer_penalty
    links: list[Link] = [(sink(s), source(s), penalty, NO_SEGMENT) for s in stations]
    segments: list[Segment] = []
    for index, line in enumerate(instance.pool):
        deadline.check()
        if not instance.frequency_caps[index]:
            continue
        # The way back lists the same legs in reverse, so opposite segments have a constant sum.
        opposite_sum = 2 * (len(segments) + len(line.arcs)) - 1
        times = line.leg_times(network)
        for run, way in zip(line.runs, (times, times[::-1]), strict=False):
            for leg, (arc, time) in enumerate(zip(run, way, strict=True)):
                segment = len(segments)
                aboard = junctions + segment
                links.append((source(network.tail(arc)), aboard, time, segment))
                links.append((aboard, sink(network.head(arc)), 0.0, NO_SEGMENT))
                if leg:
                    links.append((aboard - 1, aboard, network.dwell + time, segment))
                opposite = NO_SEGMENT if line.directed else opposite_sum - segment
                segments.append(Segment((index,), time, opposite))
    return RoutingGraph(junctions + len(segments), junctions, links, segments, is_relaxation=True)
