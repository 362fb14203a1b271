"""Rules and prices of the user's own, against enumeration."""

import math
import random

import numpy as np
import pytest

from lineplan_dsl.bound.lower_bound import LowerBound
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.results.assemble import assemble
from lineplan_dsl.results.measuring import measures_of
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.search import tiny
from lineplan_dsl.solve import solve
from tests.random_formulas import MEASURES, study
from tests.random_instances import job_for

KINDS = {"paper": {}, "waiting": {"waiting": True}, "bands": {"bands": True, "waiting": True}}


def plan_of(instance, frequencies):
    return instance.plan_from(enumerate(frequencies.ravel().tolist()))


def solved(case, method, **options):
    instance = case.instance()
    outcome = solve(job_for(instance, method, **options))
    result = assemble("case", method, instance, outcome)
    if case.optimum is None:
        assert result.status == "infeasible"
        return None
    number = case.number_of(outcome.plan)
    assert case.is_feasible[number]
    assert result.minimised == pytest.approx(case.minimised(number))
    assert result.minimised_bound is None or result.minimised_bound <= case.optimum + 1e-6 * abs(
        case.optimum
    )
    return result


@pytest.mark.parametrize("kind", ["paper", "bands"])
@pytest.mark.parametrize("seed", range(24))
def test_measures_and_breaches_are_those_of_the_raw_numbers(seed, kind):
    case = study(seed, **KINDS[kind])
    instance, rng = case.instance(), random.Random(seed)
    feasible = np.flatnonzero(case.is_feasible).tolist()
    for number in *rng.sample(range(len(case.plans)), 12), *feasible[:6]:
        plan = plan_of(instance, case.plans[number])
        assert bool(violations(instance, plan)) != case.is_feasible[number]
    found = measures_of(instance, plan, 0.0)
    assert found["own"] == pytest.approx(case.named.values[number].max())
    for name in MEASURES:
        assert found[name] == pytest.approx(case.measure(name, range(4))[number].max())


@pytest.mark.parametrize(
    ("kind", "method"),
    [("paper", "cgn-bp"), ("paper", "cgn-bpc"), ("waiting", "cgn-wait"), ("bands", "cgn-wait")],
)
@pytest.mark.parametrize("seed", range(12))
def test_the_exact_methods_prove_the_optimum(seed, kind, method):
    case = study(seed, **KINDS[kind])
    if result := solved(case, method):
        assert result.minimised == pytest.approx(case.optimum)
        assert result.status == "optimal"


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("seed", range(12))
def test_the_search_alone_finds_the_optimum(seed, kind, monkeypatch):
    monkeypatch.setattr(tiny, "_MOST_LINES", 0)
    case = study(seed, **KINDS[kind])
    if result := solved(case, "auto", iteration_limit=8000):
        assert result.minimised == pytest.approx(case.optimum)


@pytest.mark.parametrize("method", ["ptn", "ptn-bdc", "ptn-fdc", "dptn", "dptn-bpc"])
@pytest.mark.parametrize("seed", range(4))
def test_the_other_methods_keep_the_rules_and_bound_the_optimum(seed, method):
    if result := solved(study(seed), method):
        assert result.minimised_bound is not None


@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_holds_and_sees_the_price(kind):
    gains = []
    for seed in (1, 2, 5, 6, 9, 10):
        if (case := study(seed, **KINDS[kind])).optimum is not None:
            lower = LowerBound(instance := case.instance(), Progress())
            before = lower.bound
            lower.raise_bound(Deadline(), 30)
            assert instance.goal.of(lower.bound) <= case.optimum + 1e-6 * abs(case.optimum)
            gains.append(
                (lower.bound - before) / (case.optimum / case.per_minute - before or math.inf)
            )
    assert np.median(gains) > 0.5
