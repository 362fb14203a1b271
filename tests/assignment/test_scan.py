"""The vector kernels against a plain twin: Dijkstra on the change-and-go network."""

import dataclasses
import random

import networkx as nx
import numpy as np
import pytest

from lineplan_dsl.assignment.flat_plan import empty_plan, set_lines
from lineplan_dsl.assignment.route_choice import route_choice
from lineplan_dsl.assignment.tolls import ascend, new_ascent
from lineplan_dsl.problem.line_table import tabulate_lines
from lineplan_dsl.problem.lines import Plan
from tests.brute_force import plan_objective
from tests.random_instances import KINDS, demand_of, line_over, random_instance, random_plan


def flattened(instance, plan):
    choice = route_choice(instance)
    table = tabulate_lines(instance.network, plan.lines)
    flat = empty_plan(len(plan), len(table.station))
    set_lines(flat, dict(enumerate(plan.frequencies)), table, choice.scale)
    return flat, choice.router(flat)


def plain_value_and_loads(instance, plan, flat):
    network, demand = instance.network, instance.demand
    graph, refund = nx.DiGraph(), 0.0
    graph.add_nodes_from(range(len(network.stations)))
    for index, (line, frequency) in enumerate(plan):
        for direction in range(len(line.runs)):
            for position, arc in enumerate(line.arcs):
                leg = flat.first[index] + position + direction * flat.back
                tail, head = network.tail(arc ^ direction), network.head(arc ^ direction)
                ride = network.connections[arc // 2].time + network.dwell + flat.toll[leg]
                here, there = (index, direction, tail), (index, direction, head)
                graph.add_edge(tail, here, weight=demand.cost.transfer_penalty - network.dwell)
                graph.add_edge(here, there, weight=ride, leg=leg)
                graph.add_edge(there, head, weight=0)
                refund += flat.toll[leg] * line.capacity * frequency
    value, loads = -refund, np.zeros(flat.legs)
    columns = demand.origin, demand.destination, demand.passengers, demand.unserved_penalty
    for origin, destination, passengers, penalty in zip(*columns, strict=True):
        lengths, paths = nx.single_source_dijkstra(graph, origin)
        minutes = lengths.get(destination, np.inf) - demand.cost.transfer_penalty
        value += passengers * min(minutes, penalty)
        for edge in nx.utils.pairwise(paths[destination] if minutes < penalty else []):
            if "leg" in graph.edges[edge]:
                loads[graph.edges[edge]["leg"]] += passengers
    return value, loads


def assert_like_dijkstra(instance, plan, seed):
    flat, router = flattened(instance, plan)
    flat.toll[:] = np.random.default_rng(seed).uniform(0, 3, len(flat.toll))
    value, loads = plain_value_and_loads(instance, plan, flat)
    assert router.value(flat) == pytest.approx(value, rel=1e-3)
    router.assign(flat)
    assert router.load[: len(loads)] == pytest.approx(loads, abs=0.02)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_values_and_loads_equal_those_of_dijkstra(seed, kind):
    instance = random_instance(seed, stations=7, lines=9, **KINDS[kind])
    assert_like_dijkstra(instance, random_plan(instance, random.Random(seed)), seed)


def corridor(instance, size=40, **connection):
    """Stations in a row: more origins than the narrowest vector holds."""
    station, hop = instance.network.stations[0], instance.network.connections[0]
    hops = [dataclasses.replace(hop, start=at, end=at + 1, **connection) for at in range(size - 1)]
    return dataclasses.replace(
        instance.network, stations=(station,) * size, connections=tuple(hops), turns={}
    )


def test_journeys_with_many_changes_from_more_origins_than_a_vector_holds_in_wide_integers():
    instance = random_instance(0)
    network = corridor(instance)
    lines = tuple(line_over(network, [2 * hop]) for hop in range(39))
    demand = demand_of({(stop, 0): stop for stop in range(1, 40)}, unserved_penalty=1e6)
    instance = dataclasses.replace(instance, network=network, demand=demand, pool=lines)
    _, router = flattened(instance, Plan())
    packed = router.value.owner.demand
    assert (len(packed.origin), packed.units.flat.dtype) == (64, np.uint32)
    assert_like_dijkstra(instance, Plan(lines, (1,) * 39), 0)


@pytest.mark.parametrize(
    ("capacity", "penalty", "width"),
    [(1, 3000, 64), (1, 1e6, 32), (1e6, 3000, 128), (1e6, 1e6, 64)],
)
def test_vectors_are_narrower_with_loads_and_with_wide_integers(capacity, penalty, width):
    instance = random_instance(0)
    network = corridor(instance, 140, time=1.01)
    line = dataclasses.replace(line_over(network, range(0, 278, 2)), capacity=capacity)
    demand = demand_of({(stop, 0): 1 for stop in range(1, 140)}, unserved_penalty=penalty)
    instance = dataclasses.replace(instance, network=network, demand=demand, pool=(line,))
    plan = Plan((line,), (1,))
    flat, router = flattened(instance, plan)
    assert router.width == width
    expected = plain_value_and_loads(instance, plan, flat)[0]
    assert router.value(flat) == pytest.approx(expected, rel=1e-2)


@pytest.mark.parametrize(
    ("time", "penalty", "serves_all", "label"),
    [
        (1.5, 70, False, np.uint8),  # ticks of 30 s, and the farthest stay unserved
        (1, 900, True, np.uint8),
        (1, 900, False, np.uint16),
        (1.01, 70, False, np.uint16),
    ],
)
def test_one_byte_labels_are_used_only_where_they_are_exact(time, penalty, serves_all, label):
    instance = random_instance(0)
    network = dataclasses.replace(corridor(instance, time=time), dwell=0)
    lines = tuple(
        dataclasses.replace(line_over(network, range(arc, arc + 6, 2)), capacity=1e6)
        for arc in range(0, 78, 6)
    )
    trips = {(stop, 0): stop for stop in range(1, 40)}
    demand = demand_of(trips, unserved_penalty=penalty, transfer_penalty=4)
    pairs = np.array([*trips]) if serves_all else None
    changes = {"network": network, "demand": demand, "pool": lines, "must_connect": pairs}
    instance, plan = dataclasses.replace(instance, **changes), Plan(lines, (1,) * 13)
    flat, router = flattened(instance, plan)
    assert router.value.owner.label.flat.dtype == label
    assert router.value(flat) == pytest.approx(plain_value_and_loads(instance, plan, flat)[0], 1e-3)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(4))
def test_toll_ascent_approaches_the_objective_from_below(seed, kind):
    instance = random_instance(seed, **KINDS[kind])
    plan = Plan(instance.pool[:4], (1, 1, 1, 1))
    flat, router = flattened(instance, plan)
    ascent = new_ascent(router, flat, instance.network.arc_count, 300)
    for _ in range(3):
        bound, *_ = ascend(ascent, flat, 300, np.inf, np.zeros(300))
    assert 0.98 <= bound / plan_objective(instance, plan) <= 1.001
