"""A table that has been read."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from lineplan_dsl.spec.diagnostics import Diagnostic, Place

# From a row and a column name to the row and column of the grid that the value came from.
Source = Callable[[int, str | None], tuple[int, int | None]]


@dataclass(frozen=True)
class Table:
    """Typed values, column by column; None where a cell is blank or its column is absent."""

    name: str
    columns: Mapping[str, list[Any]]
    present: frozenset[str]
    source: Source
    locate: Callable[[int, int | None], Place]
    warnings: tuple[Diagnostic, ...] = ()

    def __len__(self) -> int:
        return len(next(iter(self.columns.values())))

    def __getitem__(self, column: str) -> list[Any]:
        return self.columns[column]

    def has(self, column: str) -> bool:
        return column in self.present

    def rows(self) -> Iterator[dict[str, Any]]:
        for values in zip(*self.columns.values(), strict=True):
            yield dict(zip(self.columns, values, strict=True))

    def place(self, row: int, column: str | None = None) -> Place:
        return self.locate(*self.source(row, column))

    def select(self, rows: Sequence[int]) -> "Table":
        columns = {name: [values[row] for row in rows] for name, values in self.columns.items()}
        return Table(
            self.name,
            columns,
            self.present,
            lambda row, column: self.source(rows[row], column),
            self.locate,
            self.warnings,
        )
