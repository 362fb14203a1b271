"""Seeded specs with too many lines for `auto` to try an exact method, over wide settings."""

import itertools
import random
from dataclasses import replace
from pathlib import Path

from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.spec.loader import parse_spec

_FEWEST_LINES = 31


def varied_instance(seed):
    """Penalty, budget, crowding, direction and rules all vary. It may have no feasible plan."""
    rng = random.Random(seed)
    while True:
        instance = build_instance(parse_spec(_spec(rng), Path()))
        if sum(map(bool, instance.frequency_caps)) >= _FEWEST_LINES:
            longest = max(line.cost(1) for line in instance.pool) * (1 + instance.directed)
            return replace(instance, budget=round(longest * rng.choice([0.7, 1, 1.5, 2.5, 4]), 2))


def _spec(rng):
    names = "ABCDEFGHIJ"[: rng.randint(7, 10)]
    edges = {(rng.choice(names[:end]), names[end]) for end in range(1, len(names))}
    edges |= set(rng.sample(list(itertools.combinations(names, 2)), rng.randint(0, 2)))
    pairs = rng.sample(list(itertools.permutations(names, 2)), rng.randint(10, 30))
    passengers = {pair: round(10 ** rng.uniform(1, 3)) for pair in pairs}
    if rng.random() < 0.3:
        passengers = {way: n for pair, n in passengers.items() for way in (pair, pair[::-1])}
    rules = [
        f"max_lines = {rng.randint(2, 5)}",
        "frequencies = [1, 2, 4]",
        *(f"station {x} {{ frequency = {rng.randint(1, 3)} }}" for x in rng.sample(names, 2)),
    ]
    blocks = {
        "network": [
            "dwell = 0.5 min",
            *(f"{a} -- {b} {{ time = {rng.randint(3, 25)} min }}" for a, b in sorted(edges)),
        ],
        "demand": [
            f"transfer_penalty = {rng.choice([2, 5, 10, 20])} min",
            f"unserved_penalty = {rng.choice(['1.5x', '3x', '10x', '10x', '30x', '1000 min'])}",
            *(f"{a} -> {b} = {count}" for (a, b), count in passengers.items()),
        ],
        "lines": [
            f"capacity = {rng.choice([100, 400, 400, 1500])}, budget = 100",
            f"turnaround = {rng.randint(2, 15)} min, detour = {rng.choice([7, 30, 60])}%",
            f"fixed_cost = {rng.choice([0, 0, 0.3])}, directed = {rng.choice(['yes', 'no'])}",
        ],
        "rules": rng.sample(rules, rng.choice([0, 0, 1, 3])),
    }
    return "".join(f"{name} {{\n" + "\n".join(rows) + "\n}\n" for name, rows in blocks.items())
