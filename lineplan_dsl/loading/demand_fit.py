"""From the given trips to each band's demand: fitted to its counts, and spread over its zones."""

from collections import defaultdict
from dataclasses import replace
from functools import cache

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.demand.fitting import corrected, estimated
from lineplan_dsl.demand.pairs import between_stations
from lineplan_dsl.demand.zone_parts import MOST_PARTS, with_zones
from lineplan_dsl.loading.count_builder import build_counts, by_zone
from lineplan_dsl.loading.count_review import review_counts, review_fit
from lineplan_dsl.loading.demand_builder import GUESS, Trips, file_name
from lineplan_dsl.loading.network_builder import NetworkData
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.problem.bands import Band
from lineplan_dsl.problem.demand_source import Count, DemandSource
from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError
from lineplan_dsl.spec.mistakes import counted, some_of

_ENOUGH_PARTS = 400  # the search's time grows with them
_MOST_COUNTED_STATIONS = 2000  # without a first matrix, every two of them are an OD pair


def with_zone_parts(sources: Sources, data: NetworkData, given: list[Trips]) -> NetworkData:
    """Of the zones that have trips. The busier a zone, the finer it is cut."""
    if data.network.zoning is None:
        return data
    ends = [x.matrix.sum(axis=0) + x.matrix.sum(axis=1) - 2 * x.matrix.diagonal() for x in given]
    weights = np.sum([each / (each.sum() or 1) for each in ends], axis=0)
    network = with_zones(data.network, weights.round(12), _ENOUGH_PARTS)
    if (parts := len(network.stations) - len(network.stops)) > MOST_PARTS:
        cause = f"the zones near stations come to {parts:,} parts; the limit is {MOST_PARTS:,}"
        raise InputError.of(cause, sources.spec.place("zones.table"), "merge small zones")
    return replace(data, network=network)


def final_demand(
    sources: Sources,
    data: NetworkData,
    cost: JourneyCost,
    given: list[Trips],
    start: Plan | None,
    bands: tuple[Band, ...],
) -> tuple[list[Floats], DemandSource]:
    """By band, passengers between stations in one period."""
    spec, counts, final = sources.spec, list[Count](), []

    @cache
    def fit(band: Band | None, trips: Trips) -> Trips:
        today = start and (start.in_band(band.number) if band else _mean_day(start, bands))
        trips, found = _fitted(sources, data, cost, trips, today, band)
        counts.extend(found)
        return trips

    for band, trips in zip(bands or [None], given, strict=True):
        if band and f"counts.{band.name}" in sources.tables:
            trips = fit(band, trips)
        elif "counts" in sources.tables and not (band and f"bands.{band.name}" in sources.tables):
            trips = fit(None, trips)
        final.append(trips.times(spec[f"bands.{band.name}.scale"]) if band else trips)
    matrices = [between_stations(data.network, cost, trips.matrix) for trips in final]
    source = DemandSource(_text(final, bands), any(x.is_guess for x in final), tuple(counts))
    if data.network.zoning:
        left = (x.total - float(matrix.sum()) for x, matrix in zip(final, matrices, strict=True))
        source = replace(
            source,
            out_of_reach=tuple(max(0.0, round(each, 9)) for each in left),
            zone_trips=tuple(csr_array(trips.matrix) for trips in final),
        )
        _review_reach(sources, final, matrices, bands)
    return matrices, source


def _mean_day(start: Plan, bands: tuple[Band, ...]) -> Plan:
    """On which the spec's own counts were made, if it has bands."""
    frequencies: dict[Line, float] = defaultdict(float)
    for line, frequency in start if bands else ():
        frequencies[line.any_band] += (
            frequency * bands[line.band].weight / sum(x.weight for x in bands)
        )
    return replace(Plan.of(frequencies.items()), labels=start.labels) if bands else start


