"""Generating the line pool: every line within the detour, or the shortest few for each pair."""

import heapq
import math
from collections.abc import Iterator

import numpy as np

from lineplan_dsl.loading.connections import ENDS
from lineplan_dsl.loading.distances import detour_distances
from lineplan_dsl.loading.line_builder import Arcs
from lineplan_dsl.loading.network_builder import NetworkData
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.loading.through_graph import RemainingCost, ThroughGraph
from lineplan_dsl.problem.arcs import connection_of
from lineplan_dsl.problem.free_lines import LEEWAY, PathLimits
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.mistakes import counted, did_you_mean
from lineplan_dsl.text.names import known_spelling

# Dead ends count too: a search is refused after this many steps for each line it may find.
_STEPS_PER_LINE = 40
_FEWEST_STEPS = 4_000_000
_LEGS_PER_LINE = 100
_FEWEST_LEGS = 10_000_000
_STEPS_PER_SHORTEST_LINE = 1000
_STEPS_PER_CHECK = 20_000
_FEW_LINES = 10_000


def path_limits(sources: Sources, data: NetworkData) -> PathLimits:
    spec, network = sources.spec, data.network
    rounded = spec["lines.leg_rounding"] == "down"
    times = [math.floor(c.time * LEEWAY) if rounded else c.time for c in network.connections]
    services = dict.fromkeys(connection.service for connection in network.connections)
    by_service = {}
    for name, given in spec.per_service("lines.max_duration").items():
        if service := known_spelling(name, services):
            by_service[service] = given.value
        else:
            cause = f"no connection has the service `{name}`, so this cap has no effect"
            sources.warn(cause, given.place, did_you_mean(name, services))
    if spec["lines.free"] and not spec.place("lines.detour"):
        any_length = 1.0 + sum(c.length for c in network.connections)
        longest = np.broadcast_to(any_length, (len(network.stations),) * 2)
        if tracks := sources.records("tracks", "track", ENDS):
            cause = "tracks have no effect on free lines without `lines.detour`"
            sources.warn(cause, tracks[0].place(None))
    else:
        longest = (1 + spec["lines.detour"]) * LEEWAY * detour_distances(sources, data)
    return PathLimits(
        network,
        min_stops=spec["lines.min_stops"],
        max_stops=min(spec["lines.max_stops"] or len(network.stations), len(network.stations)),
        terminal_ends=spec["lines.terminal_ends"],
        longest=longest,
        minutes=[times[connection_of(arc)] + network.dwell for arc in range(network.arc_count)],
        max_duration=spec["lines.max_duration"] or math.inf,
        max_in_service=by_service,
    )


def generate_paths(sources: Sources, limits: PathLimits, deadline: Deadline) -> list[Arcs]:
    """The arcs of each generated line; once for both directions unless lines are directed."""
    most = sources.spec["lines.max_pool"]
    return _listed(sources, limits, most, max(_FEWEST_STEPS, _STEPS_PER_LINE * most), deadline)


def few_paths(sources: Sources, limits: PathLimits, deadline: Deadline) -> list[Arcs] | None:
    """The same if they are few and quickly found, and otherwise None."""
    most = min(_FEW_LINES, sources.spec["lines.max_pool"])
    try:
        return _listed(sources, limits, most, _STEPS_PER_LINE * _FEW_LINES, deadline)
    except InputError:
        return None


def _listed(
    sources: Sources, limits: PathLimits, most: int, steps: int, deadline: Deadline
) -> list[Arcs]:
    search, per_pair = _Search(sources, limits, steps, deadline), sources.spec["lines.max_per_pair"]
    found = search.every_line() if per_pair is None else search.shortest_lines(per_pair)
    most_legs = max(_FEWEST_LEGS, _LEGS_PER_LINE * most)
    paths: list[Arcs] = []
    legs = 0
    for path in found:
        paths.append(path)
        legs += len(path)
        if len(paths) > most:
            raise _too_large(sources, f"the pool has more than {most:,} lines")
        if legs > most_legs:
            raise _too_large(sources, f"the lines of the pool have more than {most_legs:,} legs")
    return sorted(paths)


