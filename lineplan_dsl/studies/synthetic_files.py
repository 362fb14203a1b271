"""A synthetic network as tables and a spec."""

import math
from pathlib import Path

from lineplan_dsl.runtime.files import write_atomically
from lineplan_dsl.studies.synthetic import CAPACITY, DWELL, FIXED_COST, TURNAROUND, SyntheticNetwork
from lineplan_dsl.text.sheets import csv_text

_SERVICE = "rail"
_KM_PER_DEGREE = 111.2
_SOUTH, _WEST = 46.0, 5.0


def write_network(network: SyntheticNetwork, seed: int, folder: Path) -> Path:
    """Write the files and return the spec's path."""
    ids = [
        f"C{index + 1}" if index < network.cities else f"S{index - network.cities + 1}"
        for index in range(len(network.positions))
    ]
    write_atomically(folder / "stations.csv", _stations(network, ids))
    write_atomically(folder / "connections.csv", _connections(network, ids))
    write_atomically(folder / "demand.csv", _demand(network, ids))
    spec = folder / "instance.lp-spec"
    write_atomically(spec, _spec(network, seed))
    return spec


def _stations(network: SyntheticNetwork, ids: list[str]) -> str:
    middle = _SOUTH + network.positions[:, 1].mean() / _KM_PER_DEGREE
    km_per_degree_east = _KM_PER_DEGREE * math.cos(math.radians(middle))
    rows = [
        (
            ids[index],
            "yes" if index < network.cities else "no",
            round(_SOUTH + north / _KM_PER_DEGREE, 5),
            round(_WEST + east / km_per_degree_east, 5),
        )
        for index, (east, north) in enumerate(network.positions.tolist())
    ]
    return csv_text(("id", "terminal", "lat", "lon"), rows)


def _connections(network: SyntheticNetwork, ids: list[str]) -> str:
    columns = (network.ends, network.times, network.lengths, network.max_frequencies)
    rows = [
        (ids[start], ids[end], _SERVICE, *figures)
        for (start, end), *figures in zip(*(column.tolist() for column in columns), strict=True)
    ]
    return csv_text(("from", "to", "service", "time", "length", "max_frequency"), rows)


def _demand(network: SyntheticNetwork, ids: list[str]) -> str:
    entries = zip(network.pairs.tolist(), network.passengers.tolist(), strict=True)
    rows = [(ids[origin], ids[destination], count) for (origin, destination), count in entries]
    return csv_text(("origin", "destination", "passengers"), rows)


def _spec(network: SyntheticNetwork, seed: int) -> str:
    size = f"--stations {len(network.positions)} --od-pairs {len(network.pairs)}"
    return f"""\
# An invented network, made by: lpdsl synthetic {size} --seed {seed}

network {{
  stations = "stations.csv"
  connections = "connections.csv"
  dwell = {DWELL:g} min
}}

demand {{
  table = "demand.csv"
}}

lines {{
  capacity = {CAPACITY}
  budget = {network.budget}
  fixed_cost = {FIXED_COST:g}
  turnaround = {TURNAROUND:g} min
  detour = 10%
  max_duration.{_SERVICE} = {network.max_duration} min
}}
"""
