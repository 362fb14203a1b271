"""A table that has been read."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.diagnostics import Diagnostic, Place
from lineplan_dsl.tables.orientation import Orientation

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
    hourly: tuple[tuple[str, Place], ...] = ()  # columns whose figures say they are per hour
    zeros: "Table | None" = None  # of demand, the rows set aside for giving a pair 0 passengers
    orientation: Orientation | None = None  # of a matrix
    headings: Mapping[str, str] = field(default_factory=dict)  # by column, as the file has them
    cells: Floats | None = None  # of OMX: passengers between the ids, of which each has one row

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

    def warnings_for(self, period: float) -> tuple[Diagnostic, ...]:
        """All warnings, once the minutes in a period are known."""
        fix = "scale the figures to lines.period, and drop the unit"
        problem = f"is given per hour, but counts per period of {period:g} min"
        return self.warnings + tuple(
            Diagnostic(f'the column "{column}" {problem}', place, fix)
            for column, place in self.hourly
            if period != 60
        )

    def select(self, rows: Sequence[int]) -> "Table":
        columns = {name: [values[row] for row in rows] for name, values in self.columns.items()}
        return replace(
            self, columns=columns, source=lambda row, column: self.source(rows[row], column)
        )
