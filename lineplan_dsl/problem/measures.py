"""Sums over lines: the one statement of what any line, listed or free, adds to any rule.

A line visits *places*: its arcs, its calls, its ends, the network as a whole and, if it is listed,
itself. Each filter of a term puts *marks* on some places. A line that passes a mark of every filter
counts in that term, and has an *entry* in the row of the term's rule.
"""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from typing import Any

import numpy as np
from numba.extending import register_jitable

from lineplan_dsl.problem.arcs import opposite
from lineplan_dsl.problem.line_table import LineTable
from lineplan_dsl.problem.lines import Line
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.rules import MEASURES, Rule, Term
from lineplan_dsl.problem.service import whole_vehicles
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel, inline_kernel
from lineplan_dsl.runtime.structs import Struct

register_jitable(whole_vehicles)

UNLISTED = -1
WEIGHTS = "per_line", "per_route", "per_departure", "per_rounding"  # of an entry
_LINES, _DEPARTURES, _VEHICLES, _HOURS, _KILOMETRES, _COST = range(len(MEASURES))
_ARC, _CALL, _START, _FINISH, _TURN, _ANYWHERE, _LISTED = range(7)  # kinds of place
_PLACES = {
    "over": (_ARC,),
    "calls_at": (_CALL,),
    "calls_later": (_CALL,),
    "starts_at": (_START,),
    "finishes_at": (_FINISH,),
    "ends_at": (_START, _FINISH, _TURN),
}


class Terms(Struct):
    places: Ints  # by kind: the number of its first place
    first: Ints  # by place: its first mark
    term: Ints  # by mark, like the next three
    count: Floats
    bit: Ints  # of its filter
    after: Ints  # that of the filter which a directed line must have met before, or 0
    row: Ints  # by term, like the rest
    measure: Ints
    weight: Floats
    bits: Ints  # of all its filters
    band: Ints  # -1 for all
    counts_each: Flags  # or else a line counts once
    counts_routes: Flags  # once for all the bands in which a route runs
    directed: bool
    counted: Floats  # scratch, like the rest. This and the next are all zero between lines
    met: Ints
    touched: Ints
    entry_of: Ints  # by row

    def for_one_thread(self) -> "Terms":
        scratch = "counted", "met", "touched", "entry_of"
        return self.replace(**{name: getattr(self, name).copy() for name in scratch})


class Entries(Struct):
    """Line `l` has the entries `first[l]:end[l]`, each in another row."""

    first: Ints
    end: Ints
    rounded: Floats  # by line: its vehicles for a departure if they are rounded up, and else 0
    row: Ints  # by entry, like the rest
    per_line: Floats  # if it runs
    per_route: Floats  # once for all bands
    per_departure: Floats
    per_rounding: Floats  # for the part of a vehicle that rounding up adds


def terms_of(
    rules: Sequence[Rule], lines: Sequence[Line], network: Network, directed: bool, has_bands: bool
) -> Terms:
    stations = len(network.stations)
    places = np.cumsum([0, network.arc_count, *[stations] * 4, 1, len(lines)])
    terms = [term for rule in rules for term in rule.terms]
    names_lines = any(each.kind == "line" for term in terms for each in term.filters)
    listed: dict[Hashable, list[int]] = defaultdict(list)
    for index, line in enumerate(lines if names_lines else ()):
        for key in line.name, line.path, (line.name, line.path):
            listed[key].append(index)
    marks = [
        (places[kind] + place, number, *rest)
        for number, term in enumerate(terms)
        for kind, place, *rest in _marks(term, listed, directed)
    ]
    columns = np.array(marks, float).reshape(-1, 5)
    columns = columns[np.argsort(columns[:, 0], kind="stable")].T.copy()
    place, term_of, bit, after = columns[:4].astype(np.int64)
    bands = np.array([-1 if term.band is None else term.band for term in terms], np.int64)
    measures = np.array([MEASURES.index(term.measure) for term in terms], np.int64)
    return Terms(
        places,
        np.searchsorted(place, np.arange(places[-1] + 1)),
        *(term_of, columns[4], bit, after),
        row=np.repeat(np.arange(len(rules)), [len(rule.terms) for rule in rules]),
        measure=measures,
        weight=np.array([term.weight for term in terms], float),
        bits=np.array([(1 << max(1, len(term.filters))) - 1 for term in terms], np.int64),
        band=bands,
        counts_each=np.array([any(each.counts for each in term.filters) for term in terms], bool),
        counts_routes=(bands < 0) & (measures == _LINES) & has_bands,
        directed=directed,
        counted=np.zeros(len(terms)),
        met=np.zeros(len(terms), np.int64),
        touched=np.zeros(len(terms), np.int64),
        entry_of=np.zeros(len(rules), np.int64),
    )


def _marks(
    term: Term, listed: dict[Hashable, list[int]], directed: bool
) -> Iterator[tuple[int, int, int, int, float]]:
    """Each with its kind of place, its number among those, its two bits and its count."""
    if not term.filters:
        yield _ANYWHERE, 0, 1, 0, 0.0
    for number, (kind, values, counts) in enumerate(term.filters):
        bits = 1 << number, (1 << number >> 1) * (kind == "calls_later")
        marked: dict[Any, float] = dict(zip(values, counts or [0.0] * len(values), strict=True))
        if kind == "over" and not directed:
            marked |= {opposite(arc): count for arc, count in marked.items()}
        for value, count in marked.items():
            if kind == "line":
                yield from ((_LISTED, line, *bits, count) for line in listed.get(value, ()))
            else:
                yield from ((place, value, *bits, count) for place in _PLACES[kind])


