"""Walks and zones, against an LP written apart and against brute force."""

import dataclasses
import itertools
import random

import networkx as nx
import numpy as np
import pytest

from lineplan_dsl import api
from lineplan_dsl.assignment.exact import score_plan
from lineplan_dsl.assignment.route_choice import route_choice
from lineplan_dsl.bound import band_bound
from lineplan_dsl.bound.lower_bound import LowerBound
from lineplan_dsl.networks.dptn import build_dptn
from lineplan_dsl.networks.plan_graph import PlanGraph
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.network import Station, Walk
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.search import tiny
from lineplan_dsl.solve import solve
from tests.assignment.test_scan import flattened
from tests.brute_force import is_feasible, optimum, plan_objective
from tests.random_instances import (
    demand_of,
    job_for,
    random_instance,
    random_plan,
    solve_options,
    with_cost,
    with_waiting,
)
from tests.specs import FORK, instance_of, refusal_of, warnings_of
from tests.waiting_lp import objective_with_waiting


def with_walks(seed):
    """Station 5 is a zone. Some walks take no time, and every third instance has no waiting."""
    rng, instance = random.Random(seed), random_instance(seed, lines=5, directed=seed % 4 == 3)
    pairs = {(rng.randrange(5), 5), *rng.sample(list(itertools.combinations(range(6), 2)), 3)}
    network = dataclasses.replace(
        instance.network,
        stations=(*instance.network.stations, Station("Z", "Zone", frozenset())),
        walks=tuple(Walk(*pair, float(rng.choice([0, 2, 5, 9, 20]))) for pair in sorted(pairs)),
    )
    trips = {pair: rng.randint(1, 9) for pair in itertools.permutations(range(6), 2)}
    if seed % 6 == 0:
        trips = {pair: trips[max(pair), min(pair)] for pair in trips}
    demand = demand_of(trips, transfer_penalty=rng.choice([3.0, 8.0]), unserved_penalty=60.0)
    instance = dataclasses.replace(instance, network=network, demand=demand)
    return with_waiting(instance, seed) if seed % 3 else instance


@pytest.mark.parametrize("seed", range(24))
def test_scores_equal_the_lp(seed):
    instance = with_walks(seed)
    plan = random_plan(instance, random.Random(seed), running=0.8 * bool(seed % 11))
    score = score_plan(instance, plan, solve_options(), Deadline())
    assert score.value == pytest.approx(plan_objective(instance, plan), rel=1e-6)
    assert sum(vars(score.parts).values()) == pytest.approx(score.value)
    assert sum(vars(score.shares).values()) == pytest.approx(1)


@pytest.mark.parametrize("seed", range(0, 48, 3))
def test_the_scan_of_paths_agrees_with_the_lp_and_with_exact_routes(seed):
    instance = with_cost(with_walks(seed), walk_weight=1 + seed % 2)
    flat, router = flattened(instance, plan := random_plan(instance, random.Random(seed), 0.8))
    flat.toll[: flat.legs] = np.random.default_rng(seed).uniform(0, 3, flat.legs)
    tolls = {
        (index, arc ^ back): float(flat.toll[flat.first[index] + at + back * flat.back])
        for index, line in enumerate(plan.lines)
        for back in range(len(line.runs))
        for at, arc in enumerate(line.arcs)
    }
    expected = objective_with_waiting(instance, plan, tolls)
    assert router.value(flat) + float(flat.toll @ flat.seats) == pytest.approx(expected, rel=1e-3)
    router.assign(flat)
    choice = route_choice(instance)
    graph = PlanGraph.of(instance.network, choice.demand, plan, folded=choice.folded)
    routes = choice.cheapest_routes(graph, choice.commodities, flat.toll[: flat.legs].astype(float))
    loads = choice.commodities.passengers @ routes.legs
    assert router.load[: flat.legs] == pytest.approx(loads, abs=0.05)


