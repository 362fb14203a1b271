"""From the demand table to passengers between stations, or between zones."""

import re
from functools import partial
from itertools import product

import numpy as np

from lineplan_dsl.loading.aliases import draft_aliases
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.loading.station_finder import StationFinder
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.diagnostics import Diagnostic, Place
from lineplan_dsl.spec.mistakes import counted, some_of
from lineplan_dsl.tables import Table
from lineplan_dsl.tables.orientation import Orientation

_ENDS = "origin", "destination"
_MOST_NAMED = 5  # unknown stations, each with its place
_NUMBERED = re.compile(r"(?i)(zone |taz |[a-z]{0,4}[-_]?)\d[\d.]*")  # as zones are


def pairs_in(table: Table, finder: StationFinder) -> tuple[Ints, Ints]:
    """Each row's origin and destination; -1 unless it is one known station."""

    def stations_in(column: str) -> Ints:
        ids = table[column]
        first_rows = {id: row for row, id in reversed(list(enumerate(ids)))}
        found = {
            id: finder.find(id, partial(table.place, row, column))
            for id, row in sorted(first_rows.items(), key=lambda item: item[1])
            if len(finder.meanings(id) or ()) == 1
        }
        return np.array([found.get(id, -1) for id in ids], dtype=np.int64)

    return stations_in("origin"), stations_in("destination")


def review_demand_tables(sources: Sources, finder: StationFinder) -> None:
    """All together, so that one draft of aliases has the names of every band."""
    tables, chosen = sources.demand_tables, sources.spec.place("demand.origins")
    if (
        chosen
        and tables
        and not any(table.orientation or table.cells is not None for table in tables.values())
    ):
        sources.warn("`origins` has no effect, since the demand is a list and no matrix", chosen)
    for name, table in tables.items():
        if table.orientation:
            band = name.partition(".")[2]
            matrix = f"the matrix of the band {band}" if band else "the matrix"
            _tell_orientation(sources, table.orientation, matrix)
    _review_names(sources, finder, list(tables.values()))


def _review_names(sources: Sources, finder: StationFinder, tables: list[Table]) -> None:
    """Names that mean no one station are mistakes, unless nobody travels there."""
    first: dict[str, tuple[int, int, str]] = {}
    for (at, table), column in product(enumerate(tables), _ENDS):
        rows = reversed(list(enumerate(table[column])))
        first = {id: (at, row, column) for row, id in rows} | first
    meant = {id: finder.meanings(id) for id in sorted(first, key=first.__getitem__)}
    unknown = [id for id, ids in meant.items() if ids is None or len(ids) > 1]
    if finder.noun == "zone":
        if unknown and not sources.spec["zones.external"]:
            sources.mistakes.add(
                f"the demand names {counted(len(unknown), 'unknown zone')}, of {len(meant):,}: "
                f"{some_of(unknown)}",
                tables[first[unknown[0]][0]].place(*first[unknown[0]][1:]),
                f"the zones' ids are {some_of(finder.names, 3)}; name another column of theirs in "
                "`zones.id`, or set `zones.external = yes` if these lie outside the map",
            )
        return
    for id in unknown[:_MOST_NAMED]:
        finder.find(id, partial(tables[first[id][0]].place, *first[id][1:]))
    if unknown:
        taken = {ids[0] for ids in meant.values() if ids}
        numbered = [x for x in unknown if _NUMBERED.fullmatch(x) and not meant[x]]
        if all(finder.meanings(id, any_zeros=True) for id in numbered):
            numbered = []  # a spreadsheet has dropped their zeros
        if may_be_zones := bool(numbered or (taken and len(unknown) > _MOST_NAMED)):
            sources.warn(
                f"{len(meant) - len(unknown):,} of the {len(meant):,} ids in the demand match a "
                "station, so they may be zones, and any match a coincidence",
                Place(tables[first[unknown[0]][0]].name),
                'if they are, name their file, as in `zones { table = "zones.geojson" }`',
            )
        draft = draft_aliases(sources, finder, unknown, taken, set(numbered))
        if draft or len(unknown) > _MOST_NAMED:
            first_step = f"correct the guesses in `{draft}`" if draft else "list their stations"
            first_step = "set `zones.table` if they are zones; or " * may_be_zones + first_step
            sources.mistakes.add(
                f"no single station matches {counted(len(unknown), 'name')} in the demand",
                Place(tables[first[unknown[0]][0]].name),
                f"{first_step}, and name that table in `network.aliases`; "
                "the station `none` leaves a name's passengers out",
            )
    for table in tables:
        zeros = {id for column in _ENDS for id in table.zeros[column]} if table.zeros else set()
        if idle := sorted(id for id in zeros - first.keys() if finder.meanings(id) is None):
            cause = f"skipped unknown stations that have only zeros: {some_of(idle)}"
            sources.warn(cause, Place(table.name))


def _tell_orientation(sources: Sources, labels: Orientation, matrix: str) -> None:
    chosen = sources.spec["demand.origins"]
    if labels.is_disputed and not chosen:
        cause = f"it is unclear which side of {matrix} has the origins: {labels.reason}"
        sources.mistakes.add(cause, labels.place, "set `demand.origins` to `rows` or `columns`")
    else:
        reason = (
            "as `demand.origins` says" if chosen else labels.reason or "as no label says otherwise"
        )
        cause = f"read {matrix} with the origins in its {chosen or labels.origins}, {reason}"
        is_plain = labels.origins == (chosen or "rows") or (chosen and not labels.reason)
        fix = None if chosen else "if that is the wrong way round, set `demand.origins`"
        note = Diagnostic(cause, is_note=True)
        sources.pass_on([note if is_plain else Diagnostic(cause, labels.place, fix)])


def table_matrix(sources: Sources, finder: StationFinder, name: str) -> tuple[Floats, float]:
    """Also the passengers of the names that stand for no place."""
    table = sources.tables[name]
    origin, destination = pairs_in(table, finder)
    passengers = np.array(table.columns.get("passengers", ()), dtype=np.float64)
    if table.cells is not None:
        rows, columns = np.nonzero(table.cells)
        origin, destination, passengers = origin[rows], origin[columns], table.cells[rows, columns]
    known = (origin >= 0) & (destination >= 0)
    left_out = float(passengers[~known].sum())
    if finder.noun != "zone":
        if not known.all() and not sources.mistakes:
            scale = sources.spec["demand.scale"] if name == "demand" else 1
            cause = f"left out {scale * left_out:,.6g} passengers whose station is `none`"
            sources.warn(cause, sources.spec.place("network.aliases"))
        for row in np.flatnonzero(known & (origin == destination))[:1]:
            sources.warn("trips within one station are left out", table.place(int(row)))
        known &= origin != destination
    matrix = np.zeros((len(finder.names),) * 2)
    np.add.at(matrix, (origin[known], destination[known]), passengers[known])
    if repeats := int(known.sum() - np.count_nonzero(matrix)):
        cause = f"added up {counted(repeats, 'row')} that spell an earlier OD pair another way"
        sources.warn(cause, Place(table.name))
    return matrix, left_out
