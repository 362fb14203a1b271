"""A map of who gains and who loses: zones by minutes a passenger, stations by departures."""

import math
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from lineplan_dsl.report.changes import PlaceChange
from lineplan_dsl.report.comparison import Comparison
from lineplan_dsl.report.transit_map import Drawing

# From a great gain to a great loss, in colours that the colour-blind can tell apart.
_COLOURS = "#2166ac", "#92c5de", "#e9ecef", "#f4a582", "#b2182b"
_MINUTES = (
    (-3, -0.5, 0.5, 3),
    ("3 min less", "0.5 less", "about the same", "0.5 more", "3 min more"),
)
_DEPARTURES = (-0.499999, -1e-7, 1e-7, 0.499999), ("doubled", "more", "the same", "fewer", "halved")
LEGENDS = {
    "Dots, departures:": list(zip(_COLOURS, _DEPARTURES[1], strict=True)),
    "Areas, mean journey:": list(zip(_COLOURS, _MINUTES[1], strict=True)),
}
_SIZE = 1000


@dataclass(frozen=True)
class Mark:
    place: PlaceChange
    path: str
    colour: str


@dataclass(frozen=True)
class ChangeMap:
    box: str
    radius: float  # of a station
    lines: str
    areas: list[Mark]
    dots: list[Mark]


def change_map(comparison: Comparison, drawing: Drawing) -> ChangeMap:
    """To scale if all stations have a location, or else as in the drawing of the second plan."""
    result = comparison.after
    places = np.array([(each.lon, each.lat) for each in result.stops], float)
    squeeze = math.cos(math.radians(np.nan_to_num(places[:, 1]).mean()))
    is_true = bool(result.zones) or not np.isnan(places).any()
    points = places @ [squeeze, -1j] if is_true else np.array(drawing.points)
    known = points[~np.isnan(points)]
    corner = complex(known.real.min(), known.imag.min())
    scale = _SIZE / (max(np.ptp(known.real), np.ptp(known.imag)) or 1)
    at = {x.id: y for x, y in zip(result.stops, (points - corner) * scale, strict=True) if y == y}
    radius = float(np.clip(90 / math.sqrt(len(at)), 2, 9))

    def outline(coordinates: Any) -> Iterator[str]:
        if isinstance(coordinates[0], float | int):
            yield _circle((np.dot(coordinates, [squeeze, -1j]) - corner) * scale, 2.5 * radius)
        elif isinstance(coordinates[0][0], float | int):
            yield _path(((np.array(coordinates) @ [squeeze, -1j] - corner) * scale).tolist()) + "Z"
        else:
            yield from (path for each in coordinates if each for path in outline(each))

    shapes = {zone.id: (zone.geometry or {}).get("coordinates") for zone in result.zones}
    halos = {x.id: _circle(at[x.id], 2.5 * radius) for x in comparison.stations if x.id in at}
    areas = [
        Mark(x, "".join(outline(shapes[x.id])) if shapes else halos[x.id], minutes_colour(x))
        for x in (comparison.zones if shapes else comparison.stations)
        if x.minutes and (shapes or halos).get(x.id)
    ]
    dots = [
        Mark(x, _circle(at[x.id], radius), departures_colour(x))
        for x in sorted(
            comparison.stations, key=lambda each: (each.lost_share != 0, each.lost_share)
        )
        if x.id in at
    ]
    legs = {tuple(sorted(leg)) for line in result.lines for leg in pairwise(line.stops)}
    lines = "".join(_path([at[a], at[b]]) for a, b in sorted(legs) if a in at and b in at)
    margin = 120 if result.zones and len(at) < 100 else 40
    width, height = (scale * np.ptp(axis) + 2 * margin for axis in (known.real, known.imag))
    return ChangeMap(f"{-margin} {-margin} {width:.0f} {height:.0f}", radius, lines, areas, dots)


def minutes_colour(place: PlaceChange) -> str:
    return _COLOURS[bisect(_MINUTES[0], place.delay)]


def departures_colour(place: PlaceChange) -> str:
    return _COLOURS[bisect(_DEPARTURES[0], place.lost_share)]


def _path(points: Sequence[complex]) -> str:
    return "M" + " ".join(dict.fromkeys(f"{x.real:.1f},{x.imag:.1f}" for x in points))


def _circle(centre: complex, radius: float) -> str:
    arc = f"a{radius:.1f} {radius:.1f} 0 1 0"
    return f"{_path([centre - radius])}{arc} {2 * radius:.1f} 0{arc} {-2 * radius:.1f} 0"
