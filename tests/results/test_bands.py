"""Bands, fractions and weights on the terminal, in the API and in stored results.

The figures are worked out in the comments of `WEEK`.
"""

import json
import re
from dataclasses import replace

import pandas as pd
import pytest

import lineplan_dsl as lp
from lineplan_dsl.results import wording
from lineplan_dsl.results.document import to_json
from lineplan_dsl.results.rescoring import rescored
from lineplan_dsl.results.store import read_result
from lineplan_dsl.runtime.deadline import Deadline
from tests.commands import lpdsl
from tests.stored_results import VERSION_2, WEEK, WEEK_PLAN

SHUTTLE = """
network { A -- B { time = 10 min } }
demand { A -> B = 10 }
lines { capacity = 100, budget = 9 }
"""
WALK = "network { B -- C { time = 9 min }, walk B -- C { time = 4 min } }\n"


def rows(printed):
    return [re.split(r"\s{2,}", row.strip()) for row in printed.splitlines()]


def evaluated(folder, more="", plan="frequency,stops\n1,A|B\n"):
    (folder / "s.lp-spec").write_text(SHUTTLE + more)
    (folder / "p.csv").write_text(plan)
    return lpdsl("evaluate", folder / "s.lp-spec", folder / "p.csv", "--out", folder / "out").stdout


def test_the_summary_has_each_band_and_the_year():
    printed = lpdsl("evaluate", WEEK, WEEK_PLAN).stdout
    for row in (
        ["Line", "Route", "peak", "sunday"],
        ["Main", "A - C", "15 min", "90 min"],
        ["Spur", "B - D", "30 min", "off"],
        ["peak", "weekdays 07:00-09:00", "80", "49.50 min", "0.0%", "6 of 10"],
        ["sunday", "Sundays 10:00-20:00", "20", "135.50 min", "25.0%", "1 of 3"],
        ["Objective", "3,591,400 passenger minutes a year"],
        ["Cost", "6 in the costliest band, of a budget of 10, for 2 lines"],
    ):
        assert row in rows(printed)
    assert "68.54 min on average over the year" in printed
    assert "14.77 from counting waiting 2 times\n" in printed
    assert "52,400 a year" in printed


def test_many_bands_go_into_several_tables(tmp_path):
    bands = "".join(
        f"bands {{ h{hour} {{ window = {hour}:00-{hour}:30 }} }}\n" for hour in range(7)
    )
    headings = [row[2:] for row in rows(evaluated(tmp_path, bands)) if row[0] == "Line"]
    assert headings == [["h0", "h1", "h2", "h3", "h4", "h5"], ["h6"]]


def test_check_lists_the_bands():
    printed = rows(lpdsl("check", WEEK).stdout)
    assert ["peak", "weekdays 07:00-09:00", "510", "80", "1.5", "10"] in printed
    assert ["sunday", "Sundays 10:00-20:00", "580", "20", "1", "3"] in printed
    assert ["Passengers a year", "52,400"] in printed


def test_a_fraction_is_shown_rounded(tmp_path):
    printed = evaluated(tmp_path, plan="headway,stops\n90,A|B\n")
    assert ["L1", "A - B", "0.67", "every 90 min", "10 min", "10 (15%)"] in rows(printed)
    page = (tmp_path / "out/report.html").read_text(encoding="utf-8")
    assert "<td>0.67</td>" in page
    assert "0.666" not in page.replace('data-zoom="0.667"', "")


@pytest.mark.parametrize(
    ("weights", "part"),
    [
        ("wait_weight = 2, walk_weight = 2", {"from counting waiting and walking 2 times": 8}),
        ("walk_weight = 1.5", {"from counting walking 1.5 times": 1}),
        (
            "wait_weight = 3, walk_weight = 0.5",
            {"from counting waiting 3 times and walking 0.5 times": 11},
        ),
    ],
)
def test_the_weighting_says_what_it_comes_from(tmp_path, weights, part):
    """Ten passengers wait for 12 min and ride for 10, and ten walk for 4."""
    demand = f"demand {{ B -> C = 10, waiting = 0.2, unserved_penalty = 99 min, {weights} }}"
    evaluated(tmp_path, WALK + demand)
    real = {"riding": 5, "waiting": 6, "walking": 2}
    assert wording.mean_parts(read_result(tmp_path / "out")) == pytest.approx(real | part)


