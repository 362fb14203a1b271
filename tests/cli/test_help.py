import pytest
from typer.testing import CliRunner

from lineplan_dsl.cli.main import COMMANDS, app


@pytest.mark.parametrize("command", COMMANDS)
def test_each_command_has_its_help(command):
    ran = CliRunner().invoke(app, [command, "--help"], catch_exceptions=False)
    assert ran.exit_code == 0
    assert f" {command} [OPTIONS]" in ran.stdout
