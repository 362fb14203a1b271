"""Real processes, killed for real."""

import re
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from types import SimpleNamespace

import psutil
import pytest

from lineplan_dsl.studies import cluster, process
from lineplan_dsl.studies.local import run_locally
from lineplan_dsl.studies.runs import Planner
from lineplan_dsl.studies.sweep import plan_sweep
from tests.study_cases import read_results, shuttle_objective, wait_for, write_shuttle
from tests.systems import has_ended, posix_only


@pytest.fixture
def start():
    """Starts `python -m ...`, and ends whatever is left after the test."""
    started = []

    def launch(*arguments, **options):
        started.append(psutil.Popen([sys.executable, "-m", *map(str, arguments)], **options))
        return started[-1]

    yield launch
    for each in started:
        with suppress(psutil.NoSuchProcess):
            each.kill()
        each.communicate()


def runs_under_way(parent):
    with suppress(psutil.Error):
        return [child for child in parent.children() if "-P" in child.cmdline()]


def test_a_killed_sweep_loses_no_finished_run(lpdsl, start, solved, tmp_path):
    spec = write_shuttle(tmp_path, "sweep { lines.budget = [1, 2] }")
    command = ("sweep", spec, "--out", "out", "--jobs", 1)
    sweep = start("lineplan_dsl", *command)
    wait_for(lambda: list(tmp_path.glob("out/runs/*/run.json")))
    [orphan] = wait_for(lambda: runs_under_way(sweep))
    sweep.kill()
    wait_for(lambda: has_ended(orphan))

    lpdsl(*command)
    rows = read_results("out")
    assert [parcel.spec["lines.budget"] for parcel in solved] == [2]
    assert [float(row["objective"]) for row in rows] == [shuttle_objective(1), shuttle_objective(2)]
    assert int(rows[0]["peak_memory_mb"]) > 30


def test_dask_survives_the_death_of_a_worker(start, tmp_path):
    pytest.importorskip("distributed")
    loopback = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
    scheduler_file = tmp_path / "scheduler.json"
    start("dask", "scheduler", *loopback, "--port", 0, "--scheduler-file", scheduler_file)
    address = wait_for(
        lambda: scheduler_file.exists() and re.search(r"tcp://[\d.:]+", scheduler_file.read_text())
    )[0]

    spec = write_shuttle(tmp_path / "input", "sweep { lines.budget = [1, 2] }")
    command = ("sweep", spec, "--out", tmp_path / "out", "--scheduler", address)
    sweep = start("lineplan_dsl", *command, stderr=subprocess.PIPE, text=True)
    assert any("no workers yet" in line for line in sweep.stderr)
    (tmp_path / "input").rename(tmp_path / "out of reach")

    worker = ("dask", "worker", address, *loopback, "--nthreads", 1, "--no-nanny")
    doomed = start(*worker, "--local-directory", tmp_path / "first")
    wait_for(lambda: runs_under_way(doomed))
    start(*worker, "--local-directory", tmp_path / "second")
    doomed.kill()

    _, said = sweep.communicate(timeout=300)
    assert sweep.returncode == 0, said
    rows = read_results(tmp_path / "out")
    assert [float(row["objective"]) for row in rows] == [shuttle_objective(1), shuttle_objective(2)]
    assert all((tmp_path / "out/runs" / row["run"] / "plan.csv").exists() for row in rows)


@pytest.mark.parametrize("address", ["tcp://127.0.0.1:{port}", "unknown://127.0.0.1:{port}"])
def test_a_scheduler_that_is_not_there(lpdsl, monkeypatch, tmp_path, address):
    pytest.importorskip("distributed")
    monkeypatch.setattr(cluster, "_CONNECT_WITHIN", 0.2)
    with socket.socket() as deaf:
        deaf.bind(("127.0.0.1", 0))
        scheduler = address.format(port=deaf.getsockname()[1])
        command = ("sweep", write_shuttle(tmp_path), "--out", "out", "--scheduler", scheduler)
        assert f"cannot reach a Dask scheduler at {scheduler}" in lpdsl(*command, code=2).stderr


def perform_as(script, monkeypatch, tmp_path):
    (tmp_path / "stand_in.py").write_text(f"def main(folder):\n    {script}\n")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(process, "_WORKER", "stand_in")
    [run] = plan_sweep([write_shuttle(tmp_path)], (), Planner(1), print)
    return process.perform(run.parcel)


@pytest.mark.parametrize(
    ("script", "reason"),
    [
        ("1 / 0", "exit code 1: ZeroDivisionError"),
        pytest.param("import os; os.kill(os.getpid(), 9)", "lack of memory", marks=posix_only),
    ],
)
def test_a_crash_says_why(monkeypatch, tmp_path, script, reason):
    figures = perform_as(script, monkeypatch, tmp_path).figures
    assert figures.failed
    assert reason in figures.reason


def test_a_run_that_crashes_as_it_scores_hands_over_its_plan(monkeypatch, tmp_path):
    script = (
        "import os; from lineplan_dsl.methods import scoring; "
        "from lineplan_dsl.studies import worker; "
        "scoring.score_plan = lambda *_: os._exit(3); worker.main(folder)"
    )
    reply = perform_as(script, monkeypatch, tmp_path)
    assert reply.figures.failed
    assert reply.files["plan.csv"].count(b"\n") == 2


def test_a_run_that_hangs_is_ended(monkeypatch, tmp_path):
    monkeypatch.setattr(process, "_PATIENCE", -39.8)
    figures = perform_as("import time; time.sleep(600)", monkeypatch, tmp_path).figures
    assert "beyond its time limit" in figures.reason


def test_peak_memory_counts_the_processes_a_run_starts(monkeypatch, tmp_path):
    monkeypatch.setattr(process, "_SAMPLES_PER_CENSUS", 1)
    hog = "import time; block = b'x' * 100_000_000; time.sleep(1)"
    script = f"import subprocess, sys; subprocess.run([sys.executable, '-c', {hog!r}])"
    assert 100e6 < perform_as(script, monkeypatch, tmp_path).figures.peak_memory < 200e6


def test_threads_never_outnumber_cores(monkeypatch):
    class Sized(SimpleNamespace):
        __hash__ = object.__hash__

    busy, totals, lock = [], [], threading.Lock()
    first_three = threading.Barrier(3, timeout=60)

    def perform(parcel, stop):
        with lock:
            busy.append(parcel.threads)
            totals.append(sum(busy))
        if parcel.index < 3:
            first_three.wait()
        time.sleep(0.01)
        with lock:
            busy.remove(parcel.threads)

    monkeypatch.setattr(process, "perform", perform)
    parcels = [Sized(index=i, threads=n) for i, n in enumerate([1, 2, 1, 3, 4, 2, 2, 1, 3])]
    assert len(list(run_locally(parcels, jobs=4, cores=4))) == len(parcels)
    assert max(totals) == 4
