"""Listing every passenger route within a detour of the shortest."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.networks.dptn import Dptn, shortest_paths
from lineplan_dsl.networks.routes_kernel import OVERFLOW, list_routes
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError

# Every leg is an entry of the model's matrix, and this many still translate within 8 GB.
MAX_LEGS = 5_000_000
_TOLERANCE = 1e-7  # minutes


class ModelTooLarge(InputError):
    """The routes, or the model over them, pass a stated limit."""

    def __init__(self, cause: str, *, max_routes_helps: bool = False) -> None:
        raising = ", raise solve.max_routes" if max_routes_helps else ""
        fix = f"lower solve.route_detour{raising} or set demand.sparsify = yes"
        super().__init__([Diagnostic(cause, fix=fix)])


@dataclass(frozen=True, eq=False)
class Routes:
    """Route `r` has the legs `first_leg[r]:first_leg[r + 1]`."""

    pair: Ints  # the OD pair it serves
    minutes: Floats  # with the dwells and transfer penalties of its turns
    first_leg: Ints
    leg_arc: Ints
    leg_turn: Ints  # the DPTN turn onto the leg; -1 for boarding

    def __len__(self) -> int:
        return len(self.pair)

    @property
    def leg_route(self) -> Ints:
        return np.repeat(np.arange(len(self)), np.diff(self.first_leg))

    def arcs(self, route: int) -> list[int]:
        arcs: list[int] = self.leg_arc[self.first_leg[route] : self.first_leg[route + 1]].tolist()
        return arcs


def enumerate_routes(
    dptn: Dptn,
    demand: Demand,
    *,
    detour: float,
    max_routes: int,
    deadline: Deadline,
    with_transfers: bool,
) -> Routes:
    """The routes at most `detour` minutes longer than their pair's shortest.

    `with_transfers`, staying aboard and changing make different routes, and those that cost more
    than staying at home are left out. Otherwise each sequence of arcs comes once, at its quickest.
    """
    room = min(max_routes, MAX_LEGS)
    first_leg, minutes = np.zeros(room + 1, np.int64), np.empty(room)
    leg_arc, leg_turn = np.empty(MAX_LEGS, np.int64), np.empty(MAX_LEGS, np.int64)
    is_open = dptn.is_quickest | with_transfers
    backwards = csr_array(dptn.steps.T)
    pair_parts = [np.empty(0, np.int64)]
    count = 0
    for origin in np.unique(demand.origin).tolist():
        deadline.check()
        pairs = np.arange(*np.searchsorted(demand.origin, [origin, origin + 1]))
        latest = dptn.journeys_from(origin)[demand.destination[pairs]] + detour
        if with_transfers:
            latest = np.minimum(latest, demand.unserved_penalty[pairs])
        at_station, on_arc = _latest_arrivals(dptn, backwards, demand.destination[pairs], latest)
        before, count = count, list_routes(
            origin, np.flatnonzero(dptn.tail == origin), dptn.head, dptn.time,
            dptn.first_turn, dptn.turn_to, dptn.turn_time, dptn.is_transfer, is_open,
            dptn.transfer_penalty, at_station, on_arc, count, first_leg, leg_arc, leg_turn, minutes,
        )  # fmt: skip
        if count == OVERFLOW:
            raise _too_many(max_routes, is_full=bool(first_leg[room]) and room == max_routes)
        ends = dptn.head[leg_arc[first_leg[before + 1 : count + 1] - 1]]
        pair_parts.append(pairs[np.searchsorted(demand.destination[pairs], ends)])
    legs = first_leg[count]
    return Routes(
        np.concatenate(pair_parts),
        minutes[:count].copy(),
        first_leg[: count + 1].copy(),
        leg_arc[:legs].copy(),
        leg_turn[:legs].copy(),
    )


def _latest_arrivals(
    dptn: Dptn, backwards: csr_array, destinations: Ints, latest: Floats
) -> tuple[Floats, Floats]:
    """The latest arrival that counts at each station, and that can lead to one on each arc."""
    finite = np.isfinite(dptn.time)
    longest_walk = (dptn.time[finite] + dptn.transfer_penalty).sum()
    at_station = np.full(dptn.stations, -np.inf)
    at_station[destinations] = np.minimum(latest, longest_walk) + _TOLERANCE
    alighting = np.flatnonzero(np.isfinite(at_station[dptn.head]) & finite)
    horizon = at_station.max()
    lead, _ = shortest_paths(backwards, alighting, horizon - at_station[dptn.head[alighting]])
    return at_station, horizon - lead + _TOLERANCE


def _too_many(max_routes: int, *, is_full: bool) -> ModelTooLarge:
    if is_full:
        cause = f"there are more than {max_routes:,} passenger routes (solve.max_routes)"
        return ModelTooLarge(cause, max_routes_helps=True)
    return ModelTooLarge(
        f"the passenger routes are too many to list (the limit is {MAX_LEGS:,} legs in all)"
    )
