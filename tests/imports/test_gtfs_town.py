"""Untidy feeds, the stations and lines that a passenger sees, the guards, and the way out again."""

import csv
import io
import itertools
import zipfile
from collections import defaultdict

import pandas as pd
import pytest
from typer.testing import CliRunner

from lineplan_dsl import api
from lineplan_dsl.cli.main import app
from lineplan_dsl.imports.gtfs import archive
from lineplan_dsl.problem.feasibility import violations
from tests.brute_force import covers
from tests.import_sources import PLACES, STOPS, feed, imported, write
from tests.specs import route_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

CLEAN = feed()
THERE_AND_BACK = {"up": "A@7:00 B@7:05 C@7:15", "down": "C@7:20 B@7:30 A@7:35"}


def more(name, rows):
    return CLEAN | {name: CLEAN.get(name, "") + rows}


@pytest.mark.parametrize("block_bytes", [archive.BLOCK_BYTES, 40])
@pytest.mark.parametrize(
    ("files", "words"),
    [
        (more("stops.txt", "A,Other,1,1,\nB,B,2,2,\n"), "skipped 2 rows: stop_id is that of an"),
        (more("stops.txt", "E,a,b,1,1,x,y,z\n"), "more fields than the header\n  --> .*txt:6"),
        (more("stops.txt", 'E,"cut\nF,"two\nlines",1,1,\n'), "never closed\n  --> .*txt:6"),
        (more("stops.txt", "E,E,500,NaN,\n"), "stop_lat is not a latitude"),
        (more("routes.txt", "r,Again,2\n"), "route_id is that of an earlier row"),
        (more("trips.txt", "nowhere,week,x\n"), "route_id is not in routes.txt"),
        (more("trips.txt", "r,week,orphan\n"), "skipped 1 trip: the trip lacks fixed stops"),
        (more("stop_times.txt", "x,7:00:00,,A,1\n"), "not in trips.txt .*\n  --> .*txt:8"),
        (more("stop_times.txt", "up,7:07:00,,Z,11\n"), "stop_id is not in stops.txt"),
        (more("stop_times.txt", "up,7:07:00,,D,10\n"), "stop_sequence repeats"),
        (more("stop_times.txt", "up,7:07:00,,D,NaN\n"), "stop_sequence is not a whole"),
        (feed(THERE_AND_BACK | {"bad": "A@7:10 D@7:05"}), "skipped 1 trip: the trip goes back"),
        (feed(THERE_AND_BACK | {"bad": "A@7:10 D@7:75"}), "arrival_time is not a time"),
        (feed(THERE_AND_BACK | {"bad": "A@7:10 B@0:00 D@7:20"}), "the trip goes back"),
        (feed(THERE_AND_BACK | {"bad": "A@17:10 D@0:00"}), "the trip goes back"),
        (feed(THERE_AND_BACK | {"bad": "A@7:10 D@71:20"}), "the trip leaps ahead"),
        (feed(stops=STOPS + PLACES.replace("50.01,8,", "50.01,8,X")), "parent_station is not in"),
        (feed(stops=STOPS + PLACES.replace("50.01,8,", "50.01,8,C")), "over 1.5 km away"),
        (more("calendar.txt", "odd,1,1,1,1,1,0,0,5/1/2026,20260331\n"), "is not a date"),
        (
            feed(
                THERE_AND_BACK | {"often": "A@7:00 D@7:05"},
                frequencies="trip_id,start_time,end_time,headway_secs\noften,7:00:00,8:00:00,0\n",
            ),
            "headway_secs is not a number of seconds above 0",
        ),
    ],
)
def test_a_bad_row_costs_that_row_or_trip(tmp_path, monkeypatch, files, words, block_bytes):
    if "lines" not in files["stops.txt"]:
        monkeypatch.setattr(archive, "BLOCK_BYTES", block_bytes)
    result = imported("gtfs", files, tmp_path)
    assert result.rows("plan", "stops", "frequency") == [("A|B|C", "1")]
    assert result.instance().budget == pytest.approx(50 / 60, abs=2e-6)
    assert pd.Series([result.messages]).str.contains(words)[0], result.messages


