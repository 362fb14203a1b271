"""Rows that repeat or mirror another. Whatever is merged or dropped is warned of."""

import math
from collections import Counter
from collections.abc import Hashable, Iterable

from lineplan_dsl.formats.tables.findings import Findings
from lineplan_dsl.formats.tables.grid import quote
from lineplan_dsl.formats.tables.schemas import CONNECTIONS, DEMAND, STATIONS, TURNS, Schema
from lineplan_dsl.formats.tables.table import Table


def merge_repeats(table: Table, schema: Schema, findings: Findings) -> Table:
    if schema is STATIONS:
        return _distinct(table, table["id"], "station", list(table.columns), findings)
    if schema is TURNS:
        turns = zip(table["from"], table["via"], table["to"], strict=True)
        keys = [min(turn, turn[::-1]) for turn in turns]
        return _distinct(table, keys, "turn", ["through", "transfer", "service_change"], findings)
    if schema is CONNECTIONS:
        return _merge_connections(table, findings)
    if schema is DEMAND:
        return _merge_demand(table, findings)
    return table


def _warn(
    table: Table, cause: str, rows: list[int], findings: Findings, fix: str | None = None
) -> None:
    if rows:
        sources = [table.source(row, None) for row in rows]
        findings.warn(cause, [row for row, _ in sources], sources[0][1], fix)


def _distinct(
    table: Table, keys: Iterable[Hashable], what: str, compared: list[str], findings: Findings
) -> Table:
    """Without rows that say the same as an earlier one; those that contradict it are errors."""
    first: dict[Hashable, int] = {}
    repeats = []
    for row, key in enumerate(keys):
        earlier = first.setdefault(key, row)
        if earlier == row:
            continue
        if clash := next((c for c in compared if table[c][row] != table[c][earlier]), None):
            place = table.place(earlier)
            where = f"on line {place.line}" if place.line else f"in {place.file}"
            named = (
                f"the station {quote(table['id'][row])}" if what == "station" else f"this {what}"
            )
            cause = f"{named} is also listed {where}, with another {clash}"
            findings.error(cause, *table.source(row, clash), "keep one of the two rows")
        else:
            repeats.append(row)
    _warn(table, f"skipped a {what} that is listed twice", repeats, findings)
    return table if len(first) == len(table) else table.select(list(first.values()))


def _merge_connections(table: Table, findings: Findings) -> Table:
    _unify_services(table, findings)
    for row, (start, end) in enumerate(zip(table["from"], table["to"], strict=True)):
        if start == end:
            cause = f"this connection joins {quote(start)} to itself"
            findings.error(cause, *table.source(row, "to"), "correct it, or remove the row")
    keys = zip(table["from"], table["to"], table["service"], strict=True)
    table = _distinct(
        table, keys, "connection", ["time", "length", "max_frequency", "one_way"], findings
    )
    two_way: dict[tuple[str, str, str | None], int] = {}
    kept, mirrors, uneven = [], [], []
    for row, key in enumerate(zip(table["from"], table["to"], table["service"], strict=True)):
        start, end, service = key
        if table["one_way"][row]:
            kept.append(row)
        elif (first := two_way.get((end, start, service))) is None:
            two_way[key] = row
            kept.append(row)
        else:
            (mirrors if _absorb_mirror(table, first, row) else uneven).append(row)
    _warn(table, "merged a connection with its row for the other direction", mirrors, findings)
    _warn(
        table,
        "merged two directions that differ, at their mean time and length and lower max_frequency",
        uneven,
        findings,
        "to keep them apart, set one_way to yes on both rows, and lines.directed = yes",
    )
    return table.select(kept)


def _absorb_mirror(table: Table, first: int, mirror: int) -> bool:
    """Merge the second row into the first, and say whether they agreed."""
    agreed = True
    for name in ("time", "length", "max_frequency"):
        there, back = table[name][first], table[name][mirror]
        if there is None:
            table[name][first] = back
        elif back is not None and not math.isclose(there, back):
            table[name][first] = min(there, back) if name == "max_frequency" else (there + back) / 2
            agreed = False
    table["reverse_id"][first] = table["reverse_id"][first] or table["id"][mirror]
    return agreed


def _unify_services(table: Table, findings: Findings) -> None:
    services = table["service"]
    usual: dict[str, str] = {}
    for service, _ in Counter(filter(None, services)).most_common():
        usual.setdefault(service.casefold(), service)
    odd = [row for row, name in enumerate(services) if name and usual[name.casefold()] != name]
    if odd:
        name = services[odd[0]]
        cause = f"read the service {quote(name)} as {quote(usual[name.casefold()])}"
        _warn(table, cause, odd, findings)
    for row in odd:
        services[row] = usual[services[row].casefold()]


def _merge_demand(table: Table, findings: Findings) -> Table:
    passengers = table["passengers"]
    first: dict[tuple[str, str], int] = {}
    diagonal, repeats = [], []
    for row, pair in enumerate(zip(table["origin"], table["destination"], strict=True)):
        if not passengers[row]:
            continue
        if pair[0] == pair[1]:
            diagonal.append(row)
        elif (earlier := first.setdefault(pair, row)) != row:
            passengers[earlier] += passengers[row]
            repeats.append(row)
    staying = sum(passengers[row] for row in diagonal)
    cause = f"left out {staying:,.10g} passengers whose origin is their destination"
    _warn(table, cause, diagonal, findings)
    _warn(table, "added up an OD pair that is listed more than once", repeats, findings)
    return table if len(first) == len(table) else table.select(list(first.values()))
