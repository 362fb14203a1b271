import dataclasses
import random

import numpy as np
import pytest

from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.search import tiny
from lineplan_dsl.solve import solve
from tests.brute_force import is_feasible, optimum
from tests.random_instances import job_for, random_instance, random_plan, rule


@pytest.mark.parametrize("directed", [False, True])
def test_a_plan_has_violations_exactly_where_it_is_infeasible(directed):
    verdicts = set()
    for seed in range(40):
        allowed = (1, 3) if seed % 3 == 0 else None
        instance = random_instance(
            seed, directed=directed, rules=seed % 2 == 0, allowed_frequencies=allowed
        )
        for trial in range(10):
            plan = random_plan(instance, random.Random(trial), running=0.3)
            verdicts.add(feasible := is_feasible(instance, plan))
            assert (not violations(instance, plan)) == feasible
    assert verdicts == {True, False}


@pytest.mark.parametrize("seed", range(8))
def test_the_table_agrees_with_a_plain_check_and_its_room_is_tight(seed):
    instance = random_instance(seed, rules=True, directed=seed % 2 == 1)
    ceilings = tuple(dataclasses.replace(each, least=0) for each in instance.rules)
    capped, rng = dataclasses.replace(instance, rules=ceilings), random.Random(seed)
    for _ in range(30):
        plan = random_plan(instance, rng, running=0.4)
        assert is_feasible(instance, plan) == (not violations(instance, plan))
        if is_feasible(capped, plan):
            frequency = np.array([dict(plan).get(line, 0) for line in instance.pool])
            for room, unit in zip(capped.constraints.room(frequency), np.eye(6), strict=True):
                full, over = (
                    Plan.from_pool(instance.pool, enumerate(frequency + more * unit))
                    for more in (int(room), int(room) + 1)
                )
                assert is_feasible(capped, full)
                assert not is_feasible(capped, over)


@pytest.mark.parametrize("method", ["auto", "ptn", "dptn", "ptn-fdc", "cgn-bpc"])
def test_a_rule_with_other_weights_reaches_every_method(monkeypatch, method):
    monkeypatch.setattr(tiny, "_MOST_LINES", 0)
    free = random_instance(1)
    _, plan = optimum(free)
    stop = plan.lines[0].stops[0]
    spent = sum(line.cost(frequency) for line, frequency in plan if stop in line.stops)
    limit = rule("spend less here", greatest=spent - 0.25, measure="cost", calls_at=stop)
    instance = dataclasses.replace(free, rules=(limit,))
    assert "spend less here" in violations(instance, plan)[0]

    outcome = solve(job_for(instance, method, iteration_limit=4000))
    assert is_feasible(instance, outcome.plan)
    assert outcome.bound <= optimum(instance)[0] + 1e-6
    if method in ("auto", "cgn-bpc"):
        assert outcome.score.value == pytest.approx(optimum(instance)[0])
