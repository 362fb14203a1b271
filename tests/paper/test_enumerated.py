import dataclasses
import shutil

import pytest

from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.paper.benders import solve_benders
from lineplan_dsl.paper.mip import solve_mip
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.resources import bundled
from lineplan_dsl.solve import solve
from lineplan_dsl.spec.loader import load_spec
from tests.brute_force import is_feasible, optimum
from tests.compact_models import model_optimum, model_value
from tests.random_instances import demand_of, job_for, random_instance, rule

METHODS = ["ptn", "ptn-bdc", "ptn-fdc", "dptn"]
needs_cbc = pytest.mark.skipif(not shutil.which("cbc"), reason="cbc is not on the PATH")
SOLVERS = ["highs", pytest.param("cbc", marks=needs_cbc)]


def run(job):
    return (solve_benders if job.options.method == "ptn-fdc" else solve_mip)(job)


def solved(instance, method, **changes):
    return run(job_for(instance, method, **changes))


def example(name):
    return build_instance(load_spec(bundled("instances") / f"{name}.lp-spec"))


@pytest.mark.parametrize("solver", SOLVERS)
@pytest.mark.parametrize(
    ("name", "estimates"),
    [
        ("one-seat", [40, 40, 45, 40]),
        ("shared-trunk", [120, 130, 130, 120]),
        ("two-transfers", [120, 135, 135, 140]),
    ],
)
def test_the_papers_examples(name, estimates, solver):
    outcomes = [solved(example(name), m, solver=solver, route_detour=15.0) for m in METHODS]
    assert [outcome.estimate for outcome in outcomes] == pytest.approx(estimates)
    assert all(outcome.finished for outcome in outcomes)


def test_one_seat_needs_a_cut_and_leaves_it_in_the_files():
    outcome = solved(example("one-seat"), "ptn-fdc")
    assert outcome.statistics["cuts"] >= 1
    assert "set CUT_ROUTES[0]" in outcome.files["model.dat"]
    assert "least_frequency" not in outcome.files["model.dat"]


CASES = [
    *({"seed": seed} for seed in range(2)),
    {"seed": 4, "directed": True},
    {"seed": 5, "one_way": True},
    {"seed": 3, "rules": True},
    {"seed": 6, "allowed_frequencies": (2, 3)},
    pytest.param({"seed": 7, "rules": True, "solver": "cbc"}, marks=needs_cbc),
]


@pytest.mark.parametrize("case", CASES, ids=str)
def test_each_model_equals_its_plain_twin_and_both_chains_hold(case):
    solver = case.get("solver", "highs")
    instance = random_instance(**{key: value for key, value in case.items() if key != "solver"})
    values = {}
    for method in METHODS:
        outcome = solved(instance, method, solver=solver)
        assert outcome.finished
        assert is_feasible(instance, outcome.plan)
        assert outcome.estimate == pytest.approx(model_optimum(method, instance))
        assert outcome.estimate == pytest.approx(model_value(method, instance, outcome.plan))
        assert outcome.bound == pytest.approx(outcome.estimate)
        values[method] = round(outcome.estimate, 3)
    true = round(optimum(instance)[0], 3)
    assert values["ptn"] <= values["ptn-bdc"] <= values["ptn-fdc"] <= true
    assert values["ptn"] <= values["dptn"] <= true


@pytest.mark.parametrize(
    ("instance", "changes"),
    [
        (random_instance(1), {"route_detour": 30.0}),
        (random_instance(1), {"sparsify": True}),
        (random_instance(1, forbid_transfers=True), {}),
    ],
)
def test_a_restricted_models_bound_is_no_true_bound(instance, changes):
    outcome = solved(instance, "ptn", **changes)
    assert outcome.model_bound is not None
    assert outcome.bound is None


@pytest.mark.parametrize("method", METHODS)
def test_nothing_to_plan_gives_an_empty_plan(method):
    instance = random_instance(1)
    unserved = instance.demand.passengers @ instance.demand.unserved_penalty
    for changes in ({"budget": 0.1}, {"pool": ()}):
        outcome = solved(dataclasses.replace(instance, **changes), method)
        assert (outcome.plan, outcome.estimate) == (Plan(), pytest.approx(unserved))
    assert solved(dataclasses.replace(instance, demand=demand_of({})), method).estimate == 0


@pytest.mark.parametrize("method", ["ptn", "ptn-fdc"])
def test_without_time_or_room_the_start_is_kept_or_the_cause_named(method):
    instance = random_instance(1)
    started = dataclasses.replace(instance, start=optimum(instance)[1])
    assert solved(started, method, time_limit=0.0).plan == started.start
    assert solved(started, method, max_routes=3).plan == started.start
    assert "solve.time_limit" in solved(instance, method, time_limit=0.0).why_no_plan
    assert "solve.max_routes" in solved(instance, method, max_routes=3).why_no_plan


@pytest.mark.parametrize("method", ["dptn", "ptn-fdc"])
def test_an_interrupt_keeps_the_first_plan(method):
    job = job_for(random_instance(2), method)
    job.progress.improved = lambda value, exact: job.deadline.interrupt()
    outcome = run(job)
    assert is_feasible(job.instance, outcome.plan)
    assert outcome.estimate >= model_value(method, job.instance, outcome.plan) - 1e-6


@pytest.mark.parametrize(("method", "stage"), [("ptn", "diving"), ("ptn-fdc", "cutting the LP")])
def test_an_interrupt_before_the_first_plan_rounds_the_lp(method, stage):
    job = job_for(random_instance(2), method)
    job.progress.stage = lambda text: text.startswith(stage) and job.deadline.interrupt()
    outcome = run(job)
    assert outcome.plan
    assert is_feasible(job.instance, outcome.plan)
    assert not outcome.finished


def test_a_start_over_budget_is_not_returned():
    instance = random_instance(1)
    everything = Plan(instance.pool, (1,) * len(instance.pool))
    job = job_for(dataclasses.replace(instance, start=everything), "ptn")
    assert is_feasible(instance, solve(job).plan)
    assert solve(dataclasses.replace(job, deadline=Deadline(0))).plan is None


@pytest.mark.parametrize("method", ["ptn", "ptn-fdc"])
def test_own_constraints_bind_like_the_same_rule(tmp_path, method):
    instance = random_instance(1)
    own = tmp_path / "own.mod"
    own.write_text("subject to one_line: sum {l in LINES} active[l] <= 1;\nend;\n")
    started = dataclasses.replace(instance, start=optimum(instance)[1])
    ruled = dataclasses.replace(instance, rules=(rule("one", greatest=1, measure="lines"),))
    outcome = solved(started, method, constraints=own)
    assert len(outcome.plan) == 1 < len(started.start)
    assert outcome.estimate == pytest.approx(model_optimum(method, ruled))

    own.write_text("subject to many: sum {l in LINES} active[l] >= 99;\n")
    assert "your own constraints" in solved(started, method, constraints=own).why_no_plan
