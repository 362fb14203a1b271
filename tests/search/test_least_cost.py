"""`solve.objective = cost`, against brute force."""

import functools
from dataclasses import replace

import pytest

from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.search import tiny
from lineplan_dsl.solve import solve
from tests.brute_force import feasible_plans, is_feasible, optimum, plan_objective
from tests.random_instances import cheapest, job_for, random_instance, rule, with_waiting
from tests.specs import FORK, instance_of
from tests.street_grids import listed_and_unlisted, street_spec


@pytest.mark.parametrize("seed", range(6))
def test_the_cheapest_plan_that_meets_the_rules(seed):
    instance = cheapest(random_instance(seed, rules=True))
    outcome, plans = solve(job_for(instance)), feasible_plans(instance)
    assert outcome.finished
    if not plans:
        assert outcome.plan is None
        return
    assert is_feasible(instance, outcome.plan)
    assert outcome.plan.cost == outcome.bound == pytest.approx(min(p.cost for p in plans))
    assert outcome.score.value == pytest.approx(plan_objective(instance, outcome.plan))


@functools.cache
def limited(seed):
    """A limit on journeys that takes a good part of the budget, and its least cost."""
    instance = random_instance(seed, lines=5)
    instance = with_waiting(instance, seed) if seed % 2 else instance
    limit = 1.2 * optimum(instance)[0]
    by_cost = sorted(feasible_plans(instance), key=lambda plan: plan.cost)
    plan = next(plan for plan in by_cost if plan_objective(instance, plan) <= limit)
    mean = limit / instance.demand.passengers.sum()
    return cheapest(instance, mean), plan.cost


@pytest.mark.parametrize("anneals", [False, True])
@pytest.mark.parametrize("seed", range(4))
def test_the_cheapest_plan_with_short_journeys(monkeypatch, seed, anneals):
    instance, least = limited(seed)
    if anneals:
        monkeypatch.setattr(tiny, "_MOST_LINES", 0)
        instance = replace(instance, budget=float("inf"))
    outcome = solve(job_for(instance, time_limit=3600.0, iteration_limit=20_000))
    assert plan_objective(instance, outcome.plan) <= instance.objective.enough
    assert outcome.plan.cost == pytest.approx(least)
    assert (0 if anneals else least - 1e-6) < outcome.bound <= least + 1e-6


@pytest.mark.parametrize("seed", range(4))
def test_the_cheapest_free_lines_that_serve_everybody(seed):
    text = street_spec(seed, chords=1) + "rules { serve_all = yes, frequencies = [1] }"
    listed, unlisted = listed_and_unlisted(text, "solve.objective=cost", "lines.budget=1.6")
    least = min((plan.cost for plan in feasible_plans(listed)), default=None)
    for instance in (listed, unlisted):
        outcome = solve(job_for(instance, iteration_limit=100_000))
        if least is None:
            assert outcome.plan is None
            continue
        assert is_feasible(listed, outcome.plan)
        assert outcome.plan.cost == pytest.approx(least)
        assert outcome.bound <= least + 1e-6
        assert outcome.finished or instance is unlisted


def test_journeys_that_no_plan_can_give_are_named():
    settings = "solve.objective=cost", "rules.max_mean_journey=29 min"
    outcome = solve(job_for(instance_of(FORK, *settings)))
    assert outcome.finished
    assert "the mean journey is at least 30 min" in outcome.why_no_plan
    with pytest.raises(InputError, match="cannot keep"):
        solve(job_for(instance_of(FORK, *settings), "ptn"))


def test_of_many_rules_only_those_at_fault_are_named():
    instance = instance_of(FORK)
    harmless = [rule(f"harmless {n}", least=1, calls_at=n % 4) for n in range(200)]
    floor, ceiling = rule("floor", least=3, calls_at=2), rule("ceiling", greatest=2, calls_at=1)
    rules = *harmless[:70], floor, *harmless[70:], ceiling
    outcome = solve(job_for(cheapest(replace(instance, rules=rules))))
    assert outcome.why_no_plan.split()[-2:] == ["floor", "ceiling"]
    assert "harmless" not in outcome.why_no_plan
