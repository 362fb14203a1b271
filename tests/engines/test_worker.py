"""The embedded engine's process: stopping it, reusing it, and never leaving it behind."""

import multiprocessing
import os
import shutil
import subprocess
import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import psutil
import pytest
from pytest import approx

from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.engines.factory import check_available, open_engine
from lineplan_dsl.engines.interface import Status
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime
from lineplan_dsl.runtime.diagnostics import InputError
from tests.engine_models import COVER, SPLIT, engine_options, market_split, triangle
from tests.systems import posix_only

FOREVER = Deadline()
ENDLESS = "var x >= 0; minimize o: (sum {i in 1..99999, j in 1..99999} 1) * x;"


def process_id(engine):
    return engine._worker._process.pid


def solve_triangle(threads=1):
    with open_engine(engine_options(threads=threads)) as engine:
        engine.load(COVER, triangle(), FOREVER)
        return round(engine.solve(FOREVER).objective), process_id(engine)


def test_a_worker_is_reused_whatever_the_thread_count_and_prints_nothing(capfd):
    assert solve_triangle(1) == solve_triangle(2) == solve_triangle(1)
    assert capfd.readouterr() == ("", "")


def test_engines_work_from_threads_that_end():
    with ThreadPoolExecutor(2) as pool:
        assert [value for value, _ in pool.map(solve_triangle, [1] * 4)] == [11] * 4
    assert solve_triangle()[0] == 11


@posix_only
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_a_daemonic_fork_starts_a_worker_of_its_own():
    ours = solve_triangle()
    forking = multiprocessing.get_context("fork")
    results = forking.SimpleQueue()
    child = forking.Process(target=lambda: results.put(solve_triangle()), daemon=True)
    child.start()
    child.join()
    assert child.exitcode == 0
    value, theirs = results.get()
    assert value == 11 and theirs != ours[1]
    assert solve_triangle() == ours


def test_an_endless_translation_is_stopped():
    with open_engine(engine_options()) as engine:
        engine.load(COVER, triangle(), FOREVER)
        with pytest.raises(OutOfTime):
            engine.load(ENDLESS, ModelData(), Deadline(0.2))
        engine.load(COVER, triangle(), FOREVER)
        assert engine.solve(FOREVER).objective == approx(11)


@pytest.mark.parametrize("fate", [None, psutil.Process.suspend, psutil.Process.kill])
def test_an_interrupted_frozen_or_killed_solve_keeps_its_incumbent(fate):
    deadline, seen = Deadline(), []
    with open_engine(engine_options()) as engine:

        def strike(objective, _):
            if fate and not seen:
                fate(psutil.Process(process_id(engine)))
            seen.append(objective)
            deadline.interrupt()

        engine.load(SPLIT, market_split(), FOREVER)
        solution = engine.solve(deadline, on_incumbent=strike)
        assert (solution.status, solution.objective) == (Status.FEASIBLE, approx(seen[-1]))
        assert solution.objective == approx(1 + sum(engine.values("miss").values()))
        assert engine.solve(FOREVER, relax=True).objective == approx(1)


def test_a_slow_listener_does_not_cost_the_best_incumbent(monkeypatch):
    monkeypatch.setattr("lineplan_dsl.engines.remote._GRACE_SECONDS", 0.0)
    deadline, seen = Deadline(), []
    with open_engine(engine_options()) as engine:

        def dawdle(objective, _):
            seen.append(objective)
            while len(seen) == 1 and engine._worker._replies.qsize() < 3:
                time.sleep(0.02)
            deadline.interrupt()

        engine.load(SPLIT, market_split(), FOREVER)
        solution = engine.solve(deadline, start={"pick": {}}, on_incumbent=dawdle)
    assert solution.objective == approx(seen[-1])
    assert seen[-1] < seen[0]


@pytest.mark.skipif(not shutil.which("cbc"), reason="no cbc on the PATH")
def test_an_interrupted_cbc_gives_its_incumbent():
    deadline = Deadline()
    with open_engine(engine_options(solver="cbc")) as engine:
        engine.load(SPLIT, market_split(), FOREVER)
        threading.Timer(0.7, deadline.interrupt).start()
        assert engine.solve(deadline).status is Status.FEASIBLE


