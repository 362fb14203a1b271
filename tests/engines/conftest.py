from pathlib import Path

import pytest


@pytest.fixture
def ampl_double(monkeypatch):
    """Workers inherit the path, and so find the double in place of AMPL."""
    pytest.importorskip("amplpy")
    monkeypatch.syspath_prepend(Path(__file__).parent / "double")
