import json
import shutil
from pathlib import Path

import pytest

from lineplan_dsl import run as pipeline
from lineplan_dsl.runtime.resources import bundled
from tests.commands import lpdsl
from tests.stored_results import VERSION_1

TRUNK = bundled("instances") / "shared-trunk.lp-spec"
CONTRACT = "format_version method status objective estimate model_bound bound cost budget seconds"
HEADER = "line,frequency,service,stops\n"


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def test_run_prints_the_json_that_it_writes():
    ran = lpdsl("run", TRUNK, "--json", "--set", "solve.method=dptn", "--out", "here")
    printed = json.loads(ran.stdout)
    assert printed == json.loads(Path("here/result.json").read_text())
    assert printed.keys() >= {*CONTRACT.split(), "lines", "shares"}
    assert (printed["objective"], printed["estimate"]) == pytest.approx((130, 120))
    assert list(printed["shares"].values()) == pytest.approx([0.5, 0.5, 0, 0])
    assert Path("here/plan.csv").read_text(encoding="utf-8-sig").splitlines() == [
        HEADER.strip(),
        "L1,1,default,A|C|D|E",
        "L2,1,default,B|C|D|F",
    ]
    written = {path.name for path in Path("here").iterdir()}
    assert written >= {"model.mod", "model.dat", "model.run", "report.html", "map.svg"}


def test_run_prints_the_plan_and_writes_under_out_by_default():
    ran = lpdsl("run", TRUNK, "--set", "solve.method=cgn-bp")
    assert "130 passenger minutes, proven optimal" in ran.stdout
    assert "2 of a budget of 2" in ran.stdout
    assert "50.0% direct" in ran.stdout
    assert Path("out/shared-trunk/plan.csv").exists()


def test_rules_that_cannot_hold_exit_with_1():
    Path("x.lp-spec").write_text(f'include "{TRUNK.as_posix()}"\nrules {{ keep L1, keep L2 }}')
    ran = lpdsl("run", "x.lp-spec", "--set", "lines.budget=1", "--json", code=1)
    assert json.loads(ran.stdout)["objective"] is None
    assert "budget" in ran.stderr
    assert not Path("out/x/plan.csv").exists()


def test_a_folder_that_cannot_be_written_is_refused_before_solving(monkeypatch):
    monkeypatch.setattr(pipeline, "solve", lambda job: pytest.fail("solved in vain"))
    Path("file").touch()
    for out in ("file", "file/below"):
        assert "cannot write to the folder" in lpdsl("run", TRUNK, "--out", out, code=2).stderr


@pytest.mark.parametrize("command", ["run", "check", "report"])
def test_bad_input_exits_with_2_and_leaves_nothing(command):
    ran = lpdsl(command, "missing", code=2)
    assert "missing" in ran.stderr
    assert not ran.stdout
    assert not list(Path().iterdir())


def test_evaluate_scores_an_infeasible_plan_and_exits_with_1():
    Path("plan.csv").write_text(HEADER + "L1,2,,A|C|D|E\nL2,1,,B|C|D|F\n")
    ran = lpdsl("evaluate", TRUNK, "plan.csv", "--json", code=1)
    printed = json.loads(ran.stdout)
    assert (printed["status"], printed["cost"]) == ("infeasible", 3)
    assert printed["objective"] == pytest.approx(130)
    assert "budget" in ran.stderr


def test_evaluate_ignores_the_time_limit_of_the_spec():
    Path("x.lp-spec").write_text(f'include "{TRUNK.as_posix()}"\nsolve {{ time_limit = 0.0001 s }}')
    Path("plan.csv").write_text(HEADER + "L1,1,,A|C|D|E\n")
    ran = lpdsl("evaluate", "x.lp-spec", "plan.csv", "--set", "lines.capacity=0.5", "--json")
    printed = json.loads(ran.stdout)
    assert printed["objective"] == pytest.approx(0.5 * 30 + 3.5 * 1000)
    assert printed["objective_interval"] is None


def test_a_limit_too_short_for_a_first_plan_is_named_at_once_and_gives_one(monkeypatch):
    monkeypatch.setattr(pipeline, "_least_time", lambda instance: 600)
    ran = lpdsl("run", TRUNK, "--json", "--set", "solve.time_limit=0.001 s")
    assert "so this run will pass solve.time_limit" in " ".join(ran.stderr.split())
    assert json.loads(ran.stdout)["objective"] == pytest.approx(130)


def test_markup_and_control_characters_in_names_stay_harmless_text():
    names = 'station A { name = "[/red] :smile: \x9b2J" }'
    stations = "\n".join([names, *(f"station {id} {{ }}" for id in "BCDEF")])
    Path("x.lp-spec").write_text(
        f'include "{TRUNK.as_posix()}"\nnetwork {{\n{stations}\n}}', "utf-8"
    )
    Path("plan.csv").write_text(HEADER + "L1,1,,A|C|D|E\n")
    assert "[/red] :smile: ?2J" in lpdsl("evaluate", "x.lp-spec", "plan.csv").stdout


def test_check_prints_the_sizes():
    sizes = json.loads(lpdsl("check", TRUNK, "--json").stdout)
    assert sizes == {"stations": 6, "connections": 5, "od_pairs": 4, "passengers": 4, "lines": 2}


def test_generate_writes_the_three_files():
    lpdsl("generate", TRUNK, "--out", "ampl", "--set", "solve.method=ptn")
    assert {path.name for path in Path("ampl").iterdir()} == {"model.mod", "model.dat", "model.run"}


def test_init_writes_an_example_that_checks_and_never_overwrites():
    lpdsl("init", "mine")
    ran = lpdsl("check", "mine/regional.lp-spec", "--json")
    assert json.loads(ran.stdout)["stations"] == 28
    assert not ran.stderr
    Path("mine/demand.csv").write_text("edited")
    assert "overwrite" in lpdsl("init", "mine", code=2).stderr
    assert Path("mine/demand.csv").read_text() == "edited"


def test_report_and_compare_need_only_the_stored_result():
    shutil.copy(VERSION_1, "result.json")
    lpdsl("report", ".")
    assert "Edinburgh" in Path("report.html").read_text(encoding="utf-8")
    assert "0 added, 0 dropped" in lpdsl("compare", ".", "result.json", "--out", ".").stdout
    assert "Edinburgh" in Path("comparison.html").read_text(encoding="utf-8")
    assert json.loads(lpdsl("compare", ".", ".", "--json").stdout)["gains"] == []
