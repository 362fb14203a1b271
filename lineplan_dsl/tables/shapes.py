"""Tables whose rows have a shape: GeoJSON, shapefiles and GeoPackages, in any projection."""

import warnings
import zipfile
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, Warn, cause_of
from lineplan_dsl.runtime.extras import extra
from lineplan_dsl.tables.grid import Grid, check_size, to_cell
from lineplan_dsl.tables.paths import companions, file_and_part
from lineplan_dsl.text.decoding import read_text
from lineplan_dsl.text.names import known_spelling, word_key

LARGEST_FILE = 200_000_000  # bytes, unpacked
MOST_SHAPES = 300_000
_SUFFIXES = ".geojson", ".json", ".shp", ".zip", ".gpkg"
_SET_CRS = 'save it with its projection, or name that of zones in `zones.crs`, as in "EPSG:27700"'


def has_shapes(path: Path) -> bool:
    return file_and_part(path)[0].suffix.lower() in _SUFFIXES


def read_shapes(
    source: Path, crs: str | None, warn: Warn, only: Collection[str] = ()
) -> tuple[Grid, Any]:
    """The attributes under a header, and each row's shape in degrees. `crs` overrules the file.

    `only` has the keys of the attributes that are wanted, unless all are.
    """
    pyogrio, shapely = (extra(x, "zones", "a file of shapes") for x in ("pyogrio", "shapely"))
    path, asked = file_and_part(source)
    with _reading(path):
        layers = _layers(pyogrio, path, warn)
        name = known_spelling(asked, layers) if asked else next(iter(layers), None)
        if name is None or (len(layers) > 1 and not asked):
            cause = "more than one layer" if name else f"no layer {asked or 'with shapes'}"
            fix = f'name one of {", ".join(layers)}, as in "{path.name}#{min(layers, default="")}"'
            raise InputError.of(f"this file has {cause}", Place(str(path)), fix if layers else None)
        data, layer = layers[name]
        names = pyogrio.read_info(data, layer)["fields"] if only else ()
        wanted = {"columns": [x for x in names if word_key(x) in only]} if only else {}
        meta, numbers, geometry, columns = pyogrio.raw.read(
            data, layer, force_2d=True, return_fids=True, max_features=MOST_SHAPES + 1, **wanted
        )
    if len(numbers) > MOST_SHAPES:
        cause = f"this file has more than {MOST_SHAPES:,} shapes"
        raise InputError.of(cause, Place(str(path)), "keep those of the town")
    if geometry is None or not len(geometry):
        raise InputError.of("this file holds no shapes", Place(str(path)))
    # GeoJSON may keep its ids beside the properties.
    has_own_ids = isinstance(data, bytes) and not np.array_equal(numbers, np.arange(len(numbers)))
    header = [*meta["fields"], "feature id" if has_own_ids else "fid"]
    check_size(0, len(header) * len(numbers) // 4, str(path))
    values = zip(*(column.tolist() for column in (*columns, numbers)), strict=True)
    rows = [header, *([to_cell(x if x == x else None) for x in row] for row in values)]
    grid = Grid(
        str(path), rows, lambda row, _: Place(f"{path}, feature {row}" if row else str(path))
    )
    shapes = shapely.from_wkb(geometry, on_invalid="fix")
    in_degrees = to_degrees(shapely.get_coordinates(shapes), crs or meta["crs"], Place(str(path)))
    return grid, _mended(shapely, shapely.set_coordinates(shapes, in_degrees), grid, warn)


def _layers(pyogrio: Any, path: Path, warn: Warn) -> dict[str, tuple[str | bytes, str | None]]:
    """By name: what to open, and the layer in it."""
    kind, files = path.suffix.lower(), [str(path.absolute())]
    if kind.endswith("json"):  # decoded here, since people save it in all encodings
        text = read_text(path, LARGEST_FILE, warn, "simplify the shapes, or keep fewer")
        return {"": (text.encode(), None)} if text.lstrip().startswith("{") else {}
    if kind == ".zip":
        with zipfile.ZipFile(path) as archive:
            if sum(each.file_size for each in archive.infolist()) > LARGEST_FILE:
                cause = f"this archive unpacks to more than {LARGEST_FILE / 1e6:g} MB"
                raise InputError.of(cause, Place(str(path)), "unpack the shapes alone")
            names = [x for x in archive.namelist() if x.lower().endswith(_SUFFIXES[::2])]
        files = [f"/vsizip/{path.absolute()}/{x}" for x in names if "__MACOSX" not in x]
    if kind == ".shp" and (lost := {".dbf", ".shx"} - {x.suffix.lower() for x in companions(path)}):
        cause = f"this shapefile lacks its {' and '.join(sorted(lost))}"
        raise InputError.of(cause, Place(str(path)), "keep all its files in one folder")
    return {x: (file, x) for file in files for x, shape in pyogrio.list_layers(file) if shape}


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except (RuntimeError, ValueError, OSError, zipfile.BadZipFile) as error:
        detail = "" if "supported file format" in str(error) else f": {cause_of(error)[:200]}"
        cause = f"this file is damaged, or is not what its name says{detail}"
        fix = "save it again as GeoJSON, a shapefile or a GeoPackage"
        raise InputError.of(cause, Place(str(path)), fix) from error


def to_degrees(points: Floats, crs: str | None, place: Place) -> Floats:
    """Rows of longitude and latitude, from those of x and y."""
    if crs is not None and crs.upper() not in ("EPSG:4326", "OGC:CRS84"):
        pyproj = extra("pyproj", "zones", "a projection")
        try:
            converter = pyproj.Transformer.from_crs(crs, "EPSG:4326", always_xy=True)
        except RuntimeError:
            cause = f"the projection `{crs[:60]}` is unknown, or is no place on earth"
            raise InputError.of(cause, place, _SET_CRS) from None
        found = np.column_stack(converter.transform(*points.T))
    else:
        found = points
    for x, y in points[~(abs(found) <= [180, 90]).all(axis=1) & ~np.isnan(points[:, 0])][:1]:
        fault = "names no projection" if found is points else f"does not fit `{str(crs)[:60]}`"
        cause = f"this file {fault}, and ({x:.8g}, {y:.8g}) is no longitude and latitude"
        raise InputError.of(cause, place, _SET_CRS)
    return found


def _mended(shapely: Any, shapes: Any, grid: Grid, warn: Warn) -> Any:
    """Without outlines that cross themselves, and the like."""
    broken = np.flatnonzero(~shapely.is_valid(shapes) & (shapely.get_dimensions(shapes) == 2))
    if len(broken):
        reason = shapely.is_valid_reason(shapes[broken[0]]).replace("[", " at ").rstrip("]")
        cause = f"mended {len(broken):,} of the polygons, which are broken; this one has: {reason}"
        warn(Diagnostic(cause, grid.place(int(broken[0]) + 1, None), "look at them in a GIS"))
        shapes[broken] = shapely.make_valid(shapes[broken], method="structure")
    return shapes
