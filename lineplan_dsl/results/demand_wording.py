"""The demand's source, boardings, counts and access, put into words and rows."""

from collections.abc import Mapping, Sequence

from lineplan_dsl.problem.demand_source import Count
from lineplan_dsl.problem.zones import ACCESS_MINUTES, COVERED_KM, FREQUENT_MINUTES
from lineplan_dsl.results.record import Result
from lineplan_dsl.results.usage import access_by_group, boardings
from lineplan_dsl.results.wording import a_year, amount, station_names
from lineplan_dsl.spec.mistakes import counted

GUESSED = "guessed demand"

_Row = tuple[str, float, float | None]  # a name, its boardings and its count
_ACCESS = {
    "people": ("People", "{:,.0f}"),
    "jobs": (f"Jobs within {ACCESS_MINUTES} min", "{:,.0f}"),
    "coverage": (f"A stop within {1000 * COVERED_KM:g} m", "{:.1%}"),
    "frequent_coverage": (f"One served every {FREQUENT_MINUTES} min", "{:.1%}"),
}


def guess(result: Result) -> str:
    """What follows a figure that rests on the demand."""
    return f" ({GUESSED})" * result.demand_is_guess


def source(result: Result) -> str:
    """Completes "The demand is"."""
    text, left = result.demand_source, result.passengers_out_of_reach
    if left and result.has_plan:
        share = left / (left + result.passengers)
        trips = f"{amount(left)} trips{a_year(result)}"
        text = f"{text}; another {trips}, or {share:.1%}, are out of reach"
    return text or "of a source that this result does not name"


def on_foot(result: Result) -> str:
    """Those who board nothing count as direct."""
    boarded, journeys = boardings(result).by_line, result.journeys
    if not (boarded and result.passengers):
        return ""
    riding = sum(boarded.values()) - sum(journeys.transfers)
    share = 1 - (riding + sum(journeys.unserved)) / result.passengers
    return f"the direct include {share:.1%} who walk all the way" * (share >= 0.0005)


def fit(counts: Sequence[Count]) -> str:
    near = sum(abs(x.modelled - x.counted) <= max(0.1 * x.counted, 0.5) for x in counts)
    off = sum(abs(x.modelled - x.counted) for x in counts) / sum(x.counted for x in counts)
    pooled = ", each zone's stops together," * any(len(x.stations) > 1 for x in counts)
    return (
        f"the model meets {near:,} of {counted(len(counts), 'count')}{pooled} to within a tenth, "
        f"and its misses add up to {off:.1%} of all"
    )


def counted_at(count: Count, names: Mapping[str, str]) -> str:
    if count.route:
        return f"Route {count.route}"
    return names[count.stations[0]] + f" and {len(count.stations) - 1} near" * (
        len(count.stations) > 1
    )


def worst_first(counts: Sequence[Count]) -> list[Count]:
    return sorted(counts, key=lambda each: -round(abs(each.modelled - each.counted), 1))


def boarding_rows(
    result: Result, by_name: Mapping[str, float], noun: str, counts: Sequence[Count]
) -> list[_Row]:
    """The busiest lines or stations first. Those that were counted together share a row."""
    left, rows, names = dict(by_name), list[_Row](), station_names(result)
    for count in (each for each in counts if each.kind == "boardings"):
        if own := count.lines if noun == "line" else count.stations:
            rows.append(
                (counted_at(count, names), sum(by_name.get(x, 0) for x in own), count.counted)
            )
            left = {name: each for name, each in left.items() if name not in own}
    rows += [(x if noun == "line" else names[x], each, None) for x, each in left.items() if each]
    return sorted(rows, key=lambda row: -row[1])


def access_table(results: Sequence[Result], arrow: str = "") -> tuple[list[str], list[list[str]]]:
    """The headings, and a row for each group that all of the results have."""
    found = list(map(access_by_group, results))
    groups = [name for name in found[0] if all(name in each for each in found)]
    shown = [x for x in _ACCESS if groups and all(y[groups[0]][x] is not None for y in found)]

    def cell(group: str, figure: str) -> str:
        own = found[-1:] if figure == "people" else found
        return arrow.join(_ACCESS[figure][1].format(each[group][figure]) for each in own)

    rows = [[group, *(cell(group, figure) for figure in shown)] for group in groups]
    return ["Group", *(_ACCESS[figure][0] for figure in shown)], rows
