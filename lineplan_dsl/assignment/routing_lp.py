"""Column generation on the routing LP, for the commodities whose routes are still in doubt."""

import numpy as np

from lineplan_dsl.assignment.routing import CLOSE, EXACT, TIE, RouteGeneration, Routing
from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.engines.interface import Engine, Status
from lineplan_dsl.formulations.base import dense
from lineplan_dsl.formulations.routing import add_legs, routing_data
from lineplan_dsl.networks.commodities import Routes
from lineplan_dsl.runtime.arrays import Flags, Floats
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime

# With few pairs nothing is settled, so that the files a run leaves show the whole LP.
_FEW_PAIRS = 200
# From this many routes the simplex method crawls.
MANY_ROUTES = 5000


def solve_routing_lp(
    state: RouteGeneration, engine: Engine, model: str, deadline: Deadline
) -> None:
    """Close the gap between the best routing and the lower bound. May raise `OutOfTime`."""
    master = _Master(state)
    data = master.first_data()
    engine.load(model, data, deadline)
    while True:
        large = len(master.routes) > MANY_ROUTES
        if engine.solve(deadline, relax=True, interior_point=large).status is not Status.OPTIMAL:
            raise OutOfTime
        state.offer(master.routing(dense(engine.values("flow"), len(master.routes))))
        tolls = np.maximum(0, -dense(engine.duals("seat_limit"), len(state.tolls)))
        better = master.better_routes(tolls)
        if not len(better):
            state.lower = state.best.value  # the rest of the gap is the solver's tolerance
        elif large:
            # The routing is mostly optimal by now, and the LP's duals are slow to prove it.
            state.improve(EXACT, 25, deadline)
        if state.is_exact and (large or not len(better)):
            return
        engine.update(master.add(better), deadline)


def routing_lp_data(state: RouteGeneration) -> ModelData:
    return _Master(state).first_data()


class _Master:
    def __init__(self, state: RouteGeneration) -> None:
        self._state, self._graph = state, state.graph
        self._passengers = state.commodities.passengers
        reduced_cost = state.reduced_cost()
        close = (state.share > 0) | (reduced_cost <= min(CLOSE, 30 * state.gap) * state.journey)
        self._candidates = state.routes.take(np.flatnonzero(close))
        _, first_of_each = np.unique(self._candidates.commodity, return_index=True)
        self._settled = self._candidates.take(first_of_each)
        self._open = np.zeros(len(self._passengers), bool)
        self.routes = state.routes.take(np.zeros(0, np.int64))

    def first_data(self) -> ModelData:
        in_doubt = np.bincount(self._candidates.commodity) > (len(self._open) > _FEW_PAIRS)
        load = np.where(in_doubt, 0, self._passengers) @ self._settled.legs
        in_doubt |= self._settled.legs @ (load > self._graph.seats) > 0
        routes = self._candidates.take(np.flatnonzero(in_doubt[self._candidates.commodity]))
        data = self._extend(in_doubt, routes)
        add_legs(data, self._graph)
        return data

    def add(self, routes: Routes) -> ModelData:
        """A settled commodity that gains a route enters the model with the one it had."""
        opening = np.zeros_like(self._open)
        opening[routes.commodity] = ~self._open[routes.commodity]
        return self._extend(opening, routes.joined(self._settled.take(np.flatnonzero(opening))))

    def _extend(self, opening: Flags, routes: Routes) -> ModelData:
        routes = routes.take(np.flatnonzero(routes.serves))
        first_id, self.routes = len(self.routes), self.routes.joined(routes)
        self._open |= opening
        flow = self._settled_flow()
        free_seats = self._graph.seats - flow @ self._settled.legs
        minutes = float(flow @ self._settled.minutes)
        opened = self._state.commodities.take(np.flatnonzero(opening))
        return routing_data(self._graph, opened, routes, first_id, free_seats, minutes)

    def _settled_flow(self) -> Floats:
        return np.where(self._open, 0, self._passengers)

    def routing(self, flow: Floats) -> Routing:
        flow = np.append(np.maximum(0, flow), self._settled_flow())
        return self._state.within_seats(self.routes.joined(self._settled), flow)

    def better_routes(self, tolls: Floats) -> Routes:
        """Routes of negative reduced cost.

        Degenerate duals jump about, so routes are first sought near the best tolls so far.
        """
        paid = self._settled.minutes + self._settled.legs @ tolls
        paid[self._open] = self._state.commodities.unserved_penalty[self._open]
        np.minimum.at(paid, self.routes.commodity, self.routes.minutes + self.routes.legs @ tolls)
        found = []
        for cheapest in map(self._state.price, (self._state.near_best(tolls), tolls)):
            saving = paid - cheapest.minutes - cheapest.legs @ tolls
            found.append(cheapest.take(np.flatnonzero(saving > TIE * (1 + paid))))
        return next((routes for routes in found if len(routes)), found[-1])
