"""Where an instance's data comes from: tables and statements, seen alike."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from lineplan_dsl.runtime.diagnostics import Diagnostic, Place, Warn
from lineplan_dsl.spec.contents import Spec
from lineplan_dsl.spec.mistakes import Mistakes, did_you_mean, some_of
from lineplan_dsl.spec.statements import Statement
from lineplan_dsl.tables import Table, read_table, schemas
from lineplan_dsl.tables.counts import read_counts
from lineplan_dsl.tables.reader import read_grid
from lineplan_dsl.tables.shapes import has_shapes, read_shapes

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
    "trips": ("lines.trips", schemas.TRIPS),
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
    shapes: Any = None  # of the zones' features, if their file has shapes
    _said: set[Diagnostic] = field(default_factory=set)  # bands may share a table

    def read_tables(self, frames: Mapping[str, DataFrame]) -> None:
        """A DataFrame takes the place of the file that the spec names."""
        settings = {name: setting for name, (setting, _) in _TABLES.items()}
        settings |= {"zones": "zones.table", "counts": "demand.counts"}
        for band in self.spec.bands:
            settings[f"bands.{band}"] = f"bands.{band}.table"
            settings[f"counts.{band}"] = f"bands.{band}.counts"
        for name in frames.keys() - settings.keys():
            self.mistakes.add(f"unknown table `{name}`", fix=did_you_mean(name, settings))
        has_zones = "zones" in frames or self.spec["zones.table"] is not None
        for name, setting in settings.items():
            if (source := frames.get(name, self.spec[setting])) is not None:
                with self.mistakes.gathering():
                    self.tables[name] = self._read(name.partition(".")[0], source, has_zones)
                    self.pass_on(self.tables[name].warnings_for(self.spec["lines.period"]))
        self.mistakes.raise_if_any()

    def _read(self, kind: str, source: Path | DataFrame, has_zones: bool) -> Table:
        spec = self.spec
        if kind in ("demand", "bands"):
            schema = schemas.ZONE_DEMAND if has_zones else schemas.DEMAND
            return read_table(source, schema, spec["demand.origins"])
        if kind == "counts":
            return (
                read_counts(source)
                if isinstance(source, Path)
                else read_table(source, schemas.COUNTS)
            )
        if kind != "zones":
            return read_table(source, _TABLES[kind][1])
        named = {"zone": spec["zones.id"]} | {
            x: spec[f"zones.{x}"] for x in ("name", "population", "jobs")
        }
        headings, groups = {x: y for x, y in named.items() if y}, spec["zones.groups"] or ()
        if not (isinstance(source, Path) and has_shapes(source)):
            return read_table(source, schemas.zone_schema(headings, groups, has_shapes=False))
        grid, self.shapes = read_shapes(source, spec["zones.crs"], lambda x: self.pass_on([x]))
        return read_grid(grid, schemas.zone_schema(headings, groups, has_shapes=True))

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
