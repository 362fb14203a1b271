"""The data of `route_master.mod.j2`, as routes and cuts come and go."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import replace
from functools import cached_property
from itertools import count
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.engines.data import Member, ModelData
from lineplan_dsl.engines.own_files import read_own_ampl
from lineplan_dsl.formulations.base import base_data
from lineplan_dsl.formulations.render import render_model
from lineplan_dsl.networks.change_and_go import change_and_go_graph
from lineplan_dsl.networks.pricing import Route, cheapest_routes
from lineplan_dsl.networks.pricing_dptn import dptn_graph
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.folding import fold, is_symmetric
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.runtime.sparse import incidence_of
from lineplan_dsl.spec.options import SolveOptions

_PASSENGER_VARIABLE = re.compile(r"\b(flow|unserved)\s*\[")


class Cut(NamedTuple):
    """A strong inequality."""

    pair: int
    segment: int
    on_activation: bool


class MasterData:
    """The routes and cuts now in the master, by their numbers in the model."""

    def __init__(self, instance: Instance, options: SolveOptions, deadline: Deadline) -> None:
        self.instance, self._options = instance, options
        self.least_price = -np.inf if read_own_ampl(options).terms else instance.least_price
        on_cgn = options.method.startswith("cgn")
        self.graph = change_and_go_graph(instance, deadline) if on_cgn else dptn_graph(instance)
        folded = _one_direction(instance.demand) if is_symmetric(instance) else None
        self.demand = instance.demand if folded is None else folded
        self.directions = 1 if folded is None else 2
        # Each segment's member of SEGMENTS.
        self.row_of = [
            index if folded is None else min(index, segment.opposite)
            for index, segment in enumerate(self.graph.segments)
        ]
        self.routes: dict[int, Route] = {}
        self.cuts: dict[int, Cut] = {}
        self._rows: set[int] = set()
        self._routes_of: list[dict[Route, int]] = [{} for _ in range(len(self.demand))]
        self._cuts_of: list[dict[Cut, int]] = [{} for _ in range(len(self.demand))]
        self._route_numbers, self._cut_numbers = count(), count()

    @cached_property
    def serving(self) -> csr_array:
        """By segment and pool line, 1 where the line serves the segment."""
        return incidence_of([each.lines for each in self.graph.segments], len(self.instance.pool))

    def __contains__(self, item: Route | Cut) -> bool:
        return item in (self._routes_of if isinstance(item, Route) else self._cuts_of)[item.pair]

    def add(self, routes: Iterable[Route], cuts: Iterable[Cut] = ()) -> ModelData:
        """Take in those that are new, and return the update that tells an engine."""
        new_routes, new_cuts = {}, {}
        for route in routes:
            if route not in self:
                number = self._routes_of[route.pair][route] = next(self._route_numbers)
                self.routes[number] = new_routes[number] = route
        for cut in cuts:
            if cut not in self:
                number = self._cuts_of[cut.pair][cut] = next(self._cut_numbers)
                self.cuts[number] = new_cuts[number] = cut
        used = {self.row_of[s] for route in new_routes.values() for s in route.segments}
        new_rows = used - self._rows
        self._rows |= new_rows
        return self._describe(new_routes, new_cuts, new_rows)

    def drop(self, routes: Collection[int], cuts: Collection[int]) -> None:
        for number in routes:
            route = self.routes.pop(number)
            del self._routes_of[route.pair][route]
        for number in cuts:
            cut = self.cuts.pop(number)
            del self._cuts_of[cut.pair][cut]

    def whole(self) -> ModelData:
        """All the data as they are now, without any branching."""
        data, demand = base_data(self.instance, self._options), self.demand
        generated = self._describe(self.routes, self.cuts, self._rows)
        pairs = range(len(demand))
        data.scalars["directions"] = self.directions
        data.sets |= {"OD_PAIRS": list(pairs), **generated.sets}
        data.indexed_sets |= generated.indexed_sets
        data.indexed_sets["ROUTES_OF"] = {k: list(self._routes_of[k].values()) for k in pairs}
        data.parameters |= generated.parameters
        data.parameters["passengers"] = dict(enumerate(demand.passengers.tolist()))
        data.parameters["unserved_penalty"] = dict(enumerate(demand.unserved_penalty.tolist()))
        ids = [station.id for station in self.instance.network.stations]
        joint = " -> " if self.directions == 1 else " <-> "
        data.labels["OD_PAIRS"] = {
            k: ids[demand.origin[k]] + joint + ids[demand.destination[k]] for k in pairs
        }
        return data

    def _describe(
        self, routes: Mapping[int, Route], cuts: Mapping[int, Cut], rows: Collection[int]
    ) -> ModelData:
        """The data that these routes, cuts and rows add to a model that has all the others."""
        routes_of: dict[Member, list[int]] = defaultdict(list)
        routes_on: dict[Member, list[int]] = defaultdict(list, {row: [] for row in rows})
        against: dict[Member, list[int]] = defaultdict(list, {row: [] for row in rows})
        routes_in: dict[Member, list[int]] = defaultdict(list)
        for number, route in routes.items():
            routes_of[route.pair].append(number)
            for segment in route.segments:
                row = self.row_of[segment]
                (routes_on if row == segment else against)[row].append(number)
            for cut, cut_number in self._cuts_of[route.pair].items():
                if cut_number not in cuts and cut.segment in route.segments:
                    routes_in[cut_number].append(number)
        for number, cut in cuts.items():
            own = self._routes_of[cut.pair].items()
            routes_in[number] = [index for route, index in own if cut.segment in route.segments]
        segments, passengers = self.graph.segments, self.demand.passengers
        return ModelData(
            sets={"ROUTES": list(routes), "SEGMENTS": sorted(rows), "CUTS": list(cuts)},
            indexed_sets={
                "ROUTES_OF": dict(routes_of),
                "LINES_SERVING": {row: segments[row].lines for row in rows},
                "ROUTES_ON": dict(routes_on),
                "ROUTES_AGAINST": dict(against),
                "ROUTES_IN": dict(routes_in),
                "LINES_IN": {number: segments[cut.segment].lines for number, cut in cuts.items()},
            },
            parameters={
                "route_time": {number: route.time for number, route in routes.items()},
                "cut_passengers": {n: float(passengers[cut.pair]) for n, cut in cuts.items()},
                "on_activation": {number: int(cut.on_activation) for number, cut in cuts.items()},
            },
        )


def master_model(instance: Instance, options: SolveOptions) -> str:
    if options.constraints is not None:
        _refuse_passenger_constraints(str(options.constraints), read_own_ampl(options).model)
    return render_model("route_master", instance, options)


def initial_master(
    instance: Instance, options: SolveOptions, deadline: Deadline
) -> tuple[str, ModelData]:
    """The model and its data before any pricing: each pair has its shortest route."""
    model = master_model(instance, options)
    data = MasterData(instance, options, deadline)
    no_tolls = np.zeros(len(data.graph.segments))
    data.add(cheapest_routes(data.graph, data.demand, no_tolls, {}, options.threads, deadline)[1])
    return model, data.whole()


def _refuse_passenger_constraints(file: str, text: str) -> None:
    """Pricing knows nothing of their duals, and a lack of routes could make them infeasible."""
    for number, line in enumerate(text.splitlines(), start=1):
        if found := _PASSENGER_VARIABLE.search(line.partition("#")[0]):
            raise InputError.of(
                f"branch-and-price cannot honour a constraint on `{found[1]}`",
                Place(file, number, found.start() + 1, len(found[1]), line),
                "constrain `frequency` and `active` only, or use method ptn, ptn-bdc or dptn",
            )


def _one_direction(demand: Demand) -> Demand:
    """Half of a symmetric demand, which says all."""
    both_ways, _ = fold(demand)
    return replace(both_ways, passengers=both_ways.passengers / 2)
