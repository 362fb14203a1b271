"""`solve.gap`, and the gap as a run shows it."""

from concurrent.futures import Future
from itertools import count
from types import SimpleNamespace

import pytest

from lineplan_dsl.bound.lower_bound import LowerBound
from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.results.live import RunProgress
from lineplan_dsl.results.record import Result
from lineplan_dsl.results.wording import optimality
from lineplan_dsl.run import run_spec
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.search.bound_threads import BoundBeside
from lineplan_dsl.spec.loader import load_spec
from lineplan_dsl.studies.synthetic import generate_network
from lineplan_dsl.studies.synthetic_files import write_network
from tests.random_instances import job_for


@pytest.fixture
def spec(tmp_path):
    write_network(generate_network(60, 2000, 1), 1, tmp_path)
    return tmp_path / "instance.lp-spec"


@pytest.mark.parametrize("threads", [1, 2])
def test_a_run_ends_once_its_gap_is_proven(spec, threads):
    limits = "solve.time_limit=1000 s", "solve.iteration_limit=400000", f"solve.threads={threads}"
    result = run_spec(spec, ["solve.gap=3%", *limits])
    assert result.status == "feasible" and result.exact_objective and result.gap <= 0.03
    assert result.statistics["moves"] < 200_000
    assert result.settings["solve.gap"] == "3%"


def test_a_gap_out_of_reach_takes_all_moves_and_claims_nothing(spec):
    result = run_spec(spec, ["solve.gap=0.001%", "solve.iteration_limit=6000"])
    assert result.statistics["moves"] == pytest.approx(6000, rel=0.05)
    assert result.gap > 1e-5


def test_a_method_that_cannot_stop_at_a_gap_says_so(tmp_path):
    (spec := tmp_path / "two.lp-spec").write_text("""
        network { A -- B { time = 10 min } }
        demand { A -> B = 15 }
        lines { capacity = 10, budget = 3 }
        solve { method = ptn, gap = 1% }
    """)
    assert any("solve.gap is not used" in note for note in run_spec(spec).notes)


def test_progress_shows_the_gap_of_an_estimate_as_about():
    progress = RunProgress(Deadline())
    progress.bounded(1000)
    progress.improved(1025, exact=False)
    assert progress.state() == "starting, estimate 1,025, gap about 2.5%"
    progress.improved(1030, exact=True)
    assert progress.state() == "starting, best objective 1,030, gap 3%"


@pytest.mark.parametrize(("above", "threads_left"), [(1.2, 1), (50, 2)])
def test_the_bound_gives_up_its_thread_when_the_plan_is_out_of_its_reach(spec, above, threads_left):
    job = job_for(build_instance(load_spec(spec)), threads=2)
    lower, ticks = LowerBound(job.instance, job.progress), count()
    job.deadline._clock.now = lambda: next(ticks) / 100  # so that the pace is the same everywhere
    lower.raise_bound(job.deadline, 20)
    never_done = SimpleNamespace(submit=lambda _: Future())
    beside = BoundBeside(job, lower, never_done, 2)
    beside.share_threads(Plan(), above * lower.bound, job.instance.budget)
    assert 2 - beside._taken == threads_left


def test_a_wide_gap_is_called_no_useful_proof():
    def said(bound):
        return optimality(Result("", "auto", "feasible", 1, 150, bound=bound), "objective")

    assert said(125) == "at most 20% from optimal"
    assert said(100) == "with no useful proof (only that it is at most 50% from optimal)"
