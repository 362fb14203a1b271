import zipfile

import pytest

from lineplan_dsl.imports.gtfs import archive, importer
from tests.import_sources import PLACES, STOPS, WEEK, feed, imported, refusal

HEADWAYS = "trip_id,start_time,end_time,headway_secs\n"
EXCEPTIONS = "service_id,date,exception_type\n"


def plan_of(files, folder, *options):
    return sorted(imported("gtfs", files, folder, *options).rows("plan", "stops", "frequency"))


def times_of(files, folder):
    rows = imported("gtfs", files, folder).rows("connections", "from", "to", "time")
    return {start + end: float(time) for start, end, time in rows}


def zipped(path, files, inside=""):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as packed:
        for name, text in files.items():
            packed.writestr(inside + name, text)
    return path


def test_todays_service_is_the_start_and_its_cost_the_budget(tmp_path):
    result = imported("gtfs", feed(), tmp_path)
    instance, plan = result.instance_and_plan()
    assert result.rows("plan", "line", "frequency", "service", "stops") == [
        ("R", "1", "bus", "A|B|C")
    ]
    assert instance.start == plan
    assert plan.cost <= instance.budget == pytest.approx(2 * (15 + 10) / 60, abs=2e-6)
    assert len(instance.demand) == 6
    assert "2026-01-05 (GUESS" in result.messages


def test_the_budget_follows_the_settings_that_cost_depends_on(tmp_path):
    settings = "lines.turnaround=4 min", "network.dwell=1 min", "lines.fixed_cost=3"
    options = [word for s in (*settings, "lines.period=2 h") for word in ("--set", s)]
    instance, plan = imported("gtfs", feed(), tmp_path, *options).instance_and_plan()
    assert plan.frequencies == (2,)
    assert plan.cost <= instance.budget == pytest.approx(3 + 2 * 2 * 20 / 120, abs=2e-6)


def test_unlimited_seats_leave_the_guessed_demand_as_it_is(tmp_path):
    totals = [
        imported("gtfs", feed(), tmp_path, *options).instance().demand.passengers.sum()
        for options in ((), ("--set", "lines.capacity=unlimited"))
    ]
    assert totals == pytest.approx([40, 40])


def test_directions_that_differ_give_directed_lines(tmp_path):
    files = feed({"up": "A@7:00 B@7:05 C@7:15", "down": "C@7:20 A@7:32"})
    instance, plan = imported("gtfs", files, tmp_path).instance_and_plan()
    assert instance.directed
    assert plan.cost <= instance.budget == pytest.approx((25 + 22) / 60, abs=2e-6)
    both = imported("gtfs", files, tmp_path, "--set", "lines.directed=no")
    assert both.instance().budget == pytest.approx(2 * (25 + 22) / 60, abs=2e-6)
    assert "rounds" in both.messages


def test_calendar_exceptions_remove_and_add_service(tmp_path):
    files = feed(
        {"usual": "A@7:00 B@7:05", "holiday/extra": "B@7:00 C@7:10"},
        calendar_dates=EXCEPTIONS + "week,20260106,2\nextra,20260106,1\n",
    )
    assert plan_of(files, tmp_path, "--date", "2026-01-06") == [("B|C", "1")]
    assert plan_of(files, tmp_path, "--date", "20260107") == [("A|B", "1")]


def test_a_feed_may_have_only_calendar_dates(tmp_path):
    files = feed(calendar=None, calendar_dates=EXCEPTIONS + "week,20270501,1\n")
    assert "2027-05-01" in imported("gtfs", files, tmp_path).messages


def test_a_calendar_may_run_for_ever(tmp_path):
    files = feed(calendar=WEEK + "week,1,1,1,1,1,0,0,20260105,99991231\n")
    assert plan_of(files, tmp_path, "--date", "2090-01-02") == [("A|B|C", "1")]


def test_headways_replace_the_trips_own_time_and_exclude_their_end(tmp_path):
    files = feed(
        {"up": "A@7:10 B@7:15"},
        frequencies=HEADWAYS + "up,06:00:00,07:30:00,600\nup,07:30:00,09:00:00,900\n",
    )
    assert plan_of(files, tmp_path, "--window", "07:00-08:00") == [("A|B", "5")]
    assert plan_of(files, tmp_path) == [("A|B", "6")]


