"""An Excel workbook of a plan. Its sheet Plan can be edited and evaluated again."""

import io
import math
from collections import Counter, defaultdict
from collections.abc import Callable, Iterator, Sequence
from datetime import timedelta
from itertools import chain, repeat, zip_longest
from typing import Any

from openpyxl import Workbook
from openpyxl.cell.cell import ILLEGAL_CHARACTERS_RE
from openpyxl.styles import Font

from lineplan_dsl.problem.rules import OUTCOMES
from lineplan_dsl.results.demand_wording import source
from lineplan_dsl.results.record import Result
from lineplan_dsl.results.store import plan_columns, plan_row
from lineplan_dsl.results.timetable_wording import trip_rows
from lineplan_dsl.results.usage import boardings, zone_rows
from lineplan_dsl.results.wording import PARTS, station_names
from lineplan_dsl.text.sheets import guard
from lineplan_dsl.text.stops import join_stops

Row = Sequence[object]

_WIDEST_COLUMN = 60
_PERCENT = "0.0%"
_DECIMAL = "#,##0.00"
_CLOCK = "[hh]:mm"
_TIMED = "mean_journey", "vehicles", "hours", "kilometres"
_SHARES = {
    "direct": "share direct",
    "one_transfer": "share with one transfer",
    "more_transfers": "share with more transfers",
    "unserved": "share unserved",
}


def workbook_bytes(result: Result) -> bytes:
    book = Workbook()
    book.remove(book.active)
    for title, rows in _sheets(result).items():
        table = list(rows)
        if result.demand_is_guess and title != "Summary" and any(map(_rests_on_demand, table[0])):
            table = [(*row, "a guess" if at else "demand") for at, row in enumerate(table)]
        _fill(book.create_sheet(title), table)
    content = io.BytesIO()
    book.save(content)
    return content.getvalue()


def _rests_on_demand(heading: object) -> bool:
    return heading in ("passengers", "boardings")


def _sheets(result: Result) -> dict[str, Iterator[Row]]:
    tables = {"Plan": _lines, "Loads": _loads, "Stations": _stations}
    more = {"Counts": _counts(result)} if result.counts else {}
    more |= {"Zones": _zones(result)} if result.access else {}
    more |= (
        {"Timetables": _timetables(result), "Blocks": _blocks(result)} if result.timetable else {}
    )
    if not result.bands:
        own = {name: rows(result) for name, rows in tables.items()}
        return {"Summary": _summary(result), **own, **more}
    return {
        "Summary": _summary(result),
        "Plan": _plan(result),
        "Bands": _bands(result),
        "Lines": _by_band(result, _lines),
        "Loads": _by_band(result, _loads),
        "Stations": _by_band(result, _stations),
        **more,
    }


def _summary(result: Result) -> Iterator[Row]:
    yield "figure", "value"
    yield "instance", result.name
    yield "method", result.method
    yield "feasible", "yes" if result.feasible else "no"
    if result.bands:
        yield "figures are for", "a year; the cost is the highest of any band"
    timetable = result.timetable
    for name, own in (
        (("timetable", timetable.figures), ("the feed", timetable.source)) if timetable else ()
    ):
        yield from ((f"{name}: {x.replace('_', ' ')}", getattr(own, x)) for x in _TIMED if own)
    yield "objective (passenger minutes)", result.exact_objective
    yield "lower bound", result.bound
    yield "model's estimate", result.estimate
    yield "cost", result.cost
    yield "budget", result.budget
    if result.aim == "cost":
        yield "lower bound on cost", result.cost_bound
    if result.weighted:
        yield "minimised", result.minimised
        yield "lower bound on that", result.minimised_bound
    yield from _figures(result, result).items()
    yield from ((x, y) for x, y in result.measures.items() if x not in ("lines", "cost", *OUTCOMES))
    yield "the demand is", source(result)
    if result.zones:
        yield "passengers out of reach", result.passengers_out_of_reach


def _figures(result: Result, whole: Result) -> dict[str, object]:
    """Of the whole result, or of one of its bands."""
    is_weighted = whole.minutes and whole.minutes.weighting
    parts = {name: label for name, label in PARTS.items() if is_weighted or name != "weighting"}
    return {
        "lines": len(result.lines),
        "passengers": result.passengers or None,
        **{label: getattr(result.shares, name, None) for name, label in _SHARES.items()},
        "mean journey (min)": result.mean_journey,
        **{f"passenger minutes: {parts[x]}": getattr(result.minutes, x, None) for x in parts},
    }


def _plan(result: Result) -> Iterator[Row]:
    yield plan_columns([band.name for band in result.bands])
    yield from map(plan_row, result.lines)


def _bands(result: Result) -> Iterator[Row]:
    header = "band", "days", "windows", "time factor", "periods a year"
    yield *header, "objective (passenger minutes)", "cost", *_figures(result, result)
    for band in result.bands:
        alone, windows = result.in_band(band), ", ".join(map(str, band.windows))
        own = band.name, band.days, windows, band.time_factor, band.weight
        yield *own, alone.exact_objective, alone.cost, *_figures(alone, result).values()


