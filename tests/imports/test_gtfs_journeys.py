"""What in a feed changes journeys, and whole days of it."""

import csv
import io
import json
import zipfile
from collections import Counter

import gtfs_guru
import pytest

from lineplan_dsl import load
from tests.commands import lpdsl
from tests.import_sources import STOPS, WEEK, imported, refusal, write

HOUR = "--window=07:00-08:00"
TIMES = "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type\n"
pytestmark = pytest.mark.filterwarnings("ignore")


def clock(minutes):
    return f"{minutes // 60:02}:{minutes % 60:02}:00"


def feed(*ways, types=None, **files):
    """Each way is a route, `STOP@MINUTES[:PICKUP DROP-OFF] ...`, its starts, and any service."""
    trips, times = "route_id,service_id,trip_id\n", TIMES
    for number, (route, calls, starts, *service) in enumerate(ways):
        for start in starts:
            trips += f"{route},{(service or ['week'])[0]},{number}-{start}\n"
            for at, call in enumerate(calls.split()):
                stop, minutes, rules = (call.replace("@", ":") + ":00").split(":")[:3]
                time = clock(start + int(minutes))
                times += f"{number}-{start},{time},{time},{stop},{at},{','.join(rules)}\n"
    routes = (f"{x},{x},{(types or {}).get(x, 3)}\n" for x in dict.fromkeys(x[0] for x in ways))
    days = "week,1,1,1,1,1,0,0", "saturday,0,0,0,0,0,1,0"
    texts = {
        "agency": "agency_name,agency_url,agency_timezone\nBuses,https://example.com,UTC\n",
        "stops": STOPS + "".join(f"{x},{x},50,{8 + n / 40},\n" for n, x in enumerate("ABCDEFG")),
        "routes": "route_id,route_short_name,route_type\n" + "".join(routes),
        "calendar": WEEK + "".join(f"{each},20260105,20260331\n" for each in days),
        "trips": trips,
        "stop_times": times,
    }
    return {f"{name}.txt": text for name, text in (texts | files).items()}


def both_ways(route, stops, minutes, starts=(420, 450), service="week"):
    for own in stops, stops[::-1]:
        yield route, " ".join(f"{x}@{n * minutes}" for n, x in enumerate(own)), starts, service


def journey(files, folder, ends):
    """Today's, for one passenger."""
    write(folder, {"od.csv": f"origin,destination,passengers\n{','.join(ends)},1\n"})
    town = imported("gtfs", files, folder, HOUR, f"--set=demand.table={folder / 'od.csv'}")
    return load(town.folder / "instance.lp-spec").evaluate(town.folder / "plan.csv")


def exported(folder):
    """Today's plan as a feed, and its tables."""
    lpdsl("evaluate", folder / "instance.lp-spec", folder / "plan.csv", "--out", folder / "today")
    lpdsl("export", "gtfs", folder / "today")
    with zipfile.ZipFile(folder / "today/gtfs.zip") as archive:
        texts = {name[:-4]: archive.read(name).decode() for name in archive.namelist()}
    return {name: list(csv.DictReader(io.StringIO(text))) for name, text in texts.items()}


def test_one_lines_wait_is_no_other_lines_dwell(tmp_path):
    waiting = "2", "D@0 E@5 E@17 F@22", (420, 450)
    files = feed(*both_ways("1", "ABC", 5), waiting, ("2", "F@0 E@5 E@17 D@22", (420, 450)))
    assert journey(files, tmp_path / "a", "AC").minutes["riding"] == 10
    assert journey(files, tmp_path / "b", "DF").minutes["riding"] == 22


def test_stops_in_the_same_minute_are_passed_at_even_speed(tmp_path):
    files = feed(("1", "A@0 B@0 C@1 D@1 E@2", (420, 450)))
    assert journey(files, tmp_path / "a", "AE").minutes["riding"] == pytest.approx(2)
    assert journey(files, tmp_path / "b", "AB").minutes["riding"] == pytest.approx(0.5)


def test_a_transfer_is_a_walk_however_far(tmp_path):
    transfers = "from_stop_id,to_stop_id,transfer_type,min_transfer_time\nB,C,2,420\nC,B,2,420\n"
    files = feed(*both_ways("1", "AB", 5), *both_ways("2", "CD", 5), transfers=transfers)
    solution = journey(files, tmp_path, "AD")
    assert (solution.minutes["walking"], solution.shares["unserved"]) == (7, 0)


