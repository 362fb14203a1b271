"""A sparse matrix that a kernel fills row by row, while Python finds it room."""

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import inline_kernel
from lineplan_dsl.runtime.structs import Struct, Variable

_ENTRIES_A_ROW = 64  # as a first guess


class Rows(Struct):
    first: Ints  # by row: its first entry
    column: NDArray[np.int32]  # by entry, like the next
    value: Floats
    entry_of: Ints  # by column: its latest
    row: Variable[int] = 0  # that is being filled
    entries: Variable[int] = 0

    def make_room(self) -> None:
        """For one more row, however full."""
        if (needed := self.entries + len(self.entry_of)) > len(self.value):
            column, value = np.empty(2 * needed, np.int32), np.empty(2 * needed)
            used = slice(self.entries)
            column[used], value[used] = self.column[used], self.value[used]
            self.column, self.value = column, value

    def matrix(self) -> csr_array:
        first = self.first.astype(np.int32 if self.entries < 2**31 else np.int64)
        cells = self.value[: self.entries], self.column[: self.entries], first
        return csr_array(cells, shape=(len(first) - 1, len(self.entry_of)))


def new_rows(rows: int, columns: int) -> Rows:
    room = _ENTRIES_A_ROW * rows
    first, entry_of = np.zeros(rows + 1, np.int64), np.full(columns, -1)
    return Rows(first, np.empty(room, np.int32), np.empty(room), entry_of)


@inline_kernel
def add_entry(rows: Rows, column: int, value: float) -> None:
    if rows.entry_of[column] < rows.first[rows.row]:
        rows.entry_of[column] = entry = rows.entries
        rows.column[entry], rows.value[entry], rows.entries = column, 0.0, entry + 1
    rows.value[rows.entry_of[column]] += value


@inline_kernel
def end_row(rows: Rows) -> bool:
    """Whether there is room for another."""
    rows.row += 1
    rows.first[rows.row] = rows.entries
    return rows.entries + len(rows.entry_of) <= len(rows.value)
