"""Seeded instances small enough for brute force, built without the spec language."""

import dataclasses
import itertools
import math
import random

import numpy as np

from lineplan_dsl.methods.job import Job
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.network import Connection, Network, Station, Turn
from lineplan_dsl.problem.objective import JourneyLimit, Measure
from lineplan_dsl.problem.rules import Filter, Rule, Term
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.spec.options import SolveOptions

SERVICE = "rail"
KINDS = {
    "plain": {},
    "symmetric": {"symmetric": True},
    "directed": {"directed": True},
    "one-way": {"one_way": True},
}


def random_instance(
    seed,
    *,
    stations=5,
    lines=6,
    directed=False,
    one_way=False,
    symmetric=False,
    rules=False,
    allowed_frequencies=None,
    forbid_transfers=False,
):
    """Capacities bind, lines have fixed costs and some turns are closed to lines.

    `one_way` implies `directed`. With `rules`, the instance may have no feasible plan.
    """
    rng = random.Random(seed)
    directed = directed or one_way
    network = _network(rng, stations, one_way, forbid_transfers)
    pool = _pool(rng, network, lines, directed)
    return Instance(
        network=network,
        demand=_demand(rng, stations, symmetric),
        pool=pool,
        budget=round(rng.uniform(0.5, 0.75) * sum(line.cost(1) for line in pool), 1),
        directed=directed,
        rules=_rules(rng, pool) if rules else (),
        allowed_frequencies=allowed_frequencies,
    )


def with_waiting(instance, seed):
    """Each of the two waits is the longer, or nothing, for some seeds."""
    change, first = [(8, 8), (12, 4), (3, 10), (0, 9), (10, 0)][seed % 5]
    return with_cost(instance, waiting=change / 60, first_waiting=first / 60)


def with_cost(instance, **changes):
    cost = dataclasses.replace(instance.demand.cost, **changes)
    return dataclasses.replace(instance, demand=dataclasses.replace(instance.demand, cost=cost))


def random_plan(instance, rng, running=0.7):
    """Feasible or not."""
    chosen = [index for index in range(len(instance.pool)) if rng.random() < running]
    return Plan.from_pool(instance.pool, [(index, rng.randint(1, 2)) for index in chosen])


def solve_options(method="auto", **changes):
    """One thread and every route, unless changed."""
    options = SolveOptions(
        method=method,
        route_detour=math.inf,
        max_routes=1_000_000,
        time_limit=60.0,
        iteration_limit=None,
        engine="embedded",
        solver="highs",
        threads=1,
        seed=1,
        sparsify=False,
        constraints=None,
        templates=None,
    )
    return dataclasses.replace(options, **changes)


def job_for(instance, method="auto", **changes):
    options = solve_options(method, **changes)
    return Job(instance, options, Deadline(options.time_limit), Progress())


def rule(text, least=0, greatest=math.inf, measure="departures", place=None, **filters):
    """On one measure. Each filter has one value."""
    term = Term(measure, tuple(Filter(kind, (value,)) for kind, value in filters.items()))
    return Rule(text, (term,), least, greatest, place=place)


def cheapest(instance, mean_journey=None):
    """With `cost` as its objective."""
    limits = (JourneyLimit("quick enough", mean_journey),) if mean_journey else ()
    return dataclasses.replace(instance, goal=Measure.built_in("cost"), journey_limits=limits)


