import math
from pathlib import Path

import pytest

from lineplan_dsl.studies import analysis
from lineplan_dsl.studies.benchmark import Benchmark
from lineplan_dsl.studies.charts import run_chart
from lineplan_dsl.studies.figures import Figures
from lineplan_dsl.studies.listing import Listing
from lineplan_dsl.studies.report import render_sweep
from lineplan_dsl.studies.runs import Run, Source
from lineplan_dsl.studies.standings import instance_listing
from lineplan_dsl.studies.study import Row
from lineplan_dsl.studies.trade_offs import trade_off_charts

OBJECTIVES = {
    1: {"ptn": 110, "ptn-bdc": 100, "ptn-fdc": 100},
    2: {"ptn": 80, "ptn-bdc": 96, "ptn-fdc": None},
    3: {"ptn": 70},  # not tried by all
}


def row(budget, method, objective):
    settings = {"lines.budget": str(budget), "solve.method": method}
    run = Run(Source(Path("a"), "a", "net"), settings, method=method, solver=method)
    status = "feasible" if objective else "no_plan"
    return Row(run, Figures(status, objective=objective, budget=budget))


ROWS = [row(budget, *each) for budget, field in OBJECTIVES.items() for each in field.items()]


def test_performance_profiles():
    profiles = analysis.performance_profiles(analysis.contests(ROWS, analysis.solver_of))
    assert profiles == {
        "ptn": [(1, 0.5), (pytest.approx(1.1), 1)],
        "ptn-bdc": [(1, 0.5), (pytest.approx(1.2), 1)],
        "ptn-fdc": [(1, 0.5)],
    }


def test_ties_split_a_win_and_a_family_enters_its_best():
    solvers = analysis.win_shares(analysis.contests(ROWS, analysis.solver_of))
    assert solvers == {"ptn": 0.5, "ptn-bdc": 0.25, "ptn-fdc": 0.25}
    by_level = analysis.win_shares_by_level(ROWS, analysis.family_of)
    assert by_level == {
        "lines.budget = 1": {"ptn": 0, "ptn-dc": 1},
        "lines.budget = 2": {"ptn": 1, "ptn-dc": 0},
    }


def test_the_budget_curve_takes_the_best_solver():
    (chart,) = trade_off_charts(ROWS)
    assert (chart.title, chart.series[0].points) == ("a", [(1, 100), (2, 80), (3, 70)])


def test_gaps_and_errors():
    figures = Figures(
        "feasible",
        objective=100,
        exact=True,
        estimate=90,
        model_bound=81,
        bound=80,
        statistics={"trivial_bound": 50},
    )
    assert figures.estimate_error == pytest.approx(-0.1)
    assert figures.model_gap == pytest.approx(0.1)
    assert figures.proven_gap == pytest.approx(0.25)
    assert figures.trivial_gap == pytest.approx(1)
    assert analysis.median_gap([0.1, None, 0.3]) == 0.3
    assert analysis.median_gap([0.1, None, None]) == math.inf
    assert analysis.median_error([0.1, None, None]) == 0.1


@pytest.mark.parametrize("values", [(0, 0), (5, 5), (0.001, 0.002), (6.7e6, 6.7e6 + 1), (3, 1e9)])
def test_an_axis_encloses_its_points(values):
    axis = run_chart("", {"": list(enumerate(values))}, "", "").y
    assert all(axis.end <= axis.position(value) <= axis.start for value in values)
    assert len({axis.label(tick) for tick in axis.ticks}) == len(axis.ticks) > 1


def test_the_report_has_every_analysis_and_fetches_nothing():
    page = render_sweep(ROWS, planned=9)
    for heading in ("Trade-offs", "Performance profiles", "Win shares", "Estimate errors"):
        assert f"<h2>{heading}</h2>" in page
    assert "7 of 9 runs done, 6 with a plan" in page
    assert "http" not in page


def test_markdown_keeps_names_as_text():
    table = Listing(["Name"], ["Gap"], [["a|*b*<i>", "-1%"]]).markdown()
    assert table.splitlines()[1:] == ["| --- | ---: |", r"| a\|\*b\*&lt;i> | -1% |"]


def test_a_benchmark_shows_each_figure_only_where_it_means_something():
    source = Source(Path("a"), "net/a", "net")
    known = {"objective": 100, "exact": True, "estimate": 90, "model_bound": 81}
    statistics = {"trivial_bound": 50, "moves": 1234}
    rows = [
        Row(Run(source, {}, method=method, solver=method), figures)
        for method, figures in {
            "auto": Figures("feasible", bound=80, statistics=statistics, **known),
            "ptn": Figures("feasible", peak_memory=250_000_000, **known),
            "dptn": Figures("no_plan"),
        }.items()
    ]
    listing = instance_listing(Benchmark({source: 125}), rows)
    assert [dict(zip(listing.right, cells[2:], strict=True)) for cells in listing.rows] == [
        dict.fromkeys(listing.right, "-") | shown
        for shown in (
            {"Objective": "100", "Gap": "-20.00%", "Proven gap": "25.00%"}
            | {"Trivial gap": "100.00%", "Moves": "1,234"},
            {"Objective": "100", "Gap": "-20.00%", "Estimate error": "-10.00%"}
            | {"Model gap": "10.00%", "Peak memory": "250 MB"},
            {"Objective": "no plan"},
        )
    ]


def test_only_a_model_has_a_model_gap():
    def model_gaps(*methods):
        page = render_sweep([row(1, method, 100) for method in methods], len(methods))
        assert "<h2>Proven gaps</h2>" in page
        return page.partition("<h2>Model gaps</h2>")[2].partition("</section>")[0]

    assert not model_gaps("auto")
    assert "ptn" in model_gaps("auto", "ptn")
    assert "auto" not in model_gaps("auto", "ptn")
