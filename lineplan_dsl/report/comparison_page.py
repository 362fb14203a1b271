"""A comparison as one HTML page."""

from lineplan_dsl.report import board, town_map
from lineplan_dsl.report.change_map import LEGENDS, change_map
from lineplan_dsl.report.changes import changed_places, halved, service_sentence
from lineplan_dsl.report.comparison import KINDS, Comparison, rests_on_demand
from lineplan_dsl.report.rendering import render
from lineplan_dsl.report.takeovers import Takeover, takeovers
from lineplan_dsl.report.transit_map import draw
from lineplan_dsl.report.views import View
from lineplan_dsl.results.wording import cost_name


def render_comparison(comparison: Comparison, titles: tuple[str, str]) -> str:
    """With both maps, on which a line and its counterpart share a colour."""
    is_town = town_map.is_town(comparison.before) and town_map.is_town(comparison.after)
    first, second, town = (_town if is_town else _schematic)(comparison)
    names = {cost_name(each) for each in (comparison.before, comparison.after)}
    return render(
        "comparison.html.j2",
        town=town,
        board=town and board.of_comparison(comparison),
        cost_name=names.pop() if len(names) == 1 else "Cost",
        takeovers=takeovers,
        keys_of=_keys_of,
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
        halved=halved,
        service_sentence=service_sentence,
    )


def _schematic(comparison: Comparison) -> tuple[View, View, town_map.Data]:
    before, after = comparison.before, comparison.after
    first = View.of(before, draw(before), "b")
    inherited = {
        after.lines.index(change.after): first.colour(change.before)
        for change in comparison.lines
        if change.before and change.after
    }
    taken = [colour for colour in first.colours if colour not in inherited.values()]
    return first, View.of(after, draw(after, inherited, taken), "a"), {}


def _town(comparison: Comparison) -> tuple[View, View, town_map.Data]:
    before, after, family = comparison.before, comparison.after, town_map.family
    new = town_map.family_colours(after)  # as in its own report
    pairs = ((x.before, x.after) for x in comparison.lines if x.before and x.after)
    inherited = {family(earlier): new[family(later)] for earlier, later in pairs}
    old = town_map.family_colours(before, new | inherited)
    views = View.of_town(before, old, "b"), View.of_town(after, new, "a")
    changes = [
        {"keys": _keys_of(each, views), "kind": each.change.kind}
        | {name: getattr(each, name) for name in ("gained", "lost", "text")}
        for each in takeovers(comparison)
    ]
    parts = {"": comparison} | comparison.bands
    return *views, town_map.background(after) | {
        "plans": [
            town_map.plan_data(x.result, y, x.keys) for x, y in ((views[0], old), (views[1], new))
        ],
        "changes": changes,
        "places": {x: town_map.change_data(y.stations, y.zones) for x, y in parts.items()},
    }


def _keys_of(takeover: Takeover, views: tuple[View, ...]) -> list[str]:
    """Its own come first."""
    first, second, change = *views, takeover.change
    own = [view.key(x) for view, x in ((first, change.before), (second, change.after)) if x]
    return list(
        dict.fromkeys([*own, *map(first.key, takeover.earlier), *map(second.key, takeover.later)])
    )
