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
        stops, calls = {x for line in parents for x in line.stops}, sum(len(x.arcs) for x in parents)
        for new in (*combinations(own, 1), *combinations(own, 2)):
            if sum(len(x.arcs) for x in new) <= calls + 2 and stops == {y for x in new for y in x.stops}:
                yield parents, new
        for parent, line in product(parents, own):
            if 2 * len({*parent.arcs} & {*line.arcs}) > len(parent.arcs):
                yield [parent], [line]


def between_plans(routes: Sequence[Line], others: Sequence[Line]) -> Iterator[Swap]:
    """Each group of the routes that only one plan has, where they stand in for each other."""
    gone, new = [x for x in routes if x not in others], [x for x in others if x not in routes]
    graph = nx.Graph((a, b) for a in gone for b in new if 3 * len({*a.arcs} & {*b.arcs}) > min(len(a.arcs), len(b.arcs)))
    for group in nx.connected_components(graph):
        yield [x for x in gone if x in group], [x for x in new if x in group]
