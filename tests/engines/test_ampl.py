import os
import signal
import sys
from subprocess import PIPE

import psutil
import pytest

from lineplan_dsl import run
from lineplan_dsl.engines.ampl import AmplEngine
from lineplan_dsl.engines.factory import check_available, open_engine
from lineplan_dsl.engines.interface import EngineError, Solution, Status
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.runtime.processes import running
from lineplan_dsl.runtime.resources import bundled
from tests.engine_models import COVER, engine_options, triangle
from tests.study_cases import wait_for
from tests.systems import has_ended

REGIONAL = bundled("instances") / "regional" / "regional.lp-spec"
SHORT = "solve.iteration_limit=200", "solve.threads=1", "solve.time_limit=10 min"


def solve_triangle(solver="highs", seconds=60):
    with open_engine(engine_options("ampl", solver)) as engine:
        engine.load(COVER, triangle(), Deadline())
        return engine.solve(Deadline(seconds), relax=True)


def test_without_ampl_three_lines_say_how_to_get_it(capfd):
    try:
        check_available(engine_options("ampl"))
    except InputError as error:
        message = str(error)
    else:
        pytest.skip("AMPL starts here")
    assert len(message.splitlines()) == 3
    assert "amplpy.modules install" in message
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize(
    ("fault", "solver", "words"),
    [
        ("licence", "highs", "no valid licence"),
        ("demo", "highs", "too large for AMPL's demo licence"),
        ("", "gurobi", "could not run the solver `gurobi`"),
    ],
)
def test_what_ampl_refuses_is_named(ampl_double, monkeypatch, fault, solver, words):
    monkeypatch.setenv("AMPL_DOUBLE", fault)
    with pytest.raises(InputError, match=words):
        solve_triangle(solver)


def test_a_solver_that_ignores_its_limit_is_stopped(ampl_double, monkeypatch):
    monkeypatch.setenv("AMPL_DOUBLE", "hang")
    assert solve_triangle(seconds=0.1).status is Status.STOPPED


def test_a_missing_solver_is_found_before_the_search(ampl_double, monkeypatch):
    monkeypatch.setattr(run, "solve", lambda _: pytest.fail("the search began"))
    with pytest.raises(InputError, match="could not run the solver `gurobi`"):
        run.run_spec(REGIONAL, [*SHORT, "solve.engine=ampl", "solve.solver=gurobi"])


def test_a_solver_that_never_answers_fails_its_trial(ampl_double, monkeypatch):
    monkeypatch.setattr(AmplEngine, "solve", lambda *_, **__: Solution(Status.STOPPED))
    with pytest.raises(InputError, match="no answer"):
        check_available(engine_options("ampl"))


@pytest.mark.parametrize(("capacity", "is_refused"), [(300, True), (2000, False)])
def test_a_demo_licence_costs_no_plan(ampl_double, monkeypatch, capacity, is_refused):
    monkeypatch.setenv("AMPL_DOUBLE", "demo")
    settings = [*SHORT, f"lines.capacity={capacity}", "demand.waiting=0"]
    result, embedded = (
        run.run_spec(REGIONAL, [*settings, f"solve.engine={engine}"])
        for engine in ("ampl", "embedded")
    )
    assert result.exact_objective == pytest.approx(embedded.exact_objective, rel=1e-6)
    assert any("demo licence" in note for note in result.notes) or not is_refused


@pytest.mark.parametrize("ending", ["overrun", "interrupt", "worker killed", "parent killed"])
def test_ampl_and_its_solver_are_never_left_running(ampl_double, tmp_path, ending):
    script = f"""
import sys
sys.path[:] = {sys.path!r}
from tests.engines.test_ampl import *
with open_engine(engine_options("ampl")) as engine:
    engine.load(COVER, triangle(), Deadline())
    print(flush=True)
    engine.solve(Deadline({0.1 if ending == "overrun" else 600}), relax=True)
"""
    environment = os.environ | {"AMPL_DOUBLE": "hang", "AMPL_PIDS": str(tmp_path / "pids")}
    if ending == "interrupt" and os.name != "posix":
        pytest.skip("needs POSIX signals")
    with psutil.Popen([sys.executable, "-c", script], env=environment, stdout=PIPE) as parent:
        parent.stdout.readline()
        worker, *others = running(map(int, (tmp_path / "pids").read_text().split()))
        family = [*others, *parent.children(recursive=True)]
        if ending == "interrupt":
            parent.send_signal(signal.SIGINT)
        elif ending != "overrun":
            (worker if ending == "worker killed" else parent).kill()
    assert len(others) == 2
    wait_for(lambda: all(map(has_ended, family)))


def test_a_doubtful_solution_is_valued_anew_and_proves_nothing(ampl_double, monkeypatch):
    def solve():
        with open_engine(engine_options("ampl")) as engine:
            engine.load(COVER, triangle(), Deadline())
            return engine.solve(Deadline(), on_incumbent=lambda value, _: seen.append(value))

    seen = []
    best = solve().objective
    monkeypatch.setenv("AMPL_DOUBLE", "doubtful")
    assert solve() == Solution(Status.FEASIBLE, pytest.approx(best), None)
    assert seen == pytest.approx([best, best])
    monkeypatch.setenv("AMPL_DOUBLE", "wrong")
    nothing_bought = 2 + 3 * 100  # and not the 0 that the solver claims
    assert solve() == Solution(Status.FEASIBLE, pytest.approx(nothing_bought), None)


@pytest.mark.parametrize("method", ["ptn-bdc", "cgn-bp"])
def test_a_doubtful_plan_must_meet_own_constraints(ampl_double, monkeypatch, tmp_path, method):
    (tmp_path / "own.mod").write_text("subject to floor: frequency[0] >= 1;")
    settings = [f"solve.constraints={tmp_path / 'own.mod'}", f"solve.method={method}"]
    settings += ["solve.engine=ampl", "solve.time_limit=10 min"]
    spec = bundled("instances") / "shared-trunk.lp-spec"
    sure = run.run_spec(spec, settings)
    monkeypatch.setenv("AMPL_DOUBLE", "doubtful")
    result = run.run_spec(spec, settings)
    assert (result.status, result.estimate) == ("feasible", pytest.approx(sure.estimate))
    monkeypatch.setenv("AMPL_DOUBLE", "wrong")
    with pytest.raises(EngineError, match="doubts its solution"):
        run.run_spec(spec, settings)
