"""Where an instance's data comes from: tables and statements, seen alike."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import TYPE_CHECKING, Any

from lineplan_dsl.runtime.diagnostics import Diagnostic, Place, Warn
from lineplan_dsl.spec.contents import Spec
from lineplan_dsl.spec.mistakes import Mistakes, did_you_mean, some_of
from lineplan_dsl.spec.statements import Statement
from lineplan_dsl.tables import Table, read_table, schemas

if TYPE_CHECKING:
    from pandas import DataFrame


_TABLES = {
    "stations": ("network.stations", schemas.STATIONS),
    "connections": ("network.connections", schemas.CONNECTIONS),
    "turns": ("network.turns", schemas.TURNS),
    "tracks": ("network.tracks", schemas.TRACKS),
    "walks": ("network.walks", schemas.WALKS),
    "aliases": ("network.aliases", schemas.ALIASES),
    "demand": ("demand.table", schemas.DEMAND),
    "lines": ("lines.table", schemas.LINES),
}


@dataclass(frozen=True)
class Record:
    """A table's row or a statement. `values` holds only what is given."""

    values: Mapping[str, Any]
    place: Callable[[str | None], Place]  # of a column, or of the whole record
    in_table: bool

    def __getitem__(self, column: str) -> Any:
        return self.values.get(column)

    def amended_by(self, later: Record) -> Record:
        def place(column: str | None) -> Place:
            return (self if column and column not in later.values else later).place(column)

        return Record({**self.values, **later.values}, place, self.in_table)


def table_records(table: Table) -> list[Record]:
    def place(row: int, column: str | None) -> Place:
        return table.place(row, column) if column and table.has(column) else table.place(row)

    return [
        Record({k: v for k, v in row.items() if v is not None}, partial(place, index), True)
        for index, row in enumerate(table.rows())
    ]


def statement_record(statement: Statement, columns: Sequence[str]) -> Record:
    """`columns` are what a table would call the statement's stations."""
    stops = dict(zip(columns, statement.stops, strict=True))
    values = {column: name.text.strip() for column, name in stops.items()}

    def place(column: str | None) -> Place:
        return stops[column].place if column in stops else statement.place

    one_way = {"one_way": True} if statement.one_way else {}
    return Record({**values, **statement.attributes, **one_way}, place, False)


@dataclass
class Sources:
    """What the builders read from, and where they say what they find."""

    spec: Spec
    listener: Warn | None = None
    tables: dict[str, Table] = field(default_factory=dict)
    mistakes: Mistakes = field(default_factory=Mistakes)
    _said: set[Diagnostic] = field(default_factory=set)  # bands may share a table

    def read_tables(self, frames: Mapping[str, DataFrame]) -> None:
        """A DataFrame takes the place of the file that the spec names."""
        own = {f"bands.{x}": (f"bands.{x}.table", schemas.DEMAND) for x in self.spec.bands}
        tables = _TABLES | own
        for name in frames.keys() - tables.keys():
            self.mistakes.add(f"unknown table `{name}`", fix=did_you_mean(name, tables))
        for name, (setting, schema) in tables.items():
            source = frames.get(name, self.spec[setting])
            if source is not None:
                with self.mistakes.gathering():
                    self.tables[name] = read_table(source, schema, self.spec["demand.origins"])
                    self.pass_on(self.tables[name].warnings_for(self.spec["lines.period"]))
        self.mistakes.raise_if_any()

    @property
    def demand_tables(self) -> dict[str, Table]:
        """The spec's, and the bands' own."""
        return {x: table for x, table in self.tables.items() if x.startswith(("demand", "bands."))}

    def rows(self, table: str) -> list[Record]:
        return table_records(self.tables[table]) if table in self.tables else []

    def records(self, table: str, kind: str, columns: Sequence[str]) -> list[Record]:
        """The table's rows, and then the statements of this kind."""
        return self.rows(table) + [statement_record(s, columns) for s in self.spec.stated(kind)]

    def amend(self, earlier: Record, later: Record, what: str, keys: Sequence[str]) -> Record:
        """Let a later record for the same thing win, and say so unless it only adds to it."""
        given = [column for column in later.values if column not in (*keys, "one_way")]
        changed = [column for column in given if earlier[column] not in (None, later[column])]
        if changed:
            self.warn(
                f"{what} is given again; the later {some_of(changed)} wins", later.place(None)
            )
        elif all(column in earlier.values for column in given):
            self.warn(f"{what} is given again, and counts once", later.place(None))
        return earlier.amended_by(later)

    def warn(self, cause: str, place: Place | None = None, fix: str | None = None) -> None:
        self.pass_on([Diagnostic(cause, place, fix)])

    def pass_on(self, warnings: Iterable[Diagnostic]) -> None:
        for warning in warnings:
            if self.listener and warning not in self._said:
                self._said.add(warning)
                self.listener(warning)
