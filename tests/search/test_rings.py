"""Rings, and lines that call somewhere twice."""

import itertools
import json
import random

import pytest

from lineplan_dsl import api
from lineplan_dsl.assignment.exact import score_plan
from lineplan_dsl.bound.lower_bound import LowerBound
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.search import tiny
from lineplan_dsl.solve import solve
from tests.brute_force import is_feasible, optimum, plan_objective
from tests.random_instances import job_for, solve_options
from tests.specs import instance_of

ROUTES = {"Ring": "ABCDA", "Lasso": "EABCDA", "Spur": "BAEAD", "Short": "CD"}


def ring_spec(seed):
    rng, link = random.Random(seed), " -> " if seed % 2 else " -- "
    edges = [
        f"{a} -- {b} {{ time = {rng.randint(2, 9)} min }}"
        for a, b in ("AB", "BC", "CD", "DA", "AE")
    ]
    trips = [f"{a} -> {b} = {rng.randint(1, 9)}" for a, b in itertools.permutations("ABCDE", 2)]
    lines = [f"line {name} = {link.join(stops)}" for name, stops in ROUTES.items()]
    edges.append(f"turn B -- A -- D {{ through = {'yes' if seed < 4 else 'no'} }}")
    return f"""
        network {{ dwell = 1 min, {", ".join(edges)} }}
        demand {{ unserved_penalty = 90 min, transfer_penalty = 9 min, {", ".join(trips)} }}
        demand {{ waiting = {seed // 2 % 2 / 10} }}
        lines {{ turnaround = 3 min, directed = {"yes" if seed % 2 else "no"}, {", ".join(lines)} }}
    """


def ring_instance(seed):
    return instance_of(
        ring_spec(seed), f"lines.budget={1.3 if seed % 2 else 2.4}", "lines.capacity=22"
    )


@pytest.mark.parametrize("seed", range(8))
def test_scores_the_search_and_the_bound_agree_with_brute_force(monkeypatch, no_bound, seed):
    instance = ring_instance(seed)
    everything = Plan(instance.pool, (1,) * len(instance.pool))
    score = score_plan(instance, everything, solve_options(), Deadline())
    assert score.value == pytest.approx(plan_objective(instance, everything), rel=1e-6)
    best, _ = optimum(instance)
    proven = solve(job_for(instance, "cgn-wait"))
    monkeypatch.setattr(tiny, "_MOST_LINES", 0)
    searched = solve(job_for(instance, time_limit=3600.0, iteration_limit=3000))
    for outcome in (proven, searched):
        assert is_feasible(instance, outcome.plan)
        assert outcome.score.value == pytest.approx(best, rel=1e-6)
        assert outcome.estimate == pytest.approx(best, rel=2e-3)
    lower = LowerBound(instance, Progress())
    lower.raise_bound(Deadline(), 60)
    assert lower.trivial_bound < lower.bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("method", ["ptn", "ptn-bdc", "ptn-fdc", "dptn", "dptn-bpc", "cgn-bpc"])
def test_the_papers_methods_keep_the_limits_and_claim_no_bound(method):
    text = ring_spec(0).replace("A -- E { time", "A -- E { max_frequency = 1, time")
    instance = instance_of(text)
    outcome = solve(job_for(instance, method))
    assert outcome.plan
    assert is_feasible(instance, outcome.plan)
    assert outcome.bound is None


TRIANGLE = """
network { dwell = 1 min, A -> B { time = 4 min }, B -> C { time = 5 min }, C -> A { time = 6 min } }
demand { C -> B = 10, transfer_penalty = 20 min }
lines { directed = yes, turnaround = 3 min, line R = A -> B -> C -> A }
"""


def test_a_ring_pays_one_turnaround_and_its_passengers_stay_aboard(tmp_path):
    (tmp_path / "ring.lp-spec").write_text(
        TRIANGLE + "lines { capacity = unlimited, budget = unlimited }"
    )
    solution = api.load(tmp_path / "ring.lp-spec").solve()
    assert solution.objective == pytest.approx(10 * (6 + 1 + 3 + 4))
    assert solution.cost == pytest.approx((15 + 2 + 3) / 60)
    solution.save(tmp_path / "out")
    stored = json.loads((tmp_path / "out/result.json").read_text())
    assert (stored["budget"], stored["lines"][0]["seats"]) == (None, None)
    assert api.read_solution(tmp_path / "out").to_dict()["lines"] == stored["lines"]
    assert "A ring via C" in (tmp_path / "out/report.html").read_text()
    assert 'Z"' in solution.map_svg()


def test_each_pass_counts_towards_a_limit():
    instance = instance_of(
        ring_spec(0).replace("A -- E { time", "A -- E { max_frequency = 3, time")
    )
    (spur,) = (line for line in instance.pool if line.name == "Spur")
    assert violations(instance, Plan((spur,), (1,))) == []
    assert "has frequency 4, and its limit is 3" in violations(instance, Plan((spur,), (2,)))[0]
