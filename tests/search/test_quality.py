"""The search on instances of our own that are too large for a first plan, or luck, to solve."""

import dataclasses
import math
from collections import Counter

import pytest

from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.search.annealing.chain import Chain
from lineplan_dsl.search.annealing.schedule import Scheduler
from lineplan_dsl.search.neighbourhood.pool import index_pool
from lineplan_dsl.solve import solve
from lineplan_dsl.spec.loader import load_spec
from lineplan_dsl.studies.synthetic import generate_network
from lineplan_dsl.studies.synthetic_files import write_network
from tests.assignment.test_exact import score
from tests.random_instances import job_for, random_instance
from tests.random_specs import varied_instance
from tests.specs import instance_of


def searched(instance, moves):
    return solve(job_for(instance, time_limit=3600.0, iteration_limit=moves))


@pytest.mark.parametrize("seed", [0, 2, 4, 6, 10])
def test_sixty_lines_reach_the_optimum_that_branch_and_price_proves(no_bound, seed):
    instance = random_instance(seed, stations=10, lines=60, symmetric=True)
    instance = dataclasses.replace(instance, budget=45)
    proven = solve(job_for(instance, "cgn-bpc", time_limit=3600.0))
    assert proven.finished
    assert searched(instance, 1).score.value > 1.02 * proven.score.value
    assert searched(instance, 50_000).score.value <= 1.005 * proven.score.value


def test_sixty_stations_come_near_their_bound(tmp_path):
    write_network(generate_network(60, 2000, 1), 1, tmp_path)
    instance = build_instance(load_spec(tmp_path / "instance.lp-spec"))
    first, outcome = searched(instance, 1), searched(instance, 40_000)
    assert outcome.score.value < 1.015 * outcome.bound
    assert first.score.value > 1.03 * outcome.bound


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 7, 17, 27, 29, 34, 39])
def test_annealing_matches_branch_and_price_whatever_the_penalty_budget_and_rules(no_bound, seed):
    instance = varied_instance(seed)
    proven = solve(job_for(instance, "cgn-bpc", time_limit=3600.0))
    outcome = searched(instance, 100_000)
    assert proven.finished and outcome.statistics["moves"] > 0
    assert outcome.score.value <= 1.01 * proven.score.value
    assert outcome.estimate == pytest.approx(outcome.score.value, rel=0.01)


@pytest.mark.parametrize("seed", range(1, 7))
def test_under_a_thirty_fold_penalty_every_seed_finds_the_best_known_plan(no_bound, seed):
    job = job_for(varied_instance(12), time_limit=3600.0, iteration_limit=30_000, seed=seed)
    outcome = solve(job)
    assert outcome.score.value <= 1.01 * 1_425_180
    assert outcome.estimate == pytest.approx(outcome.score.value, rel=0.01)


def test_tolls_climb_all_the_way_to_a_high_penalty():
    instance = varied_instance(128)
    lines = {"".join(chr(ord("A") + stop) for stop in x.stops): x for x in instance.pool}
    routes = "ACBE ACBF ACH DACB DACBE DACBEG EBCH BCA BCA BCAD FBAD FBCAD GEBC CH HCB HCB HCBF"
    plan = Plan.of((lines[route], count) for route, count in Counter(routes.split()).items())
    schedule = Scheduler(instance).schedule(plan, 1, math.inf, 10**6)
    chain = Chain(index_pool(instance), schedule, plan, 1)
    chain.begin(Deadline())
    assert chain.best().estimate == pytest.approx(score(instance, plan).value, rel=0.01)


@pytest.mark.parametrize("seed", range(1, 4))
def test_a_line_that_beats_walking_only_when_frequent_is_found(annealing_only, no_bound, seed):
    text = """
        network { A -- B { time = 2 min }, B -- C { time = 9 min }, walk A -- B { time = 4 min } }
        demand { A -- B = 5, waiting = 0.5 }
        lines { turnaround = 0 min }
    """
    outcome = solve(job_for(instance_of(text, "lines.budget=2"), iteration_limit=2000, seed=seed))
    assert outcome.score.value == pytest.approx(10 * (2 + 30 / 30))


@pytest.mark.parametrize("moves", [100_000, 400_000])
def test_under_a_high_penalty_more_moves_do_no_harm(shared, moves):
    outcome = searched(build_instance(load_spec(shared / "cases/high-penalty/case.lp-spec")), moves)
    assert outcome.score.value == pytest.approx(626_952, rel=1e-6)
    assert outcome.estimate >= outcome.bound


@pytest.mark.parametrize("seed", [2, 3])
def test_among_many_exact_rules_the_search_beats_a_random_feasible_plan(shared, seed):
    instance = build_instance(load_spec(shared / "cases/tight-rules/case.lp-spec"))
    outcome = solve(job_for(instance, time_limit=3600.0, iteration_limit=4000, seed=seed))
    assert not violations(instance, outcome.plan)
    assert outcome.score.value <= 749_686
