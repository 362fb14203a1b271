import json
import shutil
import sys
from pathlib import Path

import pytest

from lineplan_dsl.results.store import read_result
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.studies import process
from lineplan_dsl.studies.runs import Planner
from lineplan_dsl.studies.sweep import axis_override, plan_sweep
from tests.study_cases import read_results, shuttle_objective, write_shuttle

SWEEP = ("sweep", "shuttle.lp-spec", "--out", "out")


def plan(*paths, overrides=(), **options):
    return plan_sweep(paths, overrides, Planner(1), print, **options)


def objectives():
    return [float(row["objective"]) for row in read_results("out")]


def test_every_combination_is_a_row(lpdsl, solved, tmp_path):
    write_shuttle(tmp_path, "sweep { lines.budget = [1, 3] }")
    (tmp_path / "few.csv").write_text("origin,destination,passengers\nA,B,200\n")
    lpdsl(*SWEEP, "--vary", "demand.table=demand.csv,few.csv")

    rows = read_results("out")
    assert [(row["lines.budget"], row["demand.table"]) for row in rows] == [
        (budget, table) for budget in "13" for table in ("demand.csv", "few.csv")
    ]
    expected = [shuttle_objective(budget, count) for budget in (1, 3) for count in (1000, 200)]
    assert objectives() == pytest.approx(expected)
    stored = read_result(Path("out/runs", rows[0]["run"]))
    assert stored.objective == pytest.approx(expected[0])
    assert "Trade-offs" in Path("out/report.html").read_text()


def test_a_second_call_does_only_what_is_new_changed_or_damaged(lpdsl, solved, tmp_path):
    write_shuttle(tmp_path, "sweep { lines.budget = [1] }")
    lpdsl(*SWEEP)
    write_shuttle(tmp_path, "# a comment\nsweep { lines.budget = [2, 1.0] }")
    lpdsl(*SWEEP)
    assert [parcel.spec["lines.budget"] for parcel in solved] == [1, 2]

    Path("out/runs", read_results("out")[0]["run"], "run.json").write_text('{"status": "fea')
    lpdsl(*SWEEP)
    assert [parcel.spec["lines.budget"] for parcel in solved] == [1, 2, 2]

    (tmp_path / "demand.csv").write_text("origin,destination,passengers\nA,B,500\n")
    lpdsl(*SWEEP)
    assert objectives() == pytest.approx([shuttle_objective(2, 500), shuttle_objective(1, 500)])


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("parts/network.lp-spec", "capacity = 100", "capacity = 101"),
        ("parts/network.lp-spec", "variable_cost = 1", "variable_cost = 2"),
        ("parts/connections.csv", "10", "11"),
        ("shuttle.lp-spec", "20 s", "21 s"),
    ],
)
def test_any_change_of_input_is_another_run(tmp_path, file, old, new):
    spec = write_shuttle(tmp_path)
    [before] = plan(spec)
    (tmp_path / file).write_text((tmp_path / file).read_text().replace(old, new))
    assert plan(spec)[0].key != before.key


def test_folders_of_version_1_stay_readable(tmp_path):
    """Stored runs are found by this digest, wherever the spec lies."""
    spec = write_shuttle(tmp_path, "demand { unserved_penalty = 3x }")
    assert plan(spec)[0].key == "769083a805756b947e67"


def test_a_run_needs_none_of_its_files(solved, tmp_path):
    table = (tmp_path / "input/demand.csv").as_posix()
    [run] = plan(write_shuttle(tmp_path / "input", f'demand {{ table = "{table}" }}'))
    shutil.rmtree(tmp_path / "input")
    assert process.perform(run.parcel).figures.objective == pytest.approx(shuttle_objective(1))