def test_a_file_without_its_header_is_said_to_be_unused(tmp_path):
    files = feed(*both_ways("1", "AB", 5), transfers="Our transfers,,,\nA,B,2,420\n")
    said = imported("gtfs", files, tmp_path, HOUR).messages
    assert "did not use 1 row: the header lacks transfer_type" in said


def test_those_who_stay_seated_do_not_change(tmp_path):
    rows = "".join(f"B,B,0-{start},1-{start + 12},4\n" for start in (420, 450))
    transfers = "from_stop_id,to_stop_id,from_trip_id,to_trip_id,transfer_type\n" + rows
    ways = ("1", "A@0 B@10", (420, 450)), ("2", "B@0 C@8", (432, 462))
    assert journey(feed(*ways, transfers=transfers), tmp_path, "AC").objective == 15 + 20


def test_nobody_alights_where_they_may_not_and_the_export_says_so(tmp_path):
    files = feed(("X", "A@0:01 B@5:01 C@25:10 D@30:10", (420, 450)))
    assert journey(files, tmp_path / "a", "AB").shares["unserved"] == 1
    assert journey(files, tmp_path / "b", "CD").shares["unserved"] == 1
    assert journey(files, tmp_path / "c", "BC").objective == 15 + 20
    calls = exported(tmp_path / "c/out")["stop_times"]
    rules = {x["stop_id"]: x["pickup_type"] + x["drop_off_type"] for x in calls}
    assert (rules["B"], rules["C"]) == ("01", "10")


def test_a_trip_that_is_listed_twice_counts_once(tmp_path):
    town = imported("gtfs", feed(*[*both_ways("1", "ABC", 5)] * 2), tmp_path, HOUR)
    assert town.rows("plan", "frequency") == [("2",)]
    assert "has the route, stops and times of another" in town.messages


def test_a_headway_that_may_be_in_minutes_is_named(tmp_path):
    rows = "trip_id,start_time,end_time,headway_secs\n0-420,07:00:00,08:00:00,10\n"
    town = imported("gtfs", feed(("1", "A@0 B@5", [420]), frequencies=rows), tmp_path, HOUR)
    assert "is it in minutes?" in town.messages
    assert "frequencies.txt:2" in town.messages


@pytest.mark.parametrize(("calls", "types"), [("C@0 D@9", {"Dial": 715}), ("C@0:22 D@9:22", {})])
def test_trips_on_demand_are_left_out_and_alone_are_refused(calls, types, tmp_path):
    booked = "Dial", calls, (420, 450)
    town = imported("gtfs", feed(*both_ways("1", "ABC", 5), booked, types=types), tmp_path, HOUR)
    assert town.rows("plan", "line") == [("1",)]
    assert "left out, on Dial" in town.messages
    assert "run on demand" in refusal("gtfs", feed(booked, types=types), tmp_path / "alone")


def test_a_zip_in_a_zip_is_read(tmp_path):
    inner = io.BytesIO()
    with zipfile.ZipFile(inner, "w") as archive:
        for name, text in feed(*both_ways("1", "ABC", 5)).items():
            archive.writestr(name, text)
    with zipfile.ZipFile(tmp_path / "outer.zip", "w") as archive:
        archive.writestr("bus.zip", inner.getvalue())
    assert imported("gtfs", tmp_path / "outer.zip", tmp_path).rows("plan", "frequency") == [("2",)]


def test_the_default_day_is_an_ordinary_one(tmp_path):
    shuttles = both_ways("Shuttle", "DEF", 5, range(420, 480, 5), "works")
    dates = "service_id,date,exception_type\nworks,20260105,1\nworks,20260110,1\n"
    files = feed(*both_ways("1", "ABC", 5), *shuttles, calendar_dates=dates)
    assert imported("gtfs", files, tmp_path).rows("plan", "line") == [("1",)]


WHOLE_WEEK = (
    *both_ways("1", "ABCD", 6, [*range(360, 540, 15), *range(540, 1200, 30)]),
    *both_ways("2", "CEF", 9, range(370, 1200, 60)),
    ("School", "G@0 F@7 E@20", [467]),
    *both_ways("1", "ABCD", 6, range(480, 1080, 60), "saturday"),
)


