"""A feed's agencies and routes, and which of them the user has chosen."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from lineplan_dsl.imports.dataset import some
from lineplan_dsl.imports.gtfs.files import FeedFile
from lineplan_dsl.problem.feed import FeedAgency, FeedRoute
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.text.names import plain_key

# By route_type; the extended types go by their hundreds.
MODES = {
    **{0: "tram", 1: "metro", 2: "rail", 3: "bus", 4: "ferry", 5: "tram", 6: "cableway"},
    **{7: "funicular", 11: "bus", 12: "metro", 100: "rail", 200: "bus", 300: "rail"},
    **{400: "metro", 500: "metro", 600: "metro", 700: "bus", 800: "bus", 900: "tram"},
    **{1000: "ferry", 1200: "ferry", 1300: "cableway", 1400: "funicular"},
}
_BUS = 3
_ON_DEMAND = frozenset({715, *range(1500, 1600)})  # buses that must be booked, and taxis


@dataclass(frozen=True, order=True)
class Route:
    name: str
    mode: str
    source: FeedRoute
    is_kept: bool = False  # as it is today

    @property
    def is_on_demand(self) -> bool:
        return self.source.type in _ON_DEMAND

    @property
    def family(self) -> tuple[str, str, bool]:
        """Only routes of one family may be the two directions of a line."""
        return self.mode, self.source.agency, self.is_kept


def read_agencies(file: FeedFile) -> dict[str, FeedAgency]:
    """By id. A feed with one agency needs no id, and many have no agency.txt."""
    file = file.without(file["agency_id"].duplicated(), "agency_id", "is that of an earlier row")
    agencies = {row[0]: FeedAgency(*row[:4]) for row in file.frame.itertuples(index=False)}
    return agencies or {"": FeedAgency("", "", "", "")}


def read_routes(file: FeedFile, agencies: dict[str, FeedAgency]) -> dict[str, Route]:
    """Adds to `agencies` those that only a route names."""
    file = file.distinct("route_id")
    file.note_continuous_stops()
    file.note(file["route_type"] == "", "route_type", "is blank", "took {} for a bus")
    types = file.whole("route_type", optional=True).fillna(_BUS).astype(int)
    if len(agencies) > 1:
        unknown = ~file["agency_id"].isin(agencies)
        file.note(unknown, "agency_id", "is not in agency.txt", "gave an agency of its own to {}")
        agencies |= {id: FeedAgency(id, id, "", "") for id in file["agency_id"][unknown]}
    routes = {}
    for row, kind in zip(file.frame.to_dict("records"), types, strict=True):
        names = row["route_short_name"], row["route_long_name"], row["route_id"]
        agency = row["agency_id"] if row["agency_id"] in agencies else next(iter(agencies))
        colour = re.fullmatch("#?([0-9A-Fa-f]{6})", row["route_color"])
        routes[names[2]] = Route(
            " ".join(next(filter(None, names)).split()),
            MODES.get(kind if kind < 100 else kind // 100 * 100, "other"),
            FeedRoute(names[2], agency, *names[:2], kind, colour[1] if colour else ""),
        )
    return routes


def routes_named(routes: Iterable[Route], wanted: Sequence[str], file: str) -> set[Route]:
    """`wanted` holds ids, names or modes; if it is empty, all routes are."""
    names = {r: (r.source.id, r.source.short_name, r.source.long_name, r.mode) for r in routes}
    words = {route: {name.casefold() for name in own} for route, own in names.items()}
    asked = {word.casefold() for word in wanted}
    if unknown := asked.difference(*words.values()):
        raise InputError.of(
            f"no route has the id, name or mode {some(sorted(unknown))}",
            Place(file),
            f"the ids are {some([route.source.id for route in names], shown=10)}",
        )
    return {route for route, own in words.items() if not asked or own & asked}


def agencies_named(agencies: Iterable[FeedAgency], wanted: Sequence[str], file: str) -> set[str]:
    """The ids of those with these ids or names; a part of one name will do."""
    agencies, ids = list(agencies), set()
    for key in map(plain_key, wanted):
        exact = [each for each in agencies if key in (plain_key(each.id), plain_key(each.name))]
        partly = [each for each in agencies if key in plain_key(each.name)]
        if not exact and len(partly) != 1:
            raise InputError.of(
                f"{'several agencies have' if partly else 'no agency has'} the id or name {key!r}",
                Place(file),
                f"choose from {some([each.name or each.id for each in partly or agencies], 10)}",
            )
        ids |= {each.id for each in exact or partly}
    return ids
