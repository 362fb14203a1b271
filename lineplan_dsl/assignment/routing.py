"""A routing of all passengers, improved step by step without a solver."""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import reduce

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.assignment.route_choice import RouteChoice
from lineplan_dsl.engines.primal_dual import PrimalDualLp
from lineplan_dsl.networks.commodities import Commodities, Routes
from lineplan_dsl.networks.plan_graph import PlanGraph
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.cores import available_cores
from lineplan_dsl.runtime.deadline import Deadline

# Routes whose tolled times differ by less than this many minutes are equally good.
TIE = 1e-9
# Unused routes stay candidates while within this share of a mean journey of the best.
CLOSE = 0.003
# The relative gap at which a routing counts as optimal.
EXACT = 8e-7
_LEGS_WORTH_THREADS = 200_000  # summed over the roots


@dataclass(frozen=True, eq=False)
class Routing:
    """Passengers on routes, within the seats. Whoever is on no route is unserved."""

    routes: Routes
    flow: Floats
    unserved: Floats  # by commodity
    value: float


class RouteGeneration:
    """Column generation on the routing LP: routes, their shares and the tolls on legs."""

    def __init__(self, choice: RouteChoice, graph: PlanGraph, threads: int = 1) -> None:
        self._choice, self.graph, self.commodities = choice, graph, choice.commodities
        is_large = len(graph.seats) * len(np.unique(self.commodities.root)) > _LEGS_WORTH_THREADS
        self._threads, self._rounds = min(threads, available_cores()) if is_large else 1, 0
        # A route for many pairs loads most legs, so then only those that have been full count.
        self._watched = np.full(len(graph.seats), self.commodities.are_pairs)
        self._untolled = self._cheapest(self.commodities, np.zeros(len(graph.seats)))
        self.restart(np.zeros(len(graph.seats)))

    def restart(self, tolls: Floats) -> None:
        """With only the routes that are cheapest at these tolls."""
        self.tolls, self.best_tolls, self.lower = tolls.copy(), tolls.copy(), -np.inf
        self.routes = self.price(tolls)
        self.share = np.ones(len(self.routes))
        self.best = self.within_seats(self.routes, self.flow)
        served = self.flow @ self.routes.by_transfers.sum(axis=1)
        self.journey = float(self.flow @ self.routes.travel / (served or 1)) or 1.0

    @property
    def flow(self) -> Floats:
        return self.share * self.commodities.passengers[self.routes.commodity]

    @property
    def gap(self) -> float:
        return (self.best.value - self.lower) / (self.best.value or 1)

    @property
    def is_exact(self) -> bool:
        return self.gap <= EXACT

    def within_seats(self, routes: Routes, flow: Floats) -> Routing:
        """The flow, less what does not fit on the fullest leg of each route."""
        seats, commodities, load = self.graph.seats, self.commodities, flow @ routes.legs
        overfull = 1 - np.divide(seats, load, out=np.ones_like(load), where=load > seats)
        entries = np.append(overfull[routes.legs.indices], 0)
        turned_away = np.maximum.reduceat(entries, routes.legs.indptr[:-1])
        flow = routes.serves * flow * np.where(np.diff(routes.legs.indptr) > 0, 1 - turned_away, 1)
        unserved = commodities.passengers - np.bincount(routes.commodity, flow, len(commodities))
        # Under a prohibitive penalty even a rounding error would count.
        unserved[unserved < 1e-9 * commodities.passengers] = 0
        value = float(flow @ routes.minutes + unserved @ commodities.unserved_penalty)
        return Routing(routes, flow, unserved, value)

    def offer(self, routing: Routing) -> None:
        if routing.value <= self.best.value:
            self.best = routing

    def price(self, tolls: Floats) -> Routes:
        """The cheapest routes at these tolls, whose bound is kept if it is the best."""
        cheapest = self._untolled  # for all who would pay no toll on it
        if (pays := cheapest.legs @ tolls > 0).any():
            cheapest = self._cheapest(self.commodities.take(np.flatnonzero(pays)), tolls)
            cheapest = cheapest.joined(self._untolled.take(np.flatnonzero(~pays)))
            cheapest = cheapest.take(np.argsort(cheapest.commodity))
        paid = self.commodities.passengers @ (cheapest.minutes + cheapest.legs @ tolls)
        bound = float(paid - tolls @ self.graph.seats)
        if bound > self.lower:
            self.lower, self.best_tolls = bound, tolls.copy()
        return cheapest

    def _cheapest(self, commodities: Commodities, tolls: Floats) -> Routes:
        def of(part: Ints) -> Routes:
            return self._choice.cheapest_routes(self.graph, commodities.take(part), tolls)

        if self._threads == 1:
            return self._choice.cheapest_routes(self.graph, commodities, tolls)
        root = np.unique(commodities.root, return_inverse=True)[1]
        ends = np.searchsorted(root, np.linspace(0, root[-1] + 1, self._threads + 1)[1:-1])
        with ThreadPoolExecutor(self._threads) as workers:
            return reduce(Routes.joined, workers.map(of, np.split(np.arange(len(root)), ends)))

    def near_best(self, tolls: Floats) -> Floats:
        """A step towards these from the best tolls so far: steadier, for seeking routes."""
        return 0.3 * tolls + 0.7 * self.best_tolls

    def reduced_cost(self) -> Floats:
        """By how many tolled minutes each route is worse than the best known for its commodity."""
        price = self.routes.minutes + self.routes.legs @ self.tolls
        cheapest = np.full(len(self.commodities), np.inf)
        np.minimum.at(cheapest, self.routes.commodity, price)
        reduced_cost: Floats = price - cheapest[self.routes.commodity]
        return reduced_cost

    def explore(self, tolls: Floats) -> None:
        """Learn the routes that are cheapest at other tolls."""
        self._renew_routes(tolls, keep_within=np.inf)

    def improve(self, until_gap: float, rounds: int, deadline: Deadline) -> None:
        """Rounds of primal-dual steps, with new routes after each.

        Early rounds are short, take long toll steps and forget poor routes. Later ones keep every
        route, or tolls would drift to where a forgotten one is cheapest.
        """
        close = CLOSE * self.journey
        for _ in range(rounds):
            if deadline.expired or self.gap <= until_gap:
                return
            self._rounds += 1
            toll_scale = 0.5 if self._rounds <= 10 else 0.25
            self._iterate(toll_scale * self.journey, max(250, 50 * (self._rounds - 24)), deadline)
            self.offer(self.within_seats(self.routes, self.flow))
            if self.commodities.are_pairs:
                self._renew_routes(self.tolls, close if self._rounds <= 8 else np.inf)
            else:  # such routes are large, and coarse enough to make the tolls swing
                self._renew_routes(self.near_best(self.tolls), close)

    def _iterate(self, toll_scale: float, steps: int, deadline: Deadline) -> None:
        """On the watched legs. The fewer they are, the more steps there is time for."""
        routes, passengers = self.routes, self.commodities.passengers[self.routes.commodity]
        self._watched |= (self.tolls > 0) | (self.flow @ routes.legs > self.graph.seats)
        legs = np.flatnonzero(self._watched)
        loads, seats = csr_array(routes.legs[:, legs] * passengers[:, None]), self.graph.seats[legs]
        scales, tolls = np.full(len(seats), toll_scale), self.tolls[legs]
        model = PrimalDualLp(
            routes.commodity, passengers * routes.minutes, loads, seats, scales, 0.1 * seats + 1e-9
        )
        for _ in range(int(np.clip(routes.legs.nnz / (loads.nnz + 10 * len(routes)), 1, 20))):
            model.iterate(self.share, tolls, steps, deadline)
        self.tolls[legs] = tolls

    def _renew_routes(self, tolls: Floats, keep_within: float) -> None:
        cheapest = self.price(tolls)
        price = self.routes.minutes + self.routes.legs @ tolls
        best_price = cheapest.minutes + cheapest.legs @ tolls
        reduced_cost = price - best_price[self.routes.commodity]
        satisfied = np.zeros(len(cheapest), bool)
        satisfied[self.routes.commodity[reduced_cost <= TIE]] = True
        routes = self.routes.joined(cheapest)
        kept = np.flatnonzero(
            np.append((self.share > 0) | (reduced_cost <= keep_within), ~satisfied)
        )
        kept = kept[np.argsort(routes.commodity[kept], kind="stable")]
        self.routes, self.share = routes.take(kept), np.pad(self.share, (0, len(cheapest)))[kept]
