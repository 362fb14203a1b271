"""From a table of counts to observations at the network's stations and on today's lines."""

import datetime as dt
import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Sequence
from contextlib import suppress
from functools import cache

import numpy as np
from dateutil.parser import parse

from lineplan_dsl.demand.observing import Observation
from lineplan_dsl.demand.zone_parts import nearest_parts, stop_tree
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.loading.station_finder import StationFinder, number_key
from lineplan_dsl.problem.demand_source import COUNT_KINDS
from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.week import DAY, Window
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError
from lineplan_dsl.spec.mistakes import counted
from lineplan_dsl.tables import Table
from lineplan_dsl.text.names import without_number

_SAME_STOP = 0.1  # km
_DAYS = ("weekday",) * 5 + ("saturday", "sunday")
_MOST_LISTED = 12

_Key = tuple[str, str | None, str | None]  # the kind, the stop and the route


def build_counts(
    sources: Sources, network: Network, today: Plan | None, name: str, scale: float
) -> list[Observation]:
    """Rows with both a stop and a route count once at the stop, and once on the route."""
    table = sources.tables[name]
    figures = _figures(table, _rows_in_time(sources, network, name))
    if not any(figures.values()):
        raise InputError.of("this table counts nobody at any stop or route", table.locate(0, None))
    if today is None and any(route or kind in COUNT_KINDS[:2] for kind, _, route in figures):
        cause = "boardings and routes were counted on today's plan, and `solve.start` is not set"
        fix = 'name it, as in `solve { start = "plan.csv" }`, or give `entries` and `exits` by stop'
        raise InputError.of(cause, table.locate(0, None), fix)
    stations, lines = _stations(sources, network, table), _lines(network, today or Plan(), table)
    figures = _matched(sources, table, figures, 1, stations.__contains__, "stop of the network")
    figures = _matched(sources, table, figures, 2, lines.__contains__, "line of today's plan")
    # Where only some routes were counted at only some stops, each sum is over just those.
    both = [(stations[stop], lines[route]) for _, stop, route in figures if stop and route]
    some_stops = tuple(dict.fromkeys(stop for stop, _ in both))
    some_lines = tuple(dict.fromkeys(line for _, own in both for line in own))
    sums: dict[Observation, float] = defaultdict(float)
    names = {own: route for route, own in reversed(lines.items())}
    for (kind, stop, route), figure in figures.items():
        if stop:
            sums[Observation(kind, 0, (stations[stop],), some_lines * bool(route))] += figure
        if route:
            own = lines[route]
            sums[Observation(kind, 0, some_stops * bool(stop), own, names[own])] += figure
    return [each._replace(counted=scale * figure) for each, figure in sums.items()]


def by_zone(network: Network, counts: Iterable[Observation]) -> list[Observation]:
    """Stations count together with those nearest to the same zone, whose people take the best."""
    home, groups = network.counts_at[nearest_parts(network)], defaultdict(list)
    for each in sorted(counts, key=lambda each: -each.counted):
        groups[each.kind, each.lines, each.route or home[each.stations[0]]].append(each)
    return [
        own[0]._replace(
            counted=sum(each.counted for each in own),
            stations=tuple(stop for each in own for stop in each.stations),
        )
        for own in groups.values()
    ]


