"""Column generation: the LP relaxation of one node."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from lineplan_dsl.networks.pricing import Route, cheapest_routes
from lineplan_dsl.paper.branch_price.cuts import slack_cuts, violated_cuts
from lineplan_dsl.paper.branch_price.domain import Domain
from lineplan_dsl.paper.branch_price.duals import Duals, cost_covering_tolls
from lineplan_dsl.paper.branch_price.master import Master, Point
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime

# Weights of the best duals so far. Each is tried if the one before finds no improving route.
SMOOTHING = (0.8, 0.4, 0.0)
LEAST_GAIN = 1e-7  # minutes of reduced cost
CUT_GAP = 0.01  # cuts wait until the LP is this near its bound: early points are soon left anyway
FIRST_TOLL_SHARE = 0.02  # what the first tolls raise at most, against the passengers' time
ROUTES_PER_PAIR = 12
FEWEST_ROUTES_TO_THIN = 1000


@dataclass
class Relaxation:
    """What is known of a node's LP. `bound` is Lagrangian, so it holds however early we stop."""

    bound: float = -np.inf  # infinite if the node is infeasible
    best_duals: Duals | None = None  # those that gave the bound
    point: Point | None = None  # the last solution of the master

    def gap_within(self, tolerance: float) -> bool:
        return self.point is not None and self.point.value - self.bound <= tolerance * abs(
            self.point.value
        )


class ColumnGeneration:
    def __init__(self, master: Master, threads: int) -> None:
        self.master = master
        self._threads = threads
        self._most_routes = max(FEWEST_ROUTES_TO_THIN, ROUTES_PER_PAIR * len(master.data.demand))

    def first_guess(self, deadline: Deadline, soft_deadline: Deadline) -> Relaxation:
        """Raise the cost-covering tolls from 0 while the bound rises, and keep the routes found."""
        data, guess = self.master.data, Relaxation()
        if (least := data.least_price) == -np.inf:
            return guess
        unit = cost_covering_tolls(data)

        def times(factor: float) -> Duals:
            return Duals(factor * unit.tolls, {}, factor * unit.line_part + least)

        with suppress(OutOfTime):
            self.master.add(self._price(times(0.0), guess, deadline))
            scale = FIRST_TOLL_SHARE * (guess.bound - least) / max(data.instance.spendable, 1e-9)
            while not soft_deadline.expired:
                duals = times(scale)
                self.master.add(self._price(duals, guess, deadline))
                if guess.best_duals is not duals:
                    break
                scale *= 2.5
        return guess

    def solve(
        self,
        domain: Domain,
        known: Relaxation,
        deadline: Deadline,
        *,
        soft_deadline: Deadline | None = None,
        gap: float = 0.0,
        cutoff: float = np.inf,
        with_cuts: bool = False,
    ) -> Relaxation:
        """Go on from what is `known` of this domain or a wider one.

        Stops when no route or cut is left to add, the bound is within `gap` of the LP or reaches
        `cutoff`, or time is up. `soft_deadline` ends it between rounds, `deadline` at any moment.
        """
        if domain.is_empty:
            return Relaxation(np.inf)
        master, state = self.master, Relaxation(known.bound, known.best_duals)
        with suppress(OutOfTime):
            master.restrict_to(domain)
            while (value := master.solve_relaxation(deadline)) < np.inf:
                had_point, state.point = state.point is not None, master.point(value)
                if had_point and soft_deadline is not None and soft_deadline.expired:
                    return state
                prices, duals = master.duals(value)
                routes = self._improving_routes(prices, duals, state, deadline)
                if not routes:
                    state.bound = max(state.bound, value)
                separate = with_cuts and state.gap_within(CUT_GAP)
                cuts = violated_cuts(master.data, state.point) if separate else []
                if state.bound >= cutoff or (not cuts and state.gap_within(gap)):
                    return state
                self._thin_out(prices, duals, state.point)
                master.add(routes, cuts)
            return Relaxation(np.inf)
        return state

    def _improving_routes(
        self, prices: Floats, duals: Duals, state: Relaxation, deadline: Deadline
    ) -> list[Route]:
        """Routes of negative reduced cost, sought first at duals smoothed toward the best ones."""
        if state.gap_within(1e-12):
            return []
        for weight in SMOOTHING if state.best_duals else (0.0,):
            smoothed = duals.toward(state.best_duals or duals, weight) if weight else duals
            routes = [
                route
                for route in self._price(smoothed, state, deadline)
                if route not in self.master.data
                and duals.cost(route) < prices[route.pair] - LEAST_GAIN
            ]
            if routes:
                return routes
        return []

    def _price(self, duals: Duals, state: Relaxation, deadline: Deadline) -> list[Route]:
        """Each pair's cheapest route on the lines that may run. Improves the state's bound."""
        data = self.master.data
        tolls = np.where(data.serving @ self.master.domain.greatest > 0, duals.tolls, np.inf)
        costs, routes = cheapest_routes(
            data.graph, data.demand, tolls, duals.own_tolls, self._threads, deadline
        )
        bound = duals.line_part + data.directions * float(costs @ data.demand.passengers)
        if bound > state.bound:
            state.bound, state.best_duals = bound, duals
        return routes

    def _thin_out(self, prices: Floats, duals: Duals, point: Point) -> None:
        """Once routes are too many, drop the dearer half and the slack cuts. The basis stays."""
        data = self.master.data
        if len(data.routes) <= self._most_routes:
            return
        ranked = sorted(
            (duals.cost(route) - prices[route.pair], number)
            for number, route in data.routes.items()
        )
        dear = [number for excess, number in ranked[len(ranked) // 2 :] if excess > 1e-4]
        self.master.drop(dear, slack_cuts(data, point))
        # A limit that keeps growing cannot drop and price the same routes for ever.
        self._most_routes = max(self._most_routes + 10, len(data.routes) * 3 // 2)
