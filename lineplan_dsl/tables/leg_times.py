"""A line's own times: one for each leg, in one cell."""

from contextlib import suppress
from dataclasses import replace

from lineplan_dsl.tables.grid import Cell, Grid
from lineplan_dsl.tables.header import Header
from lineplan_dsl.tables.numbers import BadCell, read_number
from lineplan_dsl.tables.schemas import Kind
from lineplan_dsl.tables.units import scale_of
from lineplan_dsl.tables.words import read_stops

_LONGEST_LEG = 1000  # minutes; a reading above this is not the one meant


def read_times(cell: Cell, unit: str) -> list[float]:
    parts = [part.strip() for part in cell.split("|")] if isinstance(cell, str) else [cell]
    if not all(parts):
        raise BadCell("has an empty entry", "put one | between entries, and none at the ends")
    return [_minutes(part, unit) for part in parts]


def _minutes(part: Cell, unit: str) -> float:
    readings = read_number(part, Kind.TIME, scale_of(unit, Kind.TIME) or 1.0, unit)
    small, large = sorted(map(readings.value, ".,"))
    if small < large < _LONGEST_LEG:
        fix = "write no thousands mark, and at most two decimals"
        raise BadCell(f"has a time that could be {small:g} or {large:g} minutes", fix)
    return small


def without_other_times(grid: Grid, header: Header) -> Header:
    """A column `times` may as well hold hours of service, or trips a day. Then it is not read."""
    if not (heading := header.headings.get("times")):
        return header
    filled = [row for row in range(header.row + 1, len(grid.rows)) if grid.cell(row, heading.index)]
    counts = [_counts(grid, header, row) for row in filled]
    single = [legs == 1 for times, legs in counts if times]
    if not filled or any(times > 1 for times, _ in counts) or (single and all(single)):
        return header
    headings, rivals = dict(header.headings), dict(header.rivals)
    del headings["times"]
    rivals.pop("times", None)
    return replace(header, headings=headings, rivals=rivals)


def _counts(grid: Grid, header: Header, row: int) -> tuple[int, int]:
    """A row's times that can be read, and its legs."""
    heading, times, legs = header.headings["times"], 0, 0
    for part in str(grid.cell(row, heading.index)).split("|"):
        with suppress(BadCell):
            times += bool(read_number(part.strip(), Kind.TIME, 1.0, heading.unit))
    with suppress(BadCell):
        legs = len(read_stops(str(grid.cell(row, header.headings["stops"].index)))) - 1
    return times, legs