def test_a_failed_run_is_a_row_that_says_why(lpdsl, solved, tmp_path):
    write_shuttle(tmp_path)
    (tmp_path / "bad.csv").write_text("origin,destination,passengers\nA,B,many\n")
    command = (*SWEEP, "--vary", "demand.table=bad.csv,demand.csv", "--vary")
    command += ("network.dwell=0 min,1 h",)
    lpdsl(*command)

    bad_table, _, good, bad_setting = read_results("out")
    assert bad_table["status"] == bad_setting["status"] == "failed"
    assert bad_table["reason"].startswith(f"{tmp_path / 'bad.csv'}:2")
    assert "below the dwell" in bad_setting["reason"]
    assert float(good["objective"]) == pytest.approx(shuttle_objective(1))

    lpdsl(*command)
    assert len(solved) == 2
    lpdsl(*command, "--retry-failed")
    assert [parcel.spec["demand.table"].name for parcel in solved[2:]] == ["bad.csv"]


def test_ctrl_c_keeps_the_finished_runs(lpdsl, solved, tmp_path, monkeypatch):
    write_shuttle(tmp_path, "sweep { lines.budget = [1, 2] }")
    perform = process.perform

    def interrupted(parcel, stop):
        if solved:
            raise KeyboardInterrupt
        return perform(parcel, stop)

    monkeypatch.setattr(process, "perform", interrupted)
    assert "1 of 2" in lpdsl(*SWEEP, "--jobs", 1, code=130).stderr
    assert objectives() == pytest.approx([shuttle_objective(1)])


def test_names_stay_text(lpdsl, solved, tmp_path):
    lpdsl("sweep", write_shuttle(tmp_path, name="=1+<script>"), "--out", "out")
    assert read_results("out")[0]["spec"] == "'=1+<script>"
    assert "<script>" not in Path("out/report.html").read_text()


def test_the_papers_solvers_are_sixteen(tmp_path):
    spec = write_shuttle(tmp_path)
    named = [run.solver for run in plan(spec, paper_solvers=True)]
    axes = (
        "solve.method=ptn,ptn-bdc,ptn-fdc,dptn,dptn-bp,dptn-bpc,cgn-bp,cgn-bpc",
        "solve.route_detour=0 min,15 min,30 min",
    )
    assert len(set(named)) == len(named) == 16
    assert named[:4] == ["ptn-S", "ptn-M", "ptn-L", "ptn-bdc-S"]
    assert [run.solver for run in plan(spec, overrides=[*map(axis_override, axes)])] == named


def test_many_specs(tmp_path):
    north, south = write_shuttle(tmp_path / "north"), write_shuttle(tmp_path / "south")
    part, missing = tmp_path / "north/parts/network.lp-spec", tmp_path / "west.lp-spec"
    runs = plan(north, part, south, north, missing)
    assert [run.source.name for run in runs] == ["north/shuttle", "south/shuttle", "west"]
    assert [bool(run.refusal) for run in runs] == [False, False, True]


def test_too_many_combinations_are_refused(tmp_path):
    values = ",".join(map(str, range(1, 51)))
    axes = [f"{name}={values}" for name in ("lines.budget", "lines.capacity", "solve.seed")]
    with pytest.raises(InputError, match="125,000"):
        plan(write_shuttle(tmp_path), overrides=[*map(axis_override, axes)])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--vary", "lines.budgt=1,2"], "lines.budget"),
        (["--vary", "lines.budget"], "lists no values"),
        (["--paper-solvers", "--set", "solve.method=ptn"], "itself"),
        (["--scheduler", "unknown://", "--jobs", "2"], "--nthreads"),
    ],
)
def test_mistakes_on_the_command_line(lpdsl, tmp_path, options, message):
    write_shuttle(tmp_path)
    assert message in lpdsl(*SWEEP, *options, code=2).stderr
    assert not Path("out").exists()


def test_without_dask(lpdsl, tmp_path, monkeypatch):
    write_shuttle(tmp_path)
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "lineplan-dsl[dask]" in lpdsl(*SWEEP, "--scheduler", "unknown://", code=2).stderr


def test_a_folder_of_a_later_version_is_left_alone(lpdsl, tmp_path):
    write_shuttle(tmp_path)
    Path("out").mkdir()
    Path("out/study.json").write_text(json.dumps({"format_version": 2}))
    assert "version 2" in lpdsl(*SWEEP, code=2).stderr
    assert [file.name for file in Path("out").iterdir()] == ["study.json"]
