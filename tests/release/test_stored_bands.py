"""A result of format version 2: bands, a fraction, a line's own times and a weight."""

import json

from lineplan_dsl import read_solution
from tests.release.promises import broken, lpdsl
from tests.stored_results import VERSION_2, WEEK, WEEK_PLAN

STORED = json.loads(VERSION_2.read_bytes())


def test_it_is_read_whole_and_written_again(tmp_path):
    assert (STORED["format_version"], STORED["objective"]) == (2, 3_591_400)
    read_solution(VERSION_2).save(tmp_path)
    assert not list(broken(STORED, json.loads((tmp_path / "result.json").read_bytes())))
    assert (tmp_path / "plan.csv").read_bytes() == WEEK_PLAN.read_bytes()


def test_its_plan_is_scored_as_before():
    found = json.loads(lpdsl("evaluate", WEEK, WEEK_PLAN, "--json").stdout)
    kept = ("format_version", "objective", "minutes", "cost", "lines", "bands", "journeys")
    assert not list(broken({key: STORED[key] for key in kept}, found))
