"""GeoJSON (RFC 7946): lines and stations, and the segments between stations with their loads."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

from lineplan_dsl.results.features import collection_text, feature, position
from lineplan_dsl.results.record import BandRecord, LineRecord, Result, StationRecord
from lineplan_dsl.results.shapes import Shapes
from lineplan_dsl.results.usage import boardings
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Warn
from lineplan_dsl.text.stops import join_stops

_LOCATE = (
    "give the stations lat and lon; `lpdsl evaluate SPEC plan.csv --out DIR` renews the result"
)
_OFF = {"frequency": 0, **dict.fromkeys(("duration", "cost", "seats", "peak_load"))}

_Figures = dict[str, Any]
_Leg = tuple[LineRecord, float]  # with its passengers
_Feature = tuple[_Figures | None, _Figures]  # its geometry and properties


def feature_collection(result: Result, warn: Warn) -> str:
    positions = {station.id: position(station) for station in result.stops}
    unlocated = [id for id, point in positions.items() if point is None]
    if len(unlocated) == len(positions):
        raise InputError.of("GeoJSON needs coordinates, and no station has any", fix=_LOCATE)
    if unlocated:
        cause = "lines pass by these stations, which have no coordinates: "
        more = f" and {len(unlocated) - 10} more" if len(unlocated) > 10 else ""
        warn(Diagnostic(cause + ", ".join(unlocated[:10]) + more, fix=_LOCATE))
    by_line, on, off = boardings(result)
    shapes = Shapes(result)
    features = [_line(result, line, shapes, by_line.get(line.name)) for line in result.lines]
    features += [_station(result, x, on.get(x.id), off.get(x.id)) for x in result.stops]
    return _collection(result, features)


def segment_collection(result: Result) -> str:
    """All lines together, from one station to the next, in each direction that any runs."""
    totals: dict[tuple[str, str], dict[str, list[_Leg]]] = {}
    for band, lines in {x.name: x.lines for x in result.bands}.items() or [("", result.lines)]:
        for line in lines:
            for back in range(2 - line.directed):
                for at, leg in enumerate(pairwise(line.stops)):
                    own = totals.setdefault(leg[::-1] if back else leg, {}).setdefault(band, [])
                    own.append((line, line.loads[back][at] if line.loads else 0.0))
    shapes, features = Shapes(result), []
    for (start, end), by_band in totals.items():
        lines = tuple(line for legs in by_band.values() for line, _ in legs)
        figures = _by_band(result, partial(_carried, by_band))
        ends = {"from": start, "to": end, "lines": join_stops({x.name: 0 for x in lines})}
        course = _course(shapes, (start, end), lines[0].directed)
        features.append(_feature("LineString", course, kind="segment", **ends, **figures))
    return _collection(result, features)


def _carried(by_band: dict[str, list[_Leg]], band: str, _: Sequence[LineRecord]) -> _Figures:
    legs = by_band.get(band, [])
    seats = sum(line.seats for line, _ in legs)
    return {
        "frequency": sum(line.frequency for line, _ in legs),
        "passengers": round(sum(load for _, load in legs), 6),
        "seats": seats if seats < math.inf else None,
    }


def _collection(result: Result, features: Sequence[_Feature]) -> str:
    members = {
        "demand_source": result.demand_source,
        "bands": {band.name: _band(result, band) for band in result.bands},
    }
    guess = {"demand_is_guess": True} if result.demand_is_guess else {}
    return collection_text((feature(shape, own | guess) for shape, own in features), members)


def _course(shapes: Shapes, stops: Sequence[str], directed: bool) -> object:
    points = shapes.along(stops, directed=directed)
    return points[:, ::-1].tolist() if len(points) > 1 else None


def _feature(shape: str, coordinates: object, **properties: object) -> _Feature:
    return {"type": shape, "coordinates": coordinates} if coordinates else None, properties


def _by_band(result: Result, figures: Callable[[str, Sequence[LineRecord]], _Figures]) -> _Figures:
    """With bands, each figure's highest value, and `figure.BAND` for each band."""
    if not result.bands:
        return figures("", result.lines)
    each, merged = {band.name: figures(band.name, band.lines) for band in result.bands}, _Figures()
    for name in figures("", ()):
        values = {f"{name}.{band}": own[name] for band, own in each.items()}
        known = [value for value in values.values() if value is not None]
        merged |= {name: max(known, default=None)} | values
    return merged


def _line(
    result: Result,
    line: LineRecord,
    shapes: Shapes,
    boarded: float | None,
) -> _Feature:
    def figures(_: str, lines: Sequence[LineRecord]) -> _Figures:
        return next((_running(each) for each in lines if each.name == line.name), _OFF)

    own = _by_band(result, figures)
    return _feature(
        "LineString",
        _course(shapes, line.stops, line.directed),
        kind="line",
        name=line.name,
        frequency=own.pop("frequency"),
        service=line.service,
        stops=join_stops(line.stops),
        directed=line.directed,
        **own,
        boardings=boarded,
    )


def _running(line: LineRecord) -> _Figures:
    return {
        "frequency": line.frequency,
        "duration": round(line.duration, 6),
        "cost": round(line.cost, 6),
        "seats": line.seats if line.seats < math.inf else None,
        "peak_load": line.peak_load if line.loads else None,
    }


def _station(
    result: Result, station: StationRecord, on: float | None, off: float | None
) -> _Feature:
    def figures(_: str, lines: Sequence[LineRecord]) -> _Figures:
        return {"frequency": sum(line.frequency for line in lines if station.id in line.stops)}

    return _feature(
        "Point",
        position(station),
        kind="station",
        id=station.id,
        name=station.name or station.id,
        **_by_band(result, figures),
        lines=join_stops(line.name for line in result.lines if station.id in line.stops),
        boardings=on,
        alightings=off,
    )


def _band(result: Result, band: BandRecord) -> _Figures:
    alone = result.in_band(band)
    return {
        "window": list(map(str, band.windows)),
        **{name: getattr(band, name) for name in ("days", "time_factor", "weight", "cost")},
        "passengers": alone.passengers,
        "objective": alone.exact_objective,
        "mean_journey": alone.mean_journey,
    }
