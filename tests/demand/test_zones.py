import math
import zipfile

import numpy as np
import pandas as pd
import pytest

import lineplan_dsl as lp
from tests.commands import lpdsl
from tests.conftest import ROOT
from tests.demand.towns import ALL_LINES, DEGREE, box, points, street, trips, write_polygons
from tests.specs import REQUIRED, instance_of, refusal_of, warnings_of

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
STREET = street(0, 2, 4, 6)
# At 4 km/h, H is 3 minutes from A, W 6 from D, and M 9 from B. F is out of reach.
ZONES = points(H=(0, 0.2, 900, 0), W=(6, 0.4, 100, 700), M=(2, 0.6, 500, 300), F=(3, 5, 500, 50))


def problem_in(folder, text, **tables):
    for name, table in tables.items():
        table.to_csv(folder / f"{name}.csv", index=False)
    (folder / "town.lp-spec").write_text(STREET + REQUIRED + text)
    return lp.load(folder / "town.lp-spec")


def with_matrix(folder, matrix, more="", zones=ZONES):
    text = 'zones { table = "zones.csv" }\ndemand { table = "od.csv", waiting = 0.5 }\n'
    return problem_in(folder, text + more, zones=zones, od=matrix)


def test_a_journey_between_zones_walks_waits_rides_and_walks(tmp_path):
    solution = with_matrix(tmp_path, trips(H_W=10, H_F=4, M_M=3)).evaluate(ALL_LINES)
    assert solution.mean_journey == pytest.approx(3 + 7.5 + 15 + 6, abs=1e-3)
    assert solution.objective == pytest.approx(10 * solution.mean_journey)
    assert solution.passengers_out_of_reach == 7
    assert solution.demand_source == "from od.csv"


def test_a_zone_may_have_the_id_of_a_station(tmp_path):
    zones = points(D=(0, 0.2, 1, 1), A=(6, 0.4, 1, 1))
    solution = with_matrix(tmp_path, trips(D_A=10), zones=zones).evaluate(ALL_LINES)
    assert solution.stations.set_index("id")["boardings"].to_dict() == {
        "A": 10,
        "B": 0,
        "C": 0,
        "D": 0,
    }


def test_of_a_large_zone_only_what_is_near_a_station_is_in_reach(tmp_path):
    write_polygons(
        tmp_path / "z.geojson", L=(box(-1.9, -1.5, 3.1, 1.5), {}), W=(box(5.9, 0, 6.1, 0.1), {})
    )
    text = 'zones { table = "z.geojson" }\ndemand { table = "od.csv" }'
    solution = problem_in(tmp_path, text, od=trips(L_W=1000)).evaluate(ALL_LINES)
    in_reach = 1000 * 2 * math.pi * 0.8**2 / 15  # two circles in the rectangle
    assert 1000 - solution.passengers_out_of_reach == pytest.approx(in_reach, rel=0.05)
    boardings = solution.stations.set_index("id")["boardings"]
    assert boardings["A"] == pytest.approx(boardings["B"], rel=0.1)
    walk = solution.minutes["walking"] / (1000 - solution.passengers_out_of_reach)
    assert walk == pytest.approx(2 / 3 * 12 + 1, abs=0.7)  # a disc's mean radius, and W's


@pytest.mark.parametrize("name", ["z.gpkg", "z.shp", "z.zip", "z.csv"])
def test_any_format_and_projection_gives_the_same_zones(tmp_path, name):
    import pyogrio.raw
    import pyproj
    import shapely

    x, y = pyproj.Transformer.from_crs(4326, 32631, always_xy=True).transform(ZONES.lon, ZONES.lat)
    more = ""
    if name == "z.csv":
        ZONES.drop(columns=["lat", "lon"]).assign(x=x, y=y).to_csv(tmp_path / name, index=False)
        more = ', crs = "EPSG:32631"'
    else:
        columns = [ZONES["id"].to_numpy(object), ZONES["population"].to_numpy()]
        file, shapes = tmp_path / name.replace("zip", "shp"), shapely.to_wkb(shapely.points(x, y))
        fields = ["TAZ", "TOTPOP"]
        pyogrio.raw.write(file, shapes, columns, fields, geometry_type="Point", crs="EPSG:32631")
    if name == "z.zip":
        parts = [*tmp_path.glob("z.*")]
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for part in parts:
                archive.write(part, f"zones/{part.name}")
    text = f'zones {{ table = "{name}"{more} }}\ndemand {{ table = "od.csv" }}'
    solution = problem_in(tmp_path, text, od=trips(H_W=10)).evaluate(ALL_LINES)
    assert solution.mean_journey == pytest.approx(3 + 15 + 6, abs=1e-3)
    assert solution.zones["population"].tolist() == ZONES["population"].tolist()


