"""Dijkstra's algorithm for the pricing problem, one origin at a time."""

import numpy as np

from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel
from lineplan_dsl.runtime.heap import Heap, clear, empty_heap, pop, push
from lineplan_dsl.runtime.structs import Struct


class Adjacency(Struct):
    first: Ints  # by node: where its links begin
    near_end: Ints  # by link, like the rest
    far_end: Ints
    time: Floats
    segment: Ints


class Pairs(Struct):
    """OD pairs, and what pricing finds for them."""

    sink: Ints
    limit: Floats
    first_own: Ints  # where a pair's own tolls begin in the next two
    own_segment: Ints
    own_toll: Floats
    length: Floats  # the least with tolls, capped at the limit
    time: Floats  # of the route that has it, like the next
    segments: Ints  # their number; 0 where no route is within the limit


class _Tree(Struct):
    links: Adjacency
    tolls: Floats  # by segment
    to_goal: Floats  # by node, like the next two: the estimates of A*
    distance: Floats
    reached_by: Ints


class Pricer(Struct):
    """One thread's memory."""

    junctions: int
    shared: _Tree  # forwards, at the tolls that all pay
    own: _Tree  # backwards, with one pair's too. These only lengthen routes, so `shared` guides it
    queue: Heap
    settled: Flags  # by node, like the next
    riding: Ints


def new_pricer(forward: Adjacency, backward: Adjacency, junctions: int, tolls: Floats) -> Pricer:
    nodes = len(forward.first) - 1
    shared = _Tree(forward, tolls, np.zeros(nodes), np.zeros(nodes), np.zeros(nodes, np.int64))
    own = _Tree(backward, tolls.copy(), shared.distance, np.zeros(nodes), shared.reached_by.copy())
    scratch = np.zeros(nodes, bool), shared.reached_by.copy()
    return Pricer(junctions, shared, own, empty_heap(nodes), *scratch)


@compact_kernel
def routes_from(source: int, begin: int, end: int, pairs: Pairs, pricer: Pricer, used: Ints) -> int:
    """Price these pairs, and list their segments as far as there is room. Returns their number."""
    farthest, count, shared, raised = -np.inf, 0, pricer.shared, pricer.own.tolls
    for pair in range(begin, end):
        farthest = max(farthest, pairs.limit[pair])
    _settle(shared, source, -1, farthest, pricer)
    for pair in range(begin, end):
        tree, node, goal, limit = shared, pairs.sink[pair], source, pairs.limit[pair]
        own = range(pairs.first_own[pair], pairs.first_own[pair + 1])
        if shared.distance[node] < limit and pairs.first_own[pair] < pairs.first_own[pair + 1]:
            for entry in own:
                raised[pairs.own_segment[entry]] += pairs.own_toll[entry]
            tree, node, goal = pricer.own, source, node
            _settle(tree, goal, source, limit, pricer)
            for entry in own:
                raised[pairs.own_segment[entry]] = shared.tolls[pairs.own_segment[entry]]
        length, time, first = tree.distance[node], 0.0, count
        while length < limit and node != goal:
            link = tree.reached_by[node]
            time, node = time + tree.links.time[link], tree.links.near_end[link]
            if count < len(used):
                used[count] = tree.links.segment[link]
            count += tree.links.segment[link] >= 0
        pairs.length[pair], pairs.time[pair] = min(length, limit), time
        pairs.segments[pair] = count - first
    return count


@compact_kernel
def _settle(tree: _Tree, start: int, goal: int, limit: float, pricer: Pricer) -> None:
    """Distances below `limit` from `start`, and the last link to each node.

    Only junctions wait in the queue: from the other nodes, which lie in chains, the search rides
    on at once.
    """
    links, distance, to_goal, settled = tree.links, tree.distance, tree.to_goal, pricer.settled
    for node in range(len(distance)):
        distance[node], settled[node] = np.inf, False
    queue, riding, distance[start] = pricer.queue, pricer.riding, 0.0
    clear(queue)
    push(queue, to_goal[start], start)
    while queue.size:
        junction = pop(queue)[1]
        if junction == goal:
            break
        riding[0], waiting = junction, 0 if settled[junction] else 1
        settled[junction] = True
        while waiting:
            waiting -= 1
            node = riding[waiting]
            for link in range(links.first[node], links.first[node + 1]):
                other = links.far_end[link]
                length = distance[node] + links.time[link] + tree.tolls[links.segment[link]]
                if length >= distance[other] or settled[other] or length + to_goal[other] >= limit:
                    continue
                distance[other], tree.reached_by[other] = length, link
                if other == goal:
                    limit = length
                if other < pricer.junctions:
                    push(queue, length + to_goal[other], other)
                else:
                    riding[waiting] = other
                    waiting += 1
