import pytest

from tests import commands
from tests.study_cases import solving_in_process


@pytest.fixture
def solved(monkeypatch):
    """The parcels solved so far; in this process, which is quicker."""
    return solving_in_process(monkeypatch)


@pytest.fixture
def lpdsl(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return commands.lpdsl
