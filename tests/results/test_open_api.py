"""What a heuristic of one's own needs."""

import numpy as np
import pandas as pd
import pytest

import lineplan_dsl as lp
from tests.docs.pages import ROOT

QUICK = {"solve.iteration_limit": 1500, "solve.threads": 1}


@pytest.fixture(scope="module", params=["regional/regional", "week"])
def problem(request):
    return lp.load(ROOT / f"instances/{request.param}.lp-spec", QUICK)


def test_the_frames_make_the_same_problem_again():
    problem = lp.load(ROOT / "instances/regional/regional.lp-spec")
    settings = {
        "lines.capacity": 400,
        "lines.budget": 56,
        "network.dwell": "1 min",
        "lines.turnaround": "10 min",
    }
    lines = problem.pool[["service", "stops"]].assign(line=problem.pool.index.astype(str))
    again = lp.from_frames(
        problem.connections,
        problem.demand,
        stations=problem.stations,
        lines=lines,
        settings=settings,
    )
    assert again.sizes == problem.sizes
    for name in "stations", "connections", "demand":
        pd.testing.assert_frame_equal(getattr(again, name), getattr(problem, name))
    assert again.pool.vehicles.tolist() == pytest.approx(problem.pool.vehicles.tolist())


def test_the_scorer_estimates_a_plan_in_any_form_from_just_below(problem):
    solution, scorer = problem.solve(), problem.scorer()
    estimate = scorer.estimate(solution.lines)
    assert 0.995 * solution.objective <= estimate <= 1.0002 * solution.objective
    assert not scorer.violations(solution.lines)
    assert scorer.estimate(
        solution.lines.drop(columns="service").assign(service=solution.lines.service + " ")
    ) == pytest.approx(estimate, rel=2e-3)
    frequency = np.zeros(len(problem.pool))
    frequency[[1, 3]] = 2
    assert (
        scorer.estimate(frequency)
        == scorer.estimate({1: 2, 3: 2})
        == scorer.estimate(pd.Series(frequency))
    )
    exact = problem.evaluate(problem.pool.assign(frequency=frequency)).objective
    assert scorer.estimate(frequency) == pytest.approx(exact, rel=0.01)
    assert scorer.estimate(solution.lines) == estimate
    assert "budget" in scorer.violations(100 * frequency)[0]
    for wrong in [1, 2], {-1: 1}, {0: -1}, {"a": 1}:
        with pytest.raises(lp.InputError, match="this is no plan"):
            scorer.estimate(wrong)


def test_a_run_reports_each_better_plan_and_starts_from_a_frame(problem, capsys):
    seen = []
    first = problem.solve(
        on_plan=lambda lines, estimate: seen.append((lines, estimate)), progress=True
    )
    assert "\r" in capsys.readouterr().out
    lines, estimate = [each for each in seen if each[1]][-1]
    assert problem.evaluate(lines).objective == pytest.approx(estimate, rel=0.01)
    assert len(seen) > 2
    settings = {"solve.iteration_limit": 1, "lines.budget": "today", "rules.max_changes": 0}
    second = problem.solve(settings, start=first.lines)
    assert second.objective <= first.objective * (1 + 1e-9)
    assert second.to_dict()["budget"] == pytest.approx(first.cost)
