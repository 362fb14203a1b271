"""Delimited text: finding its separator, and writing it so that text stays text in a sheet."""

import csv
import io
import re
from collections.abc import Iterable, Sequence

_FORMULA = re.compile(r"'*\s*[=+\-@]")
_NEGATIVE_NUMBER = re.compile(r"-[0-9]+(\.[0-9]+)?")
# A spreadsheet set to another list separator would start a new cell, or a formula, at these.
_OTHER_SEPARATORS = re.compile(r"[;\t\r]")


def separators_in(sample: str, among: str) -> list[str]:
    """Those that occur, the most frequent first."""
    return sorted(filter(sample.count, among), key=sample.count, reverse=True)


def csv_text(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    """Comma-separated text that the table reader reads back to the same values."""
    text = io.StringIO()
    plain = csv.writer(text, lineterminator="\n")
    quoted = csv.writer(text, lineterminator="\n", quoting=csv.QUOTE_ALL)
    for row in (header, *rows):
        cells = [_cell(value) for value in row]
        (quoted if _OTHER_SEPARATORS.search("".join(cells)) else plain).writerow(cells)
    return text.getvalue()


def marked_for_excel(text: str) -> str:
    """Excel garbles letters outside ASCII unless a byte-order mark comes first."""
    return text if text.isascii() else f"\ufeff{text}"


def copy_for_excel(name: str) -> str:
    """The name of a table's marked copy. A script would take the mark for part of a heading."""
    return name.replace(".csv", "-for-excel.csv")


def guard(text: str) -> str:
    """Put an apostrophe before text that a spreadsheet would run as a formula."""
    return f"'{text}" if _FORMULA.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def unguard(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text


def _cell(value: object) -> str:
    if value is None or value != value:
        return ""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if isinstance(value, float):
        return repr(float(value)).removesuffix(".0")
    return guard(str(value))
