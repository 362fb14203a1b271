"""A comparison as one HTML page."""

from lineplan_dsl.report.comparison import KINDS, Comparison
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
    )
