"""The transit map: lines side by side, stations and their names, and loads."""

import math
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np

from lineplan_dsl.report import layout
from lineplan_dsl.report.corridors import (
    TOWN,
    Corridors,
    Segment,
    find_corridors,
    segment,
    segments,
)
from lineplan_dsl.report.figures import station_passengers, traffic
from lineplan_dsl.report.labels import Label, LabelPlacer
from lineplan_dsl.report.lanes import Curve, Lanes, coordinates, lines_on, order_lanes
from lineplan_dsl.report.rendering import render
from lineplan_dsl.report.trunks import Trunk, tag_trunks
from lineplan_dsl.results.colours import line_colours, own_colours
from lineplan_dsl.results.record import Result
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.text.names import without_number

# The occupancy below which each colour is used, and its words in the legend.
LOAD_CLASSES = (
    (0.5, "#9cc3e0", "under 50%"),
    (0.8, "#3f83bd", "50 to 80%"),
    (0.995, "#f2a33a", "over 80%"),
    (math.inf, "#c62839", "full"),
)


@dataclass(frozen=True)
class Marker:
    """A station: one shape across all its lines, or a dot on each line that calls."""

    station: int
    path: str
    width: float
    lines: list[int]


@dataclass(frozen=True)
class Flow:
    segment: Segment
    path: str
    passengers: float
    seats: float
    width: float
    colour: str


@dataclass(frozen=True)
class Drawing:
    box: tuple[float, float, float, float]  # left, top, width, height
    pitch: float
    points: list[complex]
    track: str
    walks: str
    is_town: bool
    paths: list[str]
    colours: list[str]
    markers: list[Marker]
    labels: list[Label]
    trunks: list[Trunk]
    flows: list[Flow]
    located: int  # stations that lie at their own coordinates


def render_map(result: Result, drawing: Drawing | None = None) -> str:
    """A standalone SVG, with a legend of the lines."""
    return render("map.svg.j2", result=result, drawing=drawing or draw(result))


def draw(
    result: Result,
    colours: Mapping[int, str] | None = None,
    taken: Sequence[str] = (),
    base: Drawing | None = None,
) -> Drawing:
    """`colours` fixes those of some lines, by their index; the others avoid those `taken`.

    Stations and their names stay where they are on `base`, a drawing of these lines and more.
    """
    if not result.stations:
        return Drawing((0, 0, 600, 100), 4, [], "", "", False, [], [], [], [], [], [], 0)
    parts = {station.id for station in result.stations[len(result.stops) :]}
    between_stops = tuple(walk for walk in result.walks if walk.end not in parts)
    result = replace(result, stations=result.stops, walks=between_stops)
    corridors = find_corridors(result)
    courses = [corridors.course_of(line) for line in result.lines]
    bundles, lane_of, is_town = lines_on(courses), _lanes_of(result), len(result.stations) > TOWN
    lanes_on = {each: sorted({lane_of[line] for line in lines}) for each, lines in bundles.items()}
    size = float(np.clip(105 * math.sqrt(len(result.stations)) + 180, 420, 3200))
    thick = float(np.percentile([len(bundle) for bundle in lanes_on.values()] or [1], 95))
    pitch = base.pitch if base else min(6.0, (20 + size / 90) / thick * (0.6 if is_town else 1))
    widths = {each: pitch * len(lanes_on.get(each, ())) for each in corridors.lengths}
    radii = np.full(len(result.stations), 3.0)
    for ends, width in widths.items():
        radii[list(ends)] = np.maximum(radii[list(ends)], width / 2 + 1.5)
    known = layout.geographic(result.stations)
    index, lengths = corridors.index, dict(corridors.lengths)
    walks = [segment(index[walk.start], index[walk.end]) for walk in result.walks]
    lengths = dict.fromkeys(walks, min(lengths.values(), default=1)) | lengths
    points = np.array(base.points) if base else _points(known, lengths, widths, radii, size)
    spots: list[complex] = points.tolist()
    order = {
        each: list(dict.fromkeys(lane_of[line] for line in lines))
        for each, lines in order_lanes(courses, spots).items()
    }
    lanes = Lanes(spots, order, pitch, (1.3 * radii + 6).tolist())
    curves = [lanes.curve(lane, course) for lane, course in zip(lane_of, courses, strict=True)]
    trunks = tag_trunks(result, courses, bundles, spots, base.labels if base else ())
    own = own_colours(zip(lane_of, (line.colour for line in result.lines), strict=True))
    fixed = own | {lane_of[at]: colour for at, colour in (colours or {}).items()}
    by_lane = line_colours(max(lane_of, default=-1) + 1, lanes_on.values(), fixed, taken)
    labels = base.labels if base else _labels(result, points, radii.tolist(), widths, trunks, size)
    corners = [corner for label in labels for corner in label.corners]
    return Drawing(
        box=base.box if base else _box([*spots, *corners], radii.max()),
        pitch=pitch,
        points=spots,
        track="".join(
            _stroke(spots[a], spots[b]) for (a, b), width in widths.items() if width == 0
        ),
        walks="".join(_stroke(spots[a], spots[b]) for a, b in walks if (a, b) not in widths),
        is_town=is_town,
        paths=[curve.path for curve in curves],
        colours=[by_lane[lane] for lane in lane_of],
        markers=_markers(result, courses, curves, lanes),
        labels=labels,
        # Frequencies and loads of different bands do not add up.
        trunks=[] if result.bands else trunks,
        flows=[] if result.bands else _flows(result, corridors, spots, size),
        located=int((~np.isnan(known)).sum()),
    )


