"""A plan's passenger minutes in milliseconds, by the toll steps of the search."""

import numpy as np

from lineplan_dsl.assignment.flat_plan import empty_plan, set_lines
from lineplan_dsl.assignment.route_choice import route_choice
from lineplan_dsl.assignment.tolls import ascend_repeatedly, new_ascent
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.line_table import tabulate_lines
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.deadline import Deadline

_STEPS, _STEP_SIZES = 48, (1.0, 1.0, 0.4)


class Estimator:
    """For one band. Each estimate starts from no tolls, so none depends on those before."""

    def __init__(self, instance: Instance) -> None:
        self._network, self._choice = instance.network, route_choice(instance)
        self._make_room(0, 0)

    def estimate(self, plan: Plan) -> float:
        """But for rounding it is at most the objective, and equal where no seats bind."""
        table = tabulate_lines(self._network, plan.lines)
        if len(plan) > len(self._plan.line) or len(table.station) > len(self._plan.station):
            self._make_room(2 * len(plan), 2 * len(table.station))
        set_lines(self._plan, dict(enumerate(plan.frequencies)), table, self._choice.scale)
        self._plan.toll[:] = 0
        sizes = _STEP_SIZES if self._choice.scale.may_crowd else _STEP_SIZES[:1]
        return ascend_repeatedly(self._ascent, self._plan, sizes, _STEPS, Deadline())

    def by_origin(self) -> Floats:
        """By station, the minutes of those who start there in the last plan, with seats for all."""
        minutes, self._plan.toll[:] = np.zeros(len(self._network.stations)), 0
        self._router.value(self._plan)
        self._choice.origin_adder(self._router)(minutes)
        return minutes

    def _make_room(self, lines: int, slots: int) -> None:
        self._plan = empty_plan(lines, slots)
        self._router = self._choice.router(self._plan)
        self._ascent = new_ascent(self._router, self._plan, self._network.arc_count, _STEPS)
