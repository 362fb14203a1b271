"""Route sets, as the literature on route design lists them.

One route a row, its stops joined by `-`. A set may begin with a title and its number of routes.
"""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path

from lineplan_dsl.runtime.diagnostics import InputError, Place, Warn
from lineplan_dsl.spec.mistakes import counted, did_you_mean, some_of
from lineplan_dsl.text.decoding import numbered_lines, printable

_DASH = re.compile(r"\s*[-\u2010-\u2015\u2212]\s*")
_SEPARATOR = re.compile(r"[,;\t|]")


@dataclass
class RouteSet:
    title: str = ""
    count: tuple[int, Place] | None = None
    routes: list[tuple[list[str], Place]] = field(default_factory=list)


def read_route_sets(path: Path, stations: Collection[str], warn: Warn) -> list[RouteSet]:
    """None if no row is a route, or if the dashes stand in the cells of a table."""
    sets = [RouteSet()]
    for number, written in numbered_lines(path, warn):
        # A spreadsheet adds quotes, and separators for empty columns.
        text = written.strip(" \t,;").strip('"').strip()
        place, last = Place(str(path), number, text=printable(written[:200])), sets[-1]
        if not text or text.startswith("#"):
            continue
        if stops := _stops(text, stations):
            last.routes.append((stops, place))
            continue
        count = re.fullmatch("[0-9]{1,9}", text)
        if last.routes or last.count or (last.title and not count):
            sets.append(last := RouteSet())
        if count:
            last.count = int(text), place
        else:
            last.title = text
    unknown = (x for each in sets for stops, _ in each.routes for x in stops if x not in stations)
    titles = (each.title for each in sets)
    is_table = all(any(map(_SEPARATOR.search, texts)) for texts in (titles, unknown))
    if is_table or not any(each.routes for each in sets):
        return []
    return [part for each in sets if each.routes or each.count for part in _paragraphs(each)]


def _stops(text: str, stations: Collection[str]) -> list[str]:
    """Nothing for a title, which may have a dash too. A station's own dashes stay in its id."""
    parts, stops = _DASH.split(text), []
    while parts:
        lengths = (n for n in range(min(len(parts), 8), 1, -1) if "-".join(parts[:n]) in stations)
        length = next(lengths, 1)
        stops.append("-".join(parts[:length]))
        del parts[:length]
    likely = sum(stop in stations or stop.isdecimal() for stop in stops)
    return stops if len(stops) > 1 and 2 * likely >= len(stops) and likely > (" " in text) else []


def _paragraphs(routes: RouteSet) -> Iterator[RouteSet]:
    """Without a count, a blank row parts two sets, unless every row has one."""
    rows = [place.line or 0 for _, place in routes.routes]
    steps = [after - before for before, after in pairwise(rows)]
    ends = [i + 1 for i, step in enumerate(steps) if step > min(steps) and not routes.count]
    for begin, end in pairwise([0, *ends, len(rows)]):
        yield RouteSet("" if begin else routes.title, routes.count, routes.routes[begin:end])


def choose_route_set(sets: list[RouteSet], wanted: str | None, path: Path) -> RouteSet:
    """By its title, or by its number from 1."""
    titles = [each.title for each in sets if each.title]
    if wanted is None:
        chosen = sets
    elif not (chosen := [s for s in sets if _plain(s.title) == _plain(wanted)]):
        chosen = [each for number, each in enumerate(sets, 1) if str(number) == wanted.strip()]
    if len(chosen) != 1:
        fix = f"choose one with --route-set, by its title or its number from 1 to {len(sets)}"
        if wanted is not None and not chosen:
            fix = did_you_mean(wanted, titles) if titles else fix
            raise InputError.of(f"this file has no route set `{wanted}`", Place(str(path)), fix)
        named = f": {some_of(titles)}" if titles and wanted is None else ""
        raise InputError.of(f"this file has {len(chosen)} route sets{named}", Place(str(path)), fix)
    count, routes = chosen[0].count, chosen[0].routes
    if count and count[0] != len(routes):
        cause = f"this set should have {counted(count[0], 'route')}, and has {len(routes)}"
        raise InputError.of(cause, count[1], "write each route on one row, its stops joined by `-`")
    return chosen[0]


def _plain(title: str) -> str:
    return " ".join(title.casefold().split())
