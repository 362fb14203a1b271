"""A timetable's figures and trips, put into words and rows."""

from collections.abc import Iterator, Mapping
from datetime import timedelta
from typing import Any, NamedTuple

from lineplan_dsl.problem.timetable import NOTICED, Figures
from lineplan_dsl.problem.trips import Pattern
from lineplan_dsl.results.demand_wording import guess
from lineplan_dsl.results.record import Result
from lineplan_dsl.results.wording import a_period, figure, signed


class FigureRow(NamedTuple):
    name: str
    before: str  # empty if there is nothing to set it against, like the last
    value: str
    change: str


class TripRow(NamedTuple):
    days: str
    block: int
    line: str
    direction: int
    stops: tuple[str, ...]  # names
    times: tuple[timedelta, ...]  # of the service day: departures, and at last the arrival


def figure_rows(result: Result, before: Figures | None = None) -> list[FigureRow]:
    """Against the feed's own timetable, unless against another."""
    if result.timetable is None:
        return []
    before = before or result.timetable.source
    return rows_against(
        result, result.timetable.figures._asdict(), before._asdict() if before else {}
    )


def rows_against(
    result: Result, figures: Mapping[str, Any], before: Mapping[str, Any]
) -> list[FigureRow]:
    """Of a timetable's figures, or of a plan's measures."""
    is_yearly = result.bands or (result.timetable and result.timetable.is_yearly)
    period = a_period(result.period).replace("an hour", "run in an hour")
    span, rows = " a year" if is_yearly else f" {period}", []
    names = {"mean_journey": f"Minutes a journey{guess(result)}", "vehicles": "Vehicles"}
    for key, name in (names | {"hours": f"Hours{span}", "kilometres": f"Kilometres{span}"}).items():
        value, old = figures.get(key), before.get(key)
        if value is not None and old:
            change = f"{value / old - 1:+.1%}" if abs(value / old - 1) >= 5e-4 else "0.0%"
            change = signed(round(value - old, 1)) if key == "vehicles" else change
            rows.append(FigureRow(name, figure(old), figure(value), change))
        elif value is not None:
            rows.append(FigureRow(name, "", figure(value), ""))
    return rows


def winners(result: Result) -> str:
    if not (result.timetable and result.timetable.source):
        return ""
    gaining, losing = result.timetable.gaining, result.timetable.losing
    return (
        f"Against the feed's own timetable, {gaining:.1%} of passengers gain {NOTICED} minutes "
        f"or more, and {losing:.1%} lose as much{guess(result)}."
    )


def warnings(result: Result) -> list[str]:
    """The limits that the timetable passes, but for those that make the result infeasible."""
    passed = result.timetable and (*result.timetable.breaches, *result.timetable.shortfalls)
    return [text for text in passed or () if text not in result.reasons]


def trip_rows(result: Result) -> Iterator[TripRow]:
    """By days and start."""
    if (timetable := result.timetable) is None:
        return
    stops, routes = (result.feed.stops, result.feed.routes) if result.feed else ((), ())
    names = {stop.id: stop.name or stop.id for stop in (*stops, *timetable.stops)}
    lines = {route.id: route.short_name or route.long_name or route.id for route in routes}
    for days, start, number, block in timetable.trips:
        own: Pattern = timetable.patterns[number]
        times = tuple(
            timedelta(seconds=start + x) for x in (*own.departures[:-1], own.arrivals[-1])
        )
        line, calls = own.line or lines.get(own.route, ""), tuple(map(names.__getitem__, own.stops))
        yield TripRow(days, int(block), line, own.direction, calls, times)
