"""From the zones block and its table to zones, each covered with points."""

import json
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from lineplan_dsl.demand.zone_parts import to_nearest_stop
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.zones import Zone, Zoning
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError
from lineplan_dsl.spec.mistakes import counted, some_of
from lineplan_dsl.tables import Table
from lineplan_dsl.tables.omx import MOST_ZONES
from lineplan_dsl.tables.shapes import to_degrees

_KM_A_DEGREE = 111.2
_SPACING = 0.1  # km between points, as far as that gives a zone a number in this range:
_FEWEST_POINTS, _MOST_POINTS = 64, 900
_OUTLINE = 1e-4  # degrees by which a stored outline may be off


def with_zoning(sources: Sources, network: Network) -> Network:
    spec, table = sources.spec, sources.tables.get("zones")
    if table is None:
        for name in (each for each in spec.assignments if each.startswith("zones.")):
            sources.warn(f"`{name}` has no effect without `zones.table`", spec.place(name))
        return network
    rows = _rows_by_zone(sources, table)
    geometries, points = (_shapes if sources.shapes is not None else _points)(sources, rows)
    if lost := [id for id, own in zip(rows, points, strict=True) if not len(own)]:
        cause = f"{counted(len(lost), 'zone')} without a location, and so out of reach"
        sources.warn(f"{cause}: {some_of(lost)}", table.place(rows[lost[0]][0]))
    speed = spec["network.walk_speed"] / 60
    zones, (lon, lat) = _zones(sources, table, rows, geometries), np.concatenate(points).T
    zone = np.repeat(np.arange(len(rows)), list(map(len, points)))
    zoning = Zoning(zones, zone, lat, lon, spec["zones.max_walk"] * speed, speed)
    _review_reach(sources, network := replace(network, zoning=zoning))
    plain = {name.removeprefix("group "): x for name, x in table.headings.items()}
    columns = (f"{x} as {name}" for name, x in plain.items() if name.lower() != x.lower())
    text = ", ".join([f"read {counted(len(rows), 'zone')}", *columns]).replace(" as zone", " as id")
    sources.pass_on([Diagnostic(text, is_note=True)])
    return network


def _rows_by_zone(sources: Sources, table: Table) -> dict[str, list[int]]:
    """A zone may come in pieces, such as islands, each with the figures of the whole."""
    rows: dict[str, list[int]] = {}
    for row, id in enumerate(table["zone"]):
        first = rows.setdefault(id, [row])[0]
        rows[id] += [row] * (first != row)
        for name in (x for x in table.headings if table[x][row] != table[x][first]):
            cause = f"the zone `{id}` is listed again, with another {table.headings[name]}"
            fix = "merge its rows, or name the column that tells zones apart in `zones.id`"
            raise InputError.of(cause, table.place(row, name), fix)
    if not 0 < len(rows) <= MOST_ZONES:
        cause = f"the table has {len(rows):,} zones, and must have from 1 to {MOST_ZONES:,}"
        fix = "merge small ones, or keep those of the town"
        raise InputError.of(cause, sources.spec.place("zones.table"), fix if rows else None)
    return rows


def _zones(
    sources: Sources, table: Table, rows: dict[str, list[int]], geometries: Sequence[Any]
) -> tuple[Zone, ...]:
    def figures(name: str) -> Floats:
        return np.array([table[name][own[0]] or 0.0 for own in rows.values()])

    people, jobs = (
        figures(x).tolist() if figures(x).any() else None for x in ("population", "jobs")
    )
    groups = {group: figures(f"group {group}") for group in sources.spec["zones.groups"] or ()}
    for group, members in groups.items():
        if people and members.max() <= 1 < max(people) and (members % 1).any():
            cause = f"read {group} as a share of each zone's population"
            sources.pass_on([Diagnostic(cause, is_note=True)])
            members *= people
    return tuple(
        Zone(
            id,
            table["name"][own[0]] or (f"Zone {id}" if id.isdecimal() else id),
            people[at] if people else None,
            jobs[at] if jobs else None,
            {group: float(members[at]) for group, members in groups.items()},
            geometries[at],
        )
        for at, (id, own) in enumerate(rows.items())
    )


def _points(sources: Sources, rows: dict[str, list[int]]) -> tuple[list[Any], list[Floats]]:
    """By zone: its geometry, and rows of longitude and latitude."""
    table, first = sources.tables["zones"], [own[0] for own in rows.values()]
    across, up = ("lon" if table.has("lon") else "x"), ("lat" if table.has("lat") else "y")
    points = np.array([table[across], table[up]], float).T[first]
    points[~points.any(axis=1) | np.isnan(points).any(axis=1)] = np.nan
    crs = sources.spec["zones.crs"] if across == "x" else None
    points = to_degrees(points, crs, table.place(0, across))
    found = [each[None][: int(np.isfinite(each).all())] for each in points]
    shapes = ({"type": "Point", "coordinates": each.round(6).tolist()} for each in points)
    return [x if len(own) else None for x, own in zip(shapes, found, strict=True)], found


def _shapes(sources: Sources, rows: dict[str, list[int]]) -> tuple[list[Any], list[Floats]]:
    import shapely

    table, geometries, points = sources.tables["zones"], [], []
    for own in rows.values():
        shape = shapely.union_all(sources.shapes[[table.source(row, None)[0] - 1 for row in own]])
        outline = shapely.transform(shapely.simplify(shape, _OUTLINE), lambda x: x.round(5))
        outline = shapely.orient_polygons(outline)
        geometries.append(None if shape.is_empty else json.loads(shapely.to_geojson(outline)))
        points.append(np.zeros((0, 2)) if shape.is_empty else _cover(shapely, shape))
    return geometries, points


def _cover(shapely: Any, shape: Any) -> Floats:
    """A square grid on the ground."""
    km = _KM_A_DEGREE * np.array([np.cos(np.radians(shape.centroid.y)), 1])
    area, found = shape.area * km.prod(), []
    spacing = np.clip(_SPACING, np.sqrt(area / _MOST_POINTS), np.sqrt(area / _FEWEST_POINTS))
    for piece in shapely.get_parts(shape) if area else ():
        low, high = np.reshape(piece.bounds, (2, 2))
        counts = np.rint((high - low) * km / spacing).clip(1, 500).astype(int)
        axes = (
            a + (b - a) * (np.arange(n) + 0.5) / n
            for a, b, n in zip(low, high, counts, strict=True)
        )
        grid = np.reshape(np.meshgrid(*axes), (2, -1))
        found.append(grid.T[shapely.contains_xy(piece, *grid)])
    inside = np.concatenate([np.zeros((0, 2)), *found])
    return inside if len(inside) else shapely.get_coordinates(shape.point_on_surface())


def _review_reach(sources: Sources, network: Network) -> None:
    place = sources.spec.place("zones.table")
    if unlocated := [each.id for each in network.stations if each.lat is None]:
        cause = f"no zone can reach a station without `lat` and `lon`: {some_of(unlocated)}"
        if len(unlocated) == len(network.stations):
            raise InputError.of(cause, place, "give the stations their coordinates")
        sources.warn(cause, place)
    assert network.zoning
    if (nearest := to_nearest_stop(network).min(initial=np.inf)) > network.zoning.max_walk:
        cause = "no zone is within `zones.max_walk` of a station"
        cause += f": the nearest is {nearest:,.1f} km away"
        fix = "look whether latitude and longitude are swapped, and at the projection (`zones.crs`)"
        raise InputError.of(cause if nearest < np.inf else "no zone has a location", place, fix)
