"""An instance's demand, as a list or as OMX. With zones, it has the trips out of reach too."""

from collections.abc import Iterator

from scipy.sparse import coo_array

from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.mistakes import did_you_mean
from lineplan_dsl.tables.omx import omx_bytes
from lineplan_dsl.text.sheets import csv_text, marked_for_excel


def demand_file(instance: Instance, band: str | None, *, is_omx: bool) -> str | bytes:
    network, names = instance.network, [each.name for each in instance.bands]
    ids = [each.id for each in (network.zoning.zones if network.zoning else network.stations)]
    matrices = dict(zip(names or ["passengers"], _matrices(instance, len(ids)), strict=True))
    if band is not None and band not in names:
        fix = did_you_mean(band, names) if names else "leave --band out"
        raise InputError.of(f"the spec has no band `{band}`", fix=fix)
    matrices = {band: matrices[band]} if band else matrices
    if is_omx:
        return omx_bytes(ids, {name: each.toarray() for name, each in matrices.items()})
    has_bands = len(matrices) > 1
    rows = (
        (*[name] * has_bands, ids[origin], ids[destination], float(f"{passengers:.10g}"))
        for name, x in matrices.items()
        for origin, destination, passengers in zip(x.row, x.col, x.data.tolist(), strict=True)
    )
    header = *["band"] * has_bands, "origin", "destination", "passengers"
    return marked_for_excel(csv_text(header, rows))


def _matrices(instance: Instance, size: int) -> Iterator[coo_array]:
    yield from map(coo_array, instance.source.zone_trips)
    for demand in () if instance.network.zoning else (part.demand for part in instance.by_band):
        yield coo_array((demand.passengers, (demand.origin, demand.destination)), (size, size))
