"""Every method on problems that count waiting."""

import dataclasses

import pytest

from lineplan_dsl.bound.lower_bound import LowerBound
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.search import tiny
from lineplan_dsl.solve import solve
from tests.brute_force import is_feasible, optimum, plan_objective
from tests.random_instances import KINDS, job_for, random_instance, with_waiting
from tests.specs import FORK, instance_of, route_of

CASES = [
    (seed, kind) for number, kind in enumerate(KINDS) for seed in range(number, 10, len(KINDS))
]
INSTANCES = {
    (seed, kind): with_waiting(random_instance(seed, rules=seed % 4 == 3, **KINDS[kind]), seed)
    for seed, kind in CASES
}


class Notes(Progress):
    def __init__(self):
        self.text = ""

    def note(self, text):
        self.text += text


def solved(instance, method="auto", **options):
    notes = Notes()
    job = dataclasses.replace(
        job_for(instance, method, time_limit=3600.0, **options), progress=notes
    )
    return solve(job), notes.text


@pytest.mark.parametrize(("seed", "kind"), CASES)
def test_annealing_the_mip_and_the_bound_agree_with_brute_force(monkeypatch, no_bound, seed, kind):
    monkeypatch.setattr(tiny, "_MOST_LINES", 0)
    instance = INSTANCES[seed, kind]
    outcomes = solved(instance, iteration_limit=4000)[0], solved(instance, "cgn-wait")[0]
    if (best := optimum(instance)) is None:
        assert [outcome.plan for outcome in outcomes] == [None, None]
        return
    for outcome in outcomes:
        assert is_feasible(instance, outcome.plan)
        assert outcome.score.value == pytest.approx(best[0], rel=1e-6)
    assert outcomes[1].bound == pytest.approx(best[0], rel=2e-6)
    lower = LowerBound(instance, Progress())
    lower.raise_bound(Deadline(), 40)
    assert lower.trivial_bound < lower.bound <= best[0] * (1 + 1e-9)


def test_the_mip_runs_on_the_ampl_engine(ampl_double):
    instance = INSTANCES[CASES[0]]
    outcome, _ = solved(instance, "cgn-wait", engine="ampl")
    assert outcome.estimate == pytest.approx(optimum(instance)[0], rel=2e-6)


def test_the_bound_counts_the_waits_at_the_origin_and_at_a_change():
    instance = instance_of("""
        network { A -- B { time = 10 min }, B -- C { time = 10 min } }
        demand { A -> C = 1, waiting = 0.5, transfer_penalty = 0 min, unserved_penalty = 9 h }
        lines { line P = A -- B { variable_cost = 1 }, line Q = B -- C { variable_cost = 1 } }
    """)
    lower = LowerBound(instance, Progress())
    lower.raise_bound(Deadline(), 100)
    assert 31 <= lower.bound <= 20 + 2 * 30 / 5


@pytest.mark.parametrize("method", ["ptn-bdc", "cgn-bp"])
def test_the_papers_methods_are_approximations_and_say_so(method):
    instance = INSTANCES[CASES[0]]
    outcome, notes = solved(instance, method)
    assert "approximation" in notes
    assert outcome.estimate < outcome.score.value
    assert outcome.score.value == pytest.approx(plan_objective(instance, outcome.plan))


def test_waiting_spends_the_budget_on_frequency_and_a_run_without_it_explains_itself():
    without, notes = solved(instance_of(FORK))
    assert without.plan.cost < 5
    assert "demand.waiting" in notes
    waiting, notes = solved(instance_of(FORK, "demand.waiting=0.5"))
    assert waiting.plan.frequencies == (10,)
    assert "unspent" not in notes
    assert "unspent" not in solved(instance_of(FORK, "rules.frequencies=[1]"))[1]


TRUNK = """
network { A -- B { time = 10 min }, B -- C { time = 10 min }, B -- D { time = 10 min } }
demand { A -> B = 100, waiting = 0.5 }
lines { line P = A -- B -- C { variable_cost = 2 }, line Q = A -- B -- D { variable_cost = 2 } }
"""


@pytest.mark.parametrize("seed", range(3))
def test_of_equal_plans_the_one_with_fewer_lines_and_those_of_the_start_wins(monkeypatch, seed):
    monkeypatch.setattr(tiny, "_MOST_LINES", 0)
    instance = instance_of(TRUNK)
    assert solved(instance, iteration_limit=2000, seed=seed)[0].plan.frequencies == (5,)
    instance = dataclasses.replace(instance, start=Plan(instance.pool[1:], (1,)))
    plan = solved(instance, iteration_limit=2000, seed=seed)[0].plan
    assert [(route_of(instance, line), frequency) for line, frequency in plan] == [("ABD", 5)]
