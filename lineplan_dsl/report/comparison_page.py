"""A comparison as one HTML page."""

from lineplan_dsl.report.change_map import LEGENDS, change_map
from lineplan_dsl.report.changes import changed_places, service_sentence
from lineplan_dsl.report.comparison import KINDS, Comparison, rests_on_demand
from lineplan_dsl.report.rendering import render
from lineplan_dsl.report.transit_map import draw
from lineplan_dsl.report.views import View


def render_comparison(comparison: Comparison, titles: tuple[str, str]) -> str:
    """With both maps, on which a line and its counterpart share a colour."""
    before, after = comparison.before, comparison.after
    first = View.of(before, draw(before), "b")
    inherited = {
        after.lines.index(change.after): first.colour(change.before)
        for change in comparison.lines
        if change.before and change.after
    }
    taken = [colour for colour in first.drawing.colours if colour not in inherited.values()]
    second = View.of(after, draw(after, inherited, taken), "a")
    return render(
        "comparison.html.j2",
        whole=comparison,
        names=comparison.names,
        pair_names=comparison.pair_names,
        titles=titles,
        views=(first, second),
        band_views={
            name: [
                view.in_band(band)
                for view in (first, second)
                for band in view.result.bands
                if band.name == name
            ]
            for name in comparison.bands
        },
        kinds=KINDS,
        rests_on_demand=rests_on_demand,
        change_map=change_map,
        legends=LEGENDS,
        changed_places=changed_places,
        service_sentence=service_sentence,
    )
