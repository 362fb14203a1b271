"""The parts of the minutes, headways and verdicts, wherever a user meets them."""

import csv
import json
from dataclasses import replace
from pathlib import Path

import pytest

import lineplan_dsl
from lineplan_dsl.report.comparison import compare
from lineplan_dsl.report.transit_map import draw
from lineplan_dsl.results.document import to_json
from lineplan_dsl.results.store import read_result
from tests.release.promises import lpdsl
from tests.stored_results import VERSION_1, sketch

SPEC = """
network { dwell = 1 min }
network { A -- B { time = 10 min }, B -- C { time = 20 min }, C -- D { time = 5 min } }
demand { A -> C = 60, A -> D = 2, waiting = 0.5, first_waiting = 0.25, transfer_penalty = 4 min }
lines { capacity = 20, budget = 10 }
"""
# Two trains hold 40 of the 60. The others, and the 2 for D, cost 3 shortest journeys and 15 min.
MINUTES = {
    "riding": 40 * 30,
    "waiting": 40 * (15 / 4 + 30 / 2),
    "walking": 0,
    "transfer_penalty": 40 * 4,
    "unserved": 20 * (3 * 31 + 15) + 2 * (3 * 37 + 15),
    "weighting": 0,
}


@pytest.fixture(autouse=True)
def scored(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("s.lp-spec").write_text(SPEC)
    for name, frequency in (("thin", 2), ("thick", 3)):
        Path(f"{name}.csv").write_text(f"frequency,stops\n4,A|B\n{frequency},B|C\n")
        lpdsl("evaluate", "s.lp-spec", f"{name}.csv", "--out", name)


def test_the_minutes_are_split_in_the_result_the_api_the_terminal_and_the_report():
    stored, solution = (
        json.loads(Path("thin/result.json").read_text()),
        lineplan_dsl.read_solution("thin"),
    )
    assert stored["minutes"] == solution.minutes == pytest.approx(MINUTES)
    assert (
        stored["mean_journey"] == solution.mean_journey == pytest.approx(sum(MINUTES.values()) / 62)
    )
    printed = lpdsl("evaluate", "s.lp-spec", "thin.csv").stdout
    assert all(text in printed for text in ("every 15 min", "every 30 min", "12.10 waiting"))
    assert "12.1 waiting" in Path("thin/report.html").read_text(encoding="utf-8")
    assert "every 15 min" in Path("thin/map.svg").read_text(encoding="utf-8")


def test_a_sweep_splits_the_minutes():
    lpdsl("sweep", "s.lp-spec", "--out", "sweep", "--set", "solve.time_limit=20 s")
    (row,) = csv.DictReader(Path("sweep/results.csv").read_text(encoding="utf-8").splitlines())
    assert float(row["minutes_waiting"]) > 0
    assert sum(float(row[f"minutes_{part}"]) for part in MINUTES) == pytest.approx(
        float(row["objective"])
    )


def test_a_result_of_the_first_release_has_a_mean_journey_and_no_parts():
    solution = lineplan_dsl.read_solution(VERSION_1)
    assert solution.minutes is None
    assert solution.mean_journey == solution.objective / solution.journeys.passengers.sum()


def test_a_trunk_is_tagged_with_the_frequency_of_all_its_lines():
    result = sketch({"P": ("ABCD", 2), "Q": ("EBCF", 3)})
    assert [trunk.frequency for trunk in draw(result).trunks] == [5]


@pytest.mark.parametrize(
    ("first", "second", "verdict"),
    [
        ((100, 100), (90, 90), "better"),
        ((100, 100), (100, 100.00001), "undecided"),
        ((95, 100), (90, 96), "undecided"),
        ((90, 94), (95, 100), "worse"),
        ((100, 100), (100.00001, 100.00001), "equal"),
    ],
)
def test_a_verdict_needs_intervals_that_lie_apart(first, second, verdict):
    result = sketch({"P": ("AB", 1)})
    pair = (
        replace(result, objective=high, objective_interval=(low, high) if low < high else None)
        for low, high in (first, second)
    )
    assert compare(*pair).verdict == verdict


def test_other_waiting_makes_objectives_incomparable():
    lpdsl("evaluate", "s.lp-spec", "thin.csv", "--out", "calm", "--set", "demand.waiting=0.1")
    assert compare(read_result(Path("thin")), read_result(Path("calm"))).verdict == "not comparable"


def test_compare_finishes_the_scoring_where_intervals_overlap():
    thick = read_result(Path("thick"))
    rough = replace(thick, objective=9999.0, objective_interval=(1.0, 9999.0))
    Path("thick/result.json").write_text(to_json(rough))
    found = json.loads(lpdsl("compare", "thin", "thick", "--json").stdout)
    assert found["verdict"] == "better"
    assert found["after"]["objective"] == pytest.approx(thick.objective)
    assert found["before"]["minutes"] == pytest.approx(MINUTES)
