"""The report: one HTML page that needs nothing else."""

from lineplan_dsl.report.count_plot import count_plot
from lineplan_dsl.report.figures import fullest_connections, without_line, worst_served
from lineplan_dsl.report.progress_chart import progress_chart
from lineplan_dsl.report.rendering import render
from lineplan_dsl.report.transit_map import LOAD_CLASSES, Drawing, draw, load_colour
from lineplan_dsl.report.views import View
from lineplan_dsl.results.record import Result
from lineplan_dsl.results.usage import boardings
from lineplan_dsl.results.wording import station_names


def render_report(result: Result, drawing: Drawing | None = None) -> str:
    whole = View.of(result, drawing or draw(result))
    return render(
        "report.html.j2",
        result=result,
        whole=whole,
        bands=list(map(whole.in_band, result.bands)),
        names=station_names(result),
        fullest_connections=fullest_connections,
        worst_served=worst_served,
        without_line=without_line,
        chart=progress_chart(result),
        load_classes=LOAD_CLASSES,
        load_colour=load_colour,
        count_plot=count_plot,
        boardings=boardings,
    )
