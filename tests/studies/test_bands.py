"""Sweeps over bands, headways and weights."""

import pickle
from pathlib import Path

import pytest

from lineplan_dsl.studies.runs import Planner
from lineplan_dsl.studies.sweep import plan_sweep
from lineplan_dsl.studies.worker import solve_parcel
from tests.study_cases import read_results, shuttle_objective, write_shuttle

EXACT = "solve.method=cgn-wait"
SWEEP = ("sweep", "shuttle.lp-spec", "--out", "out", "--set", EXACT)
# For 255 and 58 hours a year.
BANDS = """
bands {
  peak { window = 08:00-09:00 }
  "sun/day" { window = 10:00-11:00, days = sunday, table = "few.csv" }
}
"""


def write_week(folder, passengers=50):
    spec = write_shuttle(folder, BANDS)
    (folder / "few.csv").write_text(f"origin,destination,passengers\nA,B,{passengers}\n")
    return spec


def column(name):
    return [float(row[name]) for row in read_results("out")]


def test_a_bands_setting_is_swept_tabled_charted_and_resumed(lpdsl, solved, tmp_path):
    write_week(tmp_path)
    command = (*SWEEP, "--vary", "bands.peak.scale=0.2,1")
    assert "Objective a year" in lpdsl(*command).stdout
    first = read_results("out")
    year = [255 * shuttle_objective(1, count) + 58 * 500 for count in (200, 1000)]
    assert column("objective") == pytest.approx(year)
    assert column("mean_journey.peak") == pytest.approx([20, 28])
    assert column("unserved.peak") == pytest.approx([0.5, 0.9])
    assert column("mean_journey.sun/day") == pytest.approx([10, 10])
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert all(text in page for text in ("Mean journey (min)", "<h2>Bands</h2>", "28.00"))

    assert "0 to run" in lpdsl(*command).output
    assert read_results("out") == first
    write_week(tmp_path, 200)
    assert "2 to run" in lpdsl(*command).output
    assert column("mean_journey.sun/day") == pytest.approx([20, 20])


def test_a_parcel_carries_a_bands_table(tmp_path):
    [run] = plan_sweep([write_week(tmp_path / "input")], [EXACT], Planner(1), print)
    (tmp_path / "input").rename(tmp_path / "out of reach")
    reply = solve_parcel(pickle.loads(pickle.dumps(run.parcel)), tmp_path / "worker")
    assert reply.figures.objective == pytest.approx(255 * shuttle_objective(1) + 58 * 500)


@pytest.mark.parametrize("values", ["[1 h, 2 h],[2 h]", "[[1 h, 2 h], [2 h]]", "1 h,2 h"])
def test_lists_of_headways_are_swept(lpdsl, solved, tmp_path, values):
    write_shuttle(tmp_path)
    lpdsl(*SWEEP, "--vary", f"rules.headways={values}")
    assert column("objective") == pytest.approx([shuttle_objective(1), shuttle_objective(0.5)])


def test_a_weight_is_swept(lpdsl, solved, tmp_path):
    write_shuttle(tmp_path, "demand { waiting = 0.1, unserved_penalty = 99 min }")
    lpdsl(*SWEEP, "--vary", "demand.wait_weight=1,3")
    assert column("minutes_waiting") == pytest.approx([100 * 6, 100 * 6])
    assert column("minutes_weighting") == pytest.approx([0, 100 * 12])
