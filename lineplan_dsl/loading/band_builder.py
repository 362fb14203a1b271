"""From the bands block to bands, each with its weight, demand and running times."""

from dataclasses import replace
from itertools import combinations

import numpy as np

from lineplan_dsl.loading.demand_builder import passenger_matrix, to_demand
from lineplan_dsl.loading.demand_table import review_demand_tables, table_matrix
from lineplan_dsl.loading.network_builder import NetworkData
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.problem.bands import Band
from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.lines import LineDefaults
from lineplan_dsl.problem.week import DAY, DAYS_A_YEAR, Window
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.spec.contents import Spec
from lineplan_dsl.spec.mistakes import some_of


def passengers_by_band(sources: Sources, data: NetworkData) -> list[Floats]:
    """Matrices for one period; without bands, the one."""
    spec = sources.spec
    review_demand_tables(sources, data.finder)
    has_table = {band: f"bands.{band}" in sources.tables for band in spec.bands}
    is_needed = not (spec.bands and all(has_table.values()))
    general = passenger_matrix(sources, data, is_needed=is_needed)
    if not is_needed and general.any():
        cause = "every band has a `table`, so the passengers of the `demand` block are not used"
        place = spec.place("demand.table") or spec.place("demand.gravity.total")
        sources.warn(cause, place or next((x.place for x in spec.stated("trips")), None))
    unscaled = [x for x in spec.bands if has_table[x] and not spec.place(f"bands.{x}.scale")]
    if unscaled and spec["demand.scale"] != 1 and "demand" in sources.tables:
        cause = f"`demand.scale` does not apply to a band's own table: {some_of(unscaled)}"
        sources.warn(cause, spec.place("demand.scale"), "give the band a `scale`, even if it is 1")
    matrices = []
    for band, is_own in has_table.items():
        matrix = table_matrix(sources, data, f"bands.{band}") if is_own else general
        if is_own and not matrix.any() and not sources.mistakes:
            cause = f"nobody travels between two different stations in the band {band}"
            sources.mistakes.add(cause, spec.place(f"bands.{band}.table"), "leave the band out")
        matrices.append(spec[f"bands.{band}.scale"] * matrix)
    return matrices or [general]


def build_bands(
    sources: Sources, matrices: list[Floats], cost: JourneyCost, defaults: LineDefaults
) -> tuple[Band, ...]:
    spec, network, bands = sources.spec, defaults.network, []
    _review_overlaps(sources)
    for number, (name, matrix) in enumerate(zip(spec.bands, matrices, strict=False)):
        factor, days = spec[f"bands.{name}.time_factor"], spec[f"bands.{name}.days"]
        connections = tuple(replace(each, time=factor * each.time) for each in network.connections)
        timed = network if factor == 1 else replace(network, connections=connections)
        windows = _windows(spec, name)
        periods = sum(window.end - window.start for window in windows) / cost.period
        weight = periods * (spec[f"bands.{name}.days_a_year"] or DAYS_A_YEAR[days])
        demand, own_defaults = to_demand(timed, cost, matrix)[0], replace(defaults, network=timed)
        bands.append(Band(number, name, windows, days, weight, factor, demand, own_defaults))
    return tuple(bands)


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