@pytest.mark.parametrize("place", ["0,0", ",", "0,8"])
def test_a_stop_without_a_place_has_no_location_and_merges_nothing(tmp_path, place):
    stops = STOPS + f"A,A,50,8,\nB,Same,{place},\nC,Same,{place},\nD,D,50.02,8,\n"
    result = imported("gtfs", feed({"t": "B@7:00 C@7:04 A@7:08 D@7:12"}, stops=stops), tmp_path)
    assert [lat for (lat,) in result.rows("stations", "lat")] == ["50", "50.02", "", ""]
    assert {float(km) for (km,) in result.rows("connections", "length")} == {2.224}
    assert "kept 2 rows" in result.messages


def along_a_street(names, step, *options, folder):
    stops = STOPS + "".join(f"s{n},{name},{50 + n * step},8,\n" for n, name in enumerate(names))
    calls = " ".join(f"s{n}@7:{10 + 2 * n}" for n in range(len(names)))
    return imported("gtfs", feed({"t": calls}, stops=stops), folder, *options)


def test_merging_does_not_chain_beyond_its_distance(tmp_path):
    result = along_a_street(["Long Road"] * 9, 0.003, folder=tmp_path)
    groups = [aliases.count("s") for (aliases,) in result.rows("stations", "aliases")]
    assert (max(groups), sum(groups), result.instance().network.dwell) == (2, 9, 0)
    apart = along_a_street(["Long Road"] * 9, 0.003, "--merge-within", "100", folder=tmp_path)
    assert len(apart.rows("stations")) == 9


KERBS = """stop_id,stop_code,stop_name,stop_lat,stop_lon
1,901,Hub Bay 1,50,8
2,902,Hub Bay 2,50.0002,8
3,903,Kirkko P,50.01,8
4,904,Kirkko E,50.0108,8
5,905,Upper Lane,50.02,8.01
6,906,Lower Lane,50.02,7.99
7,907,Beach,50.04,8
8,908,Mill,49.99,8.03
9,909,Pier,49.98,8.03
"""


def town(**files):
    """Route 1 comes back by another street; 2 shares its trunk; the ferry leaves from the mill."""
    trips = {
        "1a": "1@7:00 3@7:04 5@7:08 7@7:15",
        "1b": "7@7:20 6@7:27 4@7:31 2@7:35",
        "1c": "1@7:30 3@7:34 5@7:38 7@7:45",
        "2a": "8@7:00 1@7:09 3@7:13",
        "2b": "4@7:20 2@7:24 8@7:33",
        "fa": "8@7:10 9@7:20",
        "fb": "9@7:30 8@7:40",
    }
    texts = {
        "agency": "agency_id,agency_name,agency_url,agency_timezone\n"
        "b,Town Büs,https://example.org,Europe/Helsinki\nf,Boats,https://example.org,Europe/Helsinki\n",
        "routes": "route_id,agency_id,route_short_name,route_type,route_color\n"
        "1,b,1,3,E31837\n2,b,2,3,\nf,f,=F,4,\n",
        "trips": "route_id,service_id,trip_id\n" + "".join(f"{t[0]},week,{t}\n" for t in trips),
        "stops": KERBS,
    }
    return feed(trips, **texts | files)


def test_bays_and_kerbs_are_one_station_and_every_name_of_it_works(tmp_path):
    folder = imported("gtfs", town(), tmp_path).folder
    (folder / "od.csv").write_text("from,to,trips\nHub Bay 2,7,1\n901,907,2\nKirkko E,2,4\n")
    demand = {"demand.table": folder / "od.csv", "demand.gravity.total": "none"}
    journeys = api.load(folder / "instance.lp-spec", demand).evaluate(folder / "plan.csv").journeys
    assert journeys.iloc[:, :3].to_numpy().tolist() == [["Hub", "Beach", 3], ["Kirkko", "Hub", 4]]


