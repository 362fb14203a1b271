"""What only a real process shows: imports, signals, pipes and encodings."""

import json
import os
import signal
import subprocess
import sys

import pytest

from lineplan_dsl.runtime.resources import bundled
from tests.stored_results import VERSION_1
from tests.systems import posix_only

LPDSL = [sys.executable, "-m", "lineplan_dsl"]


@pytest.mark.parametrize("option", ["--help", "--version"])
def test_help_and_version_import_nothing_heavy(option):
    command = [sys.executable, "-X", "importtime", *LPDSL[1:], option]
    ran = subprocess.run(command, capture_output=True, text=True, check=True)
    imported = {row.split("|")[-1].strip() for row in ran.stderr.splitlines()}
    assert "lpdsl" in ran.stdout
    assert "typer" in imported
    assert not imported & {"numpy", "pandas", "numba", "lark", "jinja2", "networkx", "highspy"}


@posix_only
@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_run_writes_its_best_plan(number, tmp_path):
    spec = bundled("instances") / "regional" / "regional.lp-spec"
    settings = ["--set", "solve.time_limit=10 min", "--set", "solve.threads=1"]
    # Whatever kernels other tests have left to be compiled.
    patient = "from lineplan_dsl.runtime import interrupts; interrupts._patience = lambda _: 1e9; "
    patient += "from lineplan_dsl.cli.main import main; main()"
    with subprocess.Popen(
        [sys.executable, "-c", patient, "run", spec, "--out", tmp_path, *settings],
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        next(row for row in process.stderr if "best objective" in row or "estimate" in row)
        os.killpg(process.pid, number)  # as a terminal does
        printed, errors = process.communicate()
    assert process.returncode == 0, errors
    assert "Traceback" not in errors
    assert "interrupted" in printed
    result = json.loads((tmp_path / "result.json").read_text())
    assert result["interrupted"]
    assert 0 < result["cost"] <= result["budget"] + 1e-6
    assert len((tmp_path / "plan.csv").read_text().splitlines()) == 1 + len(result["lines"])


@posix_only
def test_a_closed_pipe_is_no_error():
    reading, writing = os.pipe()
    os.close(reading)
    command = [*LPDSL, "compare", VERSION_1, VERSION_1]
    ran = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, check=False)
    os.close(writing)
    assert (ran.returncode, ran.stderr) == (0, b"")


def test_a_terminal_without_unicode_gets_question_marks(tmp_path):
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    command = [*LPDSL, "init", tmp_path / "Łódź"]
    ran = subprocess.run(command, capture_output=True, env=environment, check=True)
    assert b"??d?" in ran.stdout