def test_zones_that_cannot_be_placed_name_the_cause(tmp_path):
    def refusal(zones):
        return str(refusal_of(STREET, tables={"zones": zones, "demand": trips(H_W=1)}))

    metres = ZONES.rename(columns={"lon": "x", "lat": "y"}).assign(x=500000, y=4000)
    assert "names no projection" in refusal(metres)
    assert "swapped" in refusal(ZONES.rename(columns={"lat": "lon", "lon": "lat"}))
    assert "`zones.id`" in refusal(ZONES.drop(columns="id"))
    assert "`H` is listed again" in refusal(ZONES.assign(id=["H", "W", "H", "F"]))
    (tmp_path / "z.gpkg").write_text("no database")
    assert "damaged" in str(refusal_of(STREET + 'zones { table = "z.gpkg" }', base=tmp_path))


def test_a_column_that_the_zones_lack_is_named(tmp_path):
    write_polygons(tmp_path / "z.geojson", H=(box(0, 0, 1, 1), {"POP": 3}))
    text = STREET + 'zones { table = "z.geojson", jobs = WORK }'
    assert "WORK" in str(refusal_of(text, base=tmp_path))


def test_a_polygon_that_crosses_itself_is_mended_with_a_warning(tmp_path):
    a, b, c, d, _ = box(-0.2, -0.2, 0.2, 0.2)
    write_polygons(tmp_path / "z.geojson", H=([a, c, b, d, a], {}), W=(box(6, 0, 6.1, 0.1), {}))
    text = STREET + 'zones { table = "z.geojson" }\ndemand { H -> W = 5 }'
    assert "Self-intersection" in warnings_of(text, base=tmp_path)
    assert instance_of(text, base=tmp_path).demand.passengers.sum() == pytest.approx(5)


def test_unknown_zones_are_an_error_unless_they_are_external():
    tables = {"zones": ZONES, "demand": trips(H_W=1, H_X=2, A_W=4)}
    assert "2 unknown zones, of 4: `X`, `A`" in str(refusal_of(STREET, tables=tables))
    instance = instance_of(STREET, "zones.external=yes", tables=tables)
    assert instance.passengers_out_of_reach == 6


def test_numbers_that_match_stations_in_part_may_be_zones(tmp_path):
    text = "network { 1 -- 2 { time = 1 min }, 2 -- 31 { time = 1 min } }"
    text += '\ndemand { table = "od.csv" }'
    (tmp_path / "od.csv").write_text("origin,destination,passengers\n1,2,5\n1,3,5\n")
    (tmp_path / "s.lp-spec").write_text(text + REQUIRED)
    assert "they may be zones" in lpdsl("check", tmp_path / "s.lp-spec", code=2).stderr
    drafts = tmp_path.glob("aliases-to-check.csv")
    assert not any("31" in draft.read_text("utf-8") for draft in drafts)


def test_the_missing_extra_is_named(tmp_path, monkeypatch):
    write_polygons(tmp_path / "z.geojson", H=(box(0, 0, 1, 1), {}))
    monkeypatch.setitem(__import__("sys").modules, "pyogrio", None)
    refusal = refusal_of(STREET + 'zones { table = "z.geojson" }', base=tmp_path)
    assert 'pip install "lineplan-dsl[zones]"' in str(refusal)


def test_gravity_meets_people_and_jobs_and_sends_few_next_door():
    zones = points(
        P=(0, 0.1, 400, 100), Q=(0, 0.3, 100, 200), R=(2, 0.1, 300, 200), S=(6, 0.1, 200, 500)
    )
    instance = instance_of(STREET, "demand.gravity.total=100", tables={"zones": zones})
    matrix = instance.source.zone_trips[0].toarray()
    assert matrix.sum(axis=1) == pytest.approx([40, 10, 30, 20], rel=1e-4)
    assert matrix.sum(axis=0) == pytest.approx([10, 20, 20, 50], rel=1e-4)
    assert matrix[0, 1] < matrix[0, 2] / 2  # Q and R have the same jobs
    assert instance.source.is_guess


def test_access_and_coverage_are_those_worked_out_by_hand(tmp_path):
    zones = ZONES.assign(old=[0, 100, 100, 0])
    problem = with_matrix(tmp_path, trips(H_W=1), "zones { groups = [old] }", zones)
    # Every 15 minutes, all three reach each other. Every hour, only H and M do: by a walk of 31.
    often, rarely = (problem.evaluate(ALL_LINES.assign(frequency=x)) for x in (4, 1))
    assert often.zones["jobs_reached"].tolist() == [1000, 1000, 1000, 50]
    assert rarely.zones["jobs_reached"].tolist() == [300, 700, 300, 50]
    everybody = {"people": 2000, "jobs": 762.5, "coverage": 0.45, "frequent_coverage": 0.45}
    zones.loc[1, "lat"] = 0.41 / DEGREE
    problem = with_matrix(tmp_path, trips(H_W=1), "zones { groups = [old] }", zones)
    assert problem.evaluate(ALL_LINES).access["everybody"] == pytest.approx(everybody)
    assert rarely.access["old"]["jobs"] == 500
    assert rarely.access["everybody"]["frequent_coverage"] == 0