def _fitted(
    sources: Sources,
    data: NetworkData,
    cost: JourneyCost,
    trips: Trips,
    today: Plan | None,
    band: Band | None,
) -> tuple[Trips, list[Count]]:
    name, scale = (f"counts.{band.name}", 1) if band else ("counts", sources.spec["demand.scale"])
    network, table = band.defaults.network if band else data.network, sources.tables[name]
    counts = build_counts(sources, network, today, name, scale)
    review_counts(sources, network, table, counts, len(today or ()))
    at_stops, counts = {x.stations[0] for x in counts if not x.route}, by_zone(network, counts)
    if trips.matrix.any():
        # A guess goes from homes to jobs. The counts say how many are on their way back.
        first = (trips.matrix + trips.matrix.T) / 2 if trips.is_guess else trips.matrix
        matrix, modelled = corrected(network, cost, today, counts, first)
    else:
        weights = _weights(sources, data, today, at_stops, name)
        matrix, modelled = estimated(network, cost, today, counts, weights)
    if not modelled.any():
        cause = "no journey under today's plan passes any place that was counted"
        raise InputError.of(cause, table.locate(0, None), "count two stations at least")
    records = [
        Count(
            each.kind,
            () if each.route else tuple(network.stations[stop].id for stop in each.stations),
            each.route,
            tuple(x.name or (today or Plan()).labels.get(x, "") for x in each.lines if each.route),
            round(each.counted, 6),
            round(seen, 6),
            band.name if band else None,
        )
        for each, seen in zip(counts, modelled.tolist(), strict=True)
    ]
    review_fit(sources, table, records)
    is_made_up, counters = trips.is_guess or not trips.text, f"the counts in {file_name(table)}"
    text = f"{trips.text or GUESS}, corrected to {counters}"
    if is_made_up and at_stops:
        text = f"estimated from {counters}" + ", on zones" * bool(network.zoning)
    level = matrix.sum() / (trips.matrix.sum() or 1)
    return Trips(matrix, text, is_made_up and not at_stops, level * trips.external), records


def _weights(
    sources: Sources, data: NetworkData, today: Plan | None, at_stops: set[int], name: str
) -> Floats:
    """For counts of routes alone: the stations' populations, or else their departures today."""
    weights = np.array([record["population"] or 0.0 for record in data.station_records])
    for line, frequency in () if weights.any() else today or ():
        weights[list(line.stops)] += frequency
    place = sources.tables[name].locate(0, None)
    if (used := len(at_stops) or np.count_nonzero(weights)) > _MOST_COUNTED_STATIONS:
        cause = f"counts alone may give demand at {_MOST_COUNTED_STATIONS:,} stations, not {used:,}"
        raise InputError.of(cause, place, "give `zones.table` or a `table` as well")
    if at_stops and (idle := sorted(data.network.served - at_stops)):
        ids = some_of(data.network.stations[stop].id for stop in idle)
        cause = f"nobody starts or ends at {counted(len(idle), 'station')} without a count: {ids}"
        sources.warn(cause, place, "if only some were counted, give zones or a `table` as well")
    return weights


def _text(final: list[Trips], bands: tuple[Band, ...]) -> str | None:
    texts = dict.fromkeys(trips.text for trips in final)
    if len(texts) == 1:
        return final[0].text or None
    return "; ".join(
        f"{text} ({', '.join(x.name for x in bands if final[x.number].text == text)})"
        for text in texts
    )


def _review_reach(
    sources: Sources, final: list[Trips], matrices: list[Floats], bands: tuple[Band, ...]
) -> None:
    weights, place = [band.weight for band in bands] or [1.0], sources.spec.place("zones.table")
    parts = [
        (x.total, x.external, np.trace(x.matrix), y.sum())
        for x, y in zip(final, matrices, strict=True)
    ]
    total, outside, staying, carried = np.dot(weights, parts)
    if total and not all(matrix.any() for matrix in matrices):
        cause = "every trip is out of reach: none joins two zones that are near a station"
        raise InputError.of(cause, place, "look at `zones.max_walk`, and at the zones' locations")
    if total - carried > 1e-9 * total:
        far = total - carried - staying - outside
        reasons = {
            "stay in one zone": staying,
            "name a zone outside the map": outside,
            "lack a station within a walk, or a way": far,
        }
        cause = (
            f"{total - carried:,.0f} of {total:,.0f} trips ({1 - carried / total:.1%}) are out of "
            "reach, and no part of the objective: "
        ) + ", and ".join(f"{x:,.0f} {why}" for why, x in reasons.items() if x > 1e-9 * total)
        sources.pass_on([Diagnostic(cause, is_note=True)])