def _by_band(result: Result, table: Callable[[Result], Iterator[Row]]) -> Iterator[Row]:
    yield "band", *next(table(result))
    for band in result.bands:
        _, *rows = table(result.in_band(band))
        yield from ((band.name, *row) for row in rows)


def _lines(result: Result) -> Iterator[Row]:
    yield *plan_columns(()), "duration (min)", "cost", "seats", "peak load", "boardings"
    by_line = boardings(result).by_line
    for line in result.lines:
        figures = line.duration, line.cost, line.seats, line.peak_load if line.loads else None
        yield *plan_row(line), *figures, by_line.get(line.name)


def _loads(result: Result) -> Iterator[Row]:
    yield "line", "from", "to", "service", "time (min)", "passengers", "seats", "share of seats"
    names = station_names(result)
    for line in result.lines:
        for back in range(1 if line.directed else 2):
            for leg, time in sorted(enumerate(result.leg_times(line)), reverse=bool(back)):
                ends = names[line.stops[leg + back]], names[line.stops[leg + 1 - back]]
                load = line.loads[back][leg] if back < len(line.loads) else None
                share = None if load is None else load / line.seats
                yield line.name, *ends, line.services[leg], time, load, line.seats, share


def _stations(result: Result) -> Iterator[Row]:
    lines: Counter[str] = Counter()
    frequency: dict[str, float] = defaultdict(int)
    for line in result.lines:
        for stop in line.stops:
            lines[stop] += 1
            frequency[stop] += line.frequency
    yield "id", "name", "lat", "lon", "lines", "frequency", "boardings", "alightings"
    _, on, off = boardings(result)
    for x in result.stops:
        figures = lines[x.id], frequency[x.id], on.get(x.id), off.get(x.id)
        yield x.id, x.name or x.id, x.lat, x.lon, *figures


def _counts(result: Result) -> Iterator[Row]:
    yield "kind", "stations", "route", "band", "counted", "modelled today"
    for x in result.counts:
        yield x.kind, join_stops(x.stations) or None, x.route, x.band, x.counted, x.modelled


def _zones(result: Result) -> Iterator[Row]:
    rows = zone_rows(result)
    yield [name.replace("_", " ") for name in rows[0]]
    yield from ([*row.values()] for row in rows)


def _timetables(result: Result) -> Iterator[Row]:
    """Each line's trips in one direction, under the names of their stops."""
    yield "line", "days", "block", "departures"
    order, tables = {line.name: at for at, line in enumerate(result.lines)}, defaultdict(list)
    for trip in trip_rows(result):
        tables[
            trip.days, order.get(trip.line, len(order)), trip.line, trip.direction, trip.stops
        ].append(trip)
    for (days, _, line, _, stops), trips in sorted(tables.items()):
        yield ()
        yield line, days, None, *stops
        yield from ((line, days, trip.block, *trip.times) for trip in trips)


def _blocks(result: Result) -> Iterator[Row]:
    yield "days", "block", "line", "from", "leaves", "to", "arrives", "minutes since its last trip"
    trips = sorted(trip_rows(result), key=lambda trip: trip[:2])
    for last, x in zip([None, *trips], trips, strict=False):
        free = (
            (x.times[0] - last.times[-1]).total_seconds() / 60
            if last and last[:2] == x[:2]
            else None
        )
        yield x.days, x.block, x.line, x.stops[0], x.times[0], x.stops[-1], x.times[-1], free


def _fill(sheet: Any, rows: list[Row]) -> None:
    header = [str(heading) for heading in rows[0]]
    for number, row in enumerate(rows, start=1):
        for column, (value, heading) in enumerate(
            zip(row, chain(header, repeat("")), strict=False), start=1
        ):
            cell = sheet.cell(number, column)
            if isinstance(value, str) or value == math.inf:
                _set_text(cell, value if isinstance(value, str) else "unlimited")
                continue
            cell.value = value
            if isinstance(value, timedelta):
                cell.number_format = _CLOCK
            elif isinstance(value, float) and heading not in ("lat", "lon"):
                label = str(row[0]) if heading == "value" else heading
                cell.number_format = _PERCENT if label.startswith("share") else _DECIMAL
    for cell, values in zip(sheet[1], zip_longest(*rows, fillvalue=""), strict=True):
        cell.font = Font(bold=True)
        widths = (len(f"{v:,.2f}" if isinstance(v, float) else str(v)) for v in values)
        sheet.column_dimensions[cell.column_letter].width = min(max(widths) + 4, _WIDEST_COLUMN)
    sheet.freeze_panes = "A2"


def _set_text(cell: Any, text: str) -> None:
    """A text cell is never run as a formula, and its format keeps it text when it is edited."""
    text = ILLEGAL_CHARACTERS_RE.sub(" ", text).replace("\ufffe", " ").replace("\uffff", " ")
    cell.value = guard(text) if text.startswith("'") else text  # the reader takes one away
    cell.data_type = "s"
    cell.number_format = "@"
