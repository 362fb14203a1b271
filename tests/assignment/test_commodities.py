"""However pairs are joined into commodities and shared between threads, the score is the same."""

import random
from dataclasses import astuple, replace

import numpy as np
import pytest

from lineplan_dsl.assignment import exact, routing
from lineplan_dsl.assignment.paths import choice as paths
from lineplan_dsl.assignment.strategies import choice as strategies
from lineplan_dsl.networks.commodities import Commodities
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline
from tests.brute_force import plan_objective
from tests.random_instances import demand_of, random_plan, solve_options
from tests.search.test_walks import with_walks


def score(instance, plan):
    return exact.score_plan(instance, plan, solve_options(threads=2), Deadline())


def as_if_large(monkeypatch):
    monkeypatch.setattr(paths, "_MOST_PAIRS", 0)
    monkeypatch.setattr(strategies, "_MOST_PAIRS", 0)
    monkeypatch.setattr(routing, "_LEGS_WORTH_THREADS", 0)


def test_each_pair_is_in_one_commodity_of_its_root():
    demand = demand_of({(0, 1): 1, (0, 2): 3, (0, 3): 2, (1, 0): 5})
    joined = Commodities.of(demand, demand.origin, most_pairs=3)
    assert joined.pair.tolist() == [[0, 1], [2, -1], [3, -1]]
    assert joined.share.tolist() == [[0.25, 0.75], [1, 0], [1, 0]]
    assert (joined.root.tolist(), joined.passengers.tolist()) == ([0, 0, 1], [4, 2, 5])
    assert Commodities.of(demand, demand.destination, 4).pair.tolist() == [[3], [0], [1], [2]]


@pytest.mark.parametrize("seed", range(12))
def test_a_crowded_plan_has_the_optimum_of_the_lp(monkeypatch, seed):
    as_if_large(monkeypatch)
    if seed % 2:  # with no toll ascent and no solver
        monkeypatch.setattr(exact, "_FEW_FULL_LEGS", 1)
        monkeypatch.setattr(exact, "_LARGEST_LP", 0)
    instance = with_walks(seed)
    found = score(instance, plan := random_plan(instance, random.Random(seed), 0.8))
    assert found.exact and found.value == pytest.approx(plan_objective(instance, plan), rel=1e-6)
    assert found.minutes @ instance.demand.passengers == pytest.approx(found.value)
    assert sum(astuple(found.shares)) == pytest.approx(1)
    for (line, frequency), load in zip(plan, found.loads, strict=True):
        assert load.max() <= line.capacity * frequency + 1e-6


@pytest.mark.parametrize("seed", range(12))
def test_with_seats_for_all_each_pair_keeps_its_own_figures(monkeypatch, seed):
    instance = with_walks(seed)
    lines = tuple(replace(line, capacity=1000.0) for line in instance.pool)
    instance, plan = replace(instance, pool=lines), Plan(lines[:3], (1, 2, 1))
    alone = score(instance, plan)
    as_if_large(monkeypatch)
    joined = score(instance, plan)
    for name in "minutes", "unserved", "transfers":
        assert getattr(joined, name) == pytest.approx(getattr(alone, name))
    assert astuple(joined.parts) == pytest.approx(astuple(alone.parts))
    assert np.hstack(joined.loads) == pytest.approx(np.hstack(alone.loads))