@pytest.mark.parametrize("seed", range(9))
def test_the_search_the_mip_and_the_bound_agree_with_brute_force(monkeypatch, no_bound, seed):
    instance = with_walks(seed)
    best, _ = optimum(instance)
    proven = solve(job_for(instance, "cgn-wait"))
    monkeypatch.setattr(tiny, "_MOST_LINES", 0)
    searched = solve(job_for(instance, time_limit=3600.0, iteration_limit=2000))
    for outcome in (proven, searched):
        assert outcome.score.value == pytest.approx(best, rel=1e-6)
        assert outcome.estimate == pytest.approx(best, rel=3e-3)
    for most_pairs in (30, 10):
        monkeypatch.setattr(band_bound, "_MOST_PAIRS", most_pairs)
        lower = LowerBound(instance, Progress())
        lower.raise_bound(Deadline(), 40)
        assert lower.trivial_bound <= lower.bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(4))
def test_shortest_journeys_may_walk(seed):
    network = dataclasses.replace(with_walks(4 * seed).network, turns={}, dwell=0.0)
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from((c.start, c.end, c.time) for c in network.connections)
    graph.add_weighted_edges_from(network.walks)
    expected = nx.floyd_warshall_numpy(graph, range(6))
    assert np.allclose(build_dptn(network, JourneyCost(0)).shortest_journeys(), expected)


TWO_LINES = """
network {
  A -- B { time = 10 min }, C -- D { time = 20 min }
  walk Home -- A { time = 4 min }, walk B -- C { time = 3 min }, walk Home -- Shop { time = 7 min }
}
demand { Home -> D = 10, Home -> Shop = 5, waiting = 0.5, first_waiting = 0.1 }
demand { transfer_penalty = 5 min }
lines { capacity = 100, budget = 2, line One = A -- B, line Two = C -- D }
rules { frequencies = [2] }
"""


def test_the_first_boarding_after_a_walk_is_no_transfer_and_the_second_is(tmp_path):
    (tmp_path / "walk.lp-spec").write_text(TWO_LINES)
    solution = api.load(tmp_path / "walk.lp-spec").solve()
    minutes = {"riding": 300, "waiting": 180, "walking": 105, "transfer_penalty": 50}
    assert solution.minutes == pytest.approx(minutes | {"unserved": 0, "weighting": 0})
    assert solution.shares["direct"] == pytest.approx(1 / 3)
    solution.save(tmp_path / "out")
    assert api.read_solution(tmp_path / "out").to_dict()["walks"] == solution.to_dict()["walks"]
    assert 'class="walks' in solution.map_svg()
    assert not warnings_of(TWO_LINES)


def test_serve_all_counts_journeys_that_need_a_walk():
    instance = instance_of(TWO_LINES, "rules.serve_all=yes")
    assert not violations(instance, Plan(instance.pool, (2, 2)))
    assert "Home -> D" in violations(instance, Plan(instance.pool[:1], (2,)))[-1]
    assert len(solve(job_for(instance, iteration_limit=100)).plan) == 2


@pytest.mark.parametrize("method", ["ptn-bdc", "dptn", "cgn-bpc"])
def test_the_papers_methods_leave_walks_out_and_claim_no_bound(method):
    instance = with_walks(3)
    outcome = solve(job_for(instance, method))
    assert is_feasible(instance, outcome.plan)
    assert outcome.score.value == pytest.approx(plan_objective(instance, outcome.plan), rel=1e-6)
    assert outcome.bound is None


def test_max_walk_joins_located_stations_and_a_given_walk_wins():
    places = """network {
      station A { lat = 0, lon = 10 }, station B { lat = 0.001, lon = 10 }
      station C { lat = 0.003, lon = 10 }, station D
      max_walk = 4 min
    }"""
    walks = instance_of(FORK + places).network.walks
    assert [walk[:2] for walk in walks] == [(0, 1), (1, 2)]
    assert walks[0].time == pytest.approx(0.11119 / 4 * 60, rel=1e-4)
    given = places + "\nnetwork { walk B -- A { time = 9 min }, walk_speed = 6 }"
    assert [round(w.time, 1) for w in instance_of(FORK + given).network.walks] == [9, 3.3, 2.2]
    assert "no `lat`" in warnings_of(FORK, "network.max_walk=5 min")
    assert "has no time" in str(refusal_of(FORK + "network { walk A -- C }"))
