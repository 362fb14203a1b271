"""What a command says must fit what it then does."""

import json

import pytest

import lineplan_dsl
from tests.commands import lpdsl
from tests.specs import FORK, REQUIRED, instance_of, warnings_of

CLOSED_TURN = """
network {
  A -- B { time = 10 min }, B -- C { time = 10 min }
  turn A -- B -- C { through = no, transfer = no }
}
demand { A -> C = 50, unserved_penalty = 100 min }
rules { serve_all = yes }
"""


def spec_in(folder, text):
    (spec := folder / "s.lp-spec").write_text(text + REQUIRED)
    return spec


def test_a_turn_without_transfers_cuts_nobody_off():
    warnings = warnings_of(CLOSED_TURN)
    assert "no journey" not in warnings and "plans are scored with that transfer" in warnings
    assert instance_of(CLOSED_TURN).must_connect.tolist() == [[0, 2]]


def test_a_plan_outside_the_pool_is_not_judged_by_the_pool(tmp_path):
    spec = spec_in(tmp_path, FORK + "lines { line L = A -- B }\nrules { direct A -- C }\n")
    (plan := tmp_path / "plan.csv").write_text("frequency,stops\n1,A|B|C\n")
    assert "no line in the pool" in lpdsl("check", spec).output
    said = lpdsl("evaluate", spec, plan).output
    assert "pool" not in said and "0.0% unserved" in said


@pytest.mark.parametrize("setting", ["rules.min_lines=99", "lines.budget=0"])
def test_a_result_without_lines_keeps_the_earlier_plan(tmp_path, setting):
    spec, out = spec_in(tmp_path, FORK), tmp_path / "out"
    lpdsl("run", spec, "--out", out)
    earlier = (out / "plan.csv").read_text()
    ran = lpdsl("run", spec, "--out", out, "--set", setting, code=int("rules" in setting))
    assert not json.loads((out / "result.json").read_text())["lines"]
    assert (out / "plan.previous.csv").read_text() == earlier
    assert "plan.previous.csv" in ran.output


def test_python_is_warned_of_what_a_method_cannot_see(tmp_path):
    problem = lineplan_dsl.load(spec_in(tmp_path, FORK), {"demand.waiting": 0.5})
    with pytest.warns(UserWarning, match="cannot see waiting"):
        problem.solve({"solve.method": "ptn"})
