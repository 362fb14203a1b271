"""From cells to typed values. Each distinct cell of a column is read once."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from lineplan_dsl.tables.findings import Findings
from lineplan_dsl.tables.grid import Cell, Grid, quote
from lineplan_dsl.tables.leg_times import read_times
from lineplan_dsl.tables.numbers import BadCell, Readings, marks_shown, read_number
from lineplan_dsl.tables.schemas import Column, Kind
from lineplan_dsl.tables.units import is_hourly, scale_of
from lineplan_dsl.tables.words import read_words, refuse_spreadsheet_error
from lineplan_dsl.text.names import word_key

LARGEST_NUMBER = 1e15

_NO_VALUE = frozenset({"-", "–", "—", "na", "n/a", "n.a.", "nan", "null", "none"})
_NO_SERVICE = frozenset({"-", "–", "—", "none", "off"})
_NO_LIMIT = frozenset({"inf", "infinity", "∞", "unlimited", "no limit"})
_PER_PERIOD = frozenset({"passengers", "min_frequency", "max_frequency"})
_DEGREES = {Kind.LATITUDE: 90, Kind.LONGITUDE: 180}
_DECLARE = 'put "decimal=." or "decimal=," on the first line; in a workbook, store numbers as such'
_MARK_NAMES = {".": "point", ",": "comma"}


@dataclass
class CellColumn:
    """The cells that make one column of a table."""

    column: Column
    cells: list[Cell]
    source: Callable[[int], tuple[int, int]]  # a cell's row and column in the grid
    unit: str = ""
    values: dict[Cell, Any] = field(default_factory=dict)
    numbers: dict[Cell, Readings] = field(default_factory=dict)
    bad: dict[Cell, BadCell] = field(default_factory=dict)

    @property
    def is_hourly(self) -> bool:
        """Whether the heading, or a cell that has been read, gives a rate by the hour."""
        units = (cell for cell in self.numbers if isinstance(cell, str) and cell[-1].isalpha())
        return _counts_per_period(self.column) and any(map(is_hourly, (self.unit, *units)))

    def warn(self, findings: Findings, cause: str, cell: Cell, fix: str | None = None) -> None:
        row, column = self.source(self.cells.index(cell))
        findings.warn(cause, [row], column, fix)


def _counts_per_period(column: Column) -> bool:
    return column.name in _PER_PERIOD or column.kind is Kind.FREQUENCY


def read_columns(
    grid: Grid, columns: Sequence[CellColumn], findings: Findings
) -> dict[str, list[Any]]:
    for cells in columns:
        _read_cells(cells, findings)
    shown = [marks_shown(cells.numbers.values()) for cells in columns]
    in_file = set().union(*shown)
    for cells, in_column in zip(columns, shown, strict=True):
        _settle_numbers(cells, _decimal_mark(grid, cells, in_column, in_file, findings))
        _report_bad_cells(cells, findings)
    return {cells.column.name: list(map(cells.values.get, cells.cells)) for cells in columns}


def _read_cells(cells: CellColumn, findings: Findings) -> None:
    column = cells.column
    is_numeric, scale = column.kind.is_numeric, scale_of(cells.unit, column.kind) or 1.0
    placeholders = _NO_VALUE | _NO_LIMIT if column.name == "max_frequency" else _NO_VALUE
    blanked = []
    for cell in dict.fromkeys(cells.cells):
        try:
            if not cell:
                if column.required:
                    raise BadCell("is empty", "fill it in, or remove the row")
                continue
            refuse_spreadsheet_error(cell)
            if not is_numeric:
                cells.values[cell] = read_words(cell, column.kind)
            elif column.dash_is_zero and str(cell).lower() in _NO_SERVICE:
                cells.values[cell] = 0.0
            elif not column.required and str(cell).lower() in placeholders:
                blanked.append(cell)
            elif column.kind is Kind.TIMES:
                times = read_times(cell, cells.unit)
                cells.values[cell] = tuple(_in_range(time, Kind.TIME) for time in times)
            else:
                cells.numbers[cell] = read_number(cell, column.kind, scale, cells.unit)
        except BadCell as problem:
            cells.bad[cell] = problem.with_traceback(None)
    if blanked:
        cells.warn(findings, f"read {quote(blanked[0])} as no {column.name}", blanked[0])


def _decimal_mark(
    grid: Grid, cells: CellColumn, in_column: set[str], in_file: set[str], findings: Findings
) -> str | None:
    """The mark by which to read this column's cells such as 1,234; None if nothing tells."""
    if len(in_column) == 2:
        cell = next(cell for cell, readings in cells.numbers.items() if readings.point is None)
        cause = f'the column "{cells.column.name}" has both decimal points and decimal commas'
        cells.warn(findings, cause, cell)
    if grid.declared_mark:
        return grid.declared_mark
    if len(in_column) == 1 and cells.column.kind not in (Kind.TIME, Kind.LENGTH):
        return min(in_column)
    shown = in_column or in_file
    if len(shown) == 2:
        return None
    mark = min(shown, default=grid.usual_mark)
    if mark and cells.column.kind not in _DEGREES:
        doubtful = (cell for cell, readings in cells.numbers.items() if readings.is_ambiguous)
        if grouped := next((cell for cell in doubtful if mark not in str(cell)), None):
            cause = f"read {quote(grouped)} as thousands, taking the decimal mark for a "
            cells.warn(findings, cause + _MARK_NAMES[mark], grouped, f"if not, {_DECLARE}")
    return mark


