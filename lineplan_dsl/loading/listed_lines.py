"""The lines that a spec lists, in a table or in place."""

import re
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from itertools import groupby, pairwise

from lineplan_dsl.loading.line_builder import LineBuilder
from lineplan_dsl.loading.sources import Record, Sources, statement_record
from lineplan_dsl.loading.station_finder import StationFinder
from lineplan_dsl.problem.lines import Line, nearest_halfway, plain_calls
from lineplan_dsl.problem.trips import CALLS
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.mistakes import counted

_OWN_VALUES = ("variable_cost", "fixed_cost", "capacity")


def name_of_way_back(name: str) -> str:
    return f"{name} back"


def stops_in_row(finder: StationFinder, row: Record) -> tuple[int, ...] | None:
    """Two names in a row that mean one station are one stop."""
    stops = finder.find_all((id, partial(row.place, "stops")) for id in row["stops"])
    if stops is None or len(row["service"] or ()) > 1 or len(set(stops)) == 1:
        return stops
    is_repeated = any(one == other for one, other in pairwise(row["stops"]))
    return stops if is_repeated else tuple(stop for stop, _ in groupby(stops))


def listed_lines(sources: Sources, finder: StationFinder, builder: LineBuilder) -> list[Line]:
    records: dict[str | int, Record] = {}  # by name, or by position for want of one
    for position, record in enumerate(_records(sources, finder, builder)):
        key = record["line"] or position
        if (earlier := records.get(key)) is None:
            records[key] = record
        elif record.in_table or not earlier.in_table:
            cause = f"two lines are called `{key}`"
            sources.mistakes.add(cause, record.place("line"), "give each a name of its own")
        elif earlier["times"] and not record["times"] and earlier["stops"] != record["stops"]:
            cause = f"the table's times for the line `{key}` are for other stops"
            sources.mistakes.add(cause, record.place("stops"), "give `times` here too")
        else:
            records[key] = sources.amend(earlier, record, f"the line `{key}`", ("line",))

    lines: dict[Line, None] = {}
    for record in records.values():
        with sources.mistakes.gathering():
            line = line_in_row(record, sources, finder, builder)
            if line in lines:
                sources.warn("this line is listed again, and counts once", record.place(None))
            lines[line] = None
    return list(lines)


def _records(sources: Sources, finder: StationFinder, builder: LineBuilder) -> Iterator[Record]:
    """One for each line, with its stops as station indices."""
    for row in sources.rows("lines"):
        if stops := stops_in_row(finder, row):
            yield replace(row, values={**row.values, "stops": stops})
    for statement in sources.spec.stated("line"):
        if (stops := finder.in_statement(statement)) is None:
            continue
        record = statement_record(replace(statement, stops=()), ())
        with sources.mistakes.gathering():
            forth, *back = builder.directions(stops, statement.one_way, statement.place)
            yield replace(record, values={**record.values, "stops": forth})
            if back:
                name, services = name_of_way_back(record["line"]), (record["service"] or ())[::-1]
                changes = {"line": name, "stops": back[0], "service": services}
                changes["times"] = (record["times"] or ())[::-1]
                opposite = {"on": "off", "off": "on"}
                changes["calls"] = [opposite.get(x, x) for x in (record["calls"] or ())[::-1]]
                yield replace(record, values={**record.values, **changes})


def line_in_row(
    record: Record, sources: Sources, finder: StationFinder, builder: LineBuilder
) -> Line:
    if record["capacity"] == 0:
        fix = "give a capacity above 0, or leave the cell empty"
        raise InputError.of("this line has no capacity", record.place("capacity"), fix)
    arcs = builder.arcs_along(record["stops"], record["service"] or (), record.place("stops"))
    own = {column: record[column] for column in _OWN_VALUES}
    own |= {"colour": _colour(record, sources), "route": record["feed_route"]}
    own["calls"] = _calls(record, len(arcs) + 1) or None
    far_end = far_end_in_row(record, finder, builder)
    return builder.line(arcs, record["line"], far_end, _times(record, len(arcs)), **own)


def _times(record: Record, legs: int) -> tuple[float, ...]:
    times = tuple(map(float, record["times"] or ()))
    if times and len(times) != legs:
        cause = f"this line has {counted(legs, 'leg')}, and {counted(len(times), 'time')}"
        raise InputError.of(
            cause, record.place("times"), "give one time from each stop to the next"
        )
    return times


def _calls(record: Record, stops: int) -> tuple[int, ...]:
    words = [word.lower() for word in record["calls"] or ()]
    if len(words) == 1 and words[0] not in CALLS:
        return ()  # a column of that name may as well count them
    if words and (len(words) != stops or not CALLS.keys() >= {*words}):
        cause = f"`calls` needs `on`, `off` or `both` for each of this line's {stops} stops"
        raise InputError.of(cause, record.place("calls"), "at `on`, passengers may only board")
    return plain_calls([CALLS[word] for word in words])


def _colour(record: Record, sources: Sources) -> str | None:
    if match := re.fullmatch(r"#?([0-9a-f]{6})", (record["colour"] or "").lower()):
        return f"#{match[1]}"
    if record["colour"]:
        cause = f"ignored the colour `{record['colour']}`"
        sources.warn(cause, record.place("colour"), "write six hexadecimal digits, as in `#0072b2`")
    return None


def far_end_in_row(record: Record, finder: StationFinder, builder: LineBuilder) -> int:
    stops, place = record["stops"], partial(record.place, "far_end")
    if not record["far_end"] or (station := finder.find(record["far_end"], place)) is None:
        return 0
    far_end = nearest_halfway(stops, station)
    if not (far_end and builder.directed and stops[0] == stops[-1]):
        cause = "`far_end` must be a stop on the way of a directed ring"
        raise InputError.of(cause, place(), "name the stop where it turns back, or leave it out")
    return far_end