@pytest.mark.parametrize(
    ("more", "frequency", "version"),
    [
        ("", 1, 1),
        ("rules { headways = [30 min, 2 h] }", 2, 1),
        ("lines { layover = 50% }", 1, 1),
        ("demand { wait_weight = 2, walk_weight = 2 }", 1, 1),  # with nothing to weigh
        ("", 0.5, 2),
        ("lines { whole_vehicles = yes }", 1, 2),
        ("lines { line L = A -- B { times = [7 min] } }", 1, 2),
        ("demand { waiting = 0.1, wait_weight = 2 }", 1, 2),
        (WALK + "demand { walk_weight = 2 }", 1, 2),
        ("bands { day { window = 07:00-19:00 } }", 1, 2),
    ],
)
def test_the_second_format_is_written_only_where_needed(tmp_path, more, frequency, version):
    evaluated(tmp_path, more, f"frequency,stops\n{frequency},A|B\n")
    stored = (tmp_path / "out/result.json").read_text()
    assert json.loads(stored)["format_version"] == version
    assert to_json(read_result(tmp_path / "out")) == stored


def test_an_unfinished_score_is_finished_in_each_band():
    exact = read_result(VERSION_2)

    def rough(record):
        lines = tuple(replace(line, loads=()) for line in record.lines)
        return replace(record, objective=9e9, objective_interval=(1.0, 9e9), lines=lines)

    found = rescored(replace(rough(exact), bands=tuple(map(rough, exact.bands))), Deadline())
    assert [each.objective for each in (found, *found.bands)] == pytest.approx(
        [3_591_400, 3960, 2710]
    )
    assert found.objective_interval is None
    # The stored sample has no boardings.
    assert tuple(replace(x, boarding=(), alighting=()) for x in found.lines) == exact.lines


def test_the_api_has_the_year_and_each_band():
    solution = lp.read_solution(VERSION_2)
    assert solution.minutes["weighting"] == pytest.approx(510 * 750 + 580 * 675)
    assert {name: (x.mean_journey, x.cost) for name, x in solution.bands.items()} == {
        "peak": (49.5, 6),
        "sunday": (135.5, 1),
    }
    assert solution.bands["sunday"].lines[["line", "frequency"]].to_numpy().tolist() == [
        ["Main", 2 / 3]
    ]
    assert solution.bands["sunday"].bands == {}
    assert solution.loads.query("passengers > 0").to_numpy().tolist() == [
        ["peak", "Main", "A", "B", 60, 400],
        ["peak", "Main", "B", "C", 60, 400],
        ["peak", "Spur", "B", "D", 20, 200],
        ["sunday", "Main", "A", "B", 15, pytest.approx(200 / 3)],
        ["sunday", "Main", "B", "C", 15, pytest.approx(200 / 3)],
    ]
    assert solution.journeys[["passengers", "unserved"]].to_numpy().tolist() == [
        [510 * 60 + 580 * 15, 0],
        [510 * 20 + 580 * 5, 580 * 5],
    ]


@pytest.mark.filterwarnings("error")
def test_the_lines_of_a_solution_with_bands_are_a_plan():
    problem, lines = lp.load(WEEK), lp.read_solution(VERSION_2).lines
    again = problem.evaluate(lines)
    assert again.objective == pytest.approx(3_591_400)
    assert lines["boardings"].isna().all()
    pd.testing.assert_frame_equal(again.lines.assign(boardings=float("nan")), lines)
    hourly = problem.evaluate(lines.assign(**{"frequency.sunday": 1}))
    assert hourly.bands["sunday"].objective == pytest.approx(15 * (24 + 60) + 5 * (10 + 60))
