"""Dijkstra's algorithm for the pricing problem, one origin at a time."""

import heapq

import numpy as np

from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import kernel

# Where each node's links begin, the links in that order, and each link's far end.
Adjacency = tuple[Ints, Ints, Ints]


@kernel
def _settle(
    adjacency: Adjacency,
    link_time: Floats,
    link_segment: Ints,
    tolls: Floats,
    to_goal: Floats,
    start: int,
    goal: int,
) -> tuple[Floats, Ints]:
    """Distances from `start` and the last link to each node; A* with the estimates `to_goal`."""
    first, links, far_end = adjacency
    distance = np.full(len(to_goal), np.inf)
    reached_by = np.empty(len(to_goal), np.int64)
    settled = np.zeros(len(to_goal), np.bool_)
    distance[start] = 0.0
    queue = [(to_goal[start], start)]
    while queue:
        node = heapq.heappop(queue)[1]
        if node == goal:
            break
        if settled[node]:
            continue
        settled[node] = True
        for position in range(first[node], first[node + 1]):
            link = links[position]
            other = far_end[link]
            length = distance[node] + link_time[link] + tolls[link_segment[link]]
            if length < distance[other] and not settled[other] and to_goal[other] < np.inf:
                distance[other] = length
                reached_by[other] = link
                heapq.heappush(queue, (length + to_goal[other], other))
    return distance, reached_by


@kernel
def routes_from(
    forward: Adjacency,
    backward: Adjacency,
    link_time: Floats,
    link_segment: Ints,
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
    nowhere = len(no_estimate)
    shared, tree = _settle(forward, link_time, link_segment, tolls, no_estimate, source, nowhere)
    lengths = limits.copy()
    times = np.zeros(len(sinks))
    first = np.zeros(len(sinks) + 1, np.int64)
    segments = [source for _ in range(0)]
    raised = tolls.copy()
    for i in range(len(sinks)):
        length, via, node, end, step = shared[sinks[i]], tree, sinks[i], source, backward[2]
        if length < limits[i] and own_first[i] < own_first[i + 1]:
            for own in range(own_first[i], own_first[i + 1]):
                raised[own_segment[own]] += own_toll[own]
            # Own tolls only lengthen routes, so the shared distances guide a search backwards.
            distance, via = _settle(backward, link_time, link_segment, raised, shared, node, source)
            length, node, end, step = distance[source], source, sinks[i], forward[2]
            for own in range(own_first[i], own_first[i + 1]):
                raised[own_segment[own]] = tolls[own_segment[own]]
        if length < limits[i]:
            lengths[i] = length
            while node != end:
                link = via[node]
                times[i] += link_time[link]
                if link_segment[link] >= 0:
                    segments.append(link_segment[link])
                node = step[link]
        first[i + 1] = len(segments)
    return lengths, times, first, segments
