"""Reading a plan, whose lines may be in the pool or outside it."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from lineplan_dsl.loading.line_builder import Arcs, LineBuilder
from lineplan_dsl.loading.listed_lines import far_end_in_row, stops_in_row
from lineplan_dsl.loading.route_sets import RouteSet, choose_route_set, read_route_sets
from lineplan_dsl.loading.rule_builder import allowed_frequencies
from lineplan_dsl.loading.solver_solutions import read_solver_solution
from lineplan_dsl.loading.sources import Record, Sources, table_records
from lineplan_dsl.loading.station_finder import StationFinder
from lineplan_dsl.problem.bands import Band
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.service import RAREST, WHOLE, Levels
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, Warn
from lineplan_dsl.spec.contents import Spec
from lineplan_dsl.spec.mistakes import did_you_mean, some_of
from lineplan_dsl.tables import read_table
from lineplan_dsl.tables.schemas import plan_schema

if TYPE_CHECKING:
    from pandas import DataFrame


def read_plan(
    source: Path | str | DataFrame,
    spec: Spec,
    instance: Instance,
    warn: Warn | None = None,
    route_set: str | None = None,
) -> Plan:
    """A table like `plan.csv`, or a route set: the only one in its file, or the one named.

    Or a solver's solution of the generated model.
    """
    if isinstance(source, Path) and (solved := read_solver_solution(source, instance)) is not None:
        return solved
    sources = Sources(spec, warn)
    by_id = {station.id: station.name for station in instance.network.stops}
    finder = StationFinder(sources, by_id, instance.network.aliases)
    builder, routes = LineBuilder(spec, instance.network), instance.pool[: instance.routes]
    reader = PlanReader(sources, finder, builder, [x.any_band for x in routes], instance.bands)
    plan = reader.read(Path(source) if isinstance(source, str) else source, route_set)
    sources.mistakes.raise_if_any()
    least, most = spec["lines.min_stops"], spec["lines.max_stops"] or math.inf
    routes_run = dict.fromkeys(line.any_band for line in plan.lines)
    if outside := [x for x in routes_run if not x.name and not least <= len(x.stops) <= most]:
        names = some_of(plan.labels.get(x) or f"one of {len(x.stops)} stops" for x in outside)
        cause = f"no search would choose these lines, for their number of stops: {names}"
        sources.warn(cause, spec.place("lines.max_stops") or spec.place("lines.min_stops"))
    return plan


class PlanReader:
    def __init__(
        self,
        sources: Sources,
        finder: StationFinder,
        builder: LineBuilder,
        pool: Sequence[Line],
        bands: Sequence[Band],
    ) -> None:
        """`pool` holds routes, in no band."""
        self._bands, self._levels = bands, Levels(allowed_frequencies(sources.spec) or ())
        self._sources = sources
        self._finder = finder
        self._builder = builder
        self._named = {line.name: line for line in pool if line.name}
        self._rings = {tuple(sorted(line.arcs)): line for line in pool if line.far_end}
        self._by_path: dict[Arcs, list[Line]] = {}
        for line in pool:
            self._by_path.setdefault(line.path, []).append(line)

    def read(self, source: Path | DataFrame, route_set: str | None = None) -> Plan:
        frequencies: dict[Line, float] = {}
        labels: dict[Line, str] = {}
        for row in self._rows(source, route_set):
            with self._sources.mistakes.gathering():
                if (route := self._line(row)) is None or not (running := self._running(row, route)):
                    continue
                if not frequencies.keys().isdisjoint(running):
                    cause = "an earlier row has the same line; their frequencies are added up"
                    self._sources.warn(cause, row.place(None))
                for line, frequency in running.items():
                    frequencies[line] = self._levels.meant_by(frequencies.get(line, 0) + frequency)
                if row["line"]:
                    labels.setdefault(route, row["line"])
        return Plan(tuple(frequencies), tuple(frequencies.values()), labels)

    def _running(self, row: Record, route: Line) -> dict[Line, float]:
        """A band without a figure of its own takes the row's general one, or has no service."""
        general = self._frequency(row, "")
        own = {band.line(route): self._frequency(row, f".{band.name}") for band in self._bands}
        given = {line: general if f is None else f for line, f in (own or {route: None}).items()}
        if set(given.values()) == {None}:
            fix = "fill it in; for a line that does not run, write 0"
            raise InputError.of("this row has no frequency or headway", row.place(None), fix)
        return {line: frequency for line, frequency in given.items() if frequency}

    def _frequency(self, row: Record, suffix: str) -> float | None:
        is_headway = row[f"headway{suffix}"] is not None
        column = f"headway{suffix}" if is_headway else f"frequency{suffix}"
        if (value := row[column]) is None or value < WHOLE:
            return None if value is None else 0
        period = self._builder.defaults.period
        frequency: float = period / value if is_headway else value
        if is_headway and self._levels.allowed and (level := self._levels.nearest(frequency)):
            is_rounded = value in (round(period / level, digits) for digits in range(1, 6))
            frequency = level if is_rounded else frequency
        if frequency < RAREST:
            cause = (
                f"a line with the {column} {value:g} runs less than once in {1 / RAREST:g} periods"
            )
            raise InputError.of(cause, row.place(column), "for a line that does not run, write 0")
        return self._levels.meant_by(frequency)

    def _rows(self, source: Path | DataFrame, route_set: str | None) -> list[Record]:
        try:
            table = read_table(source, plan_schema([band.name for band in self._bands]))
        except InputError:
            if not isinstance(source, Path) or not (sets := self._route_sets(source)):
                raise
        else:
            if route_set is not None:
                raise InputError.of("this is a table of one plan, so --route-set does not apply")
            self._sources.pass_on(table.warnings_for(self._sources.spec["lines.period"]))
            return table_records(table)
        routes = choose_route_set(sets, route_set, source).routes
        return [
            Record({"stops": stops, "frequency": 1}, _at(place), True) for stops, place in routes
        ]

    def _route_sets(self, path: Path) -> list[RouteSet]:
        warnings: list[Diagnostic] = []
        with suppress(InputError):
            if sets := read_route_sets(path, self._builder.network.station_index, warnings.append):
                self._sources.pass_on(warnings)
                return sets
        return []

    def _line(self, row: Record) -> Line | None:
        named = self._named.get(row["line"])
        if not row["stops"]:
            return named or self._refuse_name(row)
        if (stops := stops_in_row(self._finder, row)) is None:
            return None
        both_ways = [stops] if self._builder.directed else [stops, stops[::-1]]
        if named and not row["service"] and named.stops in both_ways:
            return named
        arcs = self._builder.arcs_along(stops, row["service"] or (), row.place("stops"))
        line = self._builder.line(arcs)
        if line.is_ring and line.path not in self._by_path:
            line = self._ring(line, row)
        alike = self._by_path.setdefault(line.path, [line])
        if named in alike:
            return named
        if len({(x.variable_cost, x.fixed_cost, x.capacity, x.times, x.calls) for x in alike}) > 1:
            names = some_of(other.name for other in alike if other.name) or "their own names"
            cause = "several listed lines run over these stops"
            raise InputError.of(cause, row.place("line"), f"call it by one of {names}")
        return alike[0]

    def _ring(self, ring: Line, row: Record) -> Line:
        """One outside the pool. Beside rings that pay for a far end, it must not get off free."""
        if row["far_end"]:
            given = replace(row, values={**row.values, "stops": ring.stops})
            return self._builder.line(
                ring.arcs, None, far_end_in_row(given, self._finder, self._builder)
            )
        if same := self._rings.get(tuple(sorted(ring.arcs))):  # written from another stop
            return same
        if not self._rings or len(set(ring.stops)) == len(ring.arcs):
            return ring
        ends = {x.stops[at] for x in self._rings.values() for at in (0, x.far_end)}
        legs, stations = len(ring.arcs), self._builder.network.stations
        turn = min(
            range(1, legs), key=lambda at: abs(2 * at - legs) - legs / 2 * (ring.stops[at] in ends)
        )
        cause = f"this ring is taken to turn at `{stations[ring.stops[turn]].id}`"
        self._sources.warn(cause, row.place("stops"), "if not, name the stop in a column `far_end`")
        return self._builder.line(ring.arcs, None, turn)

    def _refuse_name(self, row: Record) -> Line:
        if not (row["line"] and self._named):
            fix = "give its stops, as in `A|B|C`"
            raise InputError.of("this line has no stops", row.place("stops"), fix)
        cause = f"this row has no stops, and no listed line is called `{row['line']}`"
        raise InputError.of(cause, row.place("line"), did_you_mean(row["line"], self._named))


def _at(place: Place) -> Callable[[str | None], Place]:
    return lambda _: place