def _too_large(sources: Sources, cause: str) -> InputError:
    spec = sources.spec
    per_pair = spec["lines.max_per_pair"]
    cap = "set `lines.max_per_pair = 3`" if per_pair is None else "lower `lines.max_per_pair`"
    fixes = [
        *([] if per_pair else ["set `lines.free = yes`, which needs no pool"]),
        *([] if per_pair == 1 else [cap, "lower `lines.detour`"]),
        "set `lines.max_duration`",
        "name fewer terminals",
    ]
    place = spec.place("lines.max_pool") or spec.place("lines.detour")
    return InputError.of(cause, place, f"{', '.join(fixes)}, or raise `lines.max_pool`")


class _DurationCaps:
    """By arc: the most time for the whole line, and for one stretch in the arc's service.

    Each leg is charged a dwell, and each cap allows for the one too many.
    """

    def __init__(self, limits: PathLimits, graph: ThroughGraph) -> None:
        self.times, dwell, overall = limits.minutes, limits.network.dwell, limits.max_duration
        own = [min(overall, limits.max_in_service.get(name, math.inf)) for name in graph.services]
        self.whole = self.stretch = [(cap + dwell) * LEEWAY for cap in own]
        if graph.changes_service:
            self.whole = [(overall + dwell) * LEEWAY] * len(own)


