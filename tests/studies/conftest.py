import pytest
from typer.testing import CliRunner

from lineplan_dsl.cli.main import app
from tests.study_cases import solving_in_process


@pytest.fixture
def solved(monkeypatch):
    """The parcels solved so far; in this process, which is quicker."""
    return solving_in_process(monkeypatch)


@pytest.fixture
def lpdsl(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def invoke(*arguments, code=0):
        ended = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert ended.exit_code == code, ended.output
        return ended

    return invoke
