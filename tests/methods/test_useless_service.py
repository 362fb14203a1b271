"""Rules can ask for service that no passenger needs. No shortcut may rule it out."""

import math
import random
from dataclasses import replace

import pytest

from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.rules import CHANGES, SURPLUSES, Filter, Rule, Term, scaled
from lineplan_dsl.search import tiny
from lineplan_dsl.solve import solve
from lineplan_dsl.spec.settings import METHODS
from tests.brute_force import feasible_plans, is_feasible, optimum, plan_objective
from tests.random_instances import cheapest, job_for, line_over, random_instance, rule, with_waiting
from tests.specs import instance_of

SEEDS = range(12)
TRIANGLE = """
network { A -- B { time = 10 min }, A -- C { time = 10 min }, C -- B { time = 10 min } }
demand { A -> B = 30, A -> C = 30, C -> B = 30 }
lines { directed = yes, line Fast = A -> B, line Slow = A -> C -> B, line Back = B -> A }
rules { balanced = yes }
"""
CORRIDOR = """
network { A -- B { time = 10 min }, B -- C { time = 10 min } }
demand { A -> C = 150, A -> B = 100, B -> C = 50 }
lines {
  line Through = A -- B -- C { variable_cost = 2 }
  line West = A -- B { variable_cost = 1 }
  line East = B -- C { variable_cost = 1 }
}
"""


def roomy(seed, **kind):
    """One departure of any line seats everybody, so only a rule calls for a second."""
    instance = random_instance(seed, stations=4, lines=4, **kind)
    capacity = [200.0, 1e12][seed % 2]
    pool = tuple(replace(x, capacity=capacity, variable_cost=1.0) for x in instance.pool)
    connections = tuple(replace(c, max_frequency=None) for c in instance.network.connections)
    network = replace(instance.network, connections=connections)
    return replace(instance, network=network, pool=pool, budget=9.0)


def surplus_at(stop):
    kinds = ("starts_at", 1), ("finishes_at", -1)
    return [Term(filters=(Filter(kind, (stop,)),), weight=sign) for kind, sign in kinds]


def balanced(seed):
    """Two ways from one station to another, and one way back."""
    rng, instance = random.Random(seed), roomy(seed, directed=True)
    network, line = instance.network, max(instance.pool, key=lambda x: len(x.arcs))
    back = line_over(network, [a ^ 1 for a in line.arcs[::-1]], capacity=200.0, directed=True)
    pool = (line, replace(line, name="twin"), back, *(x for x in instance.pool[:1] if x != line))
    rules = [
        Rule("balanced", scaled(surplus_at(stop), sign), -math.inf, 0, noun=noun)
        for stop in range(4)
        for sign, noun in zip((1, -1), SURPLUSES, strict=True)
    ]
    rules.append(rule("min_lines", rng.choice([0, 3, 3]), measure="lines"))
    rules.append(rule("keep", rng.randint(0, 2), line="twin"))
    return replace(instance, pool=pool, rules=tuple(rules))


def with_floors(seed):
    rng, instance = random.Random(seed), roomy(seed, symmetric=seed % 3 == 0)
    line, other, third = rng.sample(instance.pool, 3)
    unchanged = Term("lines", (Filter("line", (other.name, third.name)),), -2)
    rules = [
        rule("keep", rng.randint(2, 3), line=line.path),
        rule("connection", rng.randint(2, 4), over=other.arcs[0]),
        rule("station", rng.randint(3, 4), 4, calls_at=third.stops[0]),
        rule("min_lines", 3, measure="lines"),
        Rule("max_changes", (Term("lines"), unchanged), -math.inf, -1, noun=CHANGES),
    ]
    allowed = (2, 3) if seed % 4 == 1 else None
    return replace(instance, rules=tuple(rng.sample(rules, 2)), allowed_frequencies=allowed)


def assert_truthful(instance, outcome, *, is_exact):
    best = optimum(instance)
    if best is None:
        assert outcome.plan is None and outcome.finished
        return
    assert is_feasible(instance, outcome.plan)
    assert outcome.score.value == pytest.approx(plan_objective(instance, outcome.plan))
    assert (outcome.bound or 0) <= best[0] * (1 + 1e-6)
    assert not is_exact or outcome.score.value == pytest.approx(best[0])


@pytest.mark.parametrize("make", [balanced, with_floors])
@pytest.mark.parametrize("seed", SEEDS)
def test_no_method_claims_what_brute_force_refutes(make, seed):
    instance = make(seed)
    for method in ("auto", METHODS[1 + seed % 9]):
        is_exact = method == "auto" or method.startswith("cgn")
        assert_truthful(instance, solve(job_for(instance, method)), is_exact=is_exact)