def _points(
    known: layout.Points,
    lengths: Mapping[Segment, float],
    widths: Mapping[Segment, float],
    radii: Floats,
    size: float,
) -> layout.Points:
    is_town = len(known) > TOWN
    points = layout.magnify(layout.place(known, lengths, size), radii, 14 if is_town else 30, size)
    if np.isnan(known).all() and len(points) > 40:
        points = layout.straighten(points, widths)
    return layout.spread(points, radii * (0.5 if is_town else 1), widths, 4 if is_town else 10)


def _lanes_of(result: Result) -> list[int]:
    """By line. The stopping patterns of a feed's route share a lane and a colour."""
    routes = [(x.route, without_number(x.name) if x.route else x.name) for x in result.lines]
    number = {route: lane for lane, route in enumerate(dict.fromkeys(routes))}
    return [number[route] for route in routes]


def _stroke(*points: complex) -> str:
    return f"M{coordinates(points[0])}L{coordinates(*(points[1:] or points))}"


def _box(points: Sequence[complex], radius: float) -> tuple[float, float, float, float]:
    across, down = [point.real for point in points], [point.imag for point in points]
    margin = float(radius) + 14
    left, top = min(across) - margin, min(down) - margin
    return left, top, max(across) + margin - left, max(down) + margin - top


def _markers(
    result: Result, courses: Sequence[Sequence[int]], curves: Sequence[Curve], lanes: Lanes
) -> list[Marker]:
    calls: dict[int, dict[int, complex]] = defaultdict(dict)
    skipped = set()
    for line, (course, curve) in enumerate(zip(courses, curves, strict=True)):
        for station, point in zip(course, curve.at_stations, strict=True):
            if result.stations[station].id in result.lines[line].stops:
                calls[station][line] = point
            else:
                skipped.add(station)
    markers = []
    for station, centre in enumerate(lanes.points):
        stops = list(calls[station].values()) or [centre]
        if station in skipped:
            path, width = "".join(map(_stroke, stops)), max(2.4, 0.8 * lanes.pitch)
        else:
            path, width = _capsule(stops, max(4.0, lanes.pitch + 1))
        markers.append(Marker(station, path, width, list(calls[station])))
    return markers


def _capsule(points: Sequence[complex], thinnest: float) -> tuple[str, float]:
    """A stroke with round ends, and its width, that covers the points."""
    start, end = max(combinations([points[0], *points], 2), key=lambda pair: abs(pair[0] - pair[1]))
    length = abs(end - start)
    if length < 1e-6:
        return _stroke(start), thinnest
    along = (end - start) / length
    aside = [((point - start) / along).imag for point in points]
    depth, middle = max(aside) - min(aside), 0.5j * (max(aside) + min(aside))
    inset = min(0.35 * depth, length / 2)
    ends = start + (middle + inset) * along, end + (middle - inset) * along
    return _stroke(*ends), thinnest + depth


def _labels(
    result: Result,
    points: layout.Points,
    radii: Sequence[float],
    widths: Mapping[Segment, float],
    trunks: Sequence[Trunk],
    size: float,
) -> list[Label]:
    """The busiest stations come first, in type that can be read without zooming."""
    placer = LabelPlacer(points)
    for (start, end), width in widths.items():
        placer.add_stroke(complex(points[start]), complex(points[end]), width)
    for point, radius in zip(points.tolist(), radii, strict=True):
        placer.add_marker(point, radius)
    for trunk in trunks:
        placer.reserve(*trunk.corners)
    passengers = station_passengers(result)
    ends = Counter(end for line in result.lines for end in line.ends)
    weights = [passengers.get(n, 0) * (1 + ends[each.id]) for n, each in enumerate(result.stations)]
    ranked = sorted(range(len(points)), key=lambda station: -weights[station])
    major = int(math.sqrt(len(points)) * 1.3) if len(points) > 10 else len(points)
    small, large = min(14.0, 11 + size / 700), min(24.0, 10 + size / 170)
    if len(points) > TOWN:
        small, large, major = 9.0, size / 85, 30
        weights = [
            weight * (0.1 + (ends[s.id] > 0))
            for weight, s in zip(weights, result.stations, strict=True)
        ]
        ranked.sort(key=lambda station: -weights[station])
    labels = []
    for rank, index in enumerate(ranked):
        station, bold = result.stations[index], rank < major
        sizes = (
            (large, max(small, 0.7 * large) if len(points) > TOWN else small)
            if bold
            else (small, 0.8 * small)
        )
        labels.append(placer.place(index, station.name or station.id, radii[index], sizes, bold))
    return [label for label in labels if label]


def _flows(
    result: Result, corridors: Corridors, points: Sequence[complex], size: float
) -> list[Flow]:
    """Each segment in its fuller direction, with all services that run along it."""
    totals: dict[tuple[Segment, bool], list[float]] = defaultdict(lambda: [0.0, 0.0])
    for each in traffic(result):
        course = corridors.courses[each.connection]
        course = course if course[0] == corridors.index[each.start] else course[::-1]
        for start, stretch in zip(course, segments(course), strict=False):
            total = totals[stretch, start == stretch[0]]
            total[0] += each.passengers
            total[1] += each.seats
    by_occupancy = sorted(totals.items(), key=lambda item: item[1][0] / item[1][1])
    fuller = {stretch: total for (stretch, _), total in by_occupancy}
    most = max((passengers for passengers, _ in fuller.values()), default=0.0) or 1.0
    return [
        Flow(
            segment=stretch,
            path=_stroke(points[stretch[0]], points[stretch[1]]),
            passengers=passengers,
            seats=seats,
            width=2.5 + (12 + size / 100) * passengers / most,
            colour=load_colour(passengers / seats),
        )
        for stretch, (passengers, seats) in fuller.items()
    ]


def load_colour(occupancy: float) -> str:
    return next(colour for limit, colour, _ in LOAD_CLASSES if occupancy < limit)
