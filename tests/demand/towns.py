"""A street of stations with zones beside it, in km east and north of a point on the equator."""

import json
from itertools import pairwise

import pandas as pd

DEGREE = 111.19493  # km
ALL_LINES = pd.DataFrame({"stops": ["A|B|C|D"], "frequency": [4]})


def street(*km, minutes=5):
    names = "ABCDEFGH"[: len(km)]
    rows = [
        f"station {x} {{ lat = 0, lon = {1 + at / DEGREE:.9f} }}"
        for x, at in zip(names, km, strict=True)
    ]
    rows += [f"{a} -- {b} {{ time = {minutes} min }}" for a, b in pairwise(names)]
    return "network {\n  dwell = 0 min\n" + "\n".join(rows) + "\n}\n"


def points(**zones):
    """Each as (east, north, people, jobs)."""
    rows = [(id, y / DEGREE, 1 + x / DEGREE, *rest) for id, (x, y, *rest) in zones.items()]
    return pd.DataFrame(rows, columns=["id", "lat", "lon", "population", "jobs"])


def box(west, south, east, north):
    corners = (west, south), (east, south), (east, north), (west, north), (west, south)
    return [[1 + x / DEGREE, y / DEGREE] for x, y in corners]


def write_polygons(path, **zones):
    """Each as (ring, properties)."""
    features = [
        {
            "type": "Feature",
            "properties": {"id": id, **properties},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }
        for id, (ring, properties) in zones.items()
    ]
    path.write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    return path


def trips(**pairs):
    rows = [(*pair.split("_"), passengers) for pair, passengers in pairs.items()]
    return pd.DataFrame(rows, columns=["origin", "destination", "passengers"])