def test_a_route_is_a_ring_with_its_name_and_colour_and_the_guards_hold_today(tmp_path):
    result = imported("gtfs", town(), tmp_path)
    assert ("1 (1)", "Beach|Lower Lane|Kirkko|Hub|Kirkko|Upper Lane|Beach", "Hub", "#e31837") in (
        result.rows("lines", "line", "stops", "far_end", "colour")
    )
    instance, today = result.instance_and_plan()
    assert today.cost == pytest.approx((3 * 25 + 2 * 23 + 2 * 20) / 60)
    assert not violations(instance, today)
    assert instance.demand.cost.change_wait == 30
    assert len(instance.pool) > len(today)
    guards = {rule.text.partition(",")[0] for rule in instance.rules}
    assert guards == {"serve_all = yes", "max_lines = 4", "balanced = yes"} | {
        *("budget.bus = 2.016667", "budget.ferry = 0.666667")
    }


def test_a_trip_back_that_starts_a_little_further_on_closes_the_ring(tmp_path):
    stops = STOPS + PLACES + "E,E,50.033,8,\n"
    files = feed({"up": "A@7:00 B@7:05 C@7:15", "down": "E@7:20 D@7:30 A@7:35"}, stops=stops)
    result = imported("gtfs", files, tmp_path)
    assert result.rows("lines", "stops", "far_end") == [("A|B|C|E|D|A", "C")]
    assert "C -> E" in result.messages
    calls = exported(result.folder, tmp_path)["stop_times"]
    assert "".join(call["stop_id"] for call in calls) == "ABCEDA"
    assert [call["stop_sequence"] for call in calls] == list("123123")


def test_one_mistyped_time_does_not_spoil_a_connection(tmp_path):
    result = imported("gtfs", feed(THERE_AND_BACK | {"x": "A@7:10 B@7:15 C@17:25"}), tmp_path)
    assert result.rows("connections", "time") == [("5",), ("10",)]
    assert "far longer than the others, on B -> C" in result.messages


def test_slack_files_and_a_stop_called_total_are_read(tmp_path):
    files = feed(
        stops=STOPS + PLACES.replace("C,C", "C,Total") + "C2,Total,50.0301,8,\n",
        frequencies="trip_id,start_time\n",
        calendar=CLEAN["calendar.txt"].replace(",0,0,", ",,,"),
    )
    assert imported("gtfs", files, tmp_path).instance().network.aliases["C2"] == ["Total"]


@pytest.mark.parametrize("directed", ["yes", "no"])
def test_another_agencys_way_back_stays_its_own(tmp_path, directed):
    files = feed(
        agency="agency_id,agency_name\na,One\nb,Two\n",
        routes="route_id,agency_id,route_type\nr,a,3\ns,b,3\n",
        trips="route_id,service_id,trip_id\nr,week,up\ns,week,down\n",
    )
    options = "--agency", "One", "--set", f"lines.directed={directed}"
    instance, today = imported("gtfs", files, tmp_path, *options).instance_and_plan()
    assert [line.name for line in today.lines] == ["r", "s"]
    fixed = [rule for rule in instance.rules if rule.least == rule.greatest]
    assert [x.name for x in today.lines if any(covers(rule, x) for rule in fixed)] == ["s"]


def test_a_ring_written_by_hand_pays_for_its_far_end(tmp_path):
    problem = api.load(imported("gtfs", town(), tmp_path).folder / "instance.lp-spec")
    for stops, minutes in [
        ("Mill|Hub|Kirkko|Hub|Mill", 26),
        ("Hub|Kirkko|Upper Lane|Beach|Lower Lane|Kirkko|Hub|Mill|Hub", 48),
    ]:
        plan = pd.DataFrame({"stops": [stops], "frequency": [1]})
        assert problem.evaluate(plan).cost == pytest.approx((minutes + 20) / 60)


