"""The report: one HTML page that needs nothing else."""

from lineplan_dsl.report import board
from lineplan_dsl.report.count_plot import count_plot
from lineplan_dsl.report.figures import fullest_connections, without_line, worst_served
from lineplan_dsl.report.progress_chart import progress_chart
from lineplan_dsl.report.rendering import render
from lineplan_dsl.report.town_map import background, family_colours, is_town, plan_data
from lineplan_dsl.report.transit_map import LOAD_CLASSES, Drawing, draw, load_colour
from lineplan_dsl.report.views import View
from lineplan_dsl.results.record import Result
from lineplan_dsl.results.usage import boardings
from lineplan_dsl.results.wording import cost_name, setting, station_names

_ASSUMED = {
    "solve.objective": "Minimised",
    "lines.period": "Frequencies are for",
    "network.dwell": "Dwell at a stop",
    "demand.transfer_penalty": "Penalty for a change",
    "demand.first_waiting": "First wait, in headways",
    "demand.waiting": "Wait at a change, in headways",
    "demand.wait_weight": "Weight of waiting",
    "demand.walk_weight": "Weight of walking",
    "demand.unserved_penalty": "Penalty for no journey",
    "solve.time_limit": "Time limit",
    "solve.seed": "Seed",
}


def assumptions(result: Result) -> dict[str, str]:
    given = ((words, name, result.settings.get(name)) for name, words in _ASSUMED.items())
    return {
        words: setting(name, value).replace("passenger_time", "passenger minutes")
        for words, name, value in given
        if value is not None
    }


def render_report(result: Result, drawing: Drawing | None = None) -> str:
    if is_town(result):
        whole = View.of_town(result, colours := family_colours(result))
        town = background(result) | {"plans": [plan_data(result, colours, whole.keys)]}
    else:
        whole, town = View.of(result, drawing or draw(result)), {}
    return render(
        "report.html.j2",
        result=result,
        whole=whole,
        town=town,
        board=town and (result.has_plan or result.timetable) and board.of_result(result),
        cost_name=cost_name(result),
        assumptions=assumptions(result),
        notes=[note for note in result.notes if not note.startswith("Compiling")],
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
