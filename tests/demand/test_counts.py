import zipfile

import numpy as np
import pandas as pd
import pytest

import lineplan_dsl as lp
from tests.demand.towns import street, trips
from tests.specs import REQUIRED, instance_of, refusal_of, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STREET = street(0, 2, 4, 6)
# Whoever passes C changes there.
TODAY = pd.DataFrame({"line": ["01", "2"], "stops": ["A|B|C", "C|D"], "frequency": [4, 4]})
START = 'solve { start = "today.csv" }\n'


def matrix_of(instance):
    matrix, demand = np.zeros((4, 4)), instance.demand
    matrix[demand.origin, demand.destination] = demand.passengers
    return matrix


def fitted(counts, *overrides, **tables):
    tables |= {"counts": pd.DataFrame(counts), "start": TODAY}
    return matrix_of(instance_of(STREET, *overrides, tables=tables))


@pytest.fixture
def folder(tmp_path):
    TODAY.to_csv(tmp_path / "today.csv", index=False)
    return tmp_path


def counts_in(folder, name, more=""):
    text = f'{STREET}{START}demand {{ counts = "{name}" }}\n{more}'
    counts = instance_of(text, base=folder).source.counts
    return {(x.kind, x.route or x.stations[0], x.band): x.counted for x in counts}


@pytest.mark.parametrize("waiting", [0, 0.5])
def test_boardings_count_every_vehicle_taken(tmp_path, waiting):
    text = f"demand {{ A -> D = 10, B -> C = 5, D -> B = 2, waiting = {waiting} }}\n"
    (tmp_path / "s.lp-spec").write_text(STREET + REQUIRED + text)
    solution = lp.load(tmp_path / "s.lp-spec").evaluate(TODAY)
    assert solution.lines.set_index("line")["boardings"].to_dict() == {"01": 17, "2": 12}
    assert solution.stations["boardings"].tolist() == [10, 5, 12, 2]
    assert solution.stations["alightings"].tolist() == [0, 2, 17, 10]


def test_common_lines_share_their_boardings_by_frequency(tmp_path):
    (tmp_path / "s.lp-spec").write_text(STREET + REQUIRED + "demand { A -> B = 8, waiting = 0.5 }")
    plan = pd.DataFrame({"line": ["x", "y"], "stops": ["A|B", "A|B|C"], "frequency": [3, 1]})
    lines = lp.load(tmp_path / "s.lp-spec").evaluate(plan).lines
    assert lines.set_index("line")["boardings"].to_dict() == pytest.approx({"x": 6, "y": 2})


def test_entries_and_exits_are_the_margins_and_need_no_plan():
    entries, exits = [50, 20, 10, 20], [10, 30, 20, 40]
    counts = pd.DataFrame({"station": [*"ABCD"], "entries": entries, "exits": exits})
    matrix = matrix_of(instance_of(STREET, tables={"counts": counts}))
    assert matrix.sum(axis=1) == pytest.approx(entries, rel=0.01)
    assert matrix.sum(axis=0) == pytest.approx(exits, rel=0.01)


def test_transfers_are_not_taken_for_trips():
    # Made by 100 from A to D and 100 back, who all change at C.
    counts = {"stop": [*"ABCD"], "boardings": [100, 0, 200, 100]}
    assert fitted(counts, demand=trips(A_D=1, D_A=3)).sum() == pytest.approx(200, rel=0.01)


def test_nor_are_they_without_a_first_matrix():
    boardings = [100, 100, 120, 100]
    matrix = fitted({"stop": [*"ABCD"], "boardings": boardings})
    changing = matrix[:2, 3].sum() + matrix[3, :2].sum()
    assert np.add(matrix.sum(axis=1), [0, 0, changing, 0]) == pytest.approx(boardings, rel=0.01)
    assert changing > 20


def test_a_matrix_is_corrected_to_the_counts_and_keeps_its_shape():
    counts = {"stop": ["A", "B"], "boardings": [60, 10]}
    matrix = fitted(counts, demand=trips(A_B=10, A_C=20, B_C=40))
    assert [matrix[0, 1], matrix[0, 2], matrix[1, 2]] == pytest.approx([20, 40, 10], rel=0.02)
    assert np.count_nonzero(matrix) == 3


def test_counts_by_route_know_no_leading_zeros():
    matrix = fitted({"route": [1, 2], "boardings": [90, 30]}, demand=trips(A_B=10, C_D=10))
    assert [matrix[0, 1], matrix[2, 3]] == pytest.approx([90, 30], rel=0.02)


