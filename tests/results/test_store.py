import json
import math
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lineplan_dsl.report.folder import write_result
from lineplan_dsl.report.page import render_report
from lineplan_dsl.results.document import to_document, to_json
from lineplan_dsl.results.record import Result
from lineplan_dsl.results.store import read_result, store_result
from lineplan_dsl.runtime.diagnostics import InputError
from tests.stored_results import VERSION_1, VERSION_2, sketch

PLANNED = sketch({"L1": ("ABC", 2)}, minutes={"AC": 20})
NO_PLAN = Result("none", "auto", "no_plan", 1.0, reasons=("out of time",))


def test_a_version_1_result_is_still_read_and_its_keys_still_written():
    stored = json.loads(VERSION_1.read_text())
    result = read_result(VERSION_1)
    journeys = result.journeys
    total = sum(p * m for p, m in zip(journeys.passengers, journeys.minutes, strict=True))
    assert total == pytest.approx(stored["objective"])
    assert sum(line.cost for line in result.lines) == pytest.approx(stored["cost"])
    written = to_document(result)
    for entry in (*written["stations"], *written["lines"]):  # which it did not store
        assert entry.pop("boardings") is entry.pop("alightings", None) is None
    assert {key: written[key] for key in stored} == stored | {"files": []}


@pytest.mark.parametrize("result", [PLANNED, NO_PLAN])
def test_a_result_survives_storing(result, tmp_path):
    write_result(result, tmp_path)
    assert read_result(tmp_path) == result


def test_numbers_that_json_lacks_become_null():
    result = replace(PLANNED, estimate=math.nan, statistics={"nodes": math.inf})
    document = json.loads(to_json(result), parse_constant=pytest.fail)
    assert document["estimate"] is None
    assert document["statistics"] == {"nodes": None}


def test_a_run_without_a_plan_sets_the_earlier_plan_aside_and_removes_its_models(tmp_path):
    (tmp_path / "mine.mod").write_text("mine")
    write_result(replace(PLANNED, files={"model.mod": "old"}), tmp_path)
    plan = (tmp_path / "plan.csv").read_bytes()
    store_result(NO_PLAN, tmp_path)
    assert {path.name for path in tmp_path.iterdir()} == {
        "mine.mod",
        "plan.previous.csv",
        "result.json",
    }
    assert (tmp_path / "plan.previous.csv").read_bytes() == plan


def test_a_plan_that_no_run_wrote_is_never_overwritten(tmp_path):
    (tmp_path / "plan.csv").write_text("today's service")
    store_result(PLANNED, tmp_path)
    store_result(PLANNED, tmp_path)
    store_result(NO_PLAN, tmp_path)
    assert "today's service" in [path.read_text() for path in tmp_path.glob("plan.previous*.csv")]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("line,frequency\nL1,2\n", "not JSON"),
        ("[" * 100_000, "not JSON"),
        ("[]", "no format_version"),
        ('{"format_version": 3}', "format version 3"),
        ('{"format_version": 1}', "'status' is missing"),
        (to_json(PLANNED).replace('["A", "B", "C"]', '["A", "B", "Z"]'), "line L1 does not fit"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_a_result_is_refused_with_the_cause(text, cause, tmp_path):
    (tmp_path / "result.json").write_text(text)
    with pytest.raises(InputError, match=cause):
        read_result(tmp_path)


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda x: x.pop("bands"), "line Main runs in a band that is missing"),
        (lambda x: x["bands"].pop("sunday"), "line Main runs in a band that is missing"),
        (lambda x: x["bands"]["peak"]["lines"].pop(), "the lines are not those of the bands"),
        (lambda x: x["lines"][0].update({"frequency.peak": 3}), "not those of the bands"),
        (lambda x: x["lines"][0].pop("frequency.peak"), "'frequency.peak' is missing"),
        (lambda x: x["bands"]["peak"].update(weight=0), "the band peak needs"),
        (lambda x: x["bands"]["peak"].update(days="monday"), "no sound windows and days"),
        (lambda x: x["bands"]["peak"]["lines"][0]["times"].pop(), "line Main does not fit"),
        (lambda x: x["settings"].update({"demand.wait_weight": "heavy"}), "damaged.*heavy"),
    ],
)
def test_damage_to_bands_is_refused_with_the_cause(damage, cause, tmp_path):
    damage(document := json.loads(VERSION_2.read_text()))
    (tmp_path / "result.json").write_text(json.dumps(document))
    with pytest.raises(InputError, match=cause):
        read_result(tmp_path)


def slots(value):
    keys = value if isinstance(value, dict) else range(len(value))
    for key in keys:
        yield value, key
        if isinstance(value[key], dict | list):
            yield from slots(value[key])


@pytest.mark.parametrize(
    "sample", [to_json(PLANNED), VERSION_2.read_text()], ids=["plain", "bands"]
)
@settings(max_examples=50, derandomize=True, deadline=None)
@given(st.data(), st.sampled_from([None, -1, 0, 7, 0.5, "x", [], {}, True]))
def test_a_damaged_result_is_drawn_or_refused(tmp_path_factory, sample, data, damage):
    document = json.loads(sample)
    places = list(slots(document))
    holder, key = places[data.draw(st.integers(0, len(places) - 1))]
    holder[key] = damage
    path = tmp_path_factory.getbasetemp() / "damaged.json"
    path.write_text(json.dumps(document))
    try:
        outcome = render_report(read_result(path))
    except InputError as error:
        outcome = str(error)
    assert "</html>" in outcome or "damaged.json" in outcome
