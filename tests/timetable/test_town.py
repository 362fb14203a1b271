"""From a feed to a timetable and back, as a planner would."""

import csv
import io
import json
import zipfile
from collections import Counter
from itertools import pairwise
from pathlib import Path

import gtfs_guru
import openpyxl
import pandas as pd
import pytest

from lineplan_dsl import read_solution
from tests.commands import lpdsl

ASHWICK = Path(__file__).resolve().parents[2] / "instances/ashwick"
ZONES, COUNTS = ASHWICK / "zones.geojson", ASHWICK / "counts.csv"
DEMAND = f"zones.table={ZONES}", f"demand.counts={COUNTS}#Weekday", "demand.scale=0.07"
SHORT = "--set=solve.iteration_limit=2500", "--set=solve.threads=1"
HOURS = 255 * 14 * 2 * (3 * 15 + 2 * 12 + 4 * 12 + 2 * 15) / 60  # from its headways and times


def table(feed, name):
    with zipfile.ZipFile(feed) as archive:
        return list(csv.DictReader(io.StringIO(archive.read(f"{name}.txt").decode())))


def printed(*arguments, code=0):
    return json.loads(lpdsl(*arguments, "--json", code=code).stdout)


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    folder = tmp_path_factory.mktemp("ashwick")
    spec, settings = folder / "instance.lp-spec", (f"--set={each}" for each in DEMAND)
    lpdsl("import", "gtfs", ASHWICK / "feed", "--day", "--out", folder, *settings)
    lpdsl("evaluate", spec, folder / "plan.csv", "--out", folder / "today")
    lpdsl("run", spec, "--out", folder / "new", *SHORT)
    lpdsl("export", "gtfs", folder / "new")
    return folder


def test_todays_plan_has_the_feeds_headways_and_hours(town):
    today = read_solution(town / "today")
    assert today.lines["frequency.day"].tolist() == [3, 2, 4, 2]
    assert today.measures["hours"] == pytest.approx(HOURS)


def test_the_timetable_beats_the_feed_on_its_hours_and_buses(town):
    solution = read_solution(town / "new")
    own, source = solution.timetable, solution.timetable["source"]
    assert solution.status == "feasible"
    assert source["hours"] == pytest.approx(HOURS)
    assert own["mean_journey"] < 0.96 * source["mean_journey"]
    assert own["hours"] <= source["hours"]
    assert own["vehicles"] <= source["vehicles"]
    assert own["losing"] <= 0.015 < own["gaining"]


def test_each_block_can_be_run(town):
    solution = read_solution(town / "new")
    trips = solution.trips
    assert trips["block"].nunique() == solution.timetable["vehicles"]
    for _, block in trips.groupby("block"):
        for one, other in pairwise(block.itertuples()):
            assert other.leaves - one.arrives >= pd.Timedelta(minutes=5)


def test_a_seed_gives_the_same_timetable_on_any_threads(town):
    again = printed("run", town / "instance.lp-spec", "--out", town / "again", *SHORT[:1])
    assert again["timetable"] == json.loads((town / "new/result.json").read_bytes())["timetable"]


@pytest.mark.parametrize("which", ["source", "export"])
def test_a_feed_is_scored_as_the_run_scored_it(town, which):
    stored = read_solution(town / "new").timetable
    feed, expected = ASHWICK / "feed", stored["source"]
    feed, expected = (feed, expected) if which == "source" else (town / "new/gtfs.zip", stored)
    lpdsl("evaluate", town / "instance.lp-spec", feed, "--out", town / which)
    found = read_solution(town / which).timetable
    for figure in "objective", "vehicles", "hours", "kilometres":
        assert found[figure] == pytest.approx(expected[figure], rel=1e-4)
    assert "Hours a year" in (town / which / "report.html").read_text("utf-8")


def test_a_validator_finds_nothing_new_in_the_export(town):
    def notices(feed):
        found = gtfs_guru.validate(str(feed), date="2026-01-05")
        return {x.code for x in found.errors()}, {x.code for x in found.warnings()}

    (errors, warnings), (_, known) = notices(town / "new/gtfs.zip"), notices(ASHWICK / "feed")
    assert not errors
    assert warnings <= known
    trips = table(town / "new/gtfs.zip", "trips")
    assert all(trip["block_id"] and trip["shape_id"] for trip in trips)


def test_a_stored_plan_is_timed_as_it_is(town):
    timed = printed("timetable", town / "today", "--out", town / "timed", *SHORT)
    today, source = read_solution(town / "today"), read_solution(town / "new").timetable["source"]
    assert timed["lines"] == today.to_dict()["lines"]
    assert timed["timetable"]["source"]["objective"] == pytest.approx(source["objective"])
    assert timed["timetable"]["objective"] < source["objective"]
    assert Counter(read_solution(town / "timed").trips["line"]) == dict(
        zip("1234", (84, 56, 112, 56), strict=True)
    )
    said = lpdsl("timetable", town / "today", "--set=lines.budget=3", code=2).output
    assert "a stored plan has its own `lines.budget`" in said


def test_the_workbook_has_each_trip_by_line_and_by_block(town):
    lpdsl("export", "xlsx", town / "new")
    book, trips = openpyxl.load_workbook(town / "new/plan.xlsx"), read_solution(town / "new").trips
    _, *by_block = book["Blocks"].values
    by_line = [row for row in book["Timetables"].values if isinstance(row[2], int)]
    expected = sorted(zip(trips["line"], trips["block"], trips["leaves"], strict=True))
    assert sorted((x[2], x[1], x[4]) for x in by_block) == expected
    assert sorted((x[0], x[2], x[3]) for x in by_line) == expected


def test_cuts_are_listed_with_their_saving_and_harm(town):
    (town / "cut.lp-spec").write_text('include "instance.lp-spec"\nrules { hours <= 0.9 * today }')
    cut = printed("run", town / "cut.lp-spec", "--out", town / "cut", *SHORT)
    assert cut["timetable"]["hours"] <= 0.9 * HOURS
    cuts = printed("compare", town / "today", town / "cut", "--out", town / "cuts")["cuts"]
    assert sum(each["hours"] for each in cuts) >= 0.1 * HOURS
    assert "The cuts" in (town / "cuts/comparison.html").read_text("utf-8")


def test_a_cuts_harm_is_what_it_alone_costs(town):
    plan = pd.read_csv(town / "plan.csv").assign(**{"frequency.day": [3, 2, 2, 2]})
    plan.to_csv(town / "less.csv", index=False)
    less = printed("evaluate", town / "instance.lp-spec", town / "less.csv", "--out", town / "less")
    (cut,) = printed("compare", town / "today", town / "less")["cuts"]
    harm = less["objective"] - read_solution(town / "today").objective
    assert cut["what"] == "3: day 15 min to 30 min"
    assert cut["hours"] == pytest.approx(255 * 14 * 2 * 24 / 60)
    assert cut["harm"] == pytest.approx(harm, rel=1e-3)


def test_a_rule_that_today_breaks_is_met(town):
    rule = 'include "instance.lp-spec"\nrules { station Hospital { min_frequency = 4 } }'
    (town / "more.lp-spec").write_text(rule)
    lpdsl("run", town / "more.lp-spec", "--out", town / "more", *SHORT)
    trips = read_solution(town / "more").trips
    assert (trips["from"] == "Hospital").sum() >= 4 * 14
