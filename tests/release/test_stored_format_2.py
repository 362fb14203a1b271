"""Results of format version 2: with bands and own times, with a price, and with a timetable."""

import json

import pytest

from lineplan_dsl import read_solution
from tests.release.promises import broken, lpdsl
from tests.stored_results import WEEK

PRICED = WEEK.parents[1] / "stored-weighted" / "priced.lp-spec"
KEPT = ("format_version", "objective", "minutes", "cost", "lines", "bands", "journeys")
DAY = WEEK.parents[1] / "stored-0.3.0"
OF_FORMULAS = ("minimised", "measures", "rules")


def stored(spec):
    return json.loads(spec.with_name("result.json").read_bytes())


@pytest.mark.parametrize(("spec", "objective"), [(WEEK, 3_591_400), (PRICED, 14_000)])
def test_it_is_read_whole_and_written_again(spec, objective, tmp_path):
    assert (stored(spec)["format_version"], stored(spec)["objective"]) == (2, objective)
    read_solution(spec.with_name("result.json")).save(tmp_path)
    assert not list(broken(stored(spec), json.loads((tmp_path / "result.json").read_bytes())))
    assert (tmp_path / "plan.csv").read_bytes() == spec.with_name("plan.csv").read_bytes()


@pytest.mark.parametrize(("spec", "keys"), [(WEEK, KEPT), (PRICED, KEPT + OF_FORMULAS)])
def test_its_plan_is_scored_as_before(spec, keys):
    found = json.loads(lpdsl("evaluate", spec, spec.with_name("plan.csv"), "--json").stdout)
    assert not list(broken({key: stored(spec)[key] for key in keys}, found))


def test_a_day_with_its_timetable_is_read_whole_scored_and_exported(tmp_path):
    before = json.loads((DAY / "run/result.json").read_bytes())
    assert before["timetable"]["trips"]
    assert not list(broken(before, read_solution(DAY / "run").to_dict()))
    spec, feed = DAY / "ashwick/instance.lp-spec", tmp_path / "gtfs.zip"
    found = json.loads(lpdsl("evaluate", spec, DAY / "run/plan.csv", "--json").stdout)
    assert found["measures"] == pytest.approx(before["measures"])
    lpdsl("export", "gtfs", DAY / "run", "--out", feed)
    ridden = json.loads(lpdsl("evaluate", spec, feed, "--json").stdout)["timetable"]
    for figure in "mean_journey", "vehicles", "hours":
        assert ridden[figure] == pytest.approx(before["timetable"][figure])
