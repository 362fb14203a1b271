"""Shortest distances between stations, on the connections or on the tracks."""

from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
from scipy.sparse.csgraph import dijkstra

from lineplan_dsl.loading.connections import ENDS
from lineplan_dsl.loading.network_builder import NetworkData
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.sparse import lightest_edges
from lineplan_dsl.spec.mistakes import counted, some_of

_SOURCES_AT_ONCE = 128


def sparse_graph(nodes: int, edges: Iterable[tuple[int, int, float]]) -> Any:
    tails, heads, weights = np.array(list(edges), float).reshape(-1, 3).T
    return lightest_edges(nodes, tails.astype(np.int64), heads.astype(np.int64), weights)


def shortest_between(graph: Any, sources: Sequence[int], targets: Sequence[int]) -> Floats:
    """A matrix of distances, infinite where there is no path."""
    matrix = np.empty((len(sources), len(targets)))
    for first in range(0, len(sources), _SOURCES_AT_ONCE):
        some = slice(first, first + _SOURCES_AT_ONCE)
        matrix[some] = dijkstra(graph, indices=list(sources[some]))[:, list(targets)]
    return matrix


def connection_distances(network: Network, walk_length: float | None = None) -> Floats:
    """Also over the walks, if `walk_length` says how long one of a minute is."""
    edges = [
        (network.tail(arc), network.head(arc), network.connection(arc).length)
        for arc in network.arcs
    ]
    if walk_length is not None:
        _, tail, head, time = network.walk_arcs
        edges += zip(tail.tolist(), head.tolist(), (walk_length * time).tolist(), strict=True)
    stations = range(len(network.stations))
    return shortest_between(sparse_graph(len(stations), edges), stations, stations)


def detour_distances(sources: Sources, data: NetworkData) -> Floats:
    """The distances that detours are measured against: on the tracks, where they are given."""
    network = data.network
    on_connections = connection_distances(network)
    tracks = sources.records("tracks", "track", ENDS)
    if not tracks:
        return on_connections
    if data.connection_records[0]["length"] is None:
        cause = "tracks have lengths, but the connections have none to compare them with"
        sources.mistakes.add(cause, tracks[0].place(None), "add lengths, or leave the tracks out")

    ids = [station.id for station in network.stations]
    named = {track[column] for track in tracks for column in ENDS}
    nodes = dict(network.station_index)
    misspelt = {id.casefold(): id for id in ids if id not in named}
    aliases = {alias: meant[0] for alias, meant in network.aliases.items() if len(meant) == 1}
    edges = []
    for track in tracks:
        if track["length"] is None:
            fix = "add one, as in `{ length = 4.2 }`"
            sources.mistakes.add("this track has no length", track.place(None), fix)
            continue
        given = (track[c] if track[c] in nodes else aliases.get(track[c], track[c]) for c in ENDS)
        ends = (misspelt.get(id.casefold(), id) for id in given)
        start, end = (nodes.setdefault(id, len(nodes)) for id in ends)
        edges += [(start, end, track["length"]), (end, start, track["length"])]
    stations = range(len(ids))
    on_tracks = shortest_between(sparse_graph(len(nodes), edges), stations, stations)

    is_terminal = np.array([bool(station.terminal_for) for station in network.stations])
    gaps = np.isinf(on_tracks) & np.isfinite(on_connections) & np.outer(is_terminal, is_terminal)
    if gaps.any():
        worst = np.flatnonzero(gaps.sum(axis=1) == gaps.sum(axis=1).max())
        sources.warn(
            f"the tracks do not join {counted(int(np.triu(gaps | gaps.T).sum()), 'pair')} of "
            f"terminals, mostly with {some_of(ids[station] for station in worst)}; "
            "their distance is measured on the connections",
            sources.spec.place("network.tracks"),
        )
    return np.where(np.isinf(on_tracks), on_connections, on_tracks)
