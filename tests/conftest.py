import os
import shutil
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent


@pytest.fixture(scope="session")
def shared():
    """The folder of benchmark networks and other tools' files, which are not ours to ship."""
    folder = Path(os.environ.get("LPDSL_SHARED", ROOT.parent / "shared"))
    if not (folder / "benchmark").is_dir():
        pytest.skip(f"third-party data not found in {folder}; set LPDSL_SHARED")
    return folder


@pytest.fixture
def ampl_double(monkeypatch):
    """Workers inherit the path, and so find the double in place of AMPL."""
    pytest.importorskip("amplpy")
    monkeypatch.syspath_prepend(ROOT / "tests" / "engines" / "double")


@pytest.fixture(scope="session")
def imported_ashwick(tmp_path_factory):
    from tests.commands import lpdsl

    folder, own = tmp_path_factory.mktemp("imported") / "ashwick", ROOT / "instances/ashwick"
    files = f"zones.table={own / 'zones.geojson'}", f"network.streets={own / 'streets.geojson'}"
    lpdsl("import", "gtfs", own / "feed", "--day", "--out", folder, *(f"--set={x}" for x in files))
    return folder


@pytest.fixture
def ashwick(imported_ashwick, tmp_path):
    """The spec of the README's town, in a folder of the test's own."""
    return shutil.copytree(imported_ashwick, tmp_path / "ashwick") / "instance.lp-spec"
