"""Lines that only pick up, or only set down, at some stops."""

import random
from dataclasses import replace

import pytest

from lineplan_dsl.assignment.estimate import Estimator
from lineplan_dsl.assignment.exact import score_plan
from lineplan_dsl.problem.lines import plain_calls
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.solve import solve
from tests.brute_force import maximal_plans
from tests.random_instances import (
    job_for,
    random_instance,
    random_plan,
    solve_options,
    with_waiting,
)
from tests.waiting_lp import objective_with_waiting


def with_calls(seed, **shape):
    instance, draws = random_instance(seed, directed=seed % 4 > 1, **shape), random.Random(seed)
    pool = tuple(
        replace(x, calls=plain_calls(draws.choices((-1, 0, 1), k=len(x.stops))))
        for x in instance.pool
    )
    instance = replace(instance, pool=pool)
    return with_waiting(instance, seed) if seed % 2 else instance


@pytest.mark.parametrize("seed", range(16))
def test_the_score_is_that_of_the_linear_program(seed):
    instance = with_calls(seed, stations=6, lines=8, symmetric=seed > 7)
    plan = random_plan(instance, random.Random(seed))
    truth = objective_with_waiting(instance, plan)
    assert score_plan(instance, plan, solve_options(), Deadline()).value == pytest.approx(truth)
    assert Estimator(instance).estimate(plan) <= 1.01 * truth


@pytest.mark.parametrize("seed", range(4))
def test_the_model_finds_the_best_plan(seed):
    instance = with_calls(seed, lines=4)
    best = min(objective_with_waiting(instance, plan) for plan in maximal_plans(instance))
    outcome = solve(job_for(instance, "cgn-wait"))
    assert (outcome.score.value, outcome.bound) == pytest.approx((best, best), rel=1e-5)