def line_over(network, arcs, *, name=None, costs=(1.0, 0.0), capacity=10.0, directed=False):
    """`costs` are the variable and the fixed cost."""
    stops = (network.tail(arcs[0]), *(network.head(arc) for arc in arcs))
    riding = sum(network.connections[arc // 2].time for arc in arcs)
    duration = riding + network.dwell * (len(arcs) - 1)
    return Line(name, tuple(arcs), stops, duration, *costs, capacity, directed)


def demand_of(passengers, *, transfer_penalty=5.0, unserved_penalty=100.0):
    """From a mapping of (origin, destination) to passengers."""
    pairs = sorted(passengers)
    return Demand(
        origin=np.array([origin for origin, _ in pairs], dtype=np.int64),
        destination=np.array([destination for _, destination in pairs], dtype=np.int64),
        passengers=np.array([passengers[pair] for pair in pairs], dtype=np.float64),
        unserved_penalty=np.full(len(pairs), unserved_penalty),
        cost=JourneyCost(transfer_penalty, unserved_time=unserved_penalty),
    )


def _network(rng, size, one_way, forbid_transfers):
    edges = [(rng.randrange(max(0, end - 2), end), end) for end in range(1, size)]
    others = [pair for pair in itertools.combinations(range(size), 2) if pair not in edges]
    edges += rng.sample(others, min(2, len(others)))
    connections = []
    for index, (start, end) in enumerate(edges):
        time = float(rng.randint(2, 12))
        limit = rng.choice([None, 2, 3])
        is_one_way = one_way and index % 3 == 0
        connections.append(Connection(start, end, SERVICE, time, time, limit, is_one_way))
    turns = {}
    for via in range(size):
        neighbours = [start + end - via for start, end in edges if via in (start, end)]
        for before, after in itertools.combinations(neighbours, 2):
            through = rng.random() > 0.2
            transfer = rng.random() > 0.3 or not forbid_transfers
            if not (through and transfer):
                turns[before, via, after] = turns[after, via, before] = Turn(through, transfer)
    stations = tuple(Station(f"S{i}", f"Station {i}", frozenset({SERVICE})) for i in range(size))
    return Network(stations, tuple(connections), float(rng.choice([0, 1, 2])), turns)


def _paths(network, arcs):
    yield arcs
    visited = {network.tail(arc) for arc in arcs}
    for arc in network.arcs_from[network.head(arcs[-1])]:
        if network.head(arc) not in visited and network.runs_through(arcs[-1], arc):
            yield from _paths(network, (*arcs, arc))


def _pool(rng, network, size, directed):
    paths = [path for arc in network.arcs for path in _paths(network, (arc,))]
    if not directed:
        paths = [path for path in paths if network.tail(path[0]) < network.head(path[-1])]
    return tuple(
        line_over(
            network,
            path,
            name=f"L{index}",
            costs=(len(path) + rng.choice([0.5, 1.0, 2.0]), rng.choice([0.0, 1.0, 2.0])),
            capacity=float(rng.choice([10, 15, 20])),
            directed=directed,
        )
        for index, path in enumerate(rng.sample(paths, min(size, len(paths))))
    )


def _demand(rng, size, symmetric):
    pairs = itertools.combinations if symmetric else itertools.permutations
    passengers = {pair: rng.randint(1, 12) for pair in pairs(range(size), 2) if rng.random() < 0.7}
    passengers.setdefault((0, size - 1), 5)
    if symmetric:
        passengers |= {(end, start): count for (start, end), count in passengers.items()}
    return demand_of(
        passengers,
        transfer_penalty=float(rng.choice([3, 5, 10])),
        unserved_penalty=float(rng.choice([40, 60, 100])),
    )


def _rules(rng, pool):
    kept, forbidden, other = rng.sample(pool, 3)
    arc = rng.choice(other.arcs)
    candidates = [
        rule(f"keep {kept.name}", least=1, line=kept.path),
        rule(f"forbid {forbidden.name}", greatest=0, line=forbidden.path),
        rule("at most 2 lines", greatest=2, measure="lines"),
        rule(f"at least 2 on arc {arc}", least=2, over=arc),
        rule(f"at most 2 at station {kept.stops[0]}", greatest=2, calls_at=kept.stops[0]),
        rule("a direct line", least=1, calls_at=other.stops[0], calls_later=other.stops[-1]),
    ]
    return tuple(rng.sample(candidates, 3))