def test_averaged_directions_are_named(tmp_path):
    trips = THERE_AND_BACK | {"up2": "A@7:20 B@7:25 C@7:35", "up3": "A@7:40 B@7:45 C@7:55"}
    assert "averaged, though their trips differ, on R (3 out, 1 back)" in (
        imported("gtfs", feed(trips), tmp_path).messages
    )


def test_lines_do_not_run_through_between_systems_until_that_line_is_deleted(tmp_path):
    trips = {"a": "A@7:00 B@7:05", "b": "B@7:10 A@7:15", "c": "B@7:00 C@7:05", "d": "C@7:10 B@7:15"}
    result = imported("gtfs", feed(trips), tmp_path)
    assert {route_of(i := result.instance(), x) for x in result.instance().pool} == {"AB", "BC"}
    spec = result.folder / "instance.lp-spec"
    spec.write_text("\n".join(r for r in spec.read_text().split("\n") if "systems" not in r))
    assert "ABC" in {route_of(i, line) for line in result.instance().pool}


@pytest.mark.parametrize(
    ("options", "kept"),
    [(("--agency", "town bus"), {"=F"}), (("--area", "50.005,7.9,50.1,8.1"), {"2", "=F"})],
)
def test_the_rest_keeps_running_as_it_is(tmp_path, options, kept):
    instance, today = imported("gtfs", town(), tmp_path, *options).instance_and_plan()
    assert len(today) == 4
    fixed = [rule for rule in instance.rules if rule.least == rule.greatest == 1]
    assert {x.name for x in instance.pool if any(covers(rule, x) for rule in fixed)} == kept


def exported(folder, scratch, plan="plan.csv", *options):
    api.load(folder / "instance.lp-spec").evaluate(folder / plan).save(scratch / "result")
    words = ["export", "gtfs", scratch / "result", "--out", scratch / "new.zip", *options]
    ran = CliRunner().invoke(app, list(map(str, words)), catch_exceptions=False)
    assert ran.exit_code == 0, ran.output
    with zipfile.ZipFile(scratch / "new.zip") as packed:
        texts = {name[:-4]: packed.read(name).decode() for name in packed.namelist()}
    return {name: list(csv.DictReader(io.StringIO(text))) for name, text in texts.items()}


def test_an_export_has_the_sources_stops_and_evenly_spaced_trips(tmp_path):
    folder = imported("gtfs", town(), tmp_path).folder
    new_line = "Beach|Lower Lane|Kirkko|Hub|Mill|Hub|Kirkko|Upper Lane|Beach"
    (folder / "new.csv").write_text(f"line,frequency,stops\n2,4,\n=F,1,\n1+2,3,{new_line}\n")
    tables = exported(folder, tmp_path, "new.csv", "--window", "06:00-08:00")
    for table, column, other in [
        ("routes", "agency_id", "agency"),
        ("trips", "route_id", "routes"),
        ("trips", "service_id", "calendar"),
        ("stop_times", "trip_id", "trips"),
        ("stop_times", "stop_id", "stops"),
    ]:
        assert sorted({row[column] for row in tables[table]}) == sorted(
            row[column] for row in tables[other]
        )
    assert {(r["route_short_name"], r["route_type"]) for r in tables["routes"]} == {
        *(("2", "3"), ("=F", "4"), ("1+2", "3"))
    }
    starts = defaultdict(list)
    for _, rows in itertools.groupby(tables["stop_times"], lambda row: row["trip_id"]):
        calls = list(rows)
        times = [pd.Timedelta(row["departure_time"]).seconds / 60 for row in calls]
        assert times == sorted(times)
        starts["".join(row["stop_id"] for row in calls)].append(times[0])
    headways = {"813": 15, "428": 15, "89": 60, "98": 60, "76428": 20, "81357": 20}
    assert {stops: len(times) for stops, times in starts.items()} == {
        stops: 120 // headway for stops, headway in headways.items()
    }
    for stops, times in starts.items():
        assert {b - a for a, b in itertools.pairwise(times)} == {headways[stops]}


