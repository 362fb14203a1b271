"""Reading a table from a file or a DataFrame."""

from __future__ import annotations

import os
import zipfile
import zlib
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, Warn
from lineplan_dsl.tables.body import data_rows, warn_of_titles, with_units_row
from lineplan_dsl.tables.columns import CellColumn, check_unit, read_columns
from lineplan_dsl.tables.delimited import DelimitedText
from lineplan_dsl.tables.findings import Findings
from lineplan_dsl.tables.frames import frame_grid
from lineplan_dsl.tables.grid import Grid, quote
from lineplan_dsl.tables.header import Header, Heading, find_header, missing_columns, review_header
from lineplan_dsl.tables.leg_times import without_other_times
from lineplan_dsl.tables.matrix import find_corner, read_matrix
from lineplan_dsl.tables.omx import read_omx
from lineplan_dsl.tables.orientation import Side
from lineplan_dsl.tables.paths import file_and_part
from lineplan_dsl.tables.repeats import merge_repeats
from lineplan_dsl.tables.schemas import DEMAND, Column, Schema
from lineplan_dsl.tables.table import Table
from lineplan_dsl.tables.workbook import Workbook, is_workbook
from lineplan_dsl.text.decoding import MAX_FILE_BYTES, decode, read_bytes
from lineplan_dsl.text.names import word_key

if TYPE_CHECKING:
    from pandas import DataFrame


def read_table(
    source: str | os.PathLike[str] | DataFrame, schema: Schema, origins: Side | None = None
) -> Table:
    """The table's typed values, or an InputError that names every bad cell.

    `origins` is the side of a matrix that has them, whatever its labels say.
    """
    warnings: list[Diagnostic] = []
    if isinstance(source, str | os.PathLike):
        path, part = file_and_part(Path(source))
        if schema.name == DEMAND.name and path.suffix.lower() == ".omx":
            return read_omx(path, part, origins == "columns")
        grid = _file_grid(path, part, schema, warnings.append)
    else:
        grid = _frame_grid(source, schema)
    table = read_grid(grid, schema, origins)
    return replace(table, warnings=(*warnings, *table.warnings))


def read_grid(grid: Grid, schema: Schema, origins: Side | None = None) -> Table:
    findings = Findings(grid)
    header = find_header(grid, schema)
    # A matrix with totals may have stations called Start and End.
    if (
        schema.name == DEMAND.name
        and (header.missing or header.is_vague)
        and (corner := find_corner(grid))
    ):
        table = read_matrix(grid, corner, findings, origins)
    elif not header.missing:
        table = _read_list(grid, without_other_times(grid, header), schema, findings)
    else:
        raise missing_columns(grid, header, schema)
    findings.raise_errors()
    table = merge_repeats(table, schema, findings)
    findings.raise_errors()
    return replace(table, warnings=tuple(findings.warnings))


def _frame_grid(frame: DataFrame, schema: Schema) -> Grid:
    from pandas import DataFrame

    name = f"the {schema.name} DataFrame"
    if not isinstance(frame, DataFrame):
        cause = f"the {schema.name} table must be a path or a DataFrame"
        raise InputError.of(f"{cause}, not {type(frame).__name__}")
    head = frame_grid(frame.head(0), name, with_index=False)
    has_own_index = any(level and level not in frame.columns for level in frame.index.names)
    header = find_header(head, schema)
    may_be_matrix = header.is_vague and frame.index.dtype.kind != "i"
    needs_index = has_own_index or bool(header.missing) or may_be_matrix
    if (
        needs_index
        and not has_own_index
        and schema.name == DEMAND.name
        and frame.index.dtype.kind == "i"
    ):
        # `read_csv` numbers the rows, and leaves a matrix's origins in the first column.
        plain = frame_grid(frame, name, with_index=False)
        if (corner := find_corner(plain)) and corner.row == 0:
            return plain
    return frame_grid(frame, name, needs_index)


