"""A result with many OD pairs keeps most of them beside `result.json`."""

import json
import shutil
from dataclasses import replace
from itertools import permutations

import numpy as np
import pytest

from lineplan_dsl.report.comparison import compare
from lineplan_dsl.results import journeys_file
from lineplan_dsl.results.record import Journeys
from lineplan_dsl.results.rescoring import rescored
from lineplan_dsl.results.store import read_result, store_result
from lineplan_dsl.runtime.deadline import Deadline
from tests.stored_results import VERSION_1, VERSION_2, sketch

# VERSION_1, as stored with only 20 pairs listed. Never regenerate it.
ABRIDGED = VERSION_1.parents[1] / "stored-journeys"


def town(stations):
    random, names = np.random.default_rng(0), [f"{n:04}" for n in range(stations)]
    origin, destination = zip(*permutations(range(stations), 2), strict=True)
    passengers, minutes, *others = (tuple(x) for x in random.random((5, len(origin))).tolist())
    others[0] = None, *others[0][1:]
    journeys = Journeys(origin, destination, passengers, minutes, *others)
    result = sketch({"L1": (tuple(names), 2)})
    return replace(result, journeys=journeys, objective=float(np.dot(passengers, minutes)))


def test_the_json_of_a_town_stays_small_and_right_and_the_result_is_read_whole(tmp_path):
    result = town(300)
    store_result(result, tmp_path)
    assert read_result(tmp_path) == result
    listed = json.loads((tmp_path / "result.json").read_bytes())["journeys"]
    assert len(listed["origin"]) == 5000 + 300
    assert np.dot(listed["passengers"], listed["minutes"]) == pytest.approx(result.objective)
    for column in "passengers", "unserved", "transfers":
        by_origin = np.bincount(result.journeys.origin, getattr(result.journeys, column))
        assert np.bincount(listed["origin"], listed[column]) == pytest.approx(by_origin)

    store_result(smaller := town(200), tmp_path)
    assert not (tmp_path / "journeys.npz").exists()
    assert read_result(tmp_path) == smaller


def test_each_band_is_read_whole(tmp_path, monkeypatch):
    monkeypatch.setattr(journeys_file, "MOST_PAIRS", 2)
    monkeypatch.setattr(journeys_file, "BUSIEST_PAIRS", 1)
    result = read_result(VERSION_2)
    assert tmp_path / "journeys.npz" in store_result(result, tmp_path)
    assert read_result(tmp_path) == result


def test_a_stored_one_is_still_read_whole():
    assert read_result(ABRIDGED) == read_result(VERSION_1)


@pytest.mark.parametrize("fault", ["missing", "damaged", "of another run"])
def test_without_its_file_it_opens_with_a_note_and_is_never_scored_again(tmp_path, fault):
    shutil.copy(ABRIDGED / "result.json", tmp_path)
    stored = dict(np.load(ABRIDGED / "journeys.npz"))
    if fault == "damaged":
        (tmp_path / "journeys.npz").write_bytes((ABRIDGED / "journeys.npz").read_bytes()[:-99])
    elif fault == "of another run":
        np.savez(tmp_path / "journeys.npz", **stored | {"minutes": stored["minutes"] + 1})
    result, whole = read_result(tmp_path), read_result(VERSION_1)
    assert result.notes[-1].endswith(f"journeys.npz beside the result is {fault}.")
    assert result.mean_journey == pytest.approx(whole.mean_journey)

    cut_short = replace(result, objective_interval=(0.0, result.objective))
    assert rescored(cut_short, Deadline()) == cut_short
    store_result(cut_short, tmp_path)
    assert json.loads((tmp_path / "result.json").read_bytes())["format_version"] == 2

    slower = replace(result.journeys, minutes=tuple(x + 1 for x in result.journeys.minutes))
    losses = compare(result, replace(result, journeys=slower)).losses
    assert losses and all(pair.origin != pair.destination for pair in losses)
