"""The `RouteChoice` of shortest paths."""

from functools import cached_property

import numpy as np

from lineplan_dsl.assignment.flat_plan import FlatPlan, Scale
from lineplan_dsl.assignment.paths.packing import PackedDemand, pack_demand
from lineplan_dsl.assignment.paths.routes import shortest_routes
from lineplan_dsl.assignment.paths.scan import add_paths_by_origin, path_router
from lineplan_dsl.assignment.router import Router
from lineplan_dsl.networks.commodities import Commodities
from lineplan_dsl.problem.folding import fold, is_symmetric
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.structs import Bound

_MOST_PAIRS = 400_000  # with a path each


class ShortestPaths:
    cheapest_routes = staticmethod(shortest_routes)

    def __init__(self, instance: Instance) -> None:
        self.instance, self.folded = instance, is_symmetric(instance)
        whole = instance.demand, np.arange(len(instance.demand))
        self.demand, self.stands_for = fold(instance.demand) if self.folded else whole

    @cached_property
    def _packed(self) -> tuple[PackedDemand, Scale]:
        return pack_demand(self.instance, self.demand, self.folded)

    @property
    def scale(self) -> Scale:
        return self._packed[1]

    @property
    def commodities(self) -> Commodities:
        return Commodities.of(self.demand, self.demand.origin, _MOST_PAIRS)

    def router(self, plan: FlatPlan) -> Router:
        return path_router(*self._packed, plan)

    def forecaster(self, router: Router, plan: FlatPlan) -> None:
        """A shortest path has no runner-up in its label, and a first step is cheap anyway."""

    def origin_adder(self, router: Router) -> Bound[[Floats], None]:
        return Bound(add_paths_by_origin, router.value.owner, np.zeros(0))
