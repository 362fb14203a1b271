"""The first screen of a town's page: what a board must know of a plan."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from lineplan_dsl.problem.timetable import NOTICED
from lineplan_dsl.problem.trips import Pattern, Trip
from lineplan_dsl.problem.week import DAY, Window
from lineplan_dsl.report.changes import halved, losing_time, service_sentence
from lineplan_dsl.report.comparison import Comparison, LineChange
from lineplan_dsl.report.figures import without_line
from lineplan_dsl.results import demand_wording, wording
from lineplan_dsl.results.record import Result
from lineplan_dsl.results.timetable_wording import FigureRow, figure_rows, rows_against
from lineplan_dsl.results.usage import departures
from lineplan_dsl.results.wording import listed
from lineplan_dsl.spec.mistakes import counted
from lineplan_dsl.text.names import without_number

_OF_A_ROUTE, _OF_A_STOP = 0.1, 0.25  # a change in its trips that is worth naming
_CHANGES = {
    "added": "New",
    "dropped": "Dropped",
    "rerouted": "Rerouted",
    "changed": "Other headways",
}


@dataclass(frozen=True)
class Board:
    figures: list[FigureRow]
    answers: dict[str, str]
    is_against_feed: bool = False  # and not against the first of two plans


def of_result(result: Result) -> Board:
    lines = counted(len(result.lines), "line") if result.has_plan else "A feed's timetable"
    fixed = len(result.fixed_trips) * result.has_plan
    answers = {
        "Proposed": lines + f", and {counted(fixed, 'fixed trip')} as today" * bool(fixed) + ".",
        "When": _when(result),
        "Gain": "Unknown. To see it, compare this result with today's.",
        "Who loses": "Likewise.",
    }
    today = dict(result.start.measures) if result.start else {}
    if result.timetable and result.timetable.source:
        answers["Proposed"] += " " + " ".join(_routes_against_feed(result))
        answers |= _against_feed(result)
        answers["Who loses"] += " " + _stops_against_feed(result)
    elif result.start:
        changes = list(_lines_against_start(result))
        answers["Proposed"] += " " + (" ".join(changes) or "This is today's plan.")
        answers["Who loses"] = _stops_against_start(result)
        if (minutes := result.statistics.get("start_objective")) and result.objective:
            today["mean_journey"] = minutes / result.passengers
            answers["Gain"] = f"Journeys are {_shorter(result.objective / minutes)} than today."
        if not changes:
            del answers["Gain"], answers["Who loses"]
    elif result.has_plan and (uncalled := without_line(result)):
        names = wording.station_names(result)
        answers["Who loses"] += f" No line calls at {listed([names[x] for x in uncalled], 4)}."
    figures = figure_rows(result) or rows_against(result, result.measures, today)
    return Board(figures, answers | {"Guessed": guessed(result, result)})


def _shorter(ratio: float) -> str:
    return f"{abs(ratio - 1):.1%} {'longer' if ratio > 1 else 'shorter'}"


def _naming(heading: str, names: Sequence[str], noun: str = "line") -> str:
    """With the noun, since a bare name such as 1 reads as a count."""
    return f"{heading}: {noun}{'s' * (len(names) > 1)} {listed(names)}."


def _lines_against_start(result: Result) -> Iterator[str]:
    assert result.start
    old, new = result.start.lines, {line.name: line.by_band for line in result.lines}
    for kind, names in {
        "added": [x for x in new if x not in old],
        "dropped": [x for x in old if x not in new],
        "changed": [x for x in new if x in old and not np.allclose(old[x], new[x])],
    }.items():
        if names:
            yield _naming(_CHANGES[kind], names)


def _stops_against_start(result: Result) -> str:
    assert result.start
    new = departures(result)
    return _losing_trips(result, dict(zip(new, result.start.departures, strict=False)), new)


def changed_lines(changes: Sequence[LineChange]) -> list[str]:
    """A sentence for each kind of change."""
    sentences = []
    for kind, heading in _CHANGES.items():
        own = (x.after or x.before for x in changes if x.kind == kind)
        if names := [each.name for each in own if each]:
            sentences.append(_naming(heading, names))
    return sentences


def of_comparison(comparison: Comparison) -> Board:
    before, after = comparison.before, comparison.after
    origins = [text.replace("It", x.name, 1) for x in after.lines if (text := wording.origin(x))]
    changes = [*changed_lines(comparison.lines), *origins[:2]]
    losing = service_sentence(comparison.stations)
    if in_bands := {x.id for band in comparison.bands.values() for x in halved(band.stations)}:
        losing += f" Band by band, half or more are lost at {counted(len(in_bands), 'station')}."
    if worst := losing_time(comparison.zones or comparison.stations):
        places = listed([f"{x.name} (+{x.delay:.1f} min)" for x in worst if x.delay >= 0.05], 3)
        losing += f" Most time is lost from {places}." * bool(places)
    answers = {
        "Proposed": " ".join([f"{counted(len(after.lines), 'line')}.", *changes]),
        "When": _when(after),
        "Gain": comparison.conclusion,
        "Who loses": losing,
    }
    is_against_feed = bool(
        after.timetable and after.timetable.source and not comparison.timetable_before
    )
    if is_against_feed:
        answers |= _against_feed(after)
        answers["Who loses"] += f" {losing}"
    old = {} if comparison.verdict == "not comparable" else before.measures
    figures = figure_rows(after, comparison.timetable_before)
    if not any(row.before for row in figures):
        figures = rows_against(after, after.measures, old)
    return Board(
        figures, answers | {"Guessed": guessed(after, comparison.guessed)}, is_against_feed
    )


def _when(result: Result) -> str:
    if not result.bands:
        span = "One hour" if result.period == 60 else f"{wording.figure(result.period or 60)} min"
        if not result.feed:
            return f"{span} of service."
        start = "{:02}:{:02}".format(*divmod(result.feed.start // 60, 60))
        return f"{span} of service, as from {start} on {result.feed.date:%A %d %B %Y}."
    by_days: dict[str, list[Window]] = {band.days: [] for band in result.bands}
    for window, days in sorted((x, band.days) for band in result.bands for x in band.windows):
        if by_days[days] and by_days[days][-1].end >= window.start:
            before = by_days[days].pop()
            window = Window(before.start, max(before.end, window.end))
        by_days[days].append(window)
    spans = (f"{wording.DAYS[x]} {', '.join(map(_hours, own))}" for x, own in by_days.items())
    text = "; ".join(spans)
    return f"{text[0].upper()}{text[1:]}, in {counted(len(result.bands), 'band')}."


def _hours(window: Window) -> str:
    if window.start < DAY < window.end:
        return f"{Window(window.start, window.end - DAY)} the next day"
    return str(window)


def _against_feed(result: Result) -> dict[str, str]:
    assert result.timetable and result.timetable.source
    own, today = result.timetable, result.timetable.source.mean_journey
    by = _shorter(own.figures.mean_journey / (today or 1))
    return {
        "Gain": f"Trip by trip, journeys are {by} than today. "
        f"{own.gaining:.1%} of passengers gain {NOTICED} minutes or more.",
        "Who loses": f"{own.losing:.1%} of passengers lose {NOTICED} minutes or more.",
    }


def _today_and_planned(result: Result) -> list[list[Pattern]]:
    """Each trip's pattern, on the days that the timetable has."""
    assert result.timetable and result.feed
    days = {trip.days for trip in result.timetable.trips}

    def run(patterns: Sequence[Pattern], trips: Iterable[Trip]) -> list[Pattern]:
        return [patterns[trip.pattern] for trip in trips if trip.days in days]

    return [run(each.patterns, each.trips) for each in (result.feed, result.timetable)]