def test_a_column_is_chosen_and_unknown_stops_are_listed_with_their_share(folder):
    (folder / "c.csv").write_text("StopID,Weekday,Sunday\nA,30,3\nB,45,4\nX,25,1\n")
    assert counts_in(folder, "c.csv#Sunday") == {
        ("boardings", "B", None): 4,
        ("boardings", "A", None): 3,
    }
    text = STREET + START + 'demand { counts = "c.csv#Weekday" }'
    assert "1 stop with 25.0% of the counts" in warnings_of(text, base=folder)
    assert "#Weekday" in str(refusal_of(text.replace("#Weekday", ""), base=folder))
    assert "Monday" in str(refusal_of(text.replace("Weekday", "Monday"), base=folder))


def test_gtfs_ride_gives_the_mean_of_its_dates_within_each_band(folder):
    rows = (
        "trip_id,stop_id,stop_sequence,record_use,boardings,service_date,service_departure_time\n"
    )
    rows += "t,A,1,0,10,20260105,07:10:00\nt,A,1,0,30,20260106,07:10:00\n"
    rows += "t,B,2,0,8,20260105,07:15:00\nt,B,2,0,8,20260106,07:15:00\n"
    rows += "u,A,1,0,99,20260105,12:00:00\nt,A,1,0,99,20260110,07:10:00\n"  # noon, and a Saturday
    with zipfile.ZipFile(folder / "ride.zip", "w") as archive:
        archive.writestr("board_alight.txt", rows)
    band = 'bands { am { window = 07:00-09:00, counts = "ride.zip" } }'
    counts = instance_of(STREET + START + band, base=folder).source.counts
    assert {x.stations: x.counted for x in counts} == {("A",): 10, ("B",): 4}


def test_each_band_is_fitted_to_its_own_counts(folder):
    (folder / "c.csv").write_text("stop,am,pm\nA,30,5\nB,10,20\n")
    bands = """bands {
      am { window = 07:00-09:00, counts = "c.csv#am" }
      pm { window = 16:00-18:00, counts = "c.csv#pm" }
    }"""
    am, pm = map(matrix_of, instance_of(STREET + START + bands, base=folder).by_band)
    assert [am[0, 1], am[1, 0], pm[0, 1], pm[1, 0]] == pytest.approx([30, 10, 5, 20], rel=0.02)


@pytest.mark.parametrize(
    ("counts", "cause"),
    [
        ({"boardings": [9, 9, 9, 9], "alightings": [3, 3, 3, 3]}, "36 boardings at stops, but 12"),
        (
            {"boardings": [9, 9, 9, 9], "entries": [20, 9, 5, 9]},
            "more entries than boardings at `A`",
        ),
    ],
)
def test_counts_that_contradict_each_other_get_a_warning(counts, cause):
    tables = {"counts": pd.DataFrame({"stop": [*"ABCD"], **counts}), "start": TODAY}
    assert cause in warnings_of(STREET, tables=tables)


@pytest.mark.parametrize(
    ("counts", "start", "cause"),
    [
        ({"stop": ["A", "B"], "boardings": [1, 1]}, {}, "`solve.start` is not set"),
        ({"stop": ["A", "B"], "boardings": [0, 0]}, {"start": TODAY}, "counts nobody"),
        ({"stop": ["X", "Y"], "boardings": [1, 1]}, {"start": TODAY}, "100.0% of the counts"),
        ({"stop": ["A", "B"], "boardings": [1, -1]}, {"start": TODAY}, "-1"),
        ({"stop": ["A"], "boardings": [1]}, {"start": TODAY}, "two stations at least"),
    ],
)
def test_counts_that_give_no_demand_are_refused(counts, start, cause):
    assert cause in str(refusal_of(STREET, tables={"counts": pd.DataFrame(counts), **start}))


@pytest.mark.parametrize(
    "dates",
    [
        ("20260105", "20260117"),
        ("5.1.2026", "17.1.2026"),
        ("01/05/2026 12:00:00 AM", "01/17/2026 12:00:00 AM"),
        ("5 Jan 2026", "Jan 17, 2026"),
        ("46027", "46039"),
    ],
)
def test_a_saturday_is_left_out_however_it_is_written(dates):
    counts = {"stop": [*"ABAB"], "date": np.repeat(dates, 2), "entries": [8, 8, 2, 2]}
    assert fitted(counts).sum() == pytest.approx(16, rel=0.01)


def test_dates_that_could_be_either_kind_of_day_are_refused():
    counts = {"stop": [*"AB"], "date": ["05/01/2026", "10/01/2026"], "entries": [8, 2]}
    refusal = refusal_of(STREET, tables={"counts": pd.DataFrame(counts)})
    assert "which day of the week `10/01/2026` is" in str(refusal)