def test_a_rule_on_each_zone_holds_for_its_passengers(tmp_path):
    today = pd.DataFrame({"stops": ["A|B", "C|D"], "frequency": [4, 4]})
    today.to_csv(tmp_path / "today.csv", index=False)
    zones = points(H=(0, 0.2, 1, 1), M=(2, 0.2, 1, 1), N=(4, 0.2, 1, 1), W=(6, 0.2, 1, 1))
    more = 'lines { budget = today, turnaround = 0 min }\nsolve { start = "today.csv" }\n'
    matrix, settings = trips(H_M=300, N_W=5), {"solve.iteration_limit": 3000, "solve.threads": 1}

    def frequency_at_d(rule):
        stations = with_matrix(tmp_path, matrix, more + rule, zones).solve(settings).stations
        return stations.set_index("id")["departures"]["D"]

    assert frequency_at_d("") == 0
    assert frequency_at_d("rules { each zone { mean_journey <= today + 3 min } }") == 3


def test_omx_is_read_and_written_as_its_own_library_does(tmp_path):
    import openmatrix

    cells = np.array([[0, 7.0, 0], [2, 0, 0], [1, 0, 0]])
    with openmatrix.open_file(tmp_path / "model.omx", "w") as file:
        file["am"], file["pm"] = cells, cells.T.copy()
        file.create_mapping("taz", [30, 10, 20])
    ZONES[:3].assign(id=[10, 20, 30]).to_csv(tmp_path / "zones.csv", index=False)
    spec = tmp_path / "s.lp-spec"
    spec.write_text(STREET + REQUIRED + 'zones { table = "zones.csv" }')
    table = f"--set=demand.table={tmp_path / 'model.omx'}"
    assert "am, pm" in lpdsl("check", spec, table, code=2).stderr
    lpdsl("demand", spec, f"{table}#am", "--out", tmp_path / "out.omx")
    with openmatrix.open_file(tmp_path / "out.omx") as file:
        assert file.mapping("zone") == {10: 0, 20: 1, 30: 2}
        assert np.array(file["passengers"]).tolist() == [[0, 0, 2], [0, 0, 1], [7, 0, 0]]


def test_a_written_matrix_gives_the_same_score_and_the_result_is_stored_whole(tmp_path):
    town, out = ROOT / "instances/ashwick", tmp_path / "today"
    settings = f"zones.table={town}/zones.geojson", f"demand.counts={town}/counts.csv#Weekday"
    settings += "demand.scale=0.1", "zones.groups=no_car", "lines.capacity=unlimited"
    lpdsl("import", "gtfs", town / "feed", "--out", out, *(f"--set={x}" for x in settings))
    spec, plan = out / "instance.lp-spec", out / "plan.csv"
    fitted = lp.load(spec).evaluate(plan)
    lpdsl("demand", spec, "--out", tmp_path / "od.csv")
    given = {"demand.table": tmp_path / "od.csv", "demand.counts": "none", "demand.scale": 1}
    again = lp.load(spec, given).evaluate(plan)
    assert again.objective == pytest.approx(fitted.objective)
    assert again.passengers_out_of_reach == pytest.approx(fitted.passengers_out_of_reach)
    fitted.save(tmp_path / "result")
    assert lp.read_solution(tmp_path / "result").to_dict() == fitted.to_dict()
    for kind in "gtfs", "xlsx", "geojson":
        lpdsl("export", kind, tmp_path / "result")
    with zipfile.ZipFile(tmp_path / "result/gtfs.zip") as archive:
        stops = pd.read_csv(archive.open("stops.txt"))
    assert len(stops) == 19


def test_closing_a_turn_moves_no_passenger(tmp_path):
    text = 'zones { table = "zones.csv" }\ndemand { gravity.total = 100 }\n'
    closed = "network { turn A -- B -- C { through = no } }"
    one, other = (problem_in(tmp_path, text + x, zones=ZONES).demand for x in ("", closed))
    pd.testing.assert_frame_equal(one, other)


def test_chattanoogas_shapefile_and_geojson_are_the_same_zones(shared, tmp_path):
    town = shared / "towns/chattanooga"
    when = "--date=2020-09-15", "--window=07:00-08:00"
    lpdsl("import", "gtfs", town / "feed.zip", *when, "--out", tmp_path)
    settings = {"demand.table": town / "od_zones.csv", "demand.gravity.total": "none"}
    settings |= {"lines.variants": 0}
    one, other = (
        lp.load(tmp_path / "instance.lp-spec", settings | {"zones.table": town / name}).sizes
        for name in ("zones.geojson", "zones-shp.zip")
    )
    assert one["passengers"] == pytest.approx(other["passengers"], rel=0.01)
    assert one["passengers"] > 77_600 / 2