def _rows_in_time(sources: Sources, network: Network, name: str) -> dict[int, float]:
    """Those of the days and hours that are planned, each with its share in one period."""
    spec, table, band = sources.spec, sources.tables[name], name.partition(".")[2]
    period, feed, rows = spec["lines.period"], network.feed, range(len(table))
    windows, days = tuple[Window, ...](), "weekday"
    if band:
        windows, days = spec[f"bands.{band}.window"], spec[f"bands.{band}.days"]
    elif feed and not spec.bands:
        windows = (Window(feed.start // 60, feed.start // 60 + round(period)),)
        days = _DAYS[feed.date.weekday()]
    on_days = [x for x, kind in enumerate(_kinds_of_day(table)) if kind in (days, None)] or rows
    if (dates := len({table["date"][row] for row in on_days})) > 1:
        sources.pass_on([Diagnostic(f"the counts are the mean of {dates:,} dates", is_note=True)])
    minutes = list(map(_minutes, table["time"]))
    if not windows or all(each is None for each in minutes):
        return dict.fromkeys(on_days, 1.0)
    # A trip's rows may have a time at only some of its stops.
    of_trip = {x: y for x, y in zip(table["trip"], minutes, strict=True) if x and y is not None}
    minutes = [
        of_trip.get(x) if y is None else y for x, y in zip(table["trip"], minutes, strict=True)
    ]
    if untimed := [
        x for x in on_days if minutes[x] is None and any(table[y][x] for y in COUNT_KINDS)
    ]:
        cause = f"left out {counted(len(untimed), 'count')} without a time of day"
        sources.warn(cause, table.place(untimed[0], "time"), "write times as 07:45")
    share, when = period / sum(x.end - x.start for x in windows), ", ".join(map(str, windows))
    inside = {
        row: share
        for row in on_days
        if (at := minutes[row]) is not None
        and any((at - window.start) % DAY < window.end - window.start for window in windows)
    }
    if not inside:
        raise InputError.of(f"no count was made within {when}", table.place(0, "time"))
    sources.pass_on([Diagnostic(f"took the counts that were made within {when}", is_note=True)])
    return inside


def _kinds_of_day(table: Table) -> list[str | None]:
    """By row. Whether the day or the month comes first follows from the whole column."""
    texts, readings = {x for x in table["date"] if x}, []
    for is_day_first in True, False:
        dates = {text: _date(text, is_day_first) for text in texts}
        readings.append({text: _DAYS[date.weekday()] for text, date in dates.items() if date})
    best, other = sorted(readings, key=len, reverse=True)
    doubted = {x for x in best if len(best) == len(other) and best[x] != other.get(x)}
    if len(texts) > 1 and (unclear := (texts - best.keys()) or doubted):
        row = next(row for row, text in enumerate(table["date"]) if text in unclear)
        cause = f"it is unclear which day of the week `{table['date'][row]}` is"
        raise InputError.of(cause, table.place(row, "date"), "write dates as 2026-03-31")
    return [best.get(text) for text in table["date"]]


def _date(text: str, is_day_first: bool) -> dt.date | None:
    if re.fullmatch(r"[3-6]\d{4}(\.\d*)?", text):  # as spreadsheets store it
        return dt.date(1899, 12, 30) + dt.timedelta(int(text[:5]))
    numbers = re.match(r"(\d\d?)[-./](\d\d?)[-./]", text)
    if numbers and int(numbers[1 + is_day_first]) > 12:
        return None
    with suppress(ValueError, OverflowError):
        return parse(text, dayfirst=is_day_first and bool(numbers), ignoretz=True)
    return None


@cache
def _minutes(time: str | None) -> int | None:
    """Of the day, from `07:45`, `7:45:10 PM`, a date and a time, or an hour alone."""
    found = re.search(
        r"(?:^|[ T])(\d\d?)(?::(\d\d)[\d:.]*|(?= ?[ap]m)|$) ?([ap]m)?", time or "", re.I
    )
    if not found:
        return None
    hour = int(found[1]) % 12 + 12 * (found[3].lower() == "pm") if found[3] else int(found[1])
    return 60 * hour + int(found[2] or 0)


def _figures(table: Table, rows: dict[int, float]) -> dict[_Key, float]:
    """For a mean day. A trip stands for all dates, though it was counted on only some."""
    dates: dict[Hashable, set[str | None]] = defaultdict(set)
    rows = {x: y for x, y in rows.items() if any(table[z][x] is not None for z in COUNT_KINDS)}
    for row in rows:
        dates[table["trip"][row]].add(table["date"][row])
    figures: dict[_Key, float] = defaultdict(float)
    for kind in filter(table.has, COUNT_KINDS):
        for row, share in rows.items():
            stop, route, figure = table["stop"][row], table["route"][row], table[kind][row]
            if figure is not None and (stop or route):
                figures[kind, stop, route] += share * figure / len(dates[table["trip"][row]])
    return figures


def _stations(sources: Sources, network: Network, table: Table) -> dict[str, int]:
    """By a stop's id, code or name; failing those, by where the table says that it is."""
    finder = StationFinder(sources, {x.id: x.name for x in network.stops}, network.aliases)
    rows, found, moved = {x: row for row, x in enumerate(table["stop"]) if x}, {}, 0
    (tree, located), points = stop_tree(network), in_space(table["lat"], table["lon"])
    for stop, row in rows.items():
        if len(meant := finder.meanings(stop, any_zeros=True) or ()) == 1:
            found[stop] = network.station_index[meant[0]]
        elif not np.isnan(points[row, 0]) and (near := tree.query(points[row]))[0] <= _SAME_STOP:
            found[stop], moved = int(located[near[1]]), moved + 1
    if moved:
        cause = f"matched {counted(moved, 'unknown stop')} of the counts to a station within 100 m"
        sources.pass_on([Diagnostic(cause, is_note=True)])
    return found


def _lines(network: Network, today: Plan, table: Table) -> dict[str, tuple[Line, ...]]:
    """By a route's name, or its id in the feed. If both may be meant, the one that fits more."""
    routes = {each.id: each for each in network.feed.routes} if network.feed else {}
    indices: list[dict[str, list[Line]]] = [defaultdict(list) for _ in range(5)]
    for line in dict.fromkeys(each.any_band for each in today.lines):
        name, route = line.name or today.labels.get(line, ""), routes.get(line.route or "")
        in_feed = (route.short_name, route.id, route.long_name) if route else ("", line.route, "")
        for index, spelling in zip(indices, (*in_feed, without_number(name), name), strict=True):
            index[number_key(spelling or "")].append(line)
    keys = {route: number_key(route) for route in table["route"] if route}
    if "id" in table.headings.get("route", "").lower():
        indices[:2] = indices[1::-1]
    indices.sort(key=lambda index: -sum(key in index for key in keys.values()))
    found = {x: next((each[key] for each in indices if key in each), []) for x, key in keys.items()}
    return {route: tuple(lines) for route, lines in found.items() if lines}


def _matched(
    sources: Sources,
    table: Table,
    figures: dict[_Key, float],
    part: int,
    is_known: Callable[[str], bool],
    noun: str,
) -> dict[_Key, float]:
    """Without the unknown stops or routes, whichever is that part of a key. They are listed."""
    column, totals = ("stop", "route")[part - 1], defaultdict[str, float](float)
    for key, figure in figures.items():
        if name := key[part]:
            totals[name] += figure
    lost = sorted((x for x in totals if totals[x] and not is_known(x)), key=lambda x: -totals[x])
    if lost:
        share, place = (
            sum(map(totals.__getitem__, lost)) / sum(totals.values()),
            table.place(table[column].index(lost[0]), column),
        )
        cause = f"{counted(len(lost), column)} with {share:.1%} of the counts"
        cause += f" match{'es' * (len(lost) == 1)} no {noun}: {_listed(lost, totals)}"
        fix = "they may not run at this time; or give a stop its station in `network.aliases`"
        if not any(totals[name] for name in totals.keys() - lost):
            raise InputError.of(cause, place, f'choose another column, as in "FILE#{column}=Code"')
        sources.warn(cause, place, fix if column == "stop" else None)
    return {x: y for x, y in figures.items() if not (name := x[part]) or is_known(name)}


def _listed(names: Sequence[str], totals: dict[str, float]) -> str:
    everybody, more = sum(totals.values()), len(names) - _MOST_LISTED
    shown = ", ".join(f"`{x}` ({totals[x] / everybody:.2%})" for x in names[:_MOST_LISTED])
    return shown + f" and {more:,} more" * (more > 0)