def test_a_day_has_bands_and_its_odd_trips_stay_as_they_are(tmp_path):
    town = imported("gtfs", feed(*WHOLE_WEEK), tmp_path, "--day")
    instance, plan = town.instance_and_plan()
    assert [str(band.windows[0]) for band in instance.bands] == ["06:00-09:00", "09:00-20:00"]
    assert {(x.name, x.band): f for x, f in plan} == {
        ("1", 0): 4,
        ("1", 1): 2,
        ("2", 0): 1,
        ("2", 1): 1,
    }
    busy, quiet = (band.demand.passengers.sum() for band in instance.bands)
    assert busy / quiet == pytest.approx((10 + 1 / 3) / 6, rel=0.02)
    tables = exported(town.folder)
    assert Counter(x["route_id"] for x in tables["trips"]) == {"1": 68, "2": 28, "School": 1}
    (school,) = (x["trip_id"] for x in tables["trips"] if x["route_id"] == "School")
    times = [x["departure_time"] for x in tables["stop_times"] if x["trip_id"] == school]
    assert times == ["07:47:00", "07:54:00", "08:07:00"]


def test_a_week_is_timed_on_each_kind_of_day(tmp_path):
    town = imported("gtfs", feed(*WHOLE_WEEK), tmp_path, "--week")
    assert "no trip runs on any sunday" in town.messages
    short = "--set=solve.iteration_limit=1500", "--set=solve.threads=1"
    ran = lpdsl(
        "run", town.folder / "instance.lp-spec", "--out", tmp_path / "new", *short, "--json"
    )
    timetable = json.loads(ran.stdout)["timetable"]
    minutes = 255 * (68 * 18 + 28 * 18 + 20) + 52 * 20 * 18
    assert timetable["hours"] <= timetable["source"]["hours"] == pytest.approx(minutes / 60)
    assert {trip[0] for trip in timetable["trips"]} == {"weekday", "saturday"}
    lpdsl("export", "gtfs", tmp_path / "new")
    assert not gtfs_guru.validate(str(tmp_path / "new/gtfs.zip"), date="2026-01-05").errors()


def test_trips_of_one_weekday_alone_are_said_to_be_left_out(tmp_path):
    files = feed(*WHOLE_WEEK, *both_ways("Night", "AB", 5, [1400], "friday"))
    files["calendar.txt"] += "friday,0,0,0,0,1,0,0,20260105,20260331\n"
    assert "left out: 2 on Friday" in imported("gtfs", files, tmp_path, "--day").messages


def test_layovers_come_from_the_feeds_blocks(tmp_path):
    out, back = range(360, 720, 50), range(385, 720, 50)
    files = feed(("1", "A@0 B@18", out), ("1", "B@0 A@18", back))
    files["trips.txt"] = files["trips.txt"].replace("\n", ",bus\n").replace("bus", "block_id", 1)
    assert imported("gtfs", files, tmp_path, "--day").spec()["lines.turnaround"] == 7


def test_shapes_give_lengths_and_are_exported(tmp_path):
    points = (50, 8), (50.02, 8), (50.02, 8.025), (50, 8.025)
    rows = "".join(f"s,{lat},{lon},{n}\n" for n, (lat, lon) in enumerate(points))
    shapes = "shape_id,shape_pt_lat,shape_pt_lon,shape_pt_sequence\n" + rows
    files = feed(("1", "A@0 B@12", (420, 450)), shapes=shapes)
    files["trips.txt"] = files["trips.txt"].replace("\n", ",s\n").replace(",s\n", ",shape_id\n", 1)
    town = imported("gtfs", files, tmp_path, HOUR)
    assert float(town.rows("connections", "length")[0][0]) == pytest.approx(6.23, abs=0.02)
    found = exported(town.folder)["shapes"]
    assert [(float(x["shape_pt_lat"]), float(x["shape_pt_lon"])) for x in found] == list(points)


@pytest.mark.parametrize(
    ("options", "cause"),
    [(("--day", HOUR), "does not go with"), (("--day",), "no trips follow a headway")],
)
def test_a_day_that_cannot_be_planned_is_refused(options, cause, tmp_path):
    assert cause in refusal("gtfs", feed(("1", "A@0 B@5", [420])), tmp_path, *options)
