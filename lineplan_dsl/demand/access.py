"""What a plan gives each zone's residents, whether or not they travel today."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.spatial import KDTree

from lineplan_dsl.assignment.strategies.label_setting import FIRST, empty_strategy, find_strategy
from lineplan_dsl.demand.zone_parts import cut_up, stop_tree, to_nearest_stop, with_zones
from lineplan_dsl.networks.plan_graph import PlanGraph
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.zones import ACCESS_MINUTES, COVERED_KM, FREQUENT_MINUTES, Access, Zoning
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.cores import available_cores
from lineplan_dsl.runtime.sparse import incidence, incidence_of

_ENOUGH_PARTS = 1000  # near stations, and as many elsewhere


def access_by_band(instance: Instance, plan: Plan) -> list[Access]:
    network = instance.network
    zoning = network.zoning
    assert zoning
    near, covering = (_stations_within(network, km) for km in (zoning.max_walk, COVERED_KM))
    places = _Places(network) if zoning.jobs.any() else None
    in_reach, found = _by_zone(zoning, np.diff(near.indptr) > 0), []
    for band, part in enumerate(instance.by_band):
        own = plan.in_band(band) if instance.bands else plan
        calls, frequencies = _calls(network, own)
        departures = _by_zone(zoning, ((near @ calls.T) > 0) @ frequencies)
        is_served = frequencies @ calls > 0
        is_frequent = _best_direction(network, own) * FREQUENT_MINUTES >= instance.period - 1e-9
        columns = (
            departures / np.where(in_reach > 0, in_reach, 1),
            *(_by_zone(zoning, covering @ each > 0) for each in (is_served, is_frequent)),
            places.jobs(part, own) if places else np.zeros(0),
        )
        found.append(Access(*(tuple(column.round(6).tolist()) for column in columns)))
    return found


def _by_zone(zoning: Zoning, by_point: np.ndarray) -> Floats:
    return np.bincount(zoning.zone, zoning.share * by_point, len(zoning.zones)).astype(float)


def _stations_within(network: Network, km: float) -> csr_array:
    """By point of the zones, and by station."""
    zoning = network.zoning
    assert zoning
    tree, located = stop_tree(network)
    pairs = KDTree(zoning.points).sparse_distance_matrix(tree, km, output_type="ndarray")
    return incidence(pairs["i"], located[pairs["j"]], (len(zoning.zone), len(network.stations)))


def _calls(network: Network, plan: Plan) -> tuple[csr_array, Floats]:
    """By each direction of each line: the stations that it leaves, and its frequency."""
    ways: list[tuple[Sequence[int], float]] = []
    for line, frequency in plan:
        stops, turn = line.stops, line.far_end
        halves = (stops[:turn], stops[turn:-1], stops[1 : turn + 1], stops[turn + 1 :])
        ways += [(half, frequency) for half in halves[: 2 * len(line.runs)] if half]
    stations = incidence_of([stops for stops, _ in ways], len(network.stations))
    return stations, np.array([frequency for _, frequency in ways], float)


def _best_direction(network: Network, plan: Plan) -> Floats:
    """By station: the most vehicles that leave it for, or come from, any one neighbour."""
    by_arc, best = np.zeros(network.arc_count), np.zeros(len(network.stations))
    for line, frequency in plan:
        np.add.at(by_arc, [arc for run in line.runs for arc in run], frequency)
    for end in network.tail, network.head:
        np.maximum.at(best, list(map(end, range(network.arc_count))), by_arc)
    return best


class _Places:
    """All zones in parts: first those near stations, then the rest, from which people only walk."""

    def __init__(self, network: Network) -> None:
        zoning = network.zoning
        assert zoning
        weights = sum(x / (x.sum() or 1) for x in (zoning.population, zoning.jobs)) + 1e-9
        self._network = network = with_zones(network, np.asarray(weights), _ENOUGH_PARTS)
        is_near = to_nearest_stop(network) <= zoning.max_walk
        parts = [
            part
            for chosen in (is_near, ~is_near)
            for part in cut_up(zoning, chosen, np.asarray(weights), _ENOUGH_PARTS)
        ]
        self._zoning, self._zone = zoning, zoning.zone[[part[0] for part in parts]]
        self._share = np.array([zoning.share[part].sum() for part in parts])
        self._points = np.array([zoning.points[part].mean(axis=0) for part in parts])

    def jobs(self, band: Instance, plan: Plan) -> Floats:
        """By zone: those that its mean resident reaches, in minutes on the clock."""
        zoning, given, stops = self._zoning, band.demand.cost, len(self._network.stops)
        network = replace(self._network, connections=band.network.connections)
        waits = (given.waiting, given.first_waiting) if band.demand.counts_waiting else (0.5, 0.5)
        demand = replace(band.demand, cost=JourneyCost(network.dwell, *waits, given.period))
        graph, jobs = PlanGraph.of(network, demand, plan, folded=False), zoning.jobs[self._zone]

        def reached(destinations: Ints) -> Floats:
            strategy, total = empty_strategy(graph, np.zeros(len(graph.seats))), 0.0 * jobs
            for end in destinations.tolist():
                minutes = np.linalg.norm(self._points - self._points[end], axis=1) / zoning.speed
                if stops + end < len(network.stations):
                    find_strategy(stops + end, strategy)
                    riding = strategy.label[FIRST, stops:] - network.dwell
                    minutes[: len(riding)] = np.minimum(minutes[: len(riding)], riding)
                total += jobs[end] * self._share[end] * (minutes <= ACCESS_MINUTES + 1e-9)
            return total

        ends, cores = np.flatnonzero(jobs), available_cores()
        with ThreadPoolExecutor(cores) as workers:
            by_part = np.sum([*workers.map(reached, (ends[n::cores] for n in range(cores)))], 0)
        return np.bincount(self._zone, self._share * by_part, len(zoning.zones)).astype(float)
