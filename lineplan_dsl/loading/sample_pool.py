"""Some free lines, where there are too many to list: for a first plan and the paper's methods."""

from collections.abc import Iterator

import numpy as np

from lineplan_dsl.loading.distances import sparse_graph
from lineplan_dsl.loading.line_builder import Arcs
from lineplan_dsl.loading.through_graph import ThroughGraph
from lineplan_dsl.networks.dptn import shortest_paths
from lineplan_dsl.problem.free_lines import PathLimits
from lineplan_dsl.runtime.arrays import Ints
from lineplan_dsl.runtime.deadline import Deadline

_LINES, _LEGS = 3000, 100_000  # about
_STARTS = 200  # from more, the searches would take time in the square of the stations
_TRIES = 4  # for each line wanted


def sample_paths(limits: PathLimits, deadline: Deadline) -> list[Arcs]:
    """Shortest paths to random ends, lengthened where they have too few stops.

    They leave from random starts, and then from each start at which no line calls yet.
    """
    graph = ThroughGraph(limits.network, anywhere=limits.terminal_ends < 2)
    turns = [(a, b, limits.minutes[b]) for a, onward in enumerate(graph.onward) for b in onward]
    steps, draw = sparse_graph(len(graph.heads), turns), np.random.default_rng(0)
    heads, may_end = np.array(graph.heads), np.array(graph.may_end)
    kind_of_end = (
        np.unique(graph.services, return_inverse=True)[1] * len(limits.network.stations) + heads
    )
    longest = min(
        limits.max_duration + limits.network.dwell, limits.max_stops * max(limits.minutes)
    )
    starts, is_called_at = (
        min(_STARTS, len(graph.first_arcs)),
        np.zeros(len(limits.network.stations), bool),
    )
    paths: list[Arcs] = []
    for number, start in enumerate(draw.permutation(list(graph.first_arcs)).tolist()):
        if number >= starts and is_called_at[start]:
            continue
        deadline.check()
        first_arcs = graph.first_arcs[start]
        head_starts = np.array([limits.minutes[arc] for arc in first_arcs], float)
        minutes, before = shortest_paths(steps, np.array(first_arcs), head_starts, longest)
        ends = np.flatnonzero((minutes < np.inf) & may_end & (heads != start))
        ends = ends[np.argsort(minutes[ends], kind="stable")]
        ends = draw.permutation(ends[np.unique(kind_of_end[ends], return_index=True)[1]])
        ends = ends[np.argsort(is_called_at[heads[ends]], kind="stable")]
        lines, legs = 1 + _LINES // starts * (number < starts), _LEGS // starts
        for arc in ends[: _TRIES * (lines + 10)].tolist():
            path = _fitted(list(_back_from(arc, before))[::-1], graph, limits, draw)
            if limits.allow(path):
                paths.append(path)
                is_called_at[start] = is_called_at[heads[list(path)]] = True
                lines, legs = lines - 1, legs - len(path)
                if lines <= 0 or legs <= 0:
                    break
    return paths


def _back_from(arc: int, before: Ints) -> Iterator[int]:
    while arc >= 0:
        yield arc
        arc = int(before[arc])


def _fitted(
    path: list[int], graph: ThroughGraph, limits: PathLimits, draw: np.random.Generator
) -> Arcs:
    visited = {limits.network.tail(path[0]), *(graph.heads[arc] for arc in path)}
    while len(path) + 1 < limits.min_stops or not graph.may_end[path[-1]]:
        onward = [arc for arc in graph.onward[path[-1]] if graph.heads[arc] not in visited]
        if not onward:
            break
        path.append(onward[draw.integers(len(onward))])
        visited.add(graph.heads[path[-1]])
    while len(path) > 1 and (len(path) >= limits.max_stops or not graph.may_end[path[-1]]):
        path.pop()
    return tuple(path)
