"""The `RouteChoice` of optimal strategies."""

from functools import cached_property

import numpy as np

from lineplan_dsl.assignment.blocks import arrange, may_crowd, typical_seats
from lineplan_dsl.assignment.flat_plan import FlatPlan, Scale
from lineplan_dsl.assignment.router import Router
from lineplan_dsl.assignment.strategies.forecast import strategy_forecaster
from lineplan_dsl.assignment.strategies.routes import optimal_strategies
from lineplan_dsl.assignment.strategies.scan import (
    StrategyDemand,
    add_strategies_by_origin,
    strategy_router,
)
from lineplan_dsl.assignment.walks import walks_in_order
from lineplan_dsl.networks.commodities import Commodities
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime import simd
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.structs import Bound

# In single precision a line must be strictly better than its station's label, so all wait a little.
# Walks take as long, so that nobody walks in circles.
_LEAST_WAIT = 1e-5  # mean journeys
_WIDEST = 64
_MOST_PAIRS = 50_000  # with a strategy each, which may spread over hundreds of legs


class OptimalStrategies:
    folded = False
    cheapest_routes = staticmethod(optimal_strategies)
    forecaster = staticmethod(strategy_forecaster)

    def __init__(self, instance: Instance) -> None:
        self.instance, self.demand = instance, instance.demand
        self.stands_for = np.arange(len(instance.demand))

    @cached_property
    def _packed(self) -> tuple[StrategyDemand, Scale]:
        instance, demand = self.instance, self.demand
        stations, total = len(instance.network.stations), float(demand.passengers.sum())
        blocks = arrange(instance, demand, demand.destination, demand.origin, _WIDEST)
        shape = blocks.count * stations, blocks.width, np.float32
        passengers, unserved = simd.zeros(*shape), simd.zeros(*shape)
        passengers.flat[blocks.cell], unserved.flat[blocks.cell] = demand.passengers, blocks.penalty
        walks = walks_in_order(demand.cost.walks(instance.network))
        packed = StrategyDemand(
            passengers,
            unserved,
            blocks.roots,
            stations,
            walks.replace(time=walks.time.clip(_LEAST_WAIT * blocks.journey).astype(np.float32)),
            transfer=float(blocks.transfer),
            boarding=float(blocks.transfer - instance.network.dwell),
            change_wait=max(demand.cost.change_wait, _LEAST_WAIT * blocks.journey),
            first_wait=max(demand.cost.first_wait, _LEAST_WAIT * blocks.journey),
            first_boarding=total * blocks.transfer,
        )
        vehicle, horizon = min(typical_seats(instance), total), float(blocks.penalty.max())
        flags = not instance.directed, False, may_crowd(instance)
        scale = Scale(total, blocks.journey, vehicle, 1.0, horizon, blocks.count, *flags)
        work = (4.5 if instance.network.walks else 3.0) * (blocks.width / 32) ** 0.6
        return packed, scale.replace(work=work)

    @property
    def scale(self) -> Scale:
        return self._packed[1]

    @property
    def commodities(self) -> Commodities:
        return Commodities.of(self.demand, self.demand.destination, _MOST_PAIRS)

    def router(self, plan: FlatPlan) -> Router:
        return strategy_router(*self._packed, plan)

    def origin_adder(self, router: Router) -> Bound[[Floats], None]:
        return Bound(add_strategies_by_origin, router.value.owner, np.zeros(0))
