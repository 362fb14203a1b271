"""Tables of counts, whose columns the file's name may choose, as in `stops.csv#Weekday`."""

from pathlib import Path

from lineplan_dsl.tables.paths import file_and_part
from lineplan_dsl.tables.reader import read_table
from lineplan_dsl.tables.schemas import COUNTS
from lineplan_dsl.tables.table import Table
from lineplan_dsl.tables.workbook import Workbook
from lineplan_dsl.text.decoding import read_bytes
from lineplan_dsl.text.names import known_spelling


def read_counts(source: Path) -> Table:
    """After `#` come headings, each alone or as `column=heading`; in a workbook, first a sheet."""
    path, part = file_and_part(source)
    sheet, _, choice = (part or "").rpartition("#")
    is_book = path.suffix.lower().startswith(".xls")
    if is_book and choice and not sheet:
        titles = Workbook(read_bytes(path), str(path)).titles
        sheet, choice = (choice, "") if known_spelling(choice, titles) else ("", choice)
    known, unnamed = [each.name for each in COUNTS.columns], iter(("boardings", "alightings"))
    headings = {}
    for item in filter(str.strip, choice.split(",")):
        column, _, heading = item.partition("=")
        if heading and column.strip().lower() in known:
            headings[column.strip().lower()] = heading
        else:
            headings[next(unnamed, "boardings")] = item
    schema = COUNTS.with_headings(headings)
    return read_table(f"{path}#{sheet}" if sheet else path, schema)