def _file_grid(path: Path, sheet: str | None, schema: Schema, warn: Warn) -> Grid:
    if schema.members and path.suffix.lower() == ".zip":
        path, data = _member(path, schema)
    else:
        data = read_bytes(path)
    if is_workbook(data):
        book = Workbook(data, str(path))
        return book.grid(_choose_sheet(book, sheet, schema, path, warn))
    if sheet:
        cause = f"this is no workbook, so it has no sheet {quote(sheet)}"
        raise InputError.of(cause, Place(str(path)), "leave out the `#` and what follows it")
    text = DelimitedText(decode(data, str(path), warn), str(path))
    heads = {separator: text.grid(separator, head_only=True) for separator in text.separators}
    return text.grid(max(heads, key=lambda separator: _merit(heads[separator], schema)))


def _member(path: Path, schema: Schema) -> tuple[Path, bytes]:
    try:
        with zipfile.ZipFile(path) as archive:
            names = {Path(name).name.lower(): name for name in archive.namelist()}
            for name in (names[each] for each in schema.members if each in names):
                if archive.getinfo(name).file_size <= MAX_FILE_BYTES:
                    return path / name, archive.read(name)
        cause = f"has no {' or '.join(schema.members)} of up to {MAX_FILE_BYTES / 1e6:g} MB"
    except (OSError, RuntimeError, EOFError, zipfile.BadZipFile, zlib.error):
        cause = "is damaged, or has a password"
    raise InputError.of(f"this archive {cause}", Place(str(path)), "unpack the table, and name it")


def _merit(head: Grid, schema: Schema) -> tuple[bool, int, int]:
    """Whether these first rows start the table, then how well."""
    header = find_header(head, schema)
    if header.missing and schema.name == DEMAND.name and (corner := find_corner(head)):
        return True, 0, corner.shared
    return header.merit


def _choose_sheet(book: Workbook, asked: str | None, schema: Schema, path: Path, warn: Warn) -> str:
    place = Place(str(path))
    if asked is not None:
        for title in book.titles:
            if title.strip().casefold() == asked.strip().casefold():
                return title
        fix = f"its sheets are {_listed(book.titles)}"
        raise InputError.of(f"the workbook has no sheet {quote(asked)}", place, fix)
    titles = [title for title in book.titles if book.is_visible(title)] or book.titles
    if not titles:
        raise InputError.of("the workbook has no sheets", place)
    if len(titles) == 1:
        return titles[0]
    usual = {word_key(name) for name in (schema.name, *schema.sheet_names.split(","))} - {""}
    merits = {title: _merit(book.grid(title, head_only=True), schema) for title in titles}
    fitting = [title for title in titles if merits[title][0]]
    named = [title for title in titles if word_key(title) in usual]
    choices = [title for title in named if title in fitting] or named or fitting
    if len(choices) > 1:
        cause = f"the sheets {_listed(choices)} could each be the {schema.name} table"
        raise InputError.of(cause, place, f'name one, as in "{path.name}#{choices[0]}"')
    if not choices:
        return max(titles, key=merits.__getitem__)
    if word_key(choices[0]) != schema.name and len(fitting) > 1:
        warn(Diagnostic(f"read the {schema.name} table from sheet {quote(choices[0])}", place))
    return choices[0]


def _listed(titles: Iterable[str]) -> str:
    return ", ".join(map(quote, titles))


def _read_list(grid: Grid, header: Header, schema: Schema, findings: Findings) -> Table:
    warn_of_titles(header.row, findings)
    review_header(grid, header, schema, findings)
    names = grid.rows[header.row]
    header = with_units_row(grid, header, schema, findings)
    rows = data_rows(grid, header, names, schema, findings)

    def cells_of(column: Column, heading: Heading) -> CellColumn:
        check_unit(column, heading.unit, header.row, heading.index, findings)
        cells = [grid.cell(row, heading.index) for row in rows]
        return CellColumn(column, cells, lambda i: (rows[i], heading.index), heading.unit)

    def source(index: int, name: str | None) -> tuple[int, int | None]:
        heading = header.headings.get(name or "")
        return rows[index], heading.index if heading else None

    present = [cells_of(schema[name], heading) for name, heading in header.headings.items()]
    values = read_columns(grid, present, findings)
    columns = {c.name: values.get(c.name) or [None] * len(rows) for c in schema.columns}
    hourly = tuple(
        (cells.column.name, grid.place(header.row, header.headings[cells.column.name].index))
        for cells in present
        if cells.is_hourly
    )
    table = Table(grid.name, columns, frozenset(values), source, grid.place, hourly=hourly)
    return replace(table, headings={x: str(names[y.index]) for x, y in header.headings.items()})
