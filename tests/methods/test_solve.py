import dataclasses

import pytest

from lineplan_dsl.engines.interface import EngineError
from lineplan_dsl.engines.remote import RemoteEngine
from lineplan_dsl.methods.job import Outcome
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.results.assemble import assemble
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.search import tiny
from lineplan_dsl.solve import _MODELS, solve
from lineplan_dsl.spec.settings import METHODS
from tests.brute_force import optimum, plan_objective
from tests.random_instances import job_for, random_instance
from tests.specs import FORK, instance_of


class Notes(Progress):
    def __init__(self):
        self.text = ""

    def note(self, text):
        self.text += text


def solved(instance, method, **options):
    notes = Notes()
    job = dataclasses.replace(job_for(instance, method, **options), progress=notes)
    return solve(job), notes.text


@pytest.mark.parametrize("method", ["ptn", "ptn-fdc", "cgn-bp"])
def test_a_solver_that_crashes_loses_no_plan(monkeypatch, method):
    def crash(*_, **__):
        raise EngineError("out of memory")

    monkeypatch.setattr(RemoteEngine, "solve", crash)
    instance = random_instance(0)
    _, start = optimum(instance)
    outcome, notes = solved(dataclasses.replace(instance, start=start), method)
    assert outcome.plan == start
    assert (
        outcome.score.lower - 1e-6 <= plan_objective(instance, start) <= outcome.score.value + 1e-6
    )
    assert "out of memory" in notes


def test_an_infeasible_start_is_named():
    instance = random_instance(0)
    start = Plan(instance.pool[:1], (99,))
    outcome, notes = solved(dataclasses.replace(instance, start=start), "ptn")
    assert outcome.plan.cost <= instance.budget
    assert "The start plan is not used: the plan costs" in notes


@pytest.mark.parametrize("method", ["ptn", "ptn-fdc", "cgn-bp"])
def test_a_users_own_variables_are_whole_and_leave_no_true_bound(tmp_path, method):
    instance = random_instance(0)
    _, best = optimum(instance)
    one, other = (instance.pool_index[line] for line in best.lines[:2])
    own = tmp_path / "either.mod"
    own.write_text(
        f"var pick binary; s.t. a: frequency[{one}] <= 99 * pick;"
        f"s.t. b: frequency[{other}] <= 99 * (1 - pick);"
    )
    outcome, _ = solved(dataclasses.replace(instance, start=best), method, constraints=own)
    assert not set(best.lines[:2]) <= set(outcome.plan.lines)
    assert outcome.bound is None


@pytest.mark.parametrize(("excess", "is_kept"), [(1e-7, True), (1e-4, False)])
def test_a_bound_above_the_objective_is_forgiven_only_within_tolerance(
    monkeypatch, excess, is_kept
):
    instance = random_instance(0)
    best, plan = optimum(instance)
    wrong = Outcome(plan, bound=best * (1 + excess), finished=True)
    monkeypatch.setitem(_MODELS, "ptn", lambda _: wrong)
    outcome, notes = solved(instance, "ptn")
    assert outcome.bound == (outcome.score.value if is_kept else None)
    assert ("is wrong and is dropped" in notes) != is_kept
    assert assemble("x", "ptn", instance, outcome).status == ("optimal" if is_kept else "feasible")


def test_no_method_is_taken_at_its_word(monkeypatch):
    instance = random_instance(0)
    too_dear = Plan(instance.pool[:1], (99,))
    monkeypatch.setitem(_MODELS, "ptn", lambda _: Outcome(too_dear, finished=True))
    result = assemble("", "ptn", instance, solved(instance, "ptn")[0])
    assert result.status == "no_plan"
    assert "may not run: the plan costs" in result.reasons[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("frequency", [1, 3, 9])
def test_a_start_plan_at_a_forbidden_frequency_is_mended(method, frequency):
    instance = instance_of(FORK + "rules { serve_all = yes, frequencies = [2, 4] }")
    start = Plan(instance.pool[:3], (frequency,) * 3)
    outcome, notes = solved(dataclasses.replace(instance, start=start), method)
    assert outcome.plan and set(outcome.plan.frequencies) <= {2, 4}
    assert "The start plan cannot run as it is" in notes


@pytest.mark.parametrize("method", METHODS)
def test_a_run_without_time_has_no_plan_and_says_what_to_raise(method):
    job = job_for(random_instance(0), method)
    job = dataclasses.replace(job, deadline=Deadline(-10))
    result = assemble("", method, job.instance, solve(job))
    assert result.status == "no_plan"
    assert "raise solve.time_limit" in result.reasons[0]


def test_a_limit_on_journeys_that_needs_no_line_costs_nothing(monkeypatch):
    monkeypatch.setattr(tiny, "_MOST_LINES", 0)
    instance = instance_of(FORK, "solve.objective=cost", "rules.max_mean_journey=91 min")
    outcome, _ = solved(instance, "auto", iteration_limit=1000)
    assert (outcome.plan, outcome.bound, outcome.finished) == (Plan(), 0, True)
