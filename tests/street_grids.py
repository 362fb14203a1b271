"""Seeded specs with free lines, and all their lines by the plainest search."""

import itertools
import random
from dataclasses import replace

import networkx as nx

from tests.specs import instance_of

LIMITS = [
    "",
    "lines { min_stops = 3, max_stops = 4 }",
    "lines { max_duration = 15 min, detour = 60% }",
    "lines { terminal_ends = 1, max_stops = 4 }",
    "lines { directed = yes, max_stops = 4 }",
    "lines { terminal_ends = 0, min_stops = 4 }",
]


def street_spec(seed, stations=5, chords=2):
    rng, names = random.Random(seed), "ABCDEFGHIJ"[:stations]
    edges = [(rng.choice(names[max(0, i - 2) : i]), names[i]) for i in range(1, stations)]
    edges += rng.sample([e for e in itertools.combinations(names, 2) if e not in edges], chords)
    rows = [
        f"{a} -- {b} {{ time = {rng.randint(2, 9)} min, max_frequency = {rng.choice([2, 9])} }}"
        for a, b in edges
    ]
    rows += [f"station {x} {{ terminal = {'no' if x in 'BD' else 'yes'} }}" for x in names]
    graph = nx.Graph(edges)
    via = max(names, key=graph.degree)
    before, after = sorted(graph[via])[:2]
    rows.append(f"turn {before} -- {via} -- {after} {{ through = no }}")
    trips = [f"{a} -> {b} = {rng.randint(1, 30)}" for a, b in itertools.permutations(names, 2)]
    return f"""
        network {{ dwell = 1 min, {", ".join(rows)} }}
        demand {{ unserved_penalty = 60 min, {", ".join(trips)} }}
        lines {{ free = yes, turnaround = {seed % 3 * 2} min, fixed_cost = 0.1 }}
        {LIMITS[seed % len(LIMITS)]}
    """


def listed_and_unlisted(text, *overrides):
    """The same problem twice: with every line in the pool, and with a sample of one."""
    listed = instance_of(text, *overrides)
    assert listed.free.all_in_pool
    ruled = {
        value
        for rule in listed.rules
        for term in rule.terms
        for each in term.filters
        if each.kind == "line"
        for value in each.values
    }
    sample = tuple(
        x for i, x in enumerate(listed.pool) if i % listed.routes == 0 or x.path in ruled
    )
    return listed, replace(listed, pool=sample, free=replace(listed.free, all_in_pool=False))


def every_path(network):
    """As arcs, in both directions."""
    graph = nx.DiGraph((network.tail(a), network.head(a), {"arc": a}) for a in network.arcs)
    for ends in itertools.permutations(graph, 2):
        for path in nx.all_simple_edge_paths(graph, *ends):
            yield tuple(graph.edges[edge]["arc"] for edge in path)
