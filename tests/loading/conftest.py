import pytest

from lineplan_dsl.results.store import read_result
from tests.commands import lpdsl
from tests.specs import FORK, REQUIRED


@pytest.fixture
def evaluate(tmp_path, monkeypatch):
    """Evaluate a plan on the fork and more of a spec. Gives the result, and all that was said."""
    monkeypatch.chdir(tmp_path)

    def evaluate(spec, plan, *options, code=0, **tables):
        for name, text in {"plan": plan, **tables}.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")
        (tmp_path / "fork.lp-spec").write_text(FORK + REQUIRED + spec, encoding="utf-8")
        ran = lpdsl("evaluate", "fork.lp-spec", "plan.csv", "--out", "out", *options, code=code)
        result = None if code == 2 else read_result(tmp_path / "out")
        return result, " ".join(ran.stderr.split())

    return evaluate
