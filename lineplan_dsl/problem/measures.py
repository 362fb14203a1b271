"""Sums over lines: the one statement of what any line, listed or free, adds to any rule.

A line visits *places*: its arcs, its calls, its two ends, the network as a whole and, if it is
listed, itself. A rule is a set of *terms* at such places. Each term counts something, and meets one
of the rule's conditions. A line that meets them all has an *entry* in the rule's row.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import numpy as np
from numba.extending import register_jitable

from lineplan_dsl.problem.arcs import opposite
from lineplan_dsl.problem.line_table import LineTable
from lineplan_dsl.problem.lines import Line
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.rules import MEASURES, Rule
from lineplan_dsl.problem.service import whole_vehicles
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel, inline_kernel
from lineplan_dsl.runtime.structs import Struct

register_jitable(whole_vehicles)

UNLISTED = -1
_ARC, _CALL, _START, _END, _ANYWHERE, _LISTED = range(6)  # kinds of place
# Conditions, as bits. A directed line meets the second only after the first.
_FIRST, _SECOND, _IS_NAMED = 1, 2, 4


class Terms(Struct):
    places: Ints  # by kind: the number of its first place
    first: Ints  # by place: its first term
    row: Ints  # by term, like the next two
    count: Floats
    condition: Ints
    conditions: Ints  # by row, like the rest
    band: Ints  # -1 for all
    counts_each: Flags  # or else a line counts once
    per_line: Floats  # for each thing counted, like the next two
    per_departure: Floats
    per_cost: Floats
    directed: bool
    counted: Floats  # scratch, like the next two, and all zero between lines
    met: Ints
    touched: Ints

    def for_one_thread(self) -> "Terms":
        scratch = {name: getattr(self, name).copy() for name in ("counted", "met", "touched")}
        return self.replace(**scratch)


class Entries(Struct):
    """Line `l` has the entries `first[l]:end[l]`."""

    first: Ints
    end: Ints
    row: Ints  # by entry, like the next three
    per_line: Floats
    per_departure: Floats
    is_rounded: Flags  # what its departures add is a number of whole vehicles
    counts_routes: Flags  # by row: `per_line` counts once for all the bands in which a route runs


def terms_of(
    rules: Sequence[Rule], lines: Sequence[Line], network: Network, directed: bool
) -> Terms:
    stations = len(network.stations)
    places = np.cumsum([0, network.arc_count, stations, stations, stations, 1, len(lines)])
    listed = _Listed(lines if any(r.path or r.name or r.unchanged for r in rules) else ())
    terms = [
        (places[kind] + place, row, count, condition)
        for row, rule in enumerate(rules)
        for kind, place, count, condition in _terms(rule, listed, directed)
    ]
    place, row, count, condition = np.array(terms, np.int64).reshape(-1, 4).T
    order = np.argsort(place, kind="stable")
    conditions = np.zeros(len(rules), np.int64)
    np.bitwise_or.at(conditions, row, condition)
    conditions[[bool(rule.path or rule.name) for rule in rules]] |= _IS_NAMED
    measures = [MEASURES[rule.measure] for rule in rules]
    return Terms(
        places,
        np.searchsorted(place[order], np.arange(places[-1] + 1)),
        row[order],
        count[order].astype(float),
        condition[order],
        conditions,
        band=np.array([-1 if rule.band is None else rule.band for rule in rules], np.int64),
        counts_each=np.array([MEASURES[r.measure].counts_each and len(r.stops) < 2 for r in rules]),
        per_line=np.array([measure.per_line for measure in measures], float),
        per_departure=np.array([measure.per_departure for measure in measures], float),
        per_cost=np.array([measure.per_cost for measure in measures], float),
        directed=directed,
        counted=np.zeros(len(rules)),
        met=np.zeros(len(rules), np.int64),
        touched=np.zeros(len(rules), np.int64),
    )


class _Listed:
    def __init__(self, lines: Sequence[Line]) -> None:
        self._by_name: dict[str | None, set[int]] = defaultdict(set)
        self._by_path: dict[tuple[int, ...], set[int]] = defaultdict(set)
        for index, line in enumerate(lines):
            self._by_name[line.name].add(index)
            self._by_path[line.path].add(index)

    def named_by(self, rule: Rule) -> set[int]:
        if rule.path and rule.name:
            return self.called(rule.name, rule.path)
        return self._by_path[rule.path] if rule.path else self._by_name[rule.name]

    def called(self, name: str | None, path: tuple[int, ...]) -> set[int]:
        return self._by_name[name] & self._by_path[path]


def _terms(rule: Rule, listed: _Listed, directed: bool) -> Iterator[tuple[int, int, int, int]]:
    """Each with its kind of place, its number among those, its count and its condition."""
    is_named, starting = bool(rule.path or rule.name), MEASURES[rule.measure].starting
    for line in listed.named_by(rule) if is_named else ():
        yield _LISTED, line, not (rule.arcs or rule.stops), _IS_NAMED
    for name, path in rule.unchanged:
        yield from ((_LISTED, line, -2, _FIRST) for line in listed.called(name, path))
    if rule.arcs:
        arcs = rule.arcs.union(() if directed else map(opposite, rule.arcs))
        yield from ((_ARC, arc, 1, _FIRST) for arc in arcs)
    elif starting:
        yield from (
            (_START, rule.stops[0], starting, _FIRST),
            (_END, rule.stops[0], -starting, _FIRST),
        )
    elif rule.stops:
        yield from (
            (_CALL, stop, 1, bit) for stop, bit in zip(rule.stops, (_FIRST, _SECOND), strict=False)
        )
    elif not is_named:
        yield _ANYWHERE, 0, 1, _FIRST


def most_entries(terms: Terms, stops: int) -> int:
    """Of an unlisted line with so many stops."""
    by_place = np.diff(terms.first[: terms.places[_LISTED] + 1])
    return int(min(len(terms.band), by_place[-1] + (2 * stops + 1) * by_place[:-1].max()))


def entries_of(terms: Terms, lines: LineTable, counts_routes: Flags) -> Entries:
    by_place, places, count = np.diff(terms.first), terms.places, len(lines.last)
    ends = (
        places[_START] + lines.station[lines.first[:-1]],
        places[_END] + lines.station[lines.last],
    )
    visited = lines.arc[lines.arc < places[_CALL]], places[_CALL] + lines.station, *ends
    room = sum(by_place[each].sum() for each in visited) + by_place[places[_LISTED] :].sum()
    room += count * by_place[places[_ANYWHERE]]
    first = np.zeros(count + 1, np.int64)
    weights = np.zeros(room, np.int64), np.zeros(room), np.zeros(room), np.zeros(room, bool)
    entries = Entries(first, first[1:], *weights, counts_routes)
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
    is_ring, band, rows = station[first] == station[last], lines.band[line], 0
    in_order = terms.directed and not is_ring
    for step in range(-4, 2 * (last - first) + 1):
        if step == -4:
            place = places[_ANYWHERE]
        elif step == -3 and listed != UNLISTED:
            place = places[_LISTED] + listed
        elif step in (-2, -1):
            place = places[_START] + station[first] if step == -2 else places[_END] + station[last]
        elif step > 0 and step % 2:
            place = lines.arc[first + step // 2]
        elif step > 0 or (step == 0 and not is_ring):
            place = places[_CALL] + station[first + step // 2]
        else:
            continue
        for term in range(terms.first[place], terms.first[place + 1]):
            row, condition = terms.row[term], terms.condition[term]
            is_early = in_order and condition == _SECOND and not terms.met[row] & _FIRST
            if terms.band[row] in (-1, band) and not is_early:
                if not terms.met[row]:
                    terms.touched[rows], rows = row, rows + 1
                terms.met[row] |= condition
                terms.counted[row] += terms.count[term]

    entry = entries.first[line]
    for row in terms.touched[:rows]:
        count = terms.counted[row] if terms.counts_each[row] else 1.0
        if count and terms.met[row] == terms.conditions[row]:
            cost, entries.row[entry] = terms.per_cost[row], row
            entries.per_line[entry] = count * (terms.per_line[row] + cost * lines.fixed_cost[line])
            per_departure = terms.per_departure[row] + cost * lines.variable_cost[line]
            entries.per_departure[entry] = count * per_departure
            entries.is_rounded[entry] = lines.whole_vehicles[line] and cost != 0
            entry += 1
        terms.met[row], terms.counted[row] = 0, 0.0
    entries.end[line] = entry


@inline_kernel
def add_line(
    line: int, frequency: float, is_new_route: bool, entries: Entries, totals: Floats
) -> None:
    """To the total of each row. Its route is new unless another band has added it already."""
    for entry in range(entries.first[line], entries.end[line]):
        row, added = entries.row[entry], entries.per_departure[entry] * frequency
        if entries.is_rounded[entry]:
            added = whole_vehicles(added)
        if is_new_route or not entries.counts_routes[row]:
            added += entries.per_line[entry]
        totals[row] += added


@compact_kernel
def add_lines(frequency: Floats, is_new_route: Flags, entries: Entries, totals: Floats) -> None:
    for line in range(len(frequency)):
        if frequency[line] > 0:
            add_line(line, frequency[line], is_new_route[line], entries, totals)