class _Search:
    def __init__(
        self, sources: Sources, limits: PathLimits, steps: int, deadline: Deadline
    ) -> None:
        self._sources, self._limits, self._deadline = sources, limits, deadline
        self._directed = sources.spec["lines.directed"]
        self._longest = limits.longest
        self._graph = ThroughGraph(limits.network, anywhere=limits.terminal_ends < 2)
        self._caps = _DurationCaps(limits, self._graph)
        self._length_left = RemainingCost(self._graph, self._graph.lengths)
        self._time_left = RemainingCost(self._graph, self._caps.times)
        self._is_terminal = [bool(station.terminal_for) for station in limits.network.stations]
        self._steps_left = steps
        self._pairs_cut_short = 0

    def _is_pair(self, start: int, end: int) -> bool:
        terminals = self._is_terminal[start] + self._is_terminal[end]
        in_order = start < end or (self._directed and start != end)
        return in_order and terminals >= self._limits.terminal_ends

    def _allows(self, arcs: Arcs) -> bool:
        """What the searches do not see as they go; the full check is slow."""
        limits = self._limits
        if limits.terminal_ends == 1 or (self._graph.changes_service and limits.max_in_service):
            return limits.allow(arcs)
        return len(arcs) + 1 >= limits.min_stops

    def _spend(self, steps: int) -> None:
        self._deadline.check()
        self._steps_left -= steps
        if self._steps_left < 0:
            raise _too_large(self._sources, "there are too many paths to search for lines")

    def every_line(self) -> Iterator[Arcs]:
        for start in self._graph.first_arcs:
            row = self._longest[start].tolist()
            longest = {
                end: row[end]
                for end in self._graph.last_arcs
                if self._is_pair(start, end) and row[end] < math.inf
            }
            yield from filter(self._allows, self._lines_from(start, longest))

    def _lines_from(self, start: int, longest: dict[int, float]) -> Iterator[Arcs]:
        """Depth first, giving a path up once it can reach no terminal within `longest`."""
        graph, caps = self._graph, self._caps
        excess = self._length_left.to({end: -length for end, length in longest.items()})
        path: list[int] = []
        visited, most_stops = {start}, self._limits.max_stops
        stack = [(iter(graph.first_arcs[start]), 0.0, 0.0, 0.0)]
        steps = 0
        while stack:
            arcs, length_so_far, time_so_far, stretch_so_far = stack[-1]
            for arc in arcs:
                head, length = graph.heads[arc], length_so_far + graph.lengths[arc]
                if head in visited or length + excess[arc] > 1e-9 or len(visited) >= most_stops:
                    continue
                keeps_service = path and graph.services[path[-1]] == graph.services[arc]
                time = time_so_far + caps.times[arc]
                stretch = caps.times[arc] + (stretch_so_far if keeps_service else 0.0)
                if time > caps.whole[arc] or stretch > caps.stretch[arc]:
                    continue
                path.append(arc)
                visited.add(head)
                stack.append((iter(graph.onward[arc]), length, time, stretch))
                if graph.may_end[arc] and length <= longest.get(head, -1.0):
                    yield tuple(path)
                break
            else:
                stack.pop()
                if path:
                    visited.remove(graph.heads[path.pop()])
                steps += 1
                if steps % _STEPS_PER_CHECK == 0:
                    self._spend(_STEPS_PER_CHECK)
        self._spend(steps % _STEPS_PER_CHECK)

    def shortest_lines(self, per_pair: int) -> Iterator[Arcs]:
        graph = self._graph
        for end in graph.last_arcs:
            left = self._length_left.to({end: 0.0}), self._time_left.to({end: 0.0})
            for start, first_arcs in graph.first_arcs.items():
                if not self._is_pair(start, end):
                    continue
                for service in dict.fromkeys(graph.services[arc] for arc in first_arcs):
                    arcs = [arc for arc in first_arcs if graph.services[arc] == service]
                    yield from self._shortest_between(start, end, arcs, *left, per_pair)
        if self._pairs_cut_short:
            self._sources.warn(
                f"the search for lines was cut short for {counted(self._pairs_cut_short, 'pair')} "
                "of terminals, which may have fewer lines than `max_per_pair` allows",
                self._sources.spec.place("lines.max_per_pair"),
                "a lower `lines.detour` leaves fewer dead ends to try",
            )

    def _shortest_between(
        self,
        start: int,
        end: int,
        first_arcs: list[int],
        length_left: list[float],
        time_left: list[float],
        wanted: int,
    ) -> Iterator[Arcs]:
        """Best first. Of equally promising paths the longest goes on, as grids are full of ties."""
        graph, caps = self._graph, self._caps
        longest = float(self._longest[start, end])
        # Estimates are compared on a coarse scale, so that rounding errors do not break ties.
        scale = 1e9 / longest if 0 < longest < math.inf else 1.0
        queue: list[tuple[int, int, Arcs, float, float, int]] = [(0, 0, (), 0.0, 0.0, 1 << start)]
        steps, most_steps = 0, _STEPS_PER_SHORTEST_LINE * (wanted + 4)
        while queue and wanted and steps < most_steps:
            steps += 1
            if steps % _STEPS_PER_CHECK == 0:
                self._spend(_STEPS_PER_CHECK)
            _, depth, path, length_so_far, time_so_far, visited = heapq.heappop(queue)
            if visited >> end & 1:
                if graph.may_end[path[-1]] and self._allows(path):
                    wanted -= 1
                    yield path
                continue
            if len(path) + 1 >= self._limits.max_stops:
                continue
            for arc in graph.onward[path[-1]] if path else first_arcs:
                length, time = length_so_far + graph.lengths[arc], time_so_far + caps.times[arc]
                estimate, stop = length + length_left[arc], 1 << graph.heads[arc]
                if visited & stop or estimate > longest or estimate == math.inf:
                    continue
                if time + time_left[arc] <= caps.whole[arc]:
                    rank = round(estimate * scale)
                    entry = (rank, depth - 1, (*path, arc), length, time, visited | stop)
                    heapq.heappush(queue, entry)
        self._pairs_cut_short += bool(queue and wanted)
        self._spend(steps % _STEPS_PER_CHECK)
