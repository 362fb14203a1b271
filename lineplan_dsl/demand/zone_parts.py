"""Zones in the network. What lies within a walk of a station is cut into a few parts.

Each part becomes a station that only walks reach, so routers and models need know nothing of zones.
"""

import heapq
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import KDTree

from lineplan_dsl.problem.geography import in_space, on_the_map
from lineplan_dsl.problem.network import Network, Station, Walk
from lineplan_dsl.problem.zones import Zoning
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints

MOST_PARTS = 2000
# A part's radius, as a root mean square and in longest walks: small enough, and too large.
_FINE, _COARSE = 0.45, 1.5
_FEW_WALKS = 8
_SAME_WALK = 1.0  # minutes


def stop_tree(network: Network) -> tuple[KDTree, Ints]:
    """Of the stations that have a location, with their numbers."""
    points = in_space([x.lat for x in network.stops], [x.lon for x in network.stops])
    located = np.flatnonzero(~np.isnan(points[:, 0]))
    return KDTree(points[located]), located


def to_nearest_stop(network: Network) -> Floats:
    """By point of the zones, in km."""
    assert network.zoning
    return np.asarray(stop_tree(network)[0].query(network.zoning.points)[0])


def cut_up(zoning: Zoning, chosen: Flags, weights: Floats, most: int) -> list[Ints]:
    """The chosen points of the zones with a weight, in parts. Past `most`, only vast ones split."""

    def entry(part: Ints) -> tuple[int, float, int, Ints]:
        radius = np.sqrt(zoning.points[part].var(axis=0).sum()) / zoning.max_walk
        error = weights[zoning.zone[part[0]]] * zoning.share[part].sum() * radius**2
        return int(radius <= _COARSE) + int(radius <= _FINE), -error, int(part[0]), part

    points = np.flatnonzero(chosen & (weights[zoning.zone] > 0))
    by_zone = np.split(points, np.flatnonzero(np.diff(zoning.zone[points])) + 1)
    heapq.heapify(parts := [entry(part) for part in by_zone if len(part)])
    while parts and parts[0][0] <= (len(parts) < most):
        part = heapq.heappop(parts)[-1]
        offsets = zoning.points[part] - zoning.points[part].mean(axis=0)
        along = offsets @ np.linalg.eigh(offsets.T @ offsets)[1][:, -1]
        for half in part[along > 1e-6], part[along <= 1e-6]:
            heapq.heappush(parts, entry(half))
    return sorted((each[-1] for each in parts), key=lambda part: part[0])


def with_zones(network: Network, weights: Floats, most_parts: int) -> Network:
    """With the parts of the zones that have a weight, in place of any earlier ones."""
    zoning, stops = network.zoning, network.stops
    assert zoning
    bare = replace(
        network, stations=stops, walks=tuple(x for x in network.walks if x.end < len(stops))
    )
    nearest = to_nearest_stop(bare)
    parts = cut_up(zoning, nearest <= zoning.max_walk, weights, most_parts)
    centres = np.array([zoning.points[part].mean(axis=0) for part in parts]).reshape(-1, 3)
    walks = _walks(bare, centres, [float(nearest[part].mean()) for part in parts])
    stations = _stations(bare, parts, centres)
    return replace(bare, stations=(*stops, *stations), walks=(*bare.walks, *walks))


def _stations(network: Network, parts: Sequence[Ints], centres: Floats) -> list[Station]:
    zoning = network.zoning
    assert zoning
    zones = [int(zoning.zone[part[0]]) for part in parts]
    count, seen, numbers = Counter(zones), Counter[int](), []
    for zone in zones:
        seen[zone] += 1
        numbers.append(f" ({seen[zone]})" * (count[zone] > 1))
    ids = [zoning.zones[zone].id + number for zone, number in zip(zones, numbers, strict=True)]
    while not network.station_index.keys().isdisjoint(ids) or len(set(ids)) < len(ids):
        ids = [f"zone {id}" + "'" * (id in ids[:at]) for at, id in enumerate(ids)]
    stations = []
    for at, (lat, lon) in enumerate(on_the_map(centres).round(6).tolist()):
        name, share = zoning.zones[zones[at]].name + numbers[at], zoning.share[parts[at]].sum()
        stations.append(Station(ids[at], name, frozenset(), lat, lon, zones[at], float(share)))
    return stations


def _walks(network: Network, centres: Floats, least: Sequence[float]) -> list[Walk]:
    """From each part's centre, but at least as far as its people are from their nearest stop."""
    zoning = network.zoning
    assert zoning
    (tree, located), between, walks = stop_tree(network), network.walk_arcs.graph(), []
    reach = np.maximum(tree.query(centres)[0] + 1e-9, zoning.max_walk)
    for part, near in enumerate(tree.query_ball_point(centres, reach, return_sorted=True)):
        km = np.linalg.norm(tree.data[near] - centres[part], axis=1).clip(least[part])
        order = np.argsort(km, kind="stable")
        stops, minutes = located[near][order], km[order] / zoning.speed
        is_kept = np.ones(len(stops), bool)
        if len(stops) > _FEW_WALKS:  # walks past another station would only slow the routers
            onward = dijkstra(between, indices=stops, limit=minutes[-1] + _SAME_WALK)[:, stops]
            for at in range(len(stops)):
                is_other = minutes[at] + onward[at, at + 1 :] > minutes[at + 1 :] + _SAME_WALK
                is_kept[at + 1 :] &= is_other | ~is_kept[at]
        kept = zip(stops[is_kept].tolist(), minutes[is_kept].tolist(), strict=True)
        walks += [Walk(stop, len(network.stations) + part, time) for stop, time in kept]
    return walks


def nearest_parts(network: Network) -> Ints:
    """By station, the nearest part of a zone; itself if it has no location, or there is none."""
    points = in_space([x.lat for x in network.stations], [x.lon for x in network.stations])
    nearest, stops = np.arange(len(points)), len(network.stops)
    if stops < len(points):
        located = ~np.isnan(points[:, 0])
        nearest[located] = stops + KDTree(points[stops:]).query(points[located])[1]
    return nearest
