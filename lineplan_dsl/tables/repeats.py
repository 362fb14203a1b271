"""Rows that repeat another. Whatever is merged or dropped is warned of."""

from collections import Counter
from collections.abc import Hashable, Iterable
from dataclasses import replace

from lineplan_dsl.tables.findings import Findings
from lineplan_dsl.tables.grid import quote
from lineplan_dsl.tables.schemas import CONNECTIONS, DEMAND, STATIONS, TURNS, Schema
from lineplan_dsl.tables.table import Table
from lineplan_dsl.text.names import name_key


def merge_repeats(table: Table, schema: Schema, findings: Findings) -> Table:
    if schema is STATIONS:
        return _distinct(table, table["id"], "station", list(table.columns), findings)
    if schema is TURNS:
        turns = zip(table["from"], table["via"], table["to"], strict=True)
        keys = [min(turn, turn[::-1]) for turn in turns]
        return _distinct(table, keys, "turn", ["through", "transfer", "service_change"], findings)
    if schema is CONNECTIONS:
        _unify_services(table, findings)
        ends = zip(table["from"], table["to"], table["service"], strict=True)
        measures = ["time", "length", "min_frequency", "max_frequency", "one_way"]
        return _distinct(table, ends, "connection", measures, findings)
    if schema.name == DEMAND.name:
        return _merge_demand(table, schema.keeps_diagonal, findings)
    return table


def _warn(table: Table, cause: str, rows: list[int], findings: Findings) -> None:
    if rows:
        sources = [table.source(row, None) for row in rows]
        findings.warn(cause, [row for row, _ in sources], sources[0][1])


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


def _unify_services(table: Table, findings: Findings) -> None:
    """Spellings such as `IC`, `ic` and `IC.` become the most frequent of them."""
    services = table["service"]
    counts = Counter(filter(None, services))
    usual: dict[str, str] = {}
    spelling = {
        name: usual.setdefault(name_key(name).rstrip("."), name)
        for name in sorted(counts, key=lambda name: (-counts[name], not name.islower(), name))
    }
    if odd := [row for row, name in enumerate(services) if name and spelling[name] != name]:
        name = services[odd[0]]
        _warn(table, f"read the service {quote(name)} as {quote(spelling[name])}", odd, findings)
    services[:] = map(spelling.get, services)


def _merge_demand(table: Table, keeps_diagonal: bool, findings: Findings) -> Table:
    passengers = table["passengers"]
    first: dict[tuple[str, str], int] = {}
    diagonal, repeats, zeros = [], [], []
    for row, pair in enumerate(zip(table["origin"], table["destination"], strict=True)):
        if not passengers[row]:
            if pair[0] != pair[1]:
                zeros.append(row)
        elif pair[0] == pair[1] and not keeps_diagonal:
            diagonal.append(row)
        elif (earlier := first.setdefault(pair, row)) != row:
            passengers[earlier] += passengers[row]
            repeats.append(row)
    staying = sum(passengers[row] for row in diagonal)
    cause = f"left out {staying:,.10g} passengers whose origin is their destination"
    _warn(table, cause, diagonal, findings)
    _warn(table, "added up an OD pair that is listed more than once", repeats, findings)
    merged = table if len(first) == len(table) else table.select(list(first.values()))
    return replace(merged, zeros=table.select(zeros) if zeros else None)
