import dataclasses

import pytest

from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.runtime.resources import bundled
from lineplan_dsl.search import bound_threads
from lineplan_dsl.solve import solve
from lineplan_dsl.spec.loader import load_spec
from tests.brute_force import is_feasible, optimum, plan_objective
from tests.random_instances import KINDS, demand_of, job_for, random_instance


def auto(instance, **options):
    return solve(job_for(instance, time_limit=3600.0, **options))


def regional(*overrides):
    return build_instance(load_spec(bundled("instances") / "regional/regional.lp-spec", overrides))


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(6))
def test_annealing_finds_the_optimum_within_all_rules(annealing_only, seed, kind):
    allowed = (2, 3) if seed == 2 else None
    instance = random_instance(
        seed, rules=seed % 2 == 1, allowed_frequencies=allowed, **KINDS[kind]
    )
    outcome, best = auto(instance, iteration_limit=4000), optimum(instance)
    if best is None:
        assert outcome.plan is None
        assert "rule" in outcome.why_no_plan
    else:
        assert is_feasible(instance, outcome.plan)
        assert outcome.score.value == pytest.approx(plan_objective(instance, outcome.plan))
        assert outcome.score.value == pytest.approx(best[0])
        assert outcome.bound is not None  # one above the objective would have been dropped


@pytest.mark.parametrize("seed", range(4))
def test_a_tiny_instance_is_proven_optimal_without_a_search(seed):
    instance = random_instance(seed)
    outcome = auto(instance)
    assert (outcome.finished, outcome.statistics["moves"]) == (True, 0)
    assert outcome.score.value == pytest.approx(optimum(instance)[0])
    assert outcome.bound == pytest.approx(outcome.score.value, rel=2e-6)


@pytest.mark.parametrize("threads", [1, 2])
def test_an_iteration_limit_makes_a_run_repeatable(threads):
    instance = regional("demand.waiting=0")
    first, again, other = (
        auto(instance, iteration_limit=1500, threads=threads, seed=seed) for seed in (1, 1, 2)
    )
    assert first.plan == again.plan != other.plan
    assert first.statistics["moves"] == 1500


def test_a_budget_too_small_for_any_line_gives_the_empty_plan():
    outcome = auto(dataclasses.replace(random_instance(0), budget=0.01))
    assert (outcome.plan, outcome.finished) == (Plan(), True)
    assert outcome.score.shares.unserved == 1


def test_a_lavish_budget_buys_no_empty_trains():
    instance = regional("lines.budget=5000", "demand.waiting=0")
    outcome = auto(instance, iteration_limit=1500)
    assert outcome.plan.cost < 2500
    for (line, frequency), load in zip(outcome.plan, outcome.score.loads, strict=True):
        assert load.max() > line.capacity * (frequency - 1)


def test_an_interrupt_keeps_the_best_plan_so_far():
    job = job_for(regional(), time_limit=3600.0, threads=2)

    class Impatient(Progress):
        def improved(self, value, *, exact):
            job.deadline.interrupt()

    outcome = solve(dataclasses.replace(job, progress=Impatient()))
    assert len(outcome.plan) > 0
    assert not violations(job.instance, outcome.plan)
    assert outcome.statistics["trivial_bound"] <= outcome.bound < outcome.score.value


def test_the_result_is_no_worse_than_the_start():
    instance = regional()
    good = auto(instance, iteration_limit=5000)
    outcome = auto(dataclasses.replace(instance, start=good.plan), iteration_limit=50, seed=7)
    assert outcome.score.value <= good.score.value * (1 + 1e-6)


def test_own_ampl_on_passengers_is_refused(tmp_path):
    (tmp_path / "own.mod").write_text("subject to all_go: unserved[0] = 0;")
    with pytest.raises(InputError, match=r"cannot honour solve\.constraints"):
        auto(random_instance(0), constraints=tmp_path / "own.mod")


def test_a_short_search_beats_a_published_plan(monkeypatch, shared):
    monkeypatch.setattr(bound_threads, "_MOVES_FOR_A_ROUND", 4000)
    spec = shared / "benchmark/netherlands-ic/dense-bmedium-tmedium-lsmall-fmedium.lp-spec"
    outcome = auto(build_instance(load_spec(spec)), iteration_limit=100_000)
    assert outcome.bound < outcome.score.value < 11430153.45


def test_unlimited_capacity_keeps_every_line_that_is_used():
    instance = random_instance(0)
    roomy = tuple(dataclasses.replace(line, capacity=1e12) for line in instance.pool)
    instance = dataclasses.replace(instance, pool=roomy)
    assert auto(instance).score.value == pytest.approx(optimum(instance)[0])


@pytest.mark.parametrize(
    "changes", [{"transfer_penalty": 1e9}, {"unserved_penalty": 1e9}, {"unserved_penalty": 0.0}]
)
def test_annealing_copes_with_prohibitive_and_free_penalties(annealing_only, changes):
    instance = random_instance(4)
    old = instance.demand
    passengers = dict(
        zip(zip(old.origin, old.destination, strict=True), old.passengers, strict=True)
    )
    instance = dataclasses.replace(instance, demand=demand_of(passengers, **changes))
    outcome = auto(instance, iteration_limit=4000)
    assert outcome.score.value == pytest.approx(optimum(instance)[0])
