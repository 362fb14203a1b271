"""Parts of the week, each with its own demand, running times and frequencies."""

from dataclasses import dataclass, replace

from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.lines import Line, LineDefaults
from lineplan_dsl.problem.week import Window


@dataclass(frozen=True, eq=False)
class Band:
    number: int
    name: str
    windows: tuple[Window, ...]
    days: str
    weight: float  # its periods in a year
    time_factor: float
    demand: Demand  # for one period
    defaults: LineDefaults  # on the network with its running times

    def line(self, route: Line) -> Line:
        """The route as it runs in this band. A cost of its own stays as it is."""
        if self.time_factor == 1:
            return replace(route, band=self.number, base=route)
        times = tuple(self.time_factor * time for time in route.times)
        timed = self.defaults.line(route.arcs, route.far_end, times)
        is_own = route.cost_is_given or route.has_own_cost
        return replace(
            route,
            band=self.number,
            base=route,
            times=times,
            duration=timed.duration,
            turnaround=timed.turnaround,
            vehicles=timed.vehicles,
            variable_cost=(route if is_own else timed).variable_cost,
        )
