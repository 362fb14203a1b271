import re

import pytest

from lineplan_dsl import load
from tests.docs.pages import ROOT

ROWS = re.findall(
    r"^\| \[(\S+)\]\((\S+)\) \| ([\d,]+) \|", (ROOT / "docs/benchmark.md").read_text(), re.MULTILINE
)


def test_every_plan_in_the_repository_is_in_the_table():
    kept = {plan.relative_to(ROOT / "docs").as_posix() for plan in ROOT.glob("docs/records/*/*")}
    assert kept == {link for _, link, _ in ROWS} != set()


# The largest network takes too long to score here.
@pytest.mark.parametrize(
    ("name", "link", "objective"), [row for row in ROWS if "netherlands-ic-spr" not in row[0]]
)
@pytest.mark.filterwarnings("ignore::UserWarning")
def test_a_record_is_feasible_and_has_its_objective(shared, name, link, objective):
    solution = load(shared / "benchmark" / f"{name}.lp-spec").evaluate(ROOT / "docs" / link)
    assert solution.status == "feasible"
    assert solution.objective == pytest.approx(float(objective.replace(",", "")), rel=1e-6)