@posix_only
def test_a_hanging_cbc_is_killed_and_leaves_no_files(tmp_path, monkeypatch):
    (tmp_path / "cbc").write_text(f"#!/bin/sh\ntrap '' INT\npwd > {tmp_path}/where\nsleep 600\n")
    (tmp_path / "cbc").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path), prepend=os.pathsep)
    monkeypatch.setattr("lineplan_dsl.engines.process._idle", [])
    with open_engine(engine_options(solver="cbc")) as engine:
        engine.load(COVER, triangle(), FOREVER)
        assert engine.solve(Deadline(0.1)).status is Status.STOPPED
    assert not Path((tmp_path / "where").read_text().strip()).exists()


@pytest.mark.skipif(sys.platform != "linux", reason="reads /proc")
def test_a_busy_worker_dies_with_its_parent():
    script = f"""
import os, threading
from tests.engine_models import *
from lineplan_dsl.engines.factory import open_engine
from lineplan_dsl.runtime.deadline import Deadline
with open_engine(engine_options()) as engine:
    engine.load(COVER, triangle(), Deadline())
    print(engine._worker._process.pid, flush=True)
    threading.Timer(0.2, os._exit, [0]).start()
    engine.load({ENDLESS!r}, ModelData(), Deadline())
"""
    root = Path(__file__).parents[2]
    run = subprocess.run([sys.executable, "-c", script], cwd=root, capture_output=True, text=True)
    for _ in range(200):
        try:
            if ") Z " in Path(f"/proc/{int(run.stdout)}/stat").read_text():
                return
        except (FileNotFoundError, ProcessLookupError):
            return
        time.sleep(0.05)
    pytest.fail("the worker outlived its parent")


def test_an_error_in_a_users_constraints_is_placed_in_their_file(tmp_path):
    own = tmp_path / "own.mod"
    text = "# Zürich\r\n\r\nsubject to few:\r\n  buy[7] <= 1;\r\n"
    own.write_bytes(f"{text}end;\r\n".encode("utf-16"))
    model = COVER + text
    with open_engine(engine_options(constraints=own)) as engine, pytest.raises(InputError) as error:
        engine.load(model, triangle(), FOREVER)
    [diagnostic] = error.value.diagnostics
    assert (diagnostic.place.file, diagnostic.place.line) == (str(own), 3)
    assert "buy[7] out of domain" in diagnostic.cause


@pytest.mark.parametrize(
    ("addition", "words"),
    [
        ("s.t. a: buy[0] ≤ 1;", "less-than or equal to"),
        ("s.t. a:\xa0buy[0] <= 1;", "no-break space"),
        ("s.t. zürich: buy[0] <= 1;", "ü"),
        ("end; s.t. a: buy[0] <= 0;", "follows `end;`"),
        ("solve;", "`solve` cannot stand"),
        ('printf "x";', "`printf` cannot stand"),
        ("for {i in 1..1} display i;", "`for` cannot stand"),
        ("maximize other: buy[0];", "an objective already"),
        ("s.t. a: " + "(" * 99 + "buy[0]" + ")" * 99 + " <= 1;", "nested"),
        ("s.t. a: buy[0] * buy[1] <= 1;", "multiplication of linear forms"),
        ("s.t. a: buy[0] <= 1", "syntax error"),
    ],
)
def test_ampl_that_cannot_be_honoured_is_refused_at_its_line(addition, words):
    with open_engine(engine_options()) as engine, pytest.raises(InputError, match=words) as error:
        engine.load(COVER + addition, triangle(), FOREVER)
    assert error.value.diagnostics[0].place.text == addition


@pytest.mark.parametrize(("solver", "words"), [("cbc", "no `cbc` on the PATH"), ("cplex", "ampl")])
def test_a_missing_solver_is_named(monkeypatch, tmp_path, solver, words):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(InputError, match=words):
        check_available(engine_options(solver=solver))
