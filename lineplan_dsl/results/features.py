"""Writing GeoJSON (RFC 7946)."""

import json
from collections.abc import Iterable, Mapping
from typing import Any

from lineplan_dsl.results.record import StationRecord

# Escaped, so that the text is also safe inside a page's <script> element.
_MARKUP = str.maketrans({"<": "\\u003c", ">": "\\u003e"})


def position(stop: StationRecord) -> list[float] | None:
    return None if stop.lat is None or stop.lon is None else [stop.lon, stop.lat]


def feature(geometry: Mapping[str, Any] | None, properties: Mapping[str, Any]) -> dict[str, Any]:
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection_text(features: Iterable[Mapping[str, Any]], members: Mapping[str, Any]) -> str:
    """With one feature on each row. `members` without a value are left out."""
    head = {"type": "FeatureCollection"} | {name: each for name, each in members.items() if each}
    rows = ",\n".join(json.dumps(each, ensure_ascii=False) for each in features)
    text = f'{json.dumps(head, ensure_ascii=False)[:-1]}, "features": [\n{rows}\n]}}\n'
    return text.translate(_MARKUP)
