"""Whatever fails once a plan is found, it is on disk and the message says where."""

import errno
import json
import re
import tempfile
from pathlib import Path

import pytest
from typer.testing import CliRunner

import lineplan_dsl
from lineplan_dsl.cli.main import app
from lineplan_dsl.engines.interface import EngineError
from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.results import safekeeping
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.runtime.resources import bundled
from lineplan_dsl.spec.loader import load_spec
from tests.study_cases import wait_for
from tests.systems import open_in_excel

TRUNK = bundled("instances") / "shared-trunk.lp-spec"
REGIONAL = bundled("instances") / "regional" / "regional.lp-spec"
PLAN = "line,frequency,service,stops\nL1,1,default,A|C|D|E\nL2,1,default,B|C|D|F\n"
STEPS = (
    "methods.scoring.score_plan",
    "solve._explain_unspent_budget",
    "run.assemble",
    "results.store.to_json",
    "results.store.write_atomically",
    "report.folder.draw",
    "report.folder.render_report",
    "report.folder.render_map",
    "report.folder.write_even_if_held",
)
FAULTS = (
    OSError(errno.ENOSPC, "No space left on device"),
    MemoryError(),
    InputError.of("refused"),
    EngineError("crashed"),
    ZeroDivisionError("a fault of ours"),
    KeyboardInterrupt(),
)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))


def run(*settings, spec=TRUNK):
    arguments = ["run", str(spec), "--out", "here", *(f"--set={each}" for each in settings)]
    return CliRunner().invoke(app, arguments, catch_exceptions=False)


def fail(monkeypatch, step, fault):
    def failing(*_, **__):
        vars(fault).pop("__notes__", None)
        raise fault

    monkeypatch.setattr(f"lineplan_dsl.{step}", failing)


def named_plan(message):
    return Path(re.search(r"is in (.*?\.csv)", message)[1])


def contents(folder):
    return {path.name: path.read_bytes() for path in Path(folder).iterdir() if path.is_file()}


@pytest.mark.parametrize("step", STEPS)
@pytest.mark.parametrize("method", ["auto", "dptn"])
def test_each_step_fails_in_turn(monkeypatch, step, method):
    for fault in FAULTS:
        fail(monkeypatch, step, fault)
        ran = run(f"solve.method={method}")
        assert ran.exit_code != 0
        assert named_plan(ran.stderr).read_text() == PLAN
        assert "Traceback" not in ran.output


def test_the_plan_is_on_disk_before_it_is_scored_and_gone_once_it_is_stored(monkeypatch):
    from lineplan_dsl.methods import scoring

    seen, score = [], scoring.score_plan

    def spy(*arguments):
        seen.append(contents("here"))
        return score(*arguments)

    monkeypatch.setattr(scoring, "score_plan", spy)
    assert run().exit_code == 0
    assert seen[0] == {"plan.unscored.csv": PLAN.encode()}
    assert "plan.unscored.csv" not in contents("here")


def test_a_search_that_fails_leaves_its_best_plan_and_a_later_run_spares_it(monkeypatch):
    with monkeypatch.context() as patch:
        fail(patch, "search.annealing.population.Population._select", MemoryError())
        left = named_plan(run("solve.iteration_limit=500", spec=REGIONAL).stderr)
    assert run().exit_code == 0
    assert lineplan_dsl.load(REGIONAL).evaluate(left).status == "feasible"


def test_the_last_of_a_burst_of_plans_is_written_unasked(monkeypatch):
    monkeypatch.setattr(safekeeping, "_SECONDS_BETWEEN_WRITES", 0.2)
    keeper, instance = safekeeping.PlanKeeper(Path("here")), build_instance(load_spec(TRUNK))
    for plan in Plan(), Plan(instance.pool[:1], (1,)):
        keeper.keep(instance, plan, at_once=False)
    wait_for(lambda: Path("here/plan.unscored.csv").read_text().count("\n") == 2)


def test_a_search_for_the_least_cost_keeps_its_plan_too(monkeypatch):
    fail(monkeypatch, "search.least_cost.cheapest_plan", MemoryError())
    ran = run("solve.objective=cost", "rules.serve_all=yes")
    assert lineplan_dsl.load(TRUNK).evaluate(named_plan(ran.stderr)).shares["unserved"] == 0


def test_with_nowhere_to_write_the_plan_is_printed(monkeypatch):
    for step in ("results.store", "results.safekeeping"):
        fail(monkeypatch, f"{step}.write_atomically", OSError(errno.ENOSPC, "No space left"))
    assert PLAN in run().stderr


def test_the_api_says_where_its_plan_is(monkeypatch):
    fail(monkeypatch, "methods.scoring.score_plan", MemoryError())
    with pytest.raises(MemoryError) as raised:
        lineplan_dsl.load(TRUNK).solve()
    assert named_plan(raised.value.__notes__[0]).read_text() == PLAN


@pytest.mark.parametrize("name", ["plan.csv", "result.json", "report.html", "model.dat"])
def test_with_a_file_open_in_excel_both_results_are_kept(monkeypatch, name):
    run("solve.method=dptn", "lines.budget=0")
    earlier = contents("here")
    open_in_excel(monkeypatch, Path("here", name))
    for folder in Path("here/new"), Path("here/new-2"):
        ran = run("solve.method=dptn")
        assert ran.exit_code == 0
        assert f"{name}: it is open in another program" in ran.stderr
        assert f"the new result is in {folder}." in ran.stderr
        assert contents("here") == earlier
        assert contents(folder).keys() == earlier.keys()
        assert (folder / "plan.csv").read_text() == PLAN != earlier["plan.csv"].decode()
        assert json.loads((folder / "result.json").read_bytes())["objective"] == pytest.approx(130)
