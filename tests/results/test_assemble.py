from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from lineplan_dsl.assignment.score import Minutes, Score, Shares
from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.methods.job import Outcome
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.results import wording
from lineplan_dsl.results.assemble import assemble
from lineplan_dsl.results.recorder import Recorder
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.spec.loader import parse_spec

SPEC = """
network { A -- B { time = 10 min } }
demand { A -> B = 10 }
lines { capacity = 10, budget = 5 }
"""


@pytest.fixture(scope="module")
def instance():
    return build_instance(parse_spec(SPEC, Path()))


def result_of(instance, lower=100.0, **outcome):
    loads, pair = (np.array([[10.0], [0.0]]),), np.zeros(1)
    uses = (np.array([[10.0, 0.0], [0.0, 10.0]]),)
    shares, parts = Shares(1, 0, 0, 0), Minutes(100, 0, 0, 0, 0)
    score = Score(100.0, lower, lower == 100, shares, parts, loads, uses, pair + 10, pair, pair)
    return assemble(
        "x", "ptn", instance, Outcome(Plan(instance.pool, (1,)), score=score, **outcome)
    )


def test_only_a_bound_on_the_true_problem_proves_optimality(instance):
    assert result_of(instance, finished=True, model_bound=100).status == "feasible"
    assert result_of(instance, bound=100).status == "optimal"


def test_the_gap_is_rounded_up(instance):
    assert (
        wording.optimality(result_of(instance, bound=96.5), "objective")
        == "at most 3.7% from optimal"
    )
    assert (
        wording.optimality(result_of(instance, bound=99.999), "objective")
        == "at most 0.01% from optimal"
    )
    assert wording.optimality(result_of(instance, bound=0), "objective") is None


def test_scoring_cut_short_gives_an_interval_and_says_so(instance):
    result = result_of(instance, lower=90.0)
    assert result.objective_interval == (90, 100)
    assert "between 90 and 100" in wording.inexact_scoring(result)


def test_running_out_of_time_is_not_called_infeasible(instance):
    assert assemble("x", "ptn", instance, Outcome(None)).status == "no_plan"
    assert assemble("x", "ptn", instance, Outcome(None, finished=True)).status == "infeasible"


def test_generated_lines_get_names_that_no_other_line_has(instance):
    lines = (instance.pool[0], replace(instance.pool[0], name="L1"))
    result = assemble("x", "ptn", instance, Outcome(Plan(lines, (1, 1))))
    assert [line.name for line in result.lines] == ["L2", "L1"]


def test_a_long_history_is_thinned_but_keeps_its_ends():
    recorder = Recorder(Progress(), Deadline())
    for value in range(5000, 0, -1):
        recorder.improved(value, exact=True)
    values = [milestone.value for milestone in recorder.history()]
    assert (values[0], values[-1]) == (5000, 1)
    assert len(values) <= 402
