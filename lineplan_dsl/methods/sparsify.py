"""Fewer OD pairs that load the network in much the same way."""

import dataclasses
import functools
from collections import defaultdict
from collections.abc import Iterator

import networkx as nx
import numpy as np

from lineplan_dsl.networks.dptn import build_dptn
from lineplan_dsl.problem.demand import yearly
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.deadline import Deadline

Pair = tuple[int, int]


def sparsify(instance: Instance, deadline: Deadline | None = None) -> Instance:
    """Split pairs where their shortest journey transfers, then merge through stations."""
    deadline = deadline or Deadline()
    if not instance.bands:
        return _sparsified(instance, deadline)
    demands = [_sparsified(part, deadline).demand for part in instance.by_band]
    bands = (dataclasses.replace(x, demand=d) for x, d in zip(instance.bands, demands, strict=True))
    year = yearly(demands, instance.weights)
    return dataclasses.replace(instance, bands=tuple(bands), demand=year)


def _sparsified(instance: Instance, deadline: Deadline) -> Instance:
    demand = instance.demand
    journeys = _Journeys(instance)
    merged_into = _merge_through_stations(instance)
    passengers: dict[Pair, float] = defaultdict(float)
    penalties: dict[Pair, float] = defaultdict(float)  # for all of a pair's passengers
    for k, ends in enumerate(zip(demand.origin.tolist(), demand.destination.tolist(), strict=True)):
        deadline.check()
        for origin, destination in journeys.split(*ends):
            pair = merged_into[origin], merged_into[destination]
            if pair[0] != pair[1]:
                passengers[pair] += demand.passengers[k]
                penalties[pair] += demand.passengers[k] * demand.unserved_penalty[k]
    pairs = sorted(passengers)
    origins, destinations = np.array(pairs, dtype=np.int64).reshape(-1, 2).T.copy()
    volumes = np.array([passengers[pair] for pair in pairs])
    penalty = np.array([penalties[pair] for pair in pairs]) / volumes
    if demand.cost.unserved_factor is not None:
        minutes = journeys.minutes[origins, destinations]
        reachable = np.isfinite(minutes)
        penalty[reachable] = demand.cost.unserved(minutes[reachable])
    sparse = dataclasses.replace(
        demand,
        origin=origins,
        destination=destinations,
        passengers=volumes,
        unserved_penalty=penalty,
    )
    return dataclasses.replace(instance, demand=sparse)


class _Journeys:
    """Shortest journeys in the DPTN."""

    def __init__(self, instance: Instance) -> None:
        self._dptn = dptn = build_dptn(instance.network, instance.demand.cost)
        self.minutes = np.array([*map(dptn.journeys_from, range(dptn.stations))])
        self._one_line_away = _one_line_away(instance)
        self._arrivals = functools.cache(dptn.arrivals)
        self._arcs_to = [np.flatnonzero(dptn.head == station) for station in range(dptn.stations)]
        dwells = ~dptn.is_transfer
        turns = zip(dptn.turn_from[dwells].tolist(), dptn.turn_to[dwells].tolist(), strict=True)
        self._through = set(turns)

    def split(self, origin: int, destination: int) -> Iterator[Pair]:
        """Pairs that make up the journey and cannot be split further.

        A pair that some line could serve directly stays whole, or that line would lose its worth.
        """
        waiting = [(origin, destination)]
        while waiting:
            origin, destination = waiting.pop()
            transfer = self._last_transfer(origin, destination)
            if transfer is None:
                yield origin, destination
            else:
                waiting += [(origin, transfer), (transfer, destination)]

    def _last_transfer(self, origin: int, destination: int) -> int | None:
        total = self.minutes[origin, destination]
        if np.isinf(total) or destination in self._one_line_away[origin]:
            return None
        minutes, before = self._arrivals(origin)
        arc = min(self._arcs_to[destination].tolist(), key=minutes.item)
        while before[arc] >= 0:
            station = int(self._dptn.tail[arc])
            # Both parts must be shorter than the whole, or splitting might never end.
            if (before[arc], arc) not in self._through and 0 < minutes[before[arc]] < total:
                return station
            arc = int(before[arc])
        return None


def _one_line_away(instance: Instance) -> list[set[int]]:
    """For each station, those to which a pool line runs from it."""
    reached: list[set[int]] = [set() for _ in instance.network.stations]
    for line in instance.pool:
        for position, stop in enumerate(line.stops):
            reached[stop].update(line.stops[position:] if line.directed else line.stops)
    return reached


def _merge_through_stations(instance: Instance) -> list[int]:
    """For each station, the one that takes its demand: the busiest of its row of through stations.

    A through station has at most two neighbours, and no line may end there.
    """
    network, demand = instance.network, instance.demand
    graph = nx.Graph((connection.start, connection.end) for connection in network.connections)
    line_ends = {stop for line in instance.pool for stop in (line.stops[0], line.stops[-1])}
    through = [
        station
        for station, degree in graph.degree
        if degree <= 2 and station not in line_ends and not network.stations[station].terminal_for
    ]
    size = len(network.stations)
    traffic = np.bincount(demand.origin, demand.passengers, size)
    traffic += np.bincount(demand.destination, demand.passengers, size)
    merged_into = list(range(size))
    for row in nx.connected_components(graph.subgraph(through)):
        busiest = max(sorted(row), key=traffic.__getitem__)
        for station in row:
            merged_into[station] = busiest
    return merged_into