def test_times_past_midnight_belong_to_the_day_before(tmp_path):
    files = feed({"night": "A@24:30 B@24:40", "early": "B@0:45 C@0:50"})
    saturday, monday = ("--date", "2026-01-10"), ("--date", "2026-01-05")
    assert plan_of(files, tmp_path, *saturday, "--window", "0:00-1:00") == [("A|B", "1")]
    assert plan_of(files, tmp_path, *monday, "--window", "0:00-1:00") == [("B|C", "1")]
    assert len(plan_of(files, tmp_path, *monday, "--window", "23:00-01:00")) == 2


@pytest.mark.parametrize("arrival", ["24:05", "0:05"])
def test_a_trip_may_run_through_midnight(tmp_path, arrival):
    assert times_of(feed({"t": f"A@23:55 B@{arrival}"}), tmp_path) == {"AB": 10}


def test_blank_times_are_interpolated_by_distance(tmp_path):
    assert times_of(feed({"t": "A@7:00 B C@7:12"}), tmp_path) == {"AB": 4, "BC": 8}
    shaped = (
        "trip_id,arrival_time,departure_time,stop_id,stop_sequence,shape_dist_traveled\n"
        "t,7:12:00,,C,10,4\nt,,7:00:00,A,1,0\nt,,,B,9,3\n"
    )
    assert times_of(feed({"t": ""}, stop_times=shaped), tmp_path) == {"AB": 9, "BC": 3}


@pytest.mark.parametrize(
    ("calls", "lines"),
    [
        ("A@7:00 B@7:05 D@7:10 A@7:20", [("A|B|D|A", "1")]),
        ("A@7:00 B@7:05 C@7:10 B@7:15 A@7:20", [("A|B|C", "1")]),
        ("A@7:00 B@7:05 B@7:06 C@7:10", [("A|B|C", "1")]),
    ],
)
def test_a_loop_is_a_ring_and_a_way_back_is_no_loop(tmp_path, calls, lines):
    result = imported("gtfs", feed({"t": calls}), tmp_path)
    assert sorted(result.rows("plan", "stops", "frequency")) == lines
    instance, plan = result.instance_and_plan()
    assert plan.cost == pytest.approx(instance.budget, abs=2e-6)


def test_places_where_nobody_boards_or_alights_are_no_stops(tmp_path):
    times = (
        "trip_id,arrival_time,departure_time,stop_id,stop_sequence,pickup_type,drop_off_type\n"
        "t,7:00:00,7:00:00,A,1,0,1\nt,7:05:00,7:05:00,B,2.0,1.0,1.0\nt,7:12:00,7:12:00,C,3,1,0\n"
    )
    assert times_of(feed({"t": ""}, stop_times=times), tmp_path) == {"AC": 12}


def test_platforms_merge_by_parent_or_by_name_and_place(tmp_path):
    stops = STOPS + (
        "P,Hub,50,8,\nP1,Track 1,50,8,P\nP2,Track 2,50.006,8,P\n"
        "N,Church,50.1,8,\nS,CHURCH,50.1001,8,\nNA,Church,50.2,8,\n"
    )
    files = feed({"up": "P1@7:00 N@7:05 NA@7:09", "down": "NA@7:10 S@7:14 P2@7:19"}, stops=stops)
    assert plan_of(files, tmp_path) == [("Church (2)|Church (1)|Hub", "1")]


def test_names_stay_text(tmp_path):
    names = ["=SUM(A1); x|y", '<script>"q"', "007"]
    stops = STOPS + 'A,=SUM(A1); x|y,50,8,\nB,"<script>""q""",50.1,8,\nC,007,50.2,8,\n'
    instance, plan = imported("gtfs", feed(stops=stops), tmp_path).instance_and_plan()
    assert {instance.network.stations[stop].name for stop in plan.lines[0].stops} == set(names)


