"""Streets from OpenStreetMap, or from a file of centre lines."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from lineplan_dsl.problem.streets import Street
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.diagnostics import InputError, Place, Warn, cause_of
from lineplan_dsl.runtime.extras import extra
from lineplan_dsl.tables.shapes import LARGEST_FILE, has_shapes, read_shapes
from lineplan_dsl.text.names import word_key

_MAIN = {"motorway", "trunk", "primary", "secondary", "tertiary", "busway"}
_MINOR = {"unclassified", "residential", "livingstreet", "service", "road"}
_NO_BUSES = {"footway", "path", "cycleway", "steps", "pedestrian", "track", "bridleway"}
_TOO_SMALL = {"parking_aisle", "driveway", "drive-through", "alley"}
_OPEN = "yes", "designated", "permissive"
_ONE_WAY_COLUMNS, _CLASS_COLUMNS = ("oneway", "onewaydir", "trafdir"), ("highway", "fclass")


class Drawn(NamedTuple):
    """A street, with what its file says of its direction."""

    points: Floats
    code: str
    is_main: bool

    def street(self, direction: int) -> Street:
        """1 is one way as it is drawn, -1 the other way, and 0 both."""
        return Street(self.points[:: direction or 1], bool(direction), self.is_main)


def is_osm(path: Path) -> bool:
    return path.name.lower().endswith((".pbf", ".osm", ".osm.bz2", ".osm.gz"))


def read_streets(path: Path, warn: Warn) -> list[Drawn]:
    if not (is_osm(path) or has_shapes(path)):
        fix = "give OpenStreetMap's .osm.pbf or .osm, or GeoJSON, a shapefile or a GeoPackage"
        raise InputError.of("this is no file of streets", Place(str(path)), fix)
    if not (found := list(_from_osm(path) if is_osm(path) else _from_shapes(path, warn))):
        fix = "give their centre lines, and not outlines or points"
        raise InputError.of("this file holds no streets", Place(str(path)), fix)
    return found


def _from_osm(path: Path) -> Iterator[Drawn]:
    osmium, place = extra("osmium", "osm", "OpenStreetMap"), Place(str(path))
    if path.stat().st_size > LARGEST_FILE:
        cause = f"this file is larger than {LARGEST_FILE / 1e6:g} MB"
        raise InputError.of(cause, place, "cut out the town, as with `osmium extract`")
    try:
        with path.open("rb") as file:  # the library goes by a name's ending, in lower case
            kind = path.name.lower().rpartition(".osm")[2]
            content = osmium.io.FileBuffer(file.read(), "pbf" if "pbf" in kind else f"osm{kind}")
        ways = osmium.FileProcessor(content).with_locations()
        ways.with_filter(osmium.filter.EntityFilter(osmium.osm.WAY))
        for way in ways.with_filter(osmium.filter.KeyFilter("highway")):
            if _takes_buses(way.tags):
                points = [(node.lat, node.lon) for node in way.nodes if node.location.valid()]
                if len(points) > 1:
                    yield Drawn(np.array(points), _one_way(way.tags), _is_main(way.tags["highway"]))
    except (RuntimeError, ValueError, osmium.InvalidLocationError) as error:
        cause = f"this file is damaged, or is not what its name says: {cause_of(error)[:200]}"
        raise InputError.of(cause, place, "download it again") from error


def _is_main(kind: str) -> bool:
    return word_key(kind).removesuffix("link") in _MAIN


def _takes_buses(tags: Any) -> bool:
    if (own := tags.get("bus") or tags.get("psv")) in (*_OPEN, "no"):
        return bool(own != "no")
    access = tags.get("motor_vehicle") or tags.get("vehicle") or tags.get("access")
    is_street = _is_main(tags["highway"]) or word_key(tags["highway"]) in _MINOR
    is_shut = access in ("no", "private") and tags["highway"] != "busway"
    return is_street and not (is_shut or tags.get("service") in _TOO_SMALL)


def _one_way(tags: Any) -> str:
    if "opposite" in tags.get("busway", ""):
        return "no"
    is_implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    own = tags.get("oneway:bus") or tags.get("oneway:psv") or tags.get("oneway")
    return {"yes": "yes", "1": "yes", "true": "yes", "-1": "-1"}.get(
        own or "yes" * is_implied, "no"
    )


def _from_shapes(path: Path, warn: Warn) -> Iterator[Drawn]:
    grid, shapes = read_shapes(path, None, warn, (*_ONE_WAY_COLUMNS, *_CLASS_COLUMNS))
    shapely, header = extra("shapely", "zones", "a file of shapes"), grid.rows[0]

    def column(names: tuple[str, ...]) -> list[str]:
        at = next((at for at, name in enumerate(header) if word_key(str(name)) in names), None)
        return ["" if at is None else str(row[at]).strip().lower() for row in grid.rows[1:]]

    codes, kinds = column(_ONE_WAY_COLUMNS), column(_CLASS_COLUMNS)
    for part, row in zip(*shapely.get_parts(shapes, return_index=True), strict=True):
        if part.geom_type == "LineString" and part.length > 0 and kinds[row] not in _NO_BUSES:
            yield Drawn(shapely.get_coordinates(part)[:, ::-1], codes[row], _is_main(kinds[row]))