def _settle_numbers(cells: CellColumn, mark: str | None) -> None:
    kind = cells.column.kind
    # No coordinate, and no connection's time in minutes, runs into the thousands.
    in_minutes = kind is Kind.TIME and (scale_of(cells.unit, kind) or 1) >= 1
    for cell, readings in cells.numbers.items():
        try:
            value = readings.value(mark or ".")
            if (mark is None or kind in _DEGREES) and readings.is_ambiguous:
                small, large = sorted((value, readings.value(",")), key=abs)
                if kind not in _DEGREES and not (in_minutes and str(cell)[-1].isdigit()):
                    problem = f"could be {small:g} or {large:g}: the file's decimal mark is unclear"
                    raise BadCell(problem, _DECLARE)
                value = small
            elif kind is Kind.TIME:
                _refuse_thousands_of_minutes(readings, value)
            cells.values[cell] = _in_range(value, kind)
        except BadCell as problem:
            cells.bad[cell] = problem.with_traceback(None)


def _refuse_thousands_of_minutes(readings: Readings, minutes: float) -> None:
    small = min(readings.value("."), readings.value(","))
    if minutes >= 1000 and minutes > small:
        problem = f"could be {small:g} or {minutes:g} minutes"
        raise BadCell(problem, "write times with the file's decimal mark and no thousands mark")


def _in_range(value: float, kind: Kind) -> float:
    if kind in _DEGREES:
        if not abs(value) <= _DEGREES[kind]:
            raise BadCell(
                f"is not between -{_DEGREES[kind]} and {_DEGREES[kind]}",
                "write decimal degrees (WGS 84), and check that lat and lon are not swapped",
            )
        return value
    if kind is Kind.COORDINATE:
        return value
    if value < 0:
        raise BadCell("is negative")
    if not value <= LARGEST_NUMBER:
        raise BadCell("is too large")
    if kind is Kind.WHOLE:
        if not math.isclose(value, round(value), rel_tol=0, abs_tol=1e-6):
            raise BadCell("is not a whole number")
        return round(value)
    return abs(value)


def _report_bad_cells(cells: CellColumn, findings: Findings) -> None:
    if not cells.bad:
        return
    name = cells.column.name
    for index, cell in enumerate(cells.cells):
        if bad := cells.bad.get(cell):
            subject = f'{quote(cell)} in column "{name}"' if cell else f'the cell for "{name}"'
            findings.error(f"{subject} {bad.problem}", *cells.source(index), bad.fix)


def check_unit(column: Column, unit: str, row: int, index: int, findings: Findings) -> None:
    """Report a unit in a heading that is not known, or is not converted."""
    known = scale_of(unit, column.kind) is not None
    # With bands, what looks like the unit of a frequency may be a band that the spec lacks.
    may_be_band = column.kind is Kind.FREQUENCY and not (column.required or is_hourly(unit))
    is_open = may_be_band or column.kind in (Kind.AMOUNT, Kind.COST)
    if column.kind in (Kind.TIME, Kind.TIMES, Kind.LENGTH) and word_key(unit) and not known:
        units = "km, m or mi" if column.kind is Kind.LENGTH else "min, s, h, h:mm or mm:ss"
        cause = f'{quote(unit)} is not a unit for the column "{column.name}"'
        findings.error(cause, row, index, f"use {units}")
    elif _counts_per_period(column) and any(
        word in word_key(unit) for word in ("day", "daily", "week", "year", "annual")
    ):
        cause = f'the column "{column.name}" is given as {quote(unit)}, but counts per period'
        findings.warn(cause, [row], index, "scale the figures to lines.period")
    elif is_open and word_key(unit) and not known:
        findings.warn(f"took the figures as they are, whatever {quote(unit)} means", [row], index)
