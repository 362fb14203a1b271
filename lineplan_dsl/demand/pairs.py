"""From a matrix to OD pairs with their penalties."""

import numpy as np

from lineplan_dsl.networks.dptn import build_dptn
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.arrays import Floats


def to_demand(network: Network, cost: JourneyCost, matrix: Floats) -> tuple[Demand, Floats]:
    """Also each pair's shortest journey; infinite if the DPTN has none."""
    origin, destination = (indices.astype(np.int64) for indices in np.nonzero(matrix))
    dptn = build_dptn(network, cost)
    shortest = dptn.shortest_journeys(origin)[origin, destination]
    journeys = dptn.shortest_journeys() if np.isinf(shortest).any() else np.zeros(1)
    longest = journeys[np.isfinite(journeys)].max()
    penalty = cost.unserved(np.where(np.isinf(shortest), longest, shortest))
    return Demand(origin, destination, matrix[origin, destination], penalty, cost), shortest


def between_stations(network: Network, cost: JourneyCost, trips: Floats) -> Floats:
    """Trips between zones, spread over their parts, less those that no plan could carry."""
    if network.zoning is None:
        return trips
    parts = np.arange(len(network.stops), len(network.stations))
    zone, share = network.place[parts], network.share[parts]
    journeys = build_dptn(network, cost, every_transfer=True).shortest_journeys(parts)
    is_carried = np.isfinite(journeys[np.ix_(parts, parts)]) & (zone[:, None] != zone)
    matrix = np.zeros((len(network.stations),) * 2)
    matrix[np.ix_(parts, parts)] = trips[np.ix_(zone, zone)] * np.outer(share, share) * is_carried
    return matrix
