from typer.testing import CliRunner

from lineplan_dsl.cli.main import app


def lpdsl(*arguments, code=0):
    ran = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
    assert ran.exit_code == code, ran.output
    return ran
