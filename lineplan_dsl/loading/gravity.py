"""Demand estimated from populations and distances."""

import numpy as np

from lineplan_dsl.demand.gravity import before_new_legs, zone_gravity
from lineplan_dsl.loading.distances import connection_distances
from lineplan_dsl.loading.network_builder import NetworkData
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.mistakes import counted, some_of

MOST_POPULATED_STATIONS = 2000
_TRIPS_AN_HOUR = 0.02  # of a resident, where nothing says how many there are in all


def gravity_matrix(sources: Sources, data: NetworkData) -> Floats:
    """Passengers by origin and destination, which add up to `demand.gravity.total`."""
    weights = _weights(sources, data)
    if (populated := np.count_nonzero(weights)) > MOST_POPULATED_STATIONS:
        raise InputError.of(
            f"the gravity model has {populated:,} stations; "
            f"the limit is {MOST_POPULATED_STATIONS:,}",
            sources.spec.place("demand.gravity.total"),
            "give minor stops a `population` of 0",
        )
    has_lengths = any(record["length"] is not None for record in data.connection_records)
    walk_length = sources.spec["network.walk_speed"] / 60 if has_lengths else 1.0
    distances = before_new_legs(data.network, lambda x: connection_distances(x, walk_length))
    np.fill_diagonal(distances, np.inf)
    joined = np.isfinite(distances)
    # Stations at one spot count as being as far apart as the nearest others.
    apart = distances[joined & (distances > 0)]
    nearest = apart.min() if apart.size else 1.0
    deterrence = np.maximum(distances / nearest, 1.0) ** -sources.spec["demand.gravity.exponent"]
    attraction: Floats = np.outer(weights, weights) * np.where(joined, deterrence, 0.0)
    if attraction.any():
        attraction *= sources.spec["demand.gravity.total"] / attraction.sum()
    elif not sources.mistakes:
        sources.mistakes.add(
            "the gravity model needs two connected stations with a population",
            sources.spec.place("demand.gravity.total"),
            "give the stations a `population` above 0",
        )
    return attraction


def zone_matrix(sources: Sources, data: NetworkData, cost: JourneyCost) -> Floats:
    """From people to jobs. If the zones have only one of the two, it stands for both."""
    spec, zoning = sources.spec, data.network.zoning
    assert zoning
    figures = [each for each in (zoning.population, zoning.jobs) if each.any()]
    if len(figures) < 2:
        missing = [x for x in ("population", "jobs") if not getattr(zoning, x).any()]
        use = "weighs both ends of a trip alike" if figures else "weighs them all the same"
        cause = f"the zones have no {' or '.join(missing)}, so the gravity model {use}"
        sources.warn(cause, spec.place("zones.table"), f"name a column in `zones.{missing[0]}`")
    figures = figures or [np.ones(len(zoning.zones))]
    shares = zone_gravity(data.network, cost, figures[0], figures[-1])
    residents = figures[0] @ (shares.any(axis=0) | shares.any(axis=1))
    usual = _TRIPS_AN_HOUR * residents * cost.period / 60
    return np.asarray(shares * (spec["demand.gravity.total"] or usual))


def _weights(sources: Sources, data: NetworkData) -> Floats:
    records = data.station_records
    lacking = [record for record in records if record["population"] is None]
    if len(lacking) == len(records):
        cause = "no station has a `population`, so the gravity model weighs them all the same"
        sources.warn(cause, sources.spec.place("demand.gravity.total"))
        return np.ones(len(records))
    if lacking:
        sources.warn(
            f"the gravity model gives no passengers to {counted(len(lacking), 'station')} without "
            f"a `population`: {some_of(record['id'] for record in lacking)}",
            lacking[0].place("population"),
        )
    return np.array([record["population"] or 0.0 for record in records])
