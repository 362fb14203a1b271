"""A sweep's report: one HTML page that needs no network and no script."""

from collections.abc import Callable, Sequence

from lineplan_dsl.report.rendering import html_environment
from lineplan_dsl.studies import analysis
from lineplan_dsl.studies.analysis import family_of, grouped, solver_of
from lineplan_dsl.studies.charts import Chart, change_chart, profile_chart, run_chart
from lineplan_dsl.studies.listing import Listing, band_listing, percent, run_listing
from lineplan_dsl.studies.study import Row
from lineplan_dsl.studies.trade_offs import trade_off_charts

_MOST_BUDGET_CHARTS = 12
_MOST_ROWS = 500


def render_sweep(rows: Sequence[Row], planned: int) -> str:
    tried = [row for row in rows if not row.run.refusal]
    curves = list(trade_off_charts(tried))
    changes = list(analysis.change_curves(tried).items())
    contests = analysis.contests(tried, solver_of)
    families, solvers = (len(grouped(tried, key)) for key in (family_of, solver_of))
    # Neither `auto` nor a search for the cheapest plan has a model that estimates the objective.
    modelled = [r for r in tried if r.run.method != "auto" and r.figures.cost_bound is None]
    by_family = 1 < families < solvers
    journeys = [
        run_chart(spec, curve, setting, "Mean journey (min)")
        for setting, by_spec in analysis.journey_curves(tried).items()
        for spec, curve in by_spec.items()
    ]
    template = html_environment("studies").get_template("sweep.html.j2")
    return template.render(
        specs=list(grouped(rows, lambda row: row.run.source.name)),
        sources=list(dict.fromkeys(filter(None, (row.figures.demand_source for row in rows)))),
        is_guess=any(row.figures.demand_is_guess for row in rows),
        planned=planned,
        done=len(rows),
        budget_charts=curves[:_MOST_BUDGET_CHARTS],
        journey_charts=journeys[:_MOST_BUDGET_CHARTS],
        more_budget_charts=max(0, len(curves) - _MOST_BUDGET_CHARTS),
        change_charts=[change_chart(*curve) for curve in changes[:_MOST_BUDGET_CHARTS]],
        problems=len(contests) if solvers > 1 else 0,
        profiles=_profiles(tried, by_family=by_family),
        wins=analysis.win_shares(contests),
        wins_by_level=_wins_by_level(tried, family_of if by_family else solver_of),
        model_gaps=_by_network(modelled, _gap_cell("model_gap")),
        proven_gaps=_by_network(tried, _gap_cell("proven_gap")),
        estimate_errors=_by_network(modelled, _error_cell),
        without_plan=[row for row in rows if row.figures.objective is None],
        runs=run_listing(rows[:_MOST_ROWS]),
        bands=band_listing(rows[:_MOST_ROWS]),
        most_rows=_MOST_ROWS,
    )


def _profiles(rows: Sequence[Row], *, by_family: bool) -> list[Chart]:
    def chart(title: str, members: Sequence[Row], contender: Callable[[Row], str]) -> Chart:
        contests = analysis.contests(members, contender)
        return profile_chart(title, analysis.performance_profiles(contests))

    charts = [chart("Solvers", rows, solver_of)]
    if by_family:
        charts.append(chart("Families, each with its best solver", rows, family_of))
    networks = grouped(rows, lambda row: row.run.source.network)
    if len(networks) > 1:
        contender = family_of if by_family else solver_of
        charts += [chart(name, members, contender) for name, members in networks.items()]
    return charts


def _wins_by_level(rows: Sequence[Row], contender: Callable[[Row], str]) -> Listing:
    names = list(grouped(rows, contender))
    cells = [
        [level, *(percent(shares.get(name)) for name in names)]
        for level, shares in analysis.win_shares_by_level(rows, contender).items()
    ]
    return Listing(["Problems with"], names, cells)


def _by_network(rows: Sequence[Row], cell: Callable[[Sequence[Row]], str]) -> Listing:
    networks = list(grouped(rows, lambda row: row.run.source.network))
    cells = []
    for solver, members in grouped(rows, solver_of).items():
        on = grouped(members, lambda row: row.run.source.network)
        cells.append([solver, *(cell(on.get(network, [])) for network in networks)])
    return Listing(["Solver"], networks, cells)


def _gap_cell(figure: str) -> Callable[[Sequence[Row]], str]:
    def cell(rows: Sequence[Row]) -> str:
        gaps = [getattr(row.figures, figure) for row in rows]
        return percent(analysis.median_gap(gaps) if gaps else None)

    return cell


def _error_cell(rows: Sequence[Row]) -> str:
    return percent(analysis.median_error(row.figures.estimate_error for row in rows), signed=True)