def test_a_plan_that_came_from_no_feed_exports_too(tmp_path):
    (tmp_path / "instance.lp-spec").write_text(
        "network { station A { lat = 50, lon = 8 }, station B { lat = 51, lon = 8 } }\n"
        "network { A -- B { time = 9 min, service = rail } }\n"
        "demand { A -- B = 1 }\nlines { capacity = 9, budget = 9 }"
    )
    (tmp_path / "plan.csv").write_text("frequency,stops\n2,A|B\n")
    tables = exported(tmp_path, tmp_path, "plan.csv", "--timezone", "UTC", "--date", "2027-01-02")
    assert (len(tables["trips"]), tables["routes"][0]["route_type"]) == (4, "2")
    assert (tables["calendar"][0]["saturday"], tables["calendar"][0]["monday"]) == ("1", "0")


@pytest.mark.parametrize("source", ["town", "caltrain"])
def test_a_plan_exported_and_imported_again_costs_the_same(request, tmp_path, source):
    files = (
        town() if source == "town" else request.getfixturevalue("shared") / "formats/gtfs/caltrain"
    )
    folder = imported("gtfs", files, tmp_path).folder
    solution = api.load(folder / "instance.lp-spec").solve({"solve.iteration_limit": 2000})
    solution.save(folder / "better")
    exported(folder, tmp_path, "better/plan.csv")
    again = imported("gtfs", tmp_path / "new.zip", tmp_path / "again")
    assert again.instance().budget == pytest.approx(solution.cost, rel=2e-3)


def test_barts_own_workbook_is_read_the_right_way_round(shared, tmp_path):
    bart = shared / "formats/bart"
    table = f'demand.table="{bart}/Ridership_201807.xlsx#Avg Weekday OD"'
    options = "--set", table, "--set", f'network.aliases="{bart}/aliases.csv"'
    instance = imported("gtfs", bart / "bart-gtfs-2018.zip", tmp_path, *options).instance()
    demand, index = instance.demand, instance.network.station_index
    pair = (demand.origin == index["Downtown Berkeley"]) & (demand.destination == index["Richmond"])
    assert demand.passengers[pair] == pytest.approx([379.05], abs=0.005)
    airport = index["Oakland International Airport"]
    assert all(len(set(line.stops)) == 2 for line in instance.pool if airport in line.stops)


def test_an_export_has_no_line_breaks_or_tabs_and_keeps_its_ids_apart(tmp_path):
    ids = ["a\nb", "a\nb\tc", "a b"]
    stations = "".join(f'"{id}","{id} Road",50.0{n},8\n' for n, id in enumerate(ids))
    files = {
        "instance.lp-spec": 'network { stations = "s.csv", connections = "c.csv" }\n'
        'demand { gravity.total = 10 }\nlines { capacity = 10, budget = 9, table = "l.csv" }',
        "s.csv": f"id,name,lat,lon\n{stations}",
        "c.csv": 'from,to,time\n"a\nb",a b,5\na b,"a\nb\tc",5\n',
        "l.csv": 'line,stops\n"x\ny","a\nb|a b"\nx y,"a b|a\nb\tc"\n',
        "plan.csv": 'line,frequency\n"x\ny",1\nx y,1\n',
    }
    tables = exported(write(tmp_path, files), tmp_path)
    assert all(c.isprintable() for rows in tables.values() for row in rows for c in row.values())
    for table, column, user, count in [
        ("stops", "stop_id", "stop_times", 3),
        ("routes", "route_id", "trips", 2),
    ]:
        listed = {row[column] for row in tables[table]}
        assert len(listed) == count
        assert listed == {row[column] for row in tables[user]}
    assert {row["stop_id"]: row["stop_lat"] for row in tables["stops"]}["a b"] == "50.02"
