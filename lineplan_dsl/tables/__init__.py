"""One reader for all tables, as people save them.

A file becomes a grid of cells (`delimited`, `workbook`, `frames`). Its header is found (`header`,
`matrix`), rows that hold no data are set aside (`body`), the cells get their types (`columns`,
`numbers`), and rows that say the same thing are merged (`repeats`).
"""

from lineplan_dsl.tables.paths import companions, file_and_part
from lineplan_dsl.tables.reader import read_table
from lineplan_dsl.tables.table import Table

__all__ = ["Table", "companions", "file_and_part", "read_table"]