def _routes_against_feed(result: Result) -> Iterator[str]:
    assert result.feed
    names = {x.id: x.short_name or x.long_name or x.id for x in result.feed.routes}
    old, new = (
        Counter(without_number(x.line).removesuffix("*") or names.get(x.route, "") for x in trips)
        for trips in _today_and_planned(result)
    )
    added = [x for x in new if not old[x]]
    joined = [x for name in added for x in name.split("+") if old[x]]
    for heading, routes in {
        "New": added,
        "Wholly or partly joined into those": joined,
        "More trips": [x for x in old if new[x] >= (1 + _OF_A_ROUTE) * old[x]],
        "Fewer": [x for x in old if 0 < new[x] <= (1 - _OF_A_ROUTE) * old[x] and x not in joined],
        "Dropped": [x for x in old if not new[x] and x not in joined],
    }.items():
        if routes:
            yield _naming(heading, routes, "route")


def _stops_against_feed(result: Result) -> str:
    assert result.feed
    stations = result.feed.stations
    old, new = (
        Counter(station for x in trips for station in {stations.get(y) for y in x.stops} if station)
        for trips in _today_and_planned(result)
    )
    return _losing_trips(result, old, new)


def _losing_trips(result: Result, old: Mapping[str, float], new: Mapping[str, float]) -> str:
    names = wording.station_names(result)
    losing = [x for x in old if old[x] and new[x] <= (1 - _OF_A_STOP) * old[x] and x in names]
    worst = listed([names[x] for x in sorted(losing, key=lambda x: new[x] - old[x])], 3)
    share = (
        f"{len(losing):,} of {counted(len(old), 'station')} lose a quarter of their trips or more"
    )
    return f"{share}: {worst}." if losing else "No station loses a quarter of its trips."


def guessed(result: Result, with_demand: Result) -> str:
    texts = [f"The demand is {demand_wording.source(with_demand)}."]
    if isinstance(penalty := result.settings.get("demand.transfer_penalty"), int | float):
        texts.append(f"A change of line is taken to cost {penalty:g} min.")
    if result.timetabling:
        texts.append(f"A layover is taken to be {result.timetabling.turnaround:g} min.")
    used = {index for line in result.lines for index in line.connections}
    if estimates := sum(result.connections[index].is_estimate for index in used):
        texts.append(f"The time of {counted(estimates, 'new leg')} is an estimate.")
    return " ".join(texts)
