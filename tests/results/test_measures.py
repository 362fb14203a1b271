"""Measures and rules in results, reports and sweeps."""

import csv
import json
from pathlib import Path

import pytest

from tests.commands import lpdsl
from tests.import_sources import write
from tests.study_cases import solving_in_process

SPEC = """
let slots = 4, let price = 0
network { A -- B { time = 10 min, length = 5 }, B -- C { time = 20 min, length = 15 } }
demand { A -> B = 600, B -> C = 100, waiting = 0.5 }
lines { capacity = unlimited, budget = 9, line West = A -- B, line East = B -- C }
measures { tunnel = departures { over = A -- B }, co2 = 3 * kilometres }
rules { tunnel <= slots, lines <= 5, each station { departures >= 2 } }
solve { objective = passenger_time + price * co2 }
scenario "closed <b>" { let slots = 1 }
"""


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, {"s.lp-spec": SPEC}))
    solving_in_process(monkeypatch)


def test_a_result_has_each_measure_and_rule_and_what_is_minimised():
    said = lpdsl("run", "s.lp-spec", "--set=price=10", "--out=out").stdout
    result = json.loads(Path("out/result.json").read_text())
    # East twice an hour: 6,000 + 4,500 + 2,000 + 1,500 minutes, and 3 x (40 + 60) of co2.
    expected = {"tunnel": 4, "co2": 300, "lines": 2, "hours": 8 / 3, "passenger_time": 14_000}
    assert {name: result["measures"][name] for name in expected} == pytest.approx(expected)
    assert (result["minimised"], result["minimised_bound"]) == pytest.approx((17_000, 17_000))
    assert (result["objective"], result["bound"], result["status"]) == (14_000, None, "optimal")
    assert {
        x["rule"]: (x["value"], x["limit"], x["binds"], x["where"]) for x in result["rules"]
    } == {
        "budget": (pytest.approx(8 / 3), 9, False, ""),
        "tunnel <= slots": (4, 4, True, ""),
        "lines <= 5": (2, 5, False, ""),
        "departures >= 2": (2, 2, True, "the station C"),
    }
    assert "17,000 = passenger_time + price * co2, proven optimal" in said
    assert "binds: the station C" in said
    assert "tunnel &lt;= slots" in Path("out/report.html").read_text("utf-8")


def test_rules_that_cannot_hold_together_are_named_down_to_the_station():
    said = lpdsl("run", "s.lp-spec", "--scenario", "closed <b>", code=1).stderr
    assert "tunnel <= slots (s.lp-spec:7)\n  departures >= 2, for the station A" in said
    assert "lines <= 5" not in said


def test_a_sweep_over_a_price_draws_the_trade_off_with_its_bounds():
    lpdsl("sweep", "s.lp-spec", "--vary", "price=0..8 step 4", "--vary=slots=4,8", "--out=out")
    rows = list(csv.DictReader(Path("out/results.csv").read_text().splitlines()))
    assert [(x["price"], x["slots"], x["limit.tunnel"]) for x in rows[:2]] == [
        ("0", "4", "4"),
        ("0", "8", "8"),
    ]
    for row in rows:
        price = float(row["price"]) * float(row["measure.co2"])
        assert float(row["minimised"]) == pytest.approx(float(row["objective"]) + price)
        assert ("tunnel <= slots" in row["binding"]) == (row["measure.tunnel"] == row["slots"])
    page = Path("out/report.html").read_text()
    assert "Passenger minutes against co2" in page
    assert "slots=4: lower bound" in page
