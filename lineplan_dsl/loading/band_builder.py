"""From the bands block to bands, each with its weight, demand and running times."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from lineplan_dsl.demand.pairs import to_demand
from lineplan_dsl.loading.demand_builder import Trips, given_trips, listed_trips
from lineplan_dsl.loading.demand_table import review_demand_tables
from lineplan_dsl.loading.network_builder import NetworkData
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.problem.bands import Band
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.lines import LineDefaults
from lineplan_dsl.problem.week import DAY, DAYS_A_YEAR, Window
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.spec.contents import Spec
from lineplan_dsl.spec.mistakes import some_of


def trips_by_band(sources: Sources, data: NetworkData) -> list[Trips]:
    """As given for one period, before any counts and the band's scale; without bands, the one."""
    spec = sources.spec
    review_demand_tables(sources, data.places)
    has_table = {band: f"bands.{band}" in sources.tables for band in spec.bands}
    others = [f"counts.{band}" in sources.tables for band in spec.bands if not has_table[band]]
    is_needed = bool(others or not spec.bands)
    is_fitted = "counts" in sources.tables or (bool(others) and all(others))
    general = given_trips(sources, data, is_needed=is_needed, is_fitted=is_fitted)
    if not is_needed and general.matrix.any():
        cause = "every band has a `table`, so the passengers of the `demand` block are not used"
        place = spec.place("demand.table") or spec.place("demand.gravity.total")
        sources.warn(cause, place or next((x.place for x in spec.stated("trips")), None))
    if spec.bands and all(others) and (place := spec.place("demand.counts")):
        sources.warn("every band has a `table` or `counts`, so these counts are not used", place)
    unscaled = [x for x in spec.bands if has_table[x] and not spec.place(f"bands.{x}.scale")]
    if unscaled and spec["demand.scale"] != 1 and "demand" in sources.tables:
        cause = f"`demand.scale` does not apply to a band's own table: {some_of(unscaled)}"
        sources.warn(cause, spec.place("demand.scale"), "give the band a `scale`, even if it is 1")
    by_band = []
    for band, is_own in has_table.items():
        by_band.append(listed_trips(sources, data, f"bands.{band}") if is_own else general)
        if is_own and not by_band[-1].matrix.any() and not sources.mistakes:
            cause = f"nobody travels between two different {data.places.noun}s in the band {band}"
            sources.mistakes.add(cause, spec.place(f"bands.{band}.table"), "leave the band out")
    return by_band or [general]


def build_bands(sources: Sources, cost: JourneyCost, defaults: LineDefaults) -> tuple[Band, ...]:
    """Without passengers yet, since fitting them to counts takes today's plan in each band."""
    spec, network, bands = sources.spec, defaults.network, []
    nowhere = np.zeros(0, np.int64)
    nobody = Demand(nowhere, nowhere, np.zeros(0), np.zeros(0), cost)
    _review_overlaps(sources)
    for number, name in enumerate(spec.bands):
        factor, days = spec[f"bands.{name}.time_factor"], spec[f"bands.{name}.days"]
        connections = tuple(replace(each, time=factor * each.time) for each in network.connections)
        timed = network if factor == 1 else replace(network, connections=connections)
        windows = _windows(spec, name)
        periods = sum(window.end - window.start for window in windows) / cost.period
        weight = periods * (spec[f"bands.{name}.days_a_year"] or DAYS_A_YEAR[days])
        own_defaults = replace(defaults, network=timed)
        bands.append(Band(number, name, windows, days, weight, factor, nobody, own_defaults))
    return tuple(bands)


def with_passengers(bands: tuple[Band, ...], matrices: list[Floats]) -> tuple[Band, ...]:
    return tuple(
        replace(band, demand=to_demand(band.defaults.network, band.demand.cost, matrix)[0])
        for band, matrix in zip(bands, matrices, strict=False)
    )


def passengers_a_year(bands: tuple[Band, ...], matrices: list[Floats]) -> Floats:
    """Without bands, those of the one period."""
    return np.tensordot([band.weight for band in bands] or [1.0], matrices, 1)


def _windows(spec: Spec, band: str) -> tuple[Window, ...]:
    return tuple(sorted(spec[f"bands.{band}.window"]))


def _review_overlaps(sources: Sources) -> None:
    """Bands with days of their own, such as term and holidays, may well share their hours."""
    spec = sources.spec
    windows = [(band, window) for band in spec.bands for window in _windows(spec, band)]
    for (one, first), (other, second) in combinations(windows, 2):
        place, days = spec.place(f"bands.{other}.window"), spec[f"bands.{one}.days"]
        shifts = (-DAY, 0, DAY) if days == "weekday" else (0,)  # its night runs into the next one
        if not any(first.start < second.end + x and second.start + x < first.end for x in shifts):
            continue
        has_own_days = any(spec[f"bands.{band}.days_a_year"] for band in (one, other))
        if one == other:
            sources.mistakes.add(f"the windows {first} and {second} overlap", place, "join them")
        elif days == spec[f"bands.{other}.days"] and not has_own_days:
            cause = f"the bands {one} ({first}) and {other} ({second}) overlap on each {days}"
            sources.mistakes.add(cause, place, "shorten a window, or set `days` or `days_a_year`")