def most_entries(terms: Terms, stops: int) -> int:
    """Of an unlisted line with so many stops."""
    by_place = np.diff(terms.first[: terms.places[_LISTED] + 1])
    return int(min(len(terms.entry_of), by_place[-1] + (2 * stops + 2) * by_place[:-1].max()))


def entries_of(terms: Terms, lines: LineTable) -> Entries:
    by_place, places, count = np.diff(terms.first), terms.places, len(lines.last)
    first_stop = lines.first[:-1]
    ends = (_START, first_stop), (_FINISH, lines.last), (_TURN, first_stop + lines.far_end)
    visited = [lines.arc[lines.arc < places[_CALL]], places[_CALL] + lines.station]
    visited += [places[kind] + lines.station[entry] for kind, entry in ends]
    room = sum(by_place[each].sum() for each in visited) + by_place[places[_LISTED] :].sum()
    room = min(room + count * by_place[places[_ANYWHERE]], count * len(terms.entry_of))
    first = np.zeros(count + 1, np.int64)
    weights = (np.zeros(room) for _ in WEIGHTS)
    entries = Entries(first, first[1:], np.zeros(count), np.zeros(room, np.int64), *weights)
    enter_listed_lines(terms, lines, entries)
    return entries


@compact_kernel
def enter_listed_lines(terms: Terms, lines: LineTable, entries: Entries) -> None:
    for line in range(len(lines.last)):
        enter_line(line, line, terms, lines, entries)


@inline_kernel
def enter_line(line: int, listed: int, terms: Terms, lines: LineTable, entries: Entries) -> None:
    """Write its entries. `listed` is its place among the lines that the terms know, or UNLISTED."""
    first, last, places, station = lines.first[line], lines.last[line], terms.places, lines.station
    is_ring, band, touched = station[first] == station[last], lines.band[line], 0
    in_order = terms.directed and not is_ring
    for step in range(-5, 2 * (last - first) + 1):
        if step == -5:
            place = places[_ANYWHERE]
        elif step == -4 and listed != UNLISTED:
            place = places[_LISTED] + listed
        elif step == -3:
            place = places[_TURN] + station[first + lines.far_end[line]]
        elif step in (-2, -1):
            place = (
                places[_START] + station[first] if step < -1 else places[_FINISH] + station[last]
            )
        elif step > 0 and step % 2:
            place = lines.arc[first + step // 2]
        elif step > 0 or (step == 0 and not is_ring):
            place = places[_CALL] + station[first + step // 2]
        else:
            continue
        for mark in range(terms.first[place], terms.first[place + 1]):
            term, after = terms.term[mark], terms.after[mark]
            is_early = in_order and terms.met[term] & after != after
            if terms.band[term] in (-1, band) and not is_early:
                if not terms.met[term]:
                    terms.touched[touched], touched = term, touched + 1
                terms.met[term] |= terms.bit[mark]
                terms.counted[term] += terms.count[mark]

    begin = end = entries.first[line]
    entries.rounded[line] = lines.variable_cost[line] * lines.whole_vehicles[line]
    for term in terms.touched[:touched]:
        weight = terms.weight[term] * (terms.counted[term] if terms.counts_each[term] else 1.0)
        if weight and terms.met[term] == terms.bits[term]:
            row, entry = terms.row[term], terms.entry_of[terms.row[term]]
            if not (begin <= entry < end and entries.row[entry] == row):
                entry, end = end, end + 1
                terms.entry_of[row], entries.row[entry] = entry, row
                entries.per_line[entry] = entries.per_route[entry] = 0.0
                entries.per_departure[entry] = entries.per_rounding[entry] = 0.0
            _add_term(term, weight, line, entry, terms, lines, entries)
        terms.met[term], terms.counted[term] = 0, 0.0
    entries.end[line] = end


@inline_kernel
def _add_term(
    term: int, weight: float, line: int, entry: int, terms: Terms, lines: LineTable, to: Entries
) -> None:
    measure = terms.measure[term]
    if terms.counts_routes[term]:
        to.per_route[entry] += weight
    elif measure == _LINES:
        to.per_line[entry] += weight
    elif measure == _DEPARTURES:
        to.per_departure[entry] += weight
    elif measure == _HOURS:
        to.per_departure[entry] += weight * lines.hours[line]
    elif measure == _KILOMETRES:
        to.per_departure[entry] += weight * lines.kilometres[line]
    else:
        figure = lines.variable_cost[line] if measure == _COST else lines.vehicles[line]
        to.per_departure[entry] += weight * figure
        to.per_line[entry] += weight * lines.fixed_cost[line] * (measure == _COST)
        to.per_rounding[entry] += weight * lines.whole_vehicles[line]


@inline_kernel
def add_line(
    line: int, frequency: float, is_new_route: bool, entries: Entries, totals: Floats
) -> None:
    """To the total of each row. Its route is new unless another band has added it already."""
    vehicles = entries.rounded[line] * frequency
    rounding = whole_vehicles(vehicles) - vehicles
    for entry in range(entries.first[line], entries.end[line]):
        added = entries.per_departure[entry] * frequency + entries.per_rounding[entry] * rounding
        totals[entries.row[entry]] += (
            added + entries.per_line[entry] + entries.per_route[entry] * is_new_route
        )


@compact_kernel
def add_lines(frequency: Floats, is_new_route: Flags, entries: Entries, totals: Floats) -> None:
    for line in range(len(frequency)):
        if frequency[line] > 0:
            add_line(line, frequency[line], is_new_route[line], entries, totals)
