"""Waiting, against Spiess and Florian's own example and an LP that shares no code with ours."""

import random

import numpy as np
import pytest

import lineplan_dsl
from lineplan_dsl.assignment.route_choice import route_choice
from lineplan_dsl.networks.plan_graph import PlanGraph
from lineplan_dsl.problem.lines import Plan
from tests.assignment.test_exact import score
from tests.assignment.test_scan import flattened
from tests.random_instances import KINDS, random_instance, random_plan, with_waiting
from tests.specs import instance_of
from tests.waiting_lp import objective_with_waiting

FOUR_LINES = """
network {
  A -> B { time = 25 min, service = one }
  A -> X { time = 7 min, service = two },  X -> Y { time = 6 min, service = two }
  X -> Y { time = 4 min, service = three }, Y -> B { time = 4 min, service = three }
  Y -> B { time = 10 min, service = four }
}
demand { A -> B = 100, waiting = 0.5, transfer_penalty = 0 min, unserved_penalty = 10 h }
lines {
  directed = yes
  line One = A -> B { capacity = %d }
  line Two = A -> X -> Y { service = two }
  line Three = X -> Y -> B { service = three }
  line Four = Y -> B { service = four }
}
"""


def textbook(seats):
    instance = instance_of(FOUR_LINES % seats)
    return score(instance, Plan(instance.pool, (5, 5, 2, 10)))


def test_the_textbook_example():
    found = textbook(100)
    assert (found.value, found.parts.waiting) == pytest.approx((2775, 425))
    last_legs = [load[0, -1] for load in found.loads]
    assert last_legs == pytest.approx([50, 50, 50 / 6, 250 / 6])


def test_the_textbook_example_with_a_full_line():
    assert textbook(6).value == pytest.approx(2885)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_the_score_is_the_optimum_of_the_lp(seed, kind):
    instance = with_waiting(random_instance(seed, stations=6, lines=7, **KINDS[kind]), seed)
    plan = random_plan(instance, random.Random(seed))
    found = score(instance, plan)
    assert found.exact
    assert found.value == pytest.approx(objective_with_waiting(instance, plan), rel=1e-6)
    assert sum(vars(found.parts).values()) == pytest.approx(found.value)
    assert sum(vars(found.shares).values()) == pytest.approx(1)
    for (line, frequency), load in zip(plan, found.loads, strict=True):
        assert load.max() <= line.capacity * frequency + 1e-6


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(5))
def test_the_vector_kernel_agrees_with_the_lp_and_with_label_setting(seed, kind):
    instance = with_waiting(random_instance(seed, stations=7, lines=9, **KINDS[kind]), seed)
    plan = random_plan(instance, random.Random(seed))
    flat, router = flattened(instance, plan)
    flat.toll[:] = np.random.default_rng(seed).uniform(0, 3, len(flat.toll))
    tolls = {
        (index, arc ^ back): float(flat.toll[flat.first[index] + at + back * flat.back])
        for index, line in enumerate(plan.lines)
        for back in range(len(line.runs))
        for at, arc in enumerate(line.arcs)
    }
    refund = float(flat.toll @ flat.seats)
    expected = objective_with_waiting(instance, plan, tolls)
    assert router.value(flat) + refund == pytest.approx(expected, rel=2e-4)

    router.assign(flat)
    graph, legs = (
        PlanGraph.of(instance.network, instance.demand, plan, folded=False),
        flat.legs,
    )
    choice = route_choice(instance)
    routes = choice.cheapest_routes(graph, choice.commodities, flat.toll[:legs].astype(float))
    assert router.load[:legs] == pytest.approx(choice.commodities.passengers @ routes.legs, abs=0.2)


@pytest.mark.parametrize(
    ("plan", "minutes"), [("today", 1_302_157.54), ("best-known", 1_279_851.34)]
)
def test_bart(shared, plan, minutes):
    folder = shared / "cities" / "bart"
    with pytest.warns(UserWarning, match="terminal"):
        solution = lineplan_dsl.load(folder / "bart.lp-spec").evaluate(folder / f"{plan}.csv")
    assert solution.objective == pytest.approx(minutes, abs=0.01)
