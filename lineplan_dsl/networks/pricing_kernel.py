"""Dijkstra's algorithm for the pricing problem, one origin at a time."""

import heapq

import numpy as np

from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import kernel

# Where each node's links begin, and each link's near end, far end, time and segment.
Adjacency = tuple[Ints, Ints, Ints, Floats, Ints]


@kernel
def _settle(
    adjacency: Adjacency,
    junctions: int,
    tolls: Floats,
    to_goal: Floats,
    start: int,
    goal: int,
    limit: float,
) -> tuple[Floats, Ints]:
    """Distances below `limit` from `start`, and the last link to each node.

    This is A* with the estimates `to_goal`. Only junctions wait in the queue: from the other
    nodes, which lie in chains, the search rides on at once.
    """
    first, _, far_end, link_time, link_segment = adjacency
    distance = np.full(len(to_goal), np.inf)
    reached_by = np.empty(len(to_goal), np.int64)
    settled = np.zeros(len(to_goal), np.bool_)
    riding = np.empty(len(to_goal), np.int64)
    distance[start] = 0.0
    queue = [(to_goal[start], start)]
    while queue:
        junction = heapq.heappop(queue)[1]
        if junction == goal:
            break
        riding[0], waiting = junction, 0 if settled[junction] else 1
        settled[junction] = True
        while waiting:
            waiting -= 1
            node = riding[waiting]
            for link in range(first[node], first[node + 1]):
                other = far_end[link]
                length = distance[node] + link_time[link] + tolls[link_segment[link]]
                if length >= distance[other] or settled[other] or length + to_goal[other] >= limit:
                    continue
                distance[other], reached_by[other] = length, link
                if other == goal:
                    limit = length
                if other < junctions:
                    heapq.heappush(queue, (length + to_goal[other], other))
                else:
                    riding[waiting] = other
                    waiting += 1
    return distance, reached_by


@kernel
def routes_from(
    forward: Adjacency,
    backward: Adjacency,
    junctions: int,
    tolls: Floats,
    source: int,
    sinks: Ints,
    limits: Floats,
    own_first: Ints,
    own_segment: Ints,
    own_toll: Floats,
) -> tuple[Floats, Floats, Ints, list[int]]:
    """For each sink: the least tolled length, capped at its limit, and the route that has it.

    A sink's own tolls, at `own_first[i]:own_first[i + 1]`, come on top of `tolls`. Returns the
    lengths, the routes' times, where each route's segments begin, and the segments. A sink that
    cannot be reached within its limit has none.
    """
    no_estimate = np.zeros(len(forward[0]) - 1)
    nowhere, farthest = len(no_estimate), -np.inf
    for limit in limits:  # `max` takes long to compile
        farthest = max(farthest, limit)
    shared, tree = _settle(forward, junctions, tolls, no_estimate, source, nowhere, farthest)
    lengths = limits.copy()
    times = np.zeros(len(sinks))
    first = np.zeros(len(sinks) + 1, np.int64)
    segments = [source for _ in range(0)]
    raised = tolls.copy()
    for i in range(len(sinks)):
        length, via, node, end, links = shared[sinks[i]], tree, sinks[i], source, forward
        if length < limits[i] and own_first[i] < own_first[i + 1]:
            for own in range(own_first[i], own_first[i + 1]):
                raised[own_segment[own]] += own_toll[own]
            # Own tolls only lengthen routes, so the shared distances guide a search backwards.
            distance, via = _settle(backward, junctions, raised, shared, node, source, limits[i])
            length, node, end, links = distance[source], source, sinks[i], backward
            for own in range(own_first[i], own_first[i + 1]):
                raised[own_segment[own]] = tolls[own_segment[own]]
        if length < limits[i]:
            lengths[i] = length
            _, near_end, _, link_time, link_segment = links
            while node != end:
                link = via[node]
                times[i] += link_time[link]
                if link_segment[link] >= 0:
                    segments.append(link_segment[link])
                node = near_end[link]
        first[i + 1] = len(segments)
    return lengths, times, first, segments
