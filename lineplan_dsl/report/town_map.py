"""What the true map of a town shows, for its script. `templates/map/types.d.ts` has the form."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import pairwise
from typing import Any

import numpy as np

from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.report.change_map import LEGENDS, departures_colour, minutes_colour
from lineplan_dsl.report.changes import PlaceChange
from lineplan_dsl.report.transit_map import LOAD_CLASSES
from lineplan_dsl.results import wording
from lineplan_dsl.results.colours import ink_on, line_colours, own_colours
from lineplan_dsl.results.record import LineRecord, Result
from lineplan_dsl.results.shapes import Shapes, packed
from lineplan_dsl.results.usage import departures, fixed_calls
from lineplan_dsl.spec.mistakes import counted
from lineplan_dsl.text.names import without_number

_STOPS_APART = 1.0  # km, from which the usual leg is a railway's

Data = dict[str, Any]


def is_town(result: Result) -> bool:
    """Whether all its stations are located, and it has streets or its stops lie close together."""
    if not result.stops or any(each.lat is None for each in result.stops):
        return False
    ids = [each.id for each in result.stops]
    points = in_space([x.lat for x in result.stops], [x.lon for x in result.stops])
    at = dict(zip(ids, points, strict=True))
    apart = np.median([np.linalg.norm(at[x.start] - at[x.end]) for x in result.connections])
    return bool(result.streets or 0 < apart < _STOPS_APART)


def family(line: LineRecord) -> str:
    """The same for a route's stopping patterns and variants, which share a lane and a colour."""
    return (without_number(line.name) if line.route else line.name).removesuffix("*")


def family_colours(result: Result, known: Mapping[str, str] | None = None) -> dict[str, str]:
    """With those that are `known` from another map."""
    known, sharing = dict(known or {}), defaultdict[frozenset[str], set[int]](set)
    number = {name: at for at, name in enumerate(dict.fromkeys(map(family, result.lines)))}
    for line in result.lines:
        for leg in pairwise(line.stops):
            sharing[frozenset(leg)].add(number[family(line)])
    own = own_colours((family(line), line.colour) for line in result.lines)
    fixed = {name: colour for name, colour in own.items() if colour not in known.values()} | known
    given = {at: fixed[name] for name, at in number.items() if name in fixed}
    taken = [colour for name, colour in known.items() if name not in number]
    colours = line_colours(len(number), {(*x,) for x in sharing.values()}, given, taken)
    return known | dict(zip(number, colours, strict=True))


def background(result: Result) -> Data:
    """What does not depend on the plan."""
    return {
        "streets": result.streets and result.streets._asdict(),
        "loadClasses": [(min(limit, 1e9), colour, name) for limit, colour, name in LOAD_CLASSES],
        "changeKey": LEGENDS,
        "zones": {zone.id: zone.geometry for zone in result.zones if zone.geometry},
    }


def plan_data(result: Result, colours: Mapping[str, str], keys: Sequence[str]) -> Data:
    """`keys` are by line."""
    index, names = {x.id: at for at, x in enumerate(result.stops)}, wording.station_names(result)
    shapes, legs = Shapes(result), dict[tuple[str, ...], int]()
    is_directed, lanes = any(x.directed for x in result.lines), list(colours)
    by_band = [{x.name: x for x in band.lines} for band in result.bands]

    def described(line: LineRecord, key: str) -> Data:
        running = [band.get(line.name) for band in by_band] or [line]
        ends = (leg if is_directed else tuple(sorted(leg)) for leg in pairwise(line.stops))
        return {
            "key": key,
            "name": line.name,
            "colour": colours[family(line)],
            "ink": ink_on(colours[family(line)]),
            "lane": lanes.index(family(line)),
            "title": wording.route(line, names),
            "origin": wording.origin(line),
            "trip": wording.trip(line),
            "headway": wording.headways(line, result),
            "stops": [index[stop] for stop in line.stops],
            "legs": [legs.setdefault(leg, len(legs)) for leg in ends],
            "farEnd": line.far_end,
            "bands": [each and _running(each, result) for each in running],
        }

    lines = list(map(described, result.lines, keys))
    estimates = {frozenset((x.start, x.end)) for x in result.connections if x.is_estimate}
    weights, fixed = _weights(result), fixed_calls(result)
    return {
        "bands": [band.name for band in result.bands],
        "isDirected": is_directed,
        "stops": [
            {"id": x.id, "name": names[x.id], "lat": x.lat, "lon": x.lon, "weight": weights[x.id]}
            for x in result.stops
        ],
        "fixed": {id: counted(count, "fixed trip") for id, count in fixed.items()},
        "legs": [
            {
                "start": index[leg[0]],
                "shape": packed(shapes.leg(*leg, directed=is_directed)),
                "isEstimate": frozenset(leg) in estimates,
            }
            for leg in legs
        ],
        "lines": lines,
    }


def _running(line: LineRecord, result: Result) -> Data:
    return {
        "frequency": line.frequency,
        "headway": wording.interval(line.frequency, result),
        "seats": min(line.seats, 1e9),
        "loads": [[round(load, 1) for load in direction] for direction in line.loads],
    }


def _weights(result: Result) -> dict[str, float]:
    """By station: how much its name helps to find one's way."""
    ends = Counter(end for line in result.lines for end in line.ends)
    return {id: round(x * (1 + 9 * bool(ends[id])), 2) for id, x in departures(result).items()}


def change_data(stations: Sequence[PlaceChange], zones: Sequence[PlaceChange]) -> Data:
    """Without zones, the stations stand for the areas too."""

    def minutes(place: PlaceChange) -> Data:
        text = "{:.1f} → {:.1f} min a journey".format(*place.minutes or ())
        return {"id": place.id, "colour": minutes_colour(place), "text": f"{place.name}: {text}"}

    def service(place: PlaceChange) -> Data:
        text = " → ".join(map(wording.amount, place.departures))
        return {
            "id": place.id,
            "colour": departures_colour(place),
            "text": f"{text} departures an hour",
        }

    return {
        "hasZones": bool(zones),
        "areas": [minutes(each) for each in zones or stations if each.minutes],
        "stops": [service(each) for each in stations if each.lost_share],
    }
