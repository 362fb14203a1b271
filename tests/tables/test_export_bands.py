"""Exports of plans with bands, fractional frequencies and running times of their own."""

import csv
import io
import json
import random
import zipfile
from collections import defaultdict
from itertools import groupby, pairwise

import openpyxl
import pytest

from lineplan_dsl import api
from tests.commands import lpdsl
from tests.import_sources import imported

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

TOWN = """
network {
  dwell = 1 min
  station A { lat = 50.0, lon = 8 }, station B { lat = 50.1, lon = 8 }
  station C { lat = 50.2, lon = 8 }
  A -- B { time = 10 min }, B -- C { time = 20 min }
}
demand { A -> C = 40, transfer_penalty = 5 min }
lines { capacity = 50, budget = 999 }
"""
WEEK = """bands {
  peak { window = [07:00-09:00, 16:00-17:00], time_factor = 1.2 }
  "=day" { window = 09:00-16:00, scale = 0.5 }
  late { window = 22:00-02:00, days = saturday, scale = 0.25 }
}"""
PLAN = "line,frequency.peak,frequency.=day,frequency.late,stops\nX,4,1.5,0.5,A|B|C\nY,2,0,0,B|C\n"


@pytest.fixture
def stored(tmp_path):
    def stored(spec=WEEK, plan=PLAN):
        (tmp_path / "town.lp-spec").write_text(TOWN + spec)
        (tmp_path / "given.csv").write_text(plan)
        api.load(tmp_path / "town.lp-spec").evaluate(tmp_path / "given.csv").save(tmp_path / "out")
        return tmp_path / "out"

    return stored


def minutes(clock):
    hour, minute, second = map(int, clock.split(":"))
    return 60 * hour + minute + second / 60


class Feed:
    def __init__(self, folder, *options):
        self.said = lpdsl("export", "gtfs", folder, "--timezone", "UTC", *options).stderr
        with zipfile.ZipFile(folder / "gtfs.zip") as packed:
            texts = {name[:-4]: packed.read(name).decode() for name in packed.namelist()}
        self.tables = {name: list(csv.DictReader(io.StringIO(x))) for name, x in texts.items()}
        trips, self.runs = {x["trip_id"]: x for x in self.tables["trips"]}, defaultdict(list)
        for id, calls in groupby(self.tables["stop_times"], lambda row: row["trip_id"]):
            key = trips[id]["route_id"], trips[id]["service_id"], int(trips[id]["direction_id"])
            self.runs[key].append([minutes(call["departure_time"]) for call in calls])

    def starts(self, route="X", days="weekday", direction=0):
        return sorted(run[0] for run in self.runs[route, days, direction])


def gaps(times):
    return [later - earlier for earlier, later in pairwise(times)]


