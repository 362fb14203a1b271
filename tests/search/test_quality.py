"""The search on instances of our own that are too large for a first plan, or luck, to solve."""

import dataclasses
import math
from collections import Counter

import pytest

from lineplan_dsl.bound.lower_bound import LowerBound
from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.search import tiny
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

# By seed, the objectives of the plans that the model `dptn` finds. That takes minutes.
SIXTY_LINES = 7004, 8664, 11148, 7376, 9410, 14239
VARIED = (
    *(102_671.5, 322_938, 93_164, 450_527, 120_510, 271_014.5, 396_642, 4_166_227, 1_465_981),
    *(1_377_702.5, 2_356_148, 1_405_795.5, 1_431_622, 2_570_145, 981_065, 1_955_545, 296_068.25),
    *(2_243_440, 1_971_783, 853_332),
)


def searched(instance, moves):
    return solve(job_for(instance, time_limit=3600.0, iteration_limit=moves))


@pytest.mark.parametrize(("seed", "by_mip"), list(enumerate(SIXTY_LINES)))
def test_sixty_lines_are_as_good_as_a_mip_solvers(no_bound, seed, by_mip):
    instance = random_instance(seed, stations=10, lines=60, symmetric=True)
    instance = dataclasses.replace(instance, budget=45)
    assert searched(instance, 1).score.value > 1.02 * by_mip
    assert searched(instance, 50_000).score.value <= 1.005 * by_mip


def test_sixty_stations_come_near_their_bound(tmp_path):
    write_network(generate_network(60, 2000, 1), 1, tmp_path)
    instance = build_instance(load_spec(tmp_path / "instance.lp-spec"))
    first, outcome = searched(instance, 1), searched(instance, 40_000)
    assert outcome.score.value < 1.015 * outcome.bound
    assert first.score.value > 1.03 * outcome.bound


@pytest.mark.parametrize(("seed", "by_mip"), list(enumerate(VARIED)))
def test_annealing_matches_a_mip_whatever_the_penalty_budget_and_rules(no_bound, seed, by_mip):
    outcome = searched(varied_instance(seed), 50_000)
    assert outcome.score.value <= 1.01 * by_mip
    assert outcome.estimate == pytest.approx(outcome.score.value, rel=0.01)


def test_a_model_fits_lines_into_a_tight_budget(monkeypatch):
    monkeypatch.setattr(tiny, "_SECONDS_FOR_DPTN", 3600)
    instance = varied_instance(46)
    lower = LowerBound(instance, Progress())
    plan = tiny.plan_of_dptn(job_for(instance, time_limit=3600.0), Plan(), lower)
    assert not violations(instance, plan)
    assert score(instance, plan).value == pytest.approx(103_180)  # as `cgn-bpc` proves
    assert lower.trivial_bound < lower.bound <= 103_180 * (1 + 1e-6)


@pytest.mark.parametrize("seed", range(1, 4))
def test_where_seats_nearly_suffice_a_high_penalty_does_not_fool_the_search(no_bound, seed):
    job = job_for(varied_instance(128), time_limit=3600.0, iteration_limit=30_000, seed=seed)
    outcome = solve(job)
    assert outcome.score.value <= 392_902  # as `dptn` finds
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


@pytest.mark.parametrize("seed", range(1, 4))
def test_among_many_exact_rules_the_search_beats_a_random_feasible_plan(shared, seed):
    instance = build_instance(load_spec(shared / "cases/tight-rules/case.lp-spec"))
    outcome = solve(job_for(instance, time_limit=3600.0, iteration_limit=4000, seed=seed))
    assert not violations(instance, outcome.plan)
    assert outcome.score.value <= 749_686
