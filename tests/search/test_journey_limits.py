"""Rules on the mean journey, for everybody and for each station."""

import functools
import math
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

import lineplan_dsl
from lineplan_dsl.assignment.exact import score_plan
from lineplan_dsl.problem.objective import JourneyLimit, Measure
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.search import tiny
from lineplan_dsl.search.neighbourhood.pool import index_pool
from lineplan_dsl.search.start.first_plan import begun_chain
from lineplan_dsl.solve import solve
from tests.brute_force import feasible_plans, plan_objective
from tests.random_instances import job_for, random_instance, solve_options, with_waiting

TOWN = """
network { A -- B { time = 10 min }, B -- C { time = 10 min }, walk Homes -- C { time = 2 min } }
demand { A -- B = 500, Homes -> B = 10, waiting = 0.5 }
lines { capacity = unlimited, budget = 3, line West = A -- B, line East = B -- C }
solve { iteration_limit = 2000 }
"""


@functools.cache
def roomy(seed):
    """Where seats do not bind, each origin's journeys are known whatever the routing."""
    instance = random_instance(seed, lines=5, symmetric=seed % 3 == 0)
    instance = with_waiting(instance, seed) if seed % 2 else instance
    instance = replace(instance, pool=tuple(replace(x, capacity=1e3) for x in instance.pool))
    demand, origins = instance.demand, np.unique(instance.demand.origin).tolist()
    alone = {
        x: replace(instance, demand=demand.take(np.flatnonzero(demand.origin == x)))
        for x in origins
    }
    plans = feasible_plans(instance)
    return (
        instance,
        plans,
        pd.DataFrame({x: [plan_objective(own, p) for p in plans] for x, own in alone.items()}),
    )


@pytest.mark.parametrize("seed", range(4))
def test_the_search_knows_each_origins_minutes(seed):
    instance, plans, minutes = roomy(seed)
    limits = tuple(JourneyLimit("", 1, False, origin) for origin in minutes)
    instance = replace(instance, journey_limits=limits)
    chain = begun_chain(instance, index_pool(instance), plans[-1], Deadline())
    assert chain.plans.current.journeys[0] == pytest.approx(minutes.iloc[-1].to_numpy(), rel=2e-3)


@pytest.mark.parametrize("goal", ["passenger_time", "cost", "weighted"])
@pytest.mark.parametrize("seed", range(4))
def test_the_best_plan_within_a_stations_limit_is_found(seed, goal, monkeypatch):
    monkeypatch.setattr(tiny, "_MOST_LINES", 0)
    instance, plans, minutes = roomy(seed)
    cost, total = np.array([plan.cost for plan in plans]), minutes.sum(axis=1)
    value = {"passenger_time": total, "cost": cost, "weighted": total + 40 * cost}[goal]
    origin = (minutes.iloc[np.argmin(value)] / minutes.min()).idxmax()
    most = 1.01 * minutes[origin].min()
    priced = replace(Measure.built_in("cost"), per_minute=1 / 40)
    goals = {"cost": Measure.built_in("cost"), "weighted": priced}
    limit = JourneyLimit("limit", most, False, origin)
    instance = replace(instance, journey_limits=(limit,), goal=goals.get(goal, instance.goal))
    found = plans.index(solve(job_for(instance, iteration_limit=8000)).plan)
    assert minutes[origin][found] <= most
    assert value[found] == pytest.approx(value[minutes[origin] <= most].min())


@pytest.mark.parametrize("seed", range(4))
def test_where_seats_bind_the_exact_score_confirms_the_limits(seed):
    instance = random_instance(seed, stations=7, lines=40)
    start = solve(
        job_for(replace(instance, budget=0.1 * instance.budget), iteration_limit=300)
    ).plan
    demand = instance.demand

    def by_origin(plan):
        score = score_plan(instance, plan, solve_options(), Deadline())
        return np.bincount(demand.origin, demand.passengers * score.minutes)

    today = by_origin(start)
    limits = tuple(JourneyLimit("", 1.02 * x, False, at) for at, x in enumerate(today) if x)
    limited = replace(instance, start=start, journey_limits=limits, budget=0.15 * instance.budget)
    found = by_origin(solve(job_for(limited, iteration_limit=10_000)).plan)
    assert (found <= 1.02 * today + 1e-6).all()
    assert found.sum() < today.sum()


def town(rule, tmp_path, **settings):
    (tmp_path / "a.lp-spec").write_text(f"{TOWN}\nrules {{ {rule} }}")
    today = pd.DataFrame({"line": ["West", "East"], "frequency": [3, 3]})
    return lineplan_dsl.load(tmp_path / "a.lp-spec", settings, start=today)


def test_no_zone_loses_more_than_the_rule_allows(tmp_path):
    problem = town("each zone { mean_journey <= today + 5 min }", tmp_path)
    solution = problem.solve()
    assert dict(zip(solution.lines.line, solution.lines.frequency, strict=True)) == {
        "West": 7,
        "East": 2,
    }
    rule = solution.rules.set_index("where").loc["the zone Homes"]
    assert (rule.value, rule.limit, rule.binds) == (27, 27, True)
    (reason,) = problem.evaluate(solution.lines.assign(frequency=1)).reasons
    assert "for the zone Homes` is broken: the mean journey is 42 min" in reason
    with pytest.raises(lineplan_dsl.InputError, match="cannot keep the rule"):
        problem.solve({"solve.method": "cgn-wait"})


@pytest.mark.parametrize(("limit", "status"), [(11, "infeasible"), (13, "no_plan")])
def test_a_limit_out_of_reach_is_named_with_its_station(tmp_path, limit, status):
    solution = town(f"each station in Homes {{ mean_journey <= {limit} min }}", tmp_path).solve()
    assert (solution.status, solution.minimised) == (status, None)
    assert "for the station Homes" in solution.reasons[0]


def test_any_sum_can_be_minimised_within_a_limit_on_all_journeys(tmp_path, monkeypatch):
    for most_lines in 0, 30:
        monkeypatch.setattr(tiny, "_MOST_LINES", most_lines)
        settings = {"solve.objective": "departures + lines", "lines.budget": "unlimited"}
        solution = town("mean_journey <= 18 min", tmp_path, **settings).solve()
        # West every 15 minutes takes 17.5, and the ten left at their homes add 0.48.
        assert solution.minimised == 5
        assert -math.inf < solution.minimised_bound <= 5