def test_modes_are_services_that_meet_at_nearby_stops(tmp_path):
    files = feed(
        {"train": "A@7:00 C@7:05", "bus": "F@7:10 D@7:30"},
        stops=STOPS + PLACES + "F,Forecourt,50.0305,8,\n",
        routes="route_id,route_long_name,route_type\nr,Train,109\nb,Bus,3\n",
        trips="route_id,service_id,trip_id\nr,week,train\nb,week,bus\n",
    )
    result = imported("gtfs", files, tmp_path)
    assert result.rows("plan", "service", "stops") == [("bus", "C|D"), ("rail", "A|C")]
    assert sorted(line.capacity for line in result.instance().start.lines) == [80, 600]
    assert plan_of(files, tmp_path, "--route", "Rail") == [("A|C", "1")]


def test_new_lines_do_not_double_back(tmp_path):
    files = feed({"local": "A@7:00 B@7:05 C@7:15", "express": "A@7:30 C@7:40"})
    turns = imported("gtfs", files, tmp_path).rows("turns", "from", "via", "to", "through")
    assert turns == [("B", "A", "C", "no"), ("A", "C", "B", "no")]


@pytest.mark.parametrize("inside", ["", "export/"])
def test_a_zip_file_reads_like_its_folder(tmp_path, inside):
    packed = zipped(tmp_path / "feed.zip", feed(), inside)
    assert plan_of(packed, tmp_path) == [("A|B|C", "1")]


@pytest.mark.parametrize(
    "untidy",
    [
        lambda text: text.replace("\n", "\r\n").encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: "\n" + text.replace(",", " , ").replace("\n", "\n\n"),
        lambda text: text.replace(",", ";").replace("stop_id", "Stop_ID"),
    ],
)
def test_untidy_files_read_like_clean_ones(tmp_path, untidy):
    files = {name: untidy(text) for name, text in feed().items()}
    assert times_of(files, tmp_path) == {"AB": 5, "BC": 10}


@pytest.mark.parametrize(
    ("files", "options", "words"),
    [
        (feed(stops=None), [], ["lacks stops.txt"]),
        (feed(stops=STOPS), [], ["no rows", "stops.txt"]),
        (feed(stops="id,name\nA,A\n"), [], ["lacks stop_id", "stops.txt:1"]),
        (feed({"t": "A@7:00 Z@7:05"}), [], ["is not in stops.txt ('Z')", "stop_times.txt:3"]),
        (feed({"t": "A@7:10 B@7:05"}), [], ["back in time", "stop_times.txt:3"]),
        (feed(calendar=WEEK + "week,1,1,1,1,1,0,0,5/1/2026,20260331\n"), [], ["calendar.txt:2"]),
        (feed(), ["--area", "50,8"], ["SOUTH,WEST,NORTH,EAST"]),
        (feed(), ["--area", "1,1,2,2"], ["--area 50.000,8.000,50.030,8.000"]),
        (feed(), ["--agency", "Nobody"], ["no agency"]),
        (feed({"t/typo": "A@7:00 B@7:05"}), [], ["in no calendar never run: typo"]),
        (feed(), ["--date", "2030-01-01"], ["no trip runs", "--date 2026-01-05"]),
        (feed(), ["--date", "01/02/2026"], ["not a date"]),
        (feed(), ["--window", "10:00-11:00"], ["no trip leaves", "--window 07:00-08:00"]),
        (feed(), ["--window", "morning"], ["07:00-09:00"]),
        (feed(), ["--route", "tram"], ["no route"]),
    ],
)
def test_a_broken_feed_is_refused_with_place_and_cause(tmp_path, files, options, words):
    message = refusal("gtfs", files, tmp_path, *options)
    assert all(word in message for word in words), message


def test_a_truncated_zip_file_is_refused(tmp_path):
    packed = zipped(tmp_path / "feed.zip", feed())
    packed.write_bytes(packed.read_bytes()[:300])
    assert "cannot be read" in refusal("gtfs", packed, tmp_path)


def test_limits_are_named(tmp_path, monkeypatch):
    monkeypatch.setattr(importer, "MAX_STATIONS", 2)
    assert "--route" in refusal("gtfs", feed(), tmp_path)
    monkeypatch.setattr(archive, "MAX_STOP_TIMES_BYTES", 100)
    assert "unpacked" in refusal("gtfs", zipped(tmp_path / "feed.zip", feed()), tmp_path)
