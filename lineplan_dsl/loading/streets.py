"""A spec's streets, and its connections with `time = auto`."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from pathlib import Path

import numpy as np
from scipy.spatial import KDTree

from lineplan_dsl.loading.sources import Record, Sources
from lineplan_dsl.networks.streets import Surveyor
from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.streets import Streets
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place
from lineplan_dsl.spec.mistakes import counted, some_of
from lineplan_dsl.tables import file_and_part
from lineplan_dsl.tables.streets import Drawn, is_osm, read_streets

_MARGIN = 0.03  # degrees around the stations, beyond which streets are left out
_DIRECTIONS = {
    **dict.fromkeys(("", "0", "no", "n", "false", "b", "both", "tw", "f", "none", "two-way"), 0),
    **dict.fromkeys(("1", "yes", "y", "true", "t", "ft", "forward"), 1),
    **dict.fromkeys(("-1", "tf", "reverse", "backward"), -1),
}
_ON_IT = 0.01  # km between a bus's shape and a street's middle
_ENOUGH, _NEARLY_ALL = 5, 0.85  # streets with buses, and the share that must agree

_Box = tuple[float, float, float, float]
_Paths = tuple[tuple[float, ...], ...]


def with_streets(sources: Sources, network: Network, records: Sequence[Record]) -> Network:
    """`records` are by connection."""
    places = np.array([(x.lat, x.lon) for x in network.stations if x.lat is not None], float)
    if (path := sources.spec["network.streets"]) and not len(places):
        cause = "`streets` has no effect, since the stations have no `lat` and `lon`"
        sources.warn(cause, sources.spec.place("network.streets"))
    elif path:
        # Rounded outwards, so that one more stop seldom makes the file be read again.
        box = (*np.floor(places.min(0) / _MARGIN - 1), *np.ceil(places.max(0) / _MARGIN + 1))
        version = file_and_part(path)[0].stat().st_mtime_ns
        streets, warnings = _read(path.resolve(), version, box, _paths(network))
        sources.pass_on(warnings)
        network = replace(network, streets=streets)
    return _with_auto_times(sources, network, records)


def _paths(network: Network) -> _Paths:
    return network.feed.paths if network.feed else ()


@lru_cache(2)
def _read(path: Path, _: int, box: _Box, buses: _Paths) -> tuple[Streets, list[Diagnostic]]:
    warnings, (low, high) = list[Diagnostic](), _MARGIN * np.reshape(box, (2, 2))
    drawn = read_streets(path, warnings.append)
    drawn = [x for x in drawn if ((x.points >= low) & (x.points <= high)).all(axis=1).any()]
    if not drawn:
        fix = "see that it is the town's, and that latitude and longitude are not swapped"
        raise InputError.of("none of these streets is near the stations", Place(str(path)), fix)
    codes, known = {each.code for each in drawn}, dict(_DIRECTIONS)
    if "b" in codes:  # both, from, to
        known |= {"f": 1, "t": -1}
    if "2" in codes:  # either of the two may be the way that it is drawn
        del known["1"]
    for code in sorted(codes - known.keys()):
        direction = _as_buses_run([x for x in drawn if x.code == code], buses)
        known |= {} if direction is None else {code: direction}
    if unknown := sorted(codes - known.keys()):
        cause = f"streets whose one-way code is {some_of(unknown)} are taken to run both ways"
        fix = "write yes for the way that a street is drawn, -1 for the other way, and no for both"
        warnings.append(Diagnostic(cause, Place(str(path)), fix))
    streets = tuple(each.street(known.get(each.code, 0)) for each in drawn)
    return Streets(streets, "© OpenStreetMap contributors" * is_osm(path)), warnings


def _as_buses_run(streets: Sequence[Drawn], paths: _Paths) -> int | None:
    """The direction of these streets, if enough of them have the feed's buses to tell."""
    if not paths:
        return None
    shapes = [in_space(path[::2], path[1::2]) for path in paths]
    starts, steps = (
        np.vstack([x[:-1] for x in shapes]),
        np.vstack([np.diff(x, 1, 0) for x in shapes]),
    )
    shares = np.linspace(0, 1, 16)[:, None, None]
    pieces = np.array([in_space(*x.points[len(x.points) // 2 - 1 :][:2].T) for x in streets])
    away, nearest = KDTree((starts + shares * steps).reshape(-1, 3)).query(pieces.mean(axis=1))
    cosines = (_unit(pieces[:, 1] - pieces[:, 0]) * _unit(steps[nearest % len(steps)])).sum(axis=1)
    along = np.sign(cosines[(away < _ON_IT) & (abs(cosines) > 0.9)])
    if len(along) < _ENOUGH:
        return None
    return int(np.sign(along.sum())) if abs(along.mean()) >= 2 * _NEARLY_ALL - 1 else 0


def _unit(vectors: Floats) -> Floats:
    return np.asarray(vectors / (np.linalg.norm(vectors, axis=1, keepdims=True) + 1e-12))


def _with_auto_times(sources: Sources, network: Network, records: Sequence[Record]) -> Network:
    connections, estimated = list(network.connections), []
    if not (bare := [at for at, each in enumerate(connections) if each.time == math.inf]):
        return network
    surveyor = Surveyor(network, [each for each in connections if each.time < math.inf])
    for at in bare:
        own, record = connections[at], records[at]
        if not (
            found := surveyor.surveyed(own, *(network.stations[x] for x in (own.start, own.end)))
        ):
            cause = "`time = auto` needs `lat` and `lon`: of both stations, and of two others "
            cause += "whose connection has a time"
            raise InputError.of(cause, record.place("time"), "give them, or give the time")
        connections[at] = replace(found, length=record["length"] or found.length)
        estimated += [record] * found.is_estimate
    if estimated:
        cause = f"the time of {counted(len(estimated), 'connection')} is an estimate"
        why = "no way along the streets was found" if network.streets else "no `streets` are given"
        sources.warn(f"{cause} from the straight line, since {why}", estimated[0].place(None))
    return replace(network, connections=tuple(connections))
