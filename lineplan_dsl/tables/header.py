"""Finding the header row, and which heading names which column."""

import difflib
import re
import unicodedata
from dataclasses import dataclass

from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place
from lineplan_dsl.tables.findings import Findings
from lineplan_dsl.tables.grid import HEAD_ROWS, Cell, Grid, quote
from lineplan_dsl.tables.schemas import VAGUE, Column, Kind, Schema
from lineplan_dsl.tables.units import scale_of
from lineplan_dsl.text.names import word_key

_BRACKETS = re.compile(r"(.*?)[(\[](.*)[)\]]\W*", re.DOTALL)
_LONGEST_HEADING = 80
_WIDEST_HEADER = 500


@dataclass(frozen=True)
class Heading:
    index: int
    rank: int  # 0 for the column's own name, more for a less likely synonym
    unit: str = ""


@dataclass(frozen=True)
class Header:
    row: int
    headings: dict[str, Heading]  # by column name
    rivals: dict[str, Heading]  # a second heading that could name the column
    missing: tuple[str, ...]

    @property
    def is_vague(self) -> bool:
        return any(heading.rank == VAGUE for heading in self.headings.values())

    @property
    def merit(self) -> tuple[bool, int, int]:
        ranks = sum(heading.rank for heading in self.headings.values())
        return not self.missing, len(self.headings), -ranks


def find_header(grid: Grid, schema: Schema) -> Header:
    """The row near the top that is most like the header; it may lack required columns."""
    rows = grid.rows[:HEAD_ROWS] or [[]]
    headers = (_read_header(index, row, schema) for index, row in enumerate(rows))
    return max(headers, key=lambda header: header.merit)


def _read_header(row: int, cells: list[Cell], schema: Schema) -> Header:
    spellings = {
        index: _spellings(cell)
        for index, cell in enumerate(cells[:_WIDEST_HEADER])
        if isinstance(cell, str) and len(cell) <= _LONGEST_HEADING and re.search(r"[^\W\d]", cell)
    }
    headings, others = dict[str, Heading](), {}
    for column in schema.columns:
        if column.unless in headings:
            continue
        matches = (_match(index, options, column) for index, options in spellings.items())
        if found := sorted(filter(None, matches), key=lambda heading: heading.rank):
            headings[column.name], *others[column.name] = found
            del spellings[found[0].index]
    rivals = {
        name: heading
        for name, unused in others.items()
        for heading in reversed(unused)
        if heading.index in spellings and (heading.rank < VAGUE or headings[name].rank == VAGUE)
    }
    missing = tuple(
        column.name
        for column in schema.needed
        if headings.keys().isdisjoint((column.name, *column.stand_ins))
    )
    if not any(name in headings for name in schema.either):
        missing += schema.either[:1]
    return Header(row, headings, rivals, missing)


def _spellings(cell: str) -> list[tuple[str, str, bool]]:
    """Each way to split a heading into a name and a unit, and whether brackets mark that unit."""
    text = unicodedata.normalize("NFKC", cell)
    if match := _BRACKETS.fullmatch(text):
        return [(word_key(match[1]), match[2], True), (word_key(text), "", False)]
    words = re.findall(r"[^\W_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", text))
    cuts = range(len(words), max(0, len(words) - 4), -1)
    return [(word_key("".join(words[:cut])), " ".join(words[cut:]), False) for cut in cuts]


def _match(index: int, spellings: list[tuple[str, str, bool]], column: Column) -> Heading | None:
    for name, unit, in_brackets in spellings:
        if name in column.ranks and (in_brackets or not unit or scale_of(unit, column.kind)):
            is_unit = scale_of(name, column.kind) is not None  # a heading such as "seconds"
            return Heading(index, column.ranks[name], unit or (name if is_unit else ""))
    return None


def missing_columns(grid: Grid, header: Header, schema: Schema) -> InputError:
    names = ", ".join([*schema.either[:1], *(column.name for column in schema.needed)])
    fix = f"the {schema.name} table needs a header row with: {names}"
    if schema.name == "demand":
        fix += "; or a matrix with the same stations along the top and down the side"
    if not grid.rows:
        return InputError.of(f"the {schema.name} table is empty", Place(grid.name), fix)
    place = grid.place(header.row, None)
    if schema.is_published:
        known = ", ".join(quote(cell) for cell in grid.rows[header.row][:40] if cell)
        return InputError(
            Diagnostic(
                f"the column {quote(x.heading or x.name)} is missing; the columns are {known}",
                place,
                x.advice or fix,
            )
            for x in map(schema.__getitem__, header.missing)
        )
    if not header.headings:
        return InputError.of(f"found no header row for the {schema.name} table", place, fix)
    unused = [cell for _, cell in _unused(grid, header)]
    diagnostics = []
    for name in header.missing:
        near = next((cell for cell in unused if _resembles(cell, schema[name])), None)
        hint = fix if near is None else f"if {quote(near)} is meant, rename it to {name}"
        if near and schema[name].advice and sum(_resembles(x, schema[name]) for x in unused) > 1:
            hint = schema[name].advice
        diagnostics.append(Diagnostic(f'the column "{name}" is missing', place, hint))
    return InputError(diagnostics)


def review_header(grid: Grid, header: Header, schema: Schema, findings: Findings) -> None:
    """Report headings that clash, and those that are not read."""
    cells = grid.rows[header.row]
    for name, rival in header.rivals.items():
        chosen = header.headings[name]
        is_doubtful = chosen.rank > 0 and schema[name].kind.is_numeric
        is_doubtful &= not schema.is_published or schema[name].kind is Kind.AMOUNT
        if rival.rank == chosen.rank or is_doubtful:
            both = f"{quote(cells[chosen.index])} and {quote(cells[rival.index])}"
            fix = f"name the right one {name}, and give the other another name"
            fix = schema[name].advice if schema.is_published else fix
            findings.error(
                f'both {both} could be the column "{name}"', header.row, rival.index, fix
            )
    derived = Column("", Kind.TEXT, schema.derived)
    ignored = [
        (index, cell)
        for index, cell in _unused(grid, header)
        if not _match(index, _spellings(cell[:_LONGEST_HEADING]), derived)
    ]
    if ignored and not schema.is_published:
        absent = [column for column in schema.columns if column.name not in header.headings]
        guesses = (
            column.advice or f"if {quote(cell)} is meant as {column.name}, rename it"
            for _, cell in ignored
            for column in absent
            if _resembles(cell, column)
        )
        known = "the columns read are " + ", ".join(column.name for column in schema.columns)
        names = ", ".join(quote(cell) for _, cell in ignored[:10])
        cause = f"ignored the column{'s' * (len(ignored) > 1)} {names}"
        findings.warn(cause, [header.row], ignored[0][0], next(guesses, known))


def _unused(grid: Grid, header: Header) -> list[tuple[int, str]]:
    used = {heading.index for heading in header.headings.values()}
    cells = enumerate(grid.rows[header.row][:_WIDEST_HEADER])
    return [(index, str(cell)) for index, cell in cells if cell and index not in used]


def _resembles(cell: str, column: Column) -> bool:
    name = word_key(cell[:_LONGEST_HEADING])
    return word_key(column.name) in name or bool(
        difflib.get_close_matches(name, column.ranks, 1, 0.8)
    )
