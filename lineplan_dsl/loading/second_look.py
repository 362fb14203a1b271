"""Looking through the data of a spec that has mistakes, so that one run reports them all."""

import re
from contextlib import suppress
from dataclasses import replace
from functools import partial

from lineplan_dsl.loading.connections import ENDS
from lineplan_dsl.loading.network_builder import find_stations
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.loading.station_finder import StationFinder
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError
from lineplan_dsl.spec.contents import Spec, UnsoundSpec

_STATION_COLUMNS = {
    "connections": ENDS,
    "walks": ENDS,
    "turns": ("from", "via", "to"),
    "demand": ("origin", "destination"),
}


def with_mistakes_in_data(error: InputError) -> InputError:
    """The error and, if it is about a spec, the bad cells and unknown stations behind it."""
    if not (isinstance(error, UnsoundSpec) and error.has_every_block and error.remains):
        return error
    sources = Sources(_without_refused_settings(error.remains, error.diagnostics))
    with suppress(InputError):  # whatever stops the look is among the mistakes
        sources.read_tables({})
        if _has_its_network(sources, error.remains):
            _look_up_stations(sources, error.diagnostics)
    return InputError([*error.diagnostics, *sources.mistakes.in_reading_order()])


def _without_refused_settings(spec: Spec, mistakes: tuple[Diagnostic, ...]) -> Spec:
    places = {mistake.place for mistake in mistakes}
    sound = {name: given for name, given in spec.assignments.items() if given.place not in places}
    return replace(spec, assignments=sound)


def _has_its_network(sources: Sources, spec: Spec) -> bool:
    named = [table for table in ("stations", "connections", "aliases") if spec[f"network.{table}"]]
    return all(table in sources.tables for table in named)


def _look_up_stations(sources: Sources, mistakes: tuple[Diagnostic, ...]) -> None:
    declared, finder = find_stations(sources, sources.records("connections", "connection", ENDS))
    if not declared:
        return
    # A refused entry may be the very one that declares a station.
    refused = "\n".join(m.place.text or "" for m in mistakes if m.place)
    look_up_in_statements(sources.spec, finder, refused)
    _look_up_in_tables(sources, finder, refused)


def look_up_in_statements(spec: Spec, finder: StationFinder, refused: str = "") -> None:
    for statement in spec.statements:
        names_a_line = statement.kind in ("keep", "forbid") and len(statement.stops) == 1
        names_zones = statement.kind == "trips" and _has_zones(spec)
        if statement.kind == "track" or names_a_line or names_zones:
            continue
        for stop in statement.stops:
            if not _is_among(stop.text, refused):
                finder.find(stop.text.strip(), partial(replace, stop.place))


def _look_up_in_tables(sources: Sources, finder: StationFinder, refused: str) -> None:
    demands = dict.fromkeys(sources.demand_tables, _STATION_COLUMNS["demand"])
    for name, columns in (_STATION_COLUMNS | demands).items():
        if (table := sources.tables.get(name)) is None or (
            name in demands and _has_zones(sources.spec)
        ):
            continue
        for column in columns:
            for id, row in {id: row for row, id in enumerate(table[column])}.items():
                if not _is_among(id, refused) and finder.meanings(id) != ():
                    finder.find(id, partial(table.place, row, column))


def _has_zones(spec: Spec) -> bool:
    return any(name.startswith("zones.") for name in spec.assignments)


def _is_among(id: str, text: str) -> bool:
    return id in text and re.search(rf"(?<!\w){re.escape(id)}(?!\w)", text) is not None
