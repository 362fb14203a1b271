"""Halving the work where as many people travel each way."""

import numpy as np

from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.arrays import Ints


def is_symmetric(instance: Instance) -> bool:
    """Whether some optimal routing of every plan is the same in both directions."""
    demand = instance.demand
    mirror = np.lexsort((demand.origin, demand.destination))
    return (
        not instance.directed
        and not demand.counts_waiting  # the way back waits at other stations
        and np.array_equal(demand.origin, demand.destination[mirror])
        and np.array_equal(demand.destination, demand.origin[mirror])
        and np.array_equal(demand.passengers, demand.passengers[mirror])
        and np.allclose(demand.unserved_penalty, demand.unserved_penalty[mirror], 1e-12, 0)
    )


def fold(demand: Demand) -> tuple[Demand, Ints]:
    """One pair for each two of a symmetric demand, with few origins, and which stands for each."""
    stations = int(demand.origin.max(initial=-1)) + 1
    rank = np.empty(stations, np.int64)
    partners = np.bincount(demand.origin, minlength=stations)
    rank[np.argsort(-partners, kind="stable")] = np.arange(stations)
    kept = rank[demand.origin] < rank[demand.destination]
    folded = Demand(
        demand.origin[kept],
        demand.destination[kept],
        2 * demand.passengers[kept],
        demand.unserved_penalty[kept],
        demand.cost,
    )
    position = np.cumsum(kept) - 1
    mirror = np.lexsort((demand.origin, demand.destination))
    return folded, np.where(kept, position, position[mirror])
