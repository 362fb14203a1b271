"""How passengers choose their routes. Each way has a folder with a `RouteChoice`."""

from typing import Protocol

from lineplan_dsl.assignment.flat_plan import FlatPlan, Scale
from lineplan_dsl.assignment.paths.choice import ShortestPaths
from lineplan_dsl.assignment.router import Forecaster, Router
from lineplan_dsl.assignment.strategies.choice import OptimalStrategies
from lineplan_dsl.networks.commodities import Commodities, Routes
from lineplan_dsl.networks.plan_graph import PlanGraph
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.structs import Bound


class RouteChoice(Protocol):
    """In one band."""

    instance: Instance
    folded: bool
    demand: Demand  # folded, if so
    stands_for: Ints  # for each of the instance's OD pairs, its pair in `demand`

    @property
    def scale(self) -> Scale: ...

    @property
    def commodities(self) -> Commodities: ...

    def router(self, plan: FlatPlan) -> Router:
        """With room for any plan that fits these arrays."""

    def forecaster(self, router: Router, plan: FlatPlan) -> Forecaster | None:
        """With this router's memory, if forecasts can be made."""

    def origin_adder(self, router: Router) -> Bound[[Floats], None]:
        """It adds the minutes and tolls of the journeys last valued to those of their origins."""

    def cheapest_routes(self, graph: PlanGraph, commodities: Commodities, tolls: Floats) -> Routes:
        """The best way for each of their OD pairs, in full precision."""


def route_choice(instance: Instance) -> RouteChoice:
    return (OptimalStrategies if instance.demand.counts_waiting else ShortestPaths)(instance)
