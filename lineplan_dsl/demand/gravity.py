"""A doubly constrained gravity model: each place sends and receives just its share of the trips."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from lineplan_dsl.demand.zone_parts import with_zones
from lineplan_dsl.networks.dptn import build_dptn
from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.arrays import Floats, Ints

# Trips fall by a factor of e to this power over the mean journey between any two trip ends.
_DECAY = 2.0
_ROUNDS, _BALANCED = 500, 1e-7


def deterrence(
    network: Network, stations: Ints, minutes: Floats, starts: Floats, ends: Floats
) -> Floats:
    """By two of these stations. It rises with distance at first, since next door people walk."""
    is_joined = np.isfinite(minutes) & ~np.eye(len(stations), dtype=bool)
    minutes = np.where(is_joined, minutes, 0.0)
    mean = float(starts @ minutes @ ends) / (float(starts @ is_joined @ ends) or 1)
    places = [network.stations[station] for station in stations]
    points = in_space([x.lat for x in places], [x.lon for x in places])
    distance = minutes if np.isnan(points).any() else cdist(points, points).clip(0.01)
    return np.asarray(is_joined * distance * np.exp(-_DECAY * (minutes / (mean or 1)).clip(0, 20)))


def balanced(seed: Floats, starts: Floats, ends: Floats) -> Floats:
    """By Furness's method. Rows add up to `starts`, and columns as near `ends` as can be."""
    by_row = starts
    for _ in range(_ROUNDS):
        by_column = _ratio(ends, by_row @ seed)
        by_column = np.maximum(by_column / (by_column.max() or 1), 1e-12 * (by_column > 0))
        by_row, before = _ratio(starts, seed @ by_column), by_row
        if np.allclose(by_row, before, _BALANCED, 0):
            break
    return np.asarray(by_row[:, None] * seed * by_column)


def _ratio(wanted: Floats, present: Floats) -> Floats:
    return np.asarray(np.divide(wanted, present, out=np.zeros(len(wanted)), where=present > 0))


def before_new_legs(network: Network, distances: Callable[[Network], Floats]) -> Floats:
    """Without the connections with `time = auto`, where others lead: an idea moves no passenger."""
    old = tuple(each for each in network.connections if not each.shape)
    if len(old) == len(network.connections):
        return distances(network)
    before = distances(replace(network, connections=old))
    return np.where(np.isinf(before), distances(network), before)


def zone_gravity(network: Network, cost: JourneyCost, starts: Floats, ends: Floats) -> Floats:
    """By two zones, the share of all trips, from the shortest journeys that the network allows."""
    # Where lines may run through is the planner's choice, which must not move the passengers.
    network = with_zones(replace(network, turns={}), starts + ends, 0)
    parts = np.arange(len(network.stops), len(network.stations))
    parts = parts[np.argsort(-network.share[parts], kind="stable")]
    zones, largest = np.unique(network.place[parts], return_index=True)
    parts, trips = parts[largest], np.zeros((len(starts),) * 2)
    if len(parts):
        journeys = before_new_legs(
            network, lambda x: build_dptn(x, cost, every_transfer=True).shortest_journeys(parts)
        )
        margins = starts[zones], ends[zones]
        seed = deterrence(network, parts, journeys[np.ix_(parts, parts)], *margins)
        trips[np.ix_(zones, zones)] = balanced(seed, *margins)
    return np.asarray(trips / (trips.sum() or 1))
