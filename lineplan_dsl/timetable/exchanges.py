"""Routes that could take the place of a plan's."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations, product

import networkx as nx

from lineplan_dsl.problem.lines import Line

Swap = tuple[Sequence[Line], Sequence[Line]]  # routes that go, and routes that come


def among_variants(routes: Sequence[Line], pool: Sequence[Line]) -> Iterator[Swap]:
    """A route for a variant that is much like it, or two for variants that call where they did."""
    children, running = defaultdict(list), {route: at for at, route in enumerate(routes)}
    for line in pool:
        if line.parents and running.keys() >= {*line.parents} and line not in running:
            children[tuple(sorted({*line.parents}, key=running.__getitem__))].append(line)
    for parents, own in children.items():
        stops, calls = (
            {x for line in parents for x in line.stops},
            sum(len(x.arcs) for x in parents),
        )
        for new in (*combinations(own, 1), *combinations(own, 2)):
            if sum(len(x.arcs) for x in new) <= calls + 2 and stops == {
                y for x in new for y in x.stops
            }:
                yield parents, new
        for parent, line in product(parents, own):
            if _is_much_like(line, parent):
                yield [parent], [line]


def among_listed(routes: Sequence[Line], pool: Sequence[Line]) -> Iterator[Swap]:
    """A listed route that does not run: beside the others, or for one that is much like it."""
    for line in (x for x in pool if x.name and x not in routes):
        yield [], [line]
        yield from (([route], [line]) for route in routes if _is_much_like(line, route))


def between_plans(routes: Sequence[Line], others: Sequence[Line]) -> Iterator[Swap]:
    """Each group of the routes that only one plan has, where they stand in for each other."""
    both = {x.arcs for x in routes} & {x.arcs for x in others}
    gone, new = ([x for x in own if x.arcs not in both] for own in (routes, others))
    graph = nx.empty_graph([*gone, *new])
    graph.add_edges_from(
        (a, b)
        for a in gone
        for b in new
        if 3 * len({*a.arcs} & {*b.arcs}) > min(len(a.arcs), len(b.arcs))
    )
    for group in nx.connected_components(graph):
        yield [x for x in gone if x in group], [x for x in new if x in group]


def _is_much_like(line: Line, route: Line) -> bool:
    return 2 * len({*route.arcs} & {*line.arcs}) > len(route.arcs)
