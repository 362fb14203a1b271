import json

import pandas as pd
import pytest

import lineplan_dsl as lp
from tests.commands import lpdsl
from tests.demand.towns import points, street
from tests.specs import REQUIRED

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")
BEFORE = pd.DataFrame({"stops": ["A|B", "C|D"], "frequency": [4, 2]})
AFTER = BEFORE.assign(frequency=[2, 3])


def compared(folder, text):
    (folder / "s.lp-spec").write_text(street(0, 2, 4, 6) + REQUIRED + text)
    for name, plan in ("before", BEFORE), ("after", AFTER):
        lp.load(folder / "s.lp-spec", {"demand.waiting": 0.5}).evaluate(plan).save(folder / name)
    ran = lpdsl("compare", folder / "before", folder / "after", "--out", folder)
    return ran.stdout, pd.read_csv(folder / "changes.csv").set_index(["kind", "id"])


def test_each_station_has_its_change_in_departures_and_minutes(tmp_path):
    shown, table = compared(tmp_path, "demand { A -> B = 10, D -> C = 30 }")
    assert "2 lose departures: 2 of them half or more, and 0 all. 2 gain some" in shown
    assert table["departures_change"].tolist() == [-2, -2, 1, 1]
    assert table["minutes_change"].dropna().tolist() == [15 - 7.5, 10 - 15]
    features = json.loads((tmp_path / "changes.geojson").read_text("utf-8"))["features"]
    assert features[0]["geometry"] == {"type": "Point", "coordinates": [1, 0]}
    assert features[0]["properties"]["minutes_change"] == 7.5
    assert "guess" not in shown


def test_so_has_each_zone_with_its_jobs_in_reach(tmp_path):
    zones = points(H=(0, 0.2, 90, 0), W=(3.1, 0.1, 10, 0), M=(2.7, 0.3, 0, 70))
    zones.to_csv(tmp_path / "z.csv", index=False)
    _, table = compared(tmp_path, 'zones { table = "z.csv" }\ndemand { H -> M = 10 }')
    home = table.loc["zone", "H"]
    assert [home.departures_before, home.departures_after, home.minutes_change] == [4, 2, 7.5]
    assert [home.jobs_before, home.jobs_after] == [70, 70]
    assert "Access and coverage" in (tmp_path / "comparison.html").read_text("utf-8")


def test_a_guess_is_called_one_beside_the_figures(tmp_path):
    shown, table = compared(tmp_path, "demand { gravity.total = 100 }")
    assert "The demand is a guess by a gravity model" in shown
    rows = {row.split("  ")[0] for row in shown.splitlines()}
    assert {"Minutes a passenger (guessed demand)", "Cost"} <= rows
    assert table["demand_is_guess"].all()
    for page in "comparison.html", "after/report.html":
        assert "guessed demand" in (tmp_path / page).read_text("utf-8")
    scored = lpdsl("evaluate", tmp_path / "s.lp-spec", tmp_path / "after/plan.csv").stdout
    assert "passenger minutes (guessed demand)" in scored
