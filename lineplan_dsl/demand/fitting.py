"""Demand that reproduces the counts, and is otherwise as near a first matrix as it can be."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import minimize
from scipy.sparse import csr_array

from lineplan_dsl.demand.gravity import balanced, deterrence
from lineplan_dsl.demand.observing import Observation, Seen, observe
from lineplan_dsl.demand.pairs import between_stations, to_demand
from lineplan_dsl.demand.zone_parts import nearest_parts
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.sparse import incidence

_SIDES = ("entries", "boardings"), ("exits", "alightings")
_VARIANCE = 0.003  # of a count, over its size: small, so that counts which agree are met
_STEPS, _ROUNDS = 100, 6
_FEWEST_ENTRIES = 0.05  # of a station's boardings, however many may be transfers


def corrected(
    network: Network,
    cost: JourneyCost,
    today: Plan | None,
    counts: Sequence[Observation],
    trips: Floats,
) -> tuple[Floats, Floats]:
    """Trips between zones or stations, and what the counters would see of them."""
    demand, shortest = to_demand(network, cost, between_stations(network, cost, trips))
    seen = _seen(network, demand, shortest, today, counts).counts
    places = network.place[demand.origin], network.place[demand.destination]
    cells, cell = np.unique(np.ravel_multi_index(places, trips.shape), return_inverse=True)
    shares = demand.passengers / trips.flat[cells][cell]
    seen = csr_array((shares, (cell, np.arange(len(cell)))), (len(cells), len(cell))) @ seen
    level, factors = _factors(trips.flat[cells], seen, np.array([x.counted for x in counts]))
    trips = level * trips
    trips.flat[cells] *= factors
    return trips, trips.flat[cells] @ seen


def estimated(
    network: Network,
    cost: JourneyCost,
    today: Plan | None,
    counts: Sequence[Observation],
    weights: Floats,
) -> tuple[Floats, Floats]:
    """The same without a first matrix. `weights` stand in if no station has a count."""
    counted, (ons, offs) = np.array([x.counted for x in counts]), _sides(network, counts)
    starts, ends = (side @ counted if ons.nnz else weights for side in (ons, offs))
    demand, shortest = to_demand(network, cost, np.outer(starts, ends) * (1 - np.eye(len(starts))))
    seen, pairs = (
        _seen(network, demand, shortest, today, counts),
        (demand.origin, demand.destination),
    )
    minutes = np.full((len(starts),) * 2, np.inf)
    minutes[pairs] = np.where(seen.rides, shortest, np.inf)
    seed = deterrence(network, np.arange(len(starts)), minutes, starts, ends)
    trips, changes = balanced(seed, starts, ends)[pairs], np.zeros(len(counts))
    # Those who change at a station did not set out from it.
    for _ in range(_ROUNDS if ons.nnz and seen.changes.nnz else 0):
        changes = (changes + trips @ seen.changes) / 2
        journeys = np.maximum(counted - changes, _FEWEST_ENTRIES * counted)
        trips = balanced(seed, ons @ journeys, offs @ journeys)[pairs]
    level, factors = _factors(trips, seen.counts, counted)
    matrix = np.zeros_like(seed)
    matrix[pairs] = level * factors * trips
    return matrix, matrix[pairs] @ seen.counts


def _sides(network: Network, counts: Sequence[Observation]) -> tuple[csr_array, csr_array]:
    """By station, the count of those who start there, and of those who end there.

    If one side is not counted, people are taken to come back to where they started.
    """
    found = {(x.kind, x.stations[0]): n for n, x in enumerate(counts) if x.route is None}
    sides = [
        {stop: n for kind in kinds[::-1] for (own, stop), n in found.items() if own == kind}
        for kinds in _SIDES
    ]
    ons, offs = (
        incidence(
            np.array([*side], int),
            np.array([*side.values()], int),
            (len(network.stations), len(counts)),
        )
        for side in (sides[1] | sides[0], sides[0] | sides[1])
    )
    return ons, offs


def _seen(
    network: Network,
    demand: Demand,
    shortest: Floats,
    today: Plan | None,
    counts: Sequence[Observation],
) -> Seen:
    """Without a plan, there are only entries and exits, which take the shortest journeys."""
    if today is not None:
        return observe(network, demand, today, counts)
    stations, home = len(network.stations), nearest_parts(network)
    place = network.counts_at
    seen = csr_array((len(demand), len(counts)))
    for kind, end in ("entries", demand.origin), ("exits", demand.destination):
        own = np.flatnonzero([each.kind == kind for each in counts])
        at = place[home[[counts[number].stations[0] for number in own.tolist()]]]
        ends = incidence(np.arange(len(demand)), place[end], (len(demand), stations))
        seen += ends @ incidence(at, own, (stations, len(counts)))
    return Seen(np.isfinite(shortest), seen, csr_array(seen.shape))


def _factors(trips: Floats, seen: csr_array, counted: Floats) -> tuple[float, Floats]:
    """On all trips, and on each cell: least relative entropy, plus the counts' squared misses.

    In the dual, each count has a multiplier, and a cell's factor is e to the sum of its own.
    """
    level = float(counted.sum() / ((trips @ seen).sum() or np.inf))
    trips, unit = level * trips, counted.mean() or 1.0
    variance = _VARIANCE * (counted + 0.1 * unit)
    scale = 1 / np.sqrt((np.maximum(trips @ seen, counted) + variance) / unit)

    def dual(scaled: Floats) -> tuple[float, Floats]:
        multipliers = scale * scaled
        fitted = trips * np.exp(np.minimum(seen @ multipliers, 50))
        misses = variance * multipliers
        value = fitted.sum() + multipliers @ (misses / 2 - counted)
        return value / unit, scale * (fitted @ seen + misses - counted) / unit

    options = {"maxiter": _STEPS, "ftol": 1e-12, "gtol": 1e-6}
    found = minimize(dual, np.zeros(len(counted)), jac=True, method="L-BFGS-B", options=options)
    return level, np.exp(seen @ (scale * found.x))
