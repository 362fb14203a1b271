"""The basic direct connection constraints, written so that nested line sets share their terms."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from lineplan_dsl.formulations.support import DirectRoute, LineSet, members
from lineplan_dsl.runtime.deadline import Deadline


@dataclass(frozen=True)
class Bundle:
    """A line set on an arc, as in `ptn-bdc.mod`: its inner bundles and what they leave."""

    inner: list[int]  # positions among the bundles before it
    own_lines: list[int]
    own_routes: list[int]

    @property
    def entries(self) -> int:
        return len(self.inner) + len(self.own_lines) + len(self.own_routes)


def bundles(direct: Mapping[int, DirectRoute], deadline: Deadline) -> Iterator[Bundle]:
    """One for each arc and each distinct set of lines that supports a direct route over it."""
    by_arc: dict[int, dict[LineSet, list[int]]] = defaultdict(lambda: defaultdict(list))
    for index, route in direct.items():
        deadline.check()
        for arc in route.arcs:
            by_arc[arc][route.lines].append(index)
    offset = 0
    for arc in sorted(by_arc):
        yield from _bundles_on_arc(by_arc[arc], offset, deadline)
        offset += len(by_arc[arc])


def _bundles_on_arc(
    routes_by_lines: Mapping[LineSet, list[int]], offset: int, deadline: Deadline
) -> Iterator[Bundle]:
    line_sets = sorted(routes_by_lines, key=int.bit_count)
    subsets: list[list[int]] = []  # for each line set, those within it, itself first, largest first
    for position, lines in enumerate(line_sets):
        deadline.check()
        within = [i for i in range(position, -1, -1) if line_sets[i] & lines == line_sets[i]]
        subsets.append(within)
        inner, taken_lines, taken_sets = [], 0, set()
        for i in within[1:]:
            if not line_sets[i] & taken_lines:
                inner.append(offset + i)
                taken_lines |= line_sets[i]
                taken_sets.update(subsets[i])
        left = (line_sets[i] for i in within if i not in taken_sets)
        routes = [route for subset in left for route in routes_by_lines[subset]]
        yield Bundle(inner, members(lines ^ taken_lines), routes)