def test_a_week_is_one_feed(stored):
    feed = Feed(stored(), "--date", "2027-01-02")
    assert [row["route_id"] for row in feed.tables["routes"]] == ["X", "Y"]
    assert [" ".join(row.values()) for row in feed.tables["calendar"]] == [
        "weekday 1 1 1 1 1 0 0 20270102 20280101",
        "saturday 0 0 0 0 0 1 0 20270102 20280101",
    ]
    # The 10.5 trips of the day leave half a headway to wait at 16:00: 20 + 7.5 minutes in all.
    assert feed.starts() == [
        *range(7 * 60, 9 * 60, 15),
        *range(9 * 60, 16 * 60, 40),
        *range(16 * 60 + 7, 17 * 60, 15),
    ]
    assert feed.starts(days="saturday") == [22 * 60, 24 * 60]
    assert [time // 60 for time in feed.starts("Y")] == [7, 7, 8, 8, 16, 16]
    assert not feed.starts("Y", "saturday")
    runs = {run[0]: gaps(run) for run in feed.runs["X", "weekday", 0]}
    assert (runs[8 * 60 + 45], runs[9 * 60]) == ([12 + 1, 24], [10 + 1, 20])
    assert not feed.said


def test_a_week_imported_again_has_each_bands_frequencies_and_times(stored, tmp_path):
    Feed(folder := stored(), "--date", "2027-01-04")
    for window, expected in [("07:00-09:00", [(4, 24), (8, 37)]), ("10:00-12:00", [(3, 31)])]:
        options = "--date", "2027-01-05", "--window", window, "--set", "lines.period=2 h"
        again = imported("gtfs", folder / "gtfs.zip", tmp_path / window[:2], *options)
        _, plan = again.instance_and_plan()
        assert sorted((frequency, line.duration) for line, frequency in plan) == expected


@pytest.mark.parametrize("seed", range(12))
def test_trips_agree_with_frequencies_and_keep_their_distance_where_bands_meet(stored, seed):
    draw = random.Random(seed)
    edges = sorted(draw.sample(range(300, 1500, 5), 6))
    headways = draw.choices([7, 7.5, 10, 25, 40, 45, 60, 90, 120], k=5)
    clocks = [f"{edge // 60}:{edge % 60:02}" for edge in edges]
    bands = "\n".join(f"b{n} {{ window = {a}-{b} }}" for n, (a, b) in enumerate(pairwise(clocks)))
    header = ",".join(f"headway.b{n}" for n in range(5))
    plan = f"line,{header},stops\nX,{','.join(map(str, headways))},A|B|C\n"
    feed, spans = Feed(stored(f"bands {{\n{bands}\n}}", plan)), list(pairwise(edges))
    due = [(end - start) / headway for (start, end), headway in zip(spans, headways, strict=True)]
    for direction in (0, 1):
        starts = feed.starts(direction=direction)
        assert abs(len(starts) - sum(due)) <= 0.5 + 1e-9
        for (start, end), trips in zip(spans, due, strict=True):
            assert abs(sum(start <= time < end for time in starts) - trips) < 1
        for one, next_one in pairwise(starts):
            met = [
                h for h, (a, b) in zip(headways, spans, strict=True) if a <= next_one and one < b
            ]
            assert min(met) - 1e-9 <= next_one - one <= max(met) + 1e-9


def test_a_headway_carries_on_through_bands_shorter_than_itself(stored):
    bands = "\n".join(f"h{n} {{ window = {n}:00-{n + 1}:00 }}" for n in range(6, 12))
    feed = Feed(stored(f"bands {{\n{bands}\n}}", "line,frequency,stops\nX,0.5,A|B|C\n"))
    assert feed.starts() == [6 * 60, 8 * 60, 10 * 60]
    assert "no trip: `X in h11`, `X in h7`, `X in h9`" in feed.said


def test_lines_that_share_a_connection_take_turns_in_every_band(stored):
    bands = "bands { a { window = 7:00-9:00 }, b { window = 9:00-12:00 } }"
    feed = Feed(stored(bands, "line,frequency.a,frequency.b,stops\nX,3,1,A|B|C\nY,3,1,A|B\n"))
    both = sorted(feed.starts("X") + feed.starts("Y"))
    assert gaps(both) == [10] * 12 + [30] * 5


def test_service_round_the_clock_keeps_its_headway_from_one_day_to_the_next(stored):
    bands = """bands {
      a { window = 4:00-28:00 }, b { window = 4:00-28:00, days = saturday }
    }"""
    feed = Feed(stored(bands, "line,frequency.a,frequency.b,stops\nX,2,0,A|B|C\nY,1,1,A|B\n"))
    friday, saturday = feed.starts("Y"), feed.starts("Y", "saturday")
    assert friday[0] == 4 * 60 + 15  # between the trips of X, which does not run on Saturdays
    assert gaps(friday + [24 * 60 + time for time in saturday]) == [60] * 47


def test_a_trip_that_catches_up_is_named(stored):
    bands = "bands { a { window = 7:00-8:00, time_factor = 1.5 }, b { window = 8:00-9:00 } }"
    assert not Feed(stored(bands, "line,frequency,stops\nX,3,A|B|C\n")).said
    assert "slower band on `X`" in Feed(stored(bands, "line,frequency,stops\nX,4,A|B|C\n")).said


def test_without_bands_the_window_is_long_enough_for_whole_trips(stored):
    line = "lines { line X = A -- B -- C { times = [4 min, 6 min] } }"
    folder = stored(line, "line,frequency,stops\nX,1.5,\nY,0.5,B|C\n")
    feed = Feed(folder)
    assert feed.runs["X", "plan", 0] == [[420, 425, 431], [460, 465, 471], [500, 505, 511]]
    assert gaps(feed.runs["X", "plan", 1][0]) == [7, 4]
    assert len(feed.starts("Y", "plan")) == 1
    assert gaps(Feed(folder, "--window", "06:00-12:00").starts("Y", "plan")) == [120, 120]
    assert Feed(stored(line, "line,frequency\nX,1\n")).runs["X", "plan", 0] == [[420, 425, 431]]


def test_bands_that_share_hours_go_into_separate_feeds(stored):
    bands = """bands {
      term { window = 7:00-9:00, days_a_year = 190 }
      holiday { window = 8:00-9:00, days_a_year = 65 }
      day { window = 9:00-10:00 }
    }"""
    folder = stored(bands, "line,frequency.term,frequency,stops\nX,2,1,A|B|C\n")
    said = lpdsl("export", "gtfs", folder, code=2).stderr
    assert all(words in said for words in ("`term`", "`holiday`", "share hours", "--band"))
    assert not (folder / "gtfs.zip").exists()
    feed = Feed(folder, "--band", "term", "--band", "day")
    assert feed.starts() == [420, 450, 480, 510, 540]
    assert "`term` has days_a_year = 190" in feed.said
    assert "`day`" not in feed.said


@pytest.mark.parametrize(
    ("night", "morning", "code"),
    [("sunday", "weekday", 2), ("weekday", "saturday", 2), ("saturday", "weekday", 0)],
)
def test_a_night_may_not_run_into_the_next_days_band(stored, night, morning, code):
    bands = f"""bands {{
      night {{ window = 23:00-06:00, days = {night} }}
      early {{ window = 05:00-07:00, days = {morning} }}
    }}"""
    folder = stored(bands, "frequency,stops\n1,A|B|C\n")
    assert ("share hours" in lpdsl("export", "gtfs", folder, code=code).stderr) == bool(code)


def test_a_window_is_for_one_band(stored):
    folder, window = stored(), ("--window", "06:00-10:00")
    assert "--window does not apply" in lpdsl("export", "gtfs", folder, *window, code=2).stderr
    feed = Feed(folder, "--band", "late", *window)
    assert feed.starts(days="saturday") == [360, 480]
    assert [row["route_id"] for row in feed.tables["routes"]] == ["X"]
    assert [row["service_id"] for row in feed.tables["calendar"]] == ["saturday"]


def sheets(folder, *options):
    lpdsl("export", "xlsx", folder, *options)
    book = openpyxl.load_workbook(folder / "plan.xlsx")
    assert {cell.data_type for sheet in book for row in sheet for cell in row} == {"s", "n"}
    return {sheet.title: list(sheet.values) for sheet in book}


def test_a_workbook_has_each_band_and_reads_back_as_the_plan(stored, tmp_path):
    book = sheets(folder := stored())
    assert book["Plan"] == [
        ("line", "frequency.peak", "frequency.=day", "frequency.late", "service", "stops"),
        ("X", 4, 1.5, 0.5, "default", "A|B|C"),
        ("Y", 2, 0, 0, "default", "B|C"),
    ]
    assert [row[:6] for row in book["Bands"][1:]] == [
        ("peak", "weekday", "07:00-09:00, 16:00-17:00", 1.2, 3 * 255, pytest.approx(40 * 37)),
        ("=day", "weekday", "09:00-16:00", 1, 7 * 255, pytest.approx(20 * 31)),
        ("late", "saturday", "22:00-26:00", 1, 4 * 52, pytest.approx(10 * 31)),
    ]
    assert [(*row[:3], row[5]) for row in book["Lines"][1:]] == [
        *(("peak", "X", 4, 37), ("peak", "Y", 2, 24), ("=day", "X", 1.5, 31)),
        ("late", "X", 0.5, 31),
    ]
    assert [(row[0], *row[5:]) for row in book["Loads"] if row[1:4] == ("X", "A", "B")] == [
        *(("peak", 12, 40, 200, 0.2), ("=day", 10, 20, 75, pytest.approx(20 / 75))),
        ("late", 10, 10, 25, 0.4),
    ]
    at_b = [(row[0], *row[5:7]) for row in book["Stations"] if row[1] == "B"]
    assert at_b == [("peak", 2, 6), ("=day", 1, 1.5), ("late", 1, 0.5)]
    year = pytest.approx(765 * 1480 + 1785 * 620 + 208 * 310)
    assert dict(book["Summary"])["objective (passenger minutes)"] == year
    assert api.load(tmp_path / "town.lp-spec").evaluate(folder / "plan.xlsx").objective == year


def test_a_workbook_of_one_band_is_of_one_period(stored):
    book = sheets(stored(), "--band", "late")
    summary = dict(book["Summary"])
    assert (summary["instance"], summary["passengers"]) == ("town (late)", 10)
    assert [row[:2] for row in book["Plan"]] == [("line", "frequency"), ("X", 0.5)]


def test_a_workbook_shows_weighting_only_where_there_is_some(stored):
    plan = "frequency,stops\n2,A|B|C\n"
    label = "passenger minutes: extra weight on waiting and walking"
    assert label not in dict(sheets(stored("demand { waiting = 0.5 }", plan))["Summary"])
    folder = stored("demand { waiting = 0.5, wait_weight = 2 }", plan)
    assert dict(sheets(folder)["Summary"])[label] == pytest.approx(40 * 15)
    assert "`wait_weight`" in lpdsl("export", "benchmark", folder).stderr


def test_geojson_has_each_bands_figures_and_the_highest(stored):
    lpdsl("export", "geojson", folder := stored())
    collection = json.loads((folder / "plan.geojson").read_text())
    x, y, _, b, _ = (feature["properties"] for feature in collection["features"])

    def figures(of, name):
        return [of[name + suffix] for suffix in ("", ".peak", ".=day", ".late")]

    assert figures(x, "frequency") == [4, 4, 1.5, 0.5]
    assert figures(x, "duration") == [37, 37, 31, 31]
    assert figures(x, "peak_load") == [40, 40, 20, 10]
    assert (figures(y, "frequency"), figures(y, "seats")) == ([2, 2, 0, 0], [100, 100, None, None])
    assert figures(b, "frequency") == [6, 6, 1.5, 0.5]
    late = collection["bands"]["late"]
    assert (late["window"], late["mean_journey"]) == (["22:00-26:00"], pytest.approx(31))


@pytest.mark.parametrize(
    ("form", "name", "ending"),
    [
        ("lintim", "Line-Concept.lin", "1; 1; 1; 4\n1; 2; 2; 4\n2; 1; 2; 2\n"),
        ("benchmark", "solution.txt", "# LinePlan\n4 0 2\n2 2\n"),
        ("routes", "routes.txt", "(peak), mean journey 37.0000 min\n2\nA-B-C\nB-C\n"),
    ],
)
def test_formats_of_one_period_take_one_band(stored, form, name, ending):
    said = lpdsl("export", form, folder := stored(), code=2).stderr
    assert all(words in said for words in ("one period", "`late`", "--band peak"))
    lpdsl("export", form, folder, "--band", "peak")
    assert (folder / name).read_text().endswith(ending)


@pytest.mark.parametrize("form", ["lintim", "benchmark"])
def test_what_a_line_concept_cannot_hold_is_named(stored, form):
    folder = stored(WEEK + "\nlines { whole_vehicles = yes }")
    said = lpdsl("export", form, folder, "--band", "=day", code=2).stderr
    assert "whole frequencies, and not `X at 1.5`" in said
    said = lpdsl("export", form, folder, "--band", "peak").stderr
    assert "`time_factor` of `X`, `Y`" in said
    assert "`whole_vehicles`" in said


def test_mistakes_with_band_are_named(stored):
    def said(*words):
        return lpdsl("export", *words, code=2).stderr

    folder = stored(plan=PLAN.replace("0.5", "0"))
    assert "did you mean `peak`" in said("xlsx", folder, "--band", "peek")
    assert "gtfs format only" in said("xlsx", folder, "--band", "peak", "--band", "late")
    assert "no lines in `late`" in said("gtfs", folder, "--band", "late")
    assert "it has none" in said("gtfs", stored("", "frequency,stops\n1,A|B|C\n"), "--band", "peak")