@pytest.mark.parametrize("make", [balanced, with_floors])
@pytest.mark.parametrize("seed", range(5))
def test_nor_does_the_search_with_its_own_bound(make, seed, monkeypatch):
    monkeypatch.setattr(tiny, "_MOST_LINES", 0)
    instance = with_waiting(make(seed), seed) if seed % 2 else make(seed)
    assert_truthful(instance, solve(job_for(instance, iteration_limit=5000)), is_exact=False)


@pytest.mark.parametrize("make", [balanced, with_floors])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_cheapest_plan_needs_no_budget_to_cap_it(make, seed):
    instance = replace(make(seed), budget=14.0)
    costs = [plan.cost for plan in feasible_plans(instance)]
    outcome = solve(job_for(cheapest(replace(instance, budget=math.inf))))
    if costs:
        assert outcome.plan.cost == outcome.bound == pytest.approx(min(costs))
    else:
        assert outcome.plan is None or outcome.plan.cost > instance.budget


@pytest.mark.parametrize("seed", SEEDS)
def test_own_constraints_may_ask_for_any_frequency(seed, tmp_path):
    rng, instance = random.Random(seed), roomy(seed, symmetric=seed % 3 == 0)
    (one, other), times, more = rng.sample(range(4), 2), rng.randint(0, 3), rng.randint(0, 3)
    own = tmp_path / "own.mod"
    own.write_text(f"s.t. own: frequency[{one}] >= {times} * frequency[{other}] + {more};")

    def obeys(plan):
        frequency = dict.fromkeys(range(4), 0) | instance.by_pool_index(plan)
        return frequency[one] >= times * frequency[other] + more

    best = min(plan_objective(instance, plan) for plan in filter(obeys, feasible_plans(instance)))
    method = ("cgn-bp", "cgn-bpc", "cgn-wait")[seed % 3]
    outcome = solve(job_for(instance, method, constraints=own))
    assert obeys(outcome.plan)
    assert outcome.score.value == pytest.approx(best) == outcome.model_bound


@pytest.mark.parametrize("more", [(), ("rules.min_lines=3",), ("lines.budget=unlimited",)])
def test_vehicles_come_back_on_a_line_that_nobody_rides(more):
    outcome = solve(job_for(instance_of(TRIANGLE, *more)))
    assert (outcome.score.value, outcome.bound) == pytest.approx((900, 900))


@pytest.mark.parametrize("method", METHODS[1:])
def test_an_own_floor_may_lie_above_the_seats_needed(method, tmp_path):
    (own := tmp_path / "own.mod").write_text("subject to own: frequency[1] >= 4;")
    outcome = solve(job_for(instance_of(CORRIDOR, "lines.budget=5"), method, constraints=own))
    assert outcome.plan.frequencies[0] >= 4


def test_own_constraints_see_the_true_capacity(tmp_path):
    (own := tmp_path / "own.mod").write_text("s.t. own: capacity[1] * frequency[1] >= 100000;")
    instance = instance_of(CORRIDOR, "lines.capacity=50000")
    plan = solve(job_for(instance, "ptn", constraints=own)).plan
    assert instance.by_pool_index(plan)[1] >= 2


def test_an_own_template_keeps_the_whole_pool(tmp_path):
    (tmp_path / "cheapest.mod.j2").write_text(
        '{% extends "bundled/cheapest.mod.j2" %}'
        "{% block constraints %}subject to own: frequency[2] >= 7;{% endblock %}"
    )
    instance = instance_of(CORRIDOR + "rules { keep West }", "solve.objective=cost")
    outcome = solve(job_for(instance, "ptn", templates=tmp_path))
    assert instance.by_pool_index(outcome.plan) == {1: 1, 2: 7}


@pytest.mark.parametrize("objective", ["passenger_time", "cost"])
def test_an_assumed_cap_proves_no_infeasibility(objective, tmp_path):
    (own := tmp_path / "own.mod").write_text("subject to own: frequency[1] >= 500;")
    instance = instance_of(CORRIDOR, "lines.budget=unlimited", f"solve.objective={objective}")
    outcome = solve(job_for(instance, "ptn", constraints=own))
    assert outcome.plan is None and not outcome.finished


@pytest.mark.parametrize("method", ["auto", "cgn-wait"])
@pytest.mark.parametrize("limit", ["", "rules { connection A -- B { max_frequency = 150 } }"])
def test_with_waiting_a_bound_holds_for_every_frequency(method, limit):
    text = "network { A -- B { time = 10 min } }\ndemand { A -- B = 100, waiting = 0.5 }\n"
    instance = instance_of(text + limit, "lines.budget=unlimited")
    outcome = solve(job_for(instance, method))
    often = plan_objective(instance, Plan(instance.pool, (150 if limit else 10**6,)))
    assert outcome.plan.frequencies == (150 if limit else 120,)
    assert outcome.bound == pytest.approx(often) if limit else (outcome.bound or 0) <= often
