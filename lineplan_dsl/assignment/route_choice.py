"""How passengers choose their routes: all that toll ascent, scoring and the search know of it.

Each way has a folder with a `RouteChoice` and its `Router`. A router is one thread's working
memory: a named tuple, which kernels can use too, with these members.

- `value(plan)`: what all journeys cost at the plan's tolls, less the tolls on all seats. But for
  rounding, that is at most the plan's objective.
- `assign(plan)`: fills `load`, by leg, with the passengers of the journeys last valued.
  Only where `scale.may_crowd`.
- `scale`: the `Scale` of its instance.
"""

from typing import Any, Protocol

from lineplan_dsl.assignment.flat_plan import FlatPlan, Scale
from lineplan_dsl.assignment.paths.choice import ShortestPaths
from lineplan_dsl.assignment.paths.scan import PathRouter
from lineplan_dsl.assignment.strategies.choice import OptimalStrategies
from lineplan_dsl.assignment.strategies.forecast import Forecast
from lineplan_dsl.assignment.strategies.scan import StrategyRouter
from lineplan_dsl.networks.plan_graph import PlanGraph, Routes
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import kernel_method

Router = PathRouter | StrategyRouter
kernel_method("value")
kernel_method("assign")


class RouteChoice(Protocol):
    model: str  # the template of its routing LP
    instance: Instance
    folded: bool
    demand: Demand  # folded, if so
    stands_for: Ints  # for each of the instance's OD pairs, its pair in `demand`

    @property
    def scale(self) -> Scale: ...

    def router(self, plan: FlatPlan) -> Router:
        """With room for any plan that fits these arrays."""

    def forecast(self, router: Any, plan: FlatPlan) -> Forecast | None:
        """Memory for forecasts with this router, if they can be made."""

    def cheapest_routes(self, graph: PlanGraph, tolls: Floats) -> Routes:
        """The best way for each OD pair, in full precision."""


def route_choice(instance: Instance) -> RouteChoice:
    """Only strategies take walks; where nobody waits, they are shortest paths."""
    needs_strategies = instance.demand.counts_waiting or instance.network.walks
    return (OptimalStrategies if needs_strategies else ShortestPaths)(instance)
