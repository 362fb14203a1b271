"""The change at each station and zone, as a table and as GeoJSON."""

from collections.abc import Iterator
from typing import Any

from lineplan_dsl.report.changes import PlaceChange
from lineplan_dsl.report.comparison import Comparison
from lineplan_dsl.results.features import collection_text, feature, position
from lineplan_dsl.text.sheets import csv_text, marked_for_excel

TABLE_FILE, GEOJSON_FILE = "changes.csv", "changes.geojson"


def change_files(comparison: Comparison) -> dict[str, str]:
    """Without coordinates, only the table."""
    rows = [_row(each, comparison) for each in (*comparison.stations, *comparison.zones)]
    files = {TABLE_FILE: marked_for_excel(csv_text([*rows[0]], ([*x.values()] for x in rows)))}
    features = [feature(*each) for each in zip(_geometries(comparison), rows, strict=True)]
    if any(each["geometry"] for each in features):
        source = {"demand_source": comparison.after.demand_source}
        files[GEOJSON_FILE] = collection_text(features, source)
    return files


def _row(place: PlaceChange, comparison: Comparison) -> dict[str, Any]:
    row: dict[str, Any] = {name: getattr(place, name) for name in ("kind", "id", "name")}
    row["passengers"] = round(place.passengers, 4)
    for name in "departures", "minutes", *["jobs"] * any(x.jobs for x in comparison.zones[:1]):
        pair = getattr(place, name)
        figures = [round(x, 4) + 0.0 for x in (*pair, pair[1] - pair[0])] if pair else [None] * 3
        row |= zip((f"{name}_{x}" for x in ("before", "after", "change")), figures, strict=True)
    return row | {"demand_is_guess": comparison.guessed.demand_is_guess}


def _geometries(comparison: Comparison) -> Iterator[Any]:
    stops = {each.id: each for each in (*comparison.before.stops, *comparison.after.stops)}
    for place in comparison.stations:
        point = position(stops[place.id])
        yield point and {"type": "Point", "coordinates": point}
    shapes = {zone.id: zone.geometry for zone in comparison.after.zones}
    yield from (shapes[place.id] for place in comparison.zones)
