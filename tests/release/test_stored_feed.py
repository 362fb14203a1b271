"""An imported feed's folder, and a result with waiting and a feed, as release 0.2.0 wrote them."""

import csv
import json
import shutil
import zipfile
from pathlib import Path

import pytest

from lineplan_dsl import read_solution
from tests.import_sources import feed, write
from tests.release.promises import HERE, broken, expected, lpdsl

SPEC = "valley/instance.lp-spec"
PROMISED = expected("valley")


@pytest.fixture(autouse=True)
def in_a_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(HERE / "stored-0.2.0", tmp_path / "stored"))


def stored():
    return json.loads(Path("run/result.json").read_bytes())


def printed(*arguments):
    return json.loads(lpdsl(*arguments, "--json").stdout)


def changes_in_feed(folder):
    def by_column(tables):
        return {name: list(csv.DictReader(rows)) for name, rows in tables.items()}

    lpdsl("export", "gtfs", folder)
    with zipfile.ZipFile(f"{folder}/gtfs.zip") as archive:
        found = {name: archive.read(name).decode().splitlines() for name in archive.namelist()}
    return list(broken(by_column(PROMISED["gtfs"]), by_column(found)))


def test_an_imported_folder_means_what_it_did():
    assert not list(broken(PROMISED["sizes"], printed("check", SPEC)))
    assert not list(broken(PROMISED["today"], printed("evaluate", SPEC, "valley/plan.csv")))


def test_an_imported_folder_runs_and_its_plan_becomes_the_same_feed():
    before = stored()
    found = printed("run", SPEC, "--out", "new", *(f"--set={s}" for s in before["overrides"]))
    kept = ("objective", "cost", "stations", "connections", "walks", "feed")
    assert not list(broken({key: before[key] for key in kept}, found))
    assert not changes_in_feed("new")


def test_an_untouched_folder_takes_another_import():
    lpdsl("import", "gtfs", write(Path("feed"), feed()), "--out", "valley")


def test_a_result_is_read_whole_and_reported():
    before = stored()
    del before["files"]  # the AMPL files are not read back
    assert not list(broken(before, read_solution("run").to_dict()))
    lpdsl("report", "run", "--out", "out")
    page = Path("out/report.html").read_text(encoding="utf-8")
    assert all(word in page for word in ("Château", "waiting", "#cc3311"))


def test_a_result_compares_with_a_new_one():
    lpdsl("evaluate", SPEC, "valley/plan.csv", "--out", "today")
    assert not list(broken(PROMISED["comparison"], printed("compare", "today", "run")))


def test_a_result_becomes_the_same_feed():
    assert not changes_in_feed("run")


@pytest.mark.parametrize("form", ["geojson", "xlsx", "routes"])
def test_a_result_is_exported(form):
    lpdsl("export", form, "run", "--out", "exported")
    assert Path("exported").stat().st_size
