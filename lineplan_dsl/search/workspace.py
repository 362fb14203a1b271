"""One search's plans and all that it needs to change them, and the way to and from `Plan`."""

from collections.abc import Sequence

import numpy as np

from lineplan_dsl.assignment.flat_plan import LINES, FlatPlan, empty_plan
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.runtime.arrays import Ints
from lineplan_dsl.search.moves import new_trial
from lineplan_dsl.search.new_lines import SPARE, line_along, with_room
from lineplan_dsl.search.paths import begin_at, follow, new_path
from lineplan_dsl.search.pool import Pool
from lineplan_dsl.search.proposals import Plans, make_room, new_proposer
from lineplan_dsl.search.reach import new_reach


class Workspace:
    def __init__(self, instance: Instance, pool: Pool, start: Plan, lines: int, seed: int) -> None:
        """For plans of up to so many lines, beginning with this one."""
        self._instance, path = instance, new_path(instance)
        self.pool, new_lines = with_room(pool, instance, 5 * lines + 4 * SPARE, path.max_stops)
        stops = np.diff(self.pool.table.first)[self.pool.frequency_cap > 0]
        slots = int(np.sort(stops)[-lines:].sum()) + sum(len(x.stops) for x in start.lines) + 1
        self.plans = Plans(*(empty_plan(lines, slots) for _ in Plans._fields))
        self.trial = new_trial(self.plans.candidate, self.pool, path, new_lines, seed)
        self.proposer = new_proposer(instance, self.pool, departures=4 * lines)
        self.reach = new_reach(instance)
        self.set_current(start.lines, start.frequencies)

    def lines_of(self, flat: FlatPlan) -> list[Line]:
        return list(map(self._line, flat.line[: flat.size[LINES]].tolist()))

    def plan_of(self, flat: FlatPlan) -> Plan:
        """Listed lines first, in an order that makes equal plans equal."""
        index, listed = self._instance.pool_index, self.pool.listed
        running = dict(zip(self.lines_of(flat), flat.frequency.tolist(), strict=False))
        lines = sorted(running, key=lambda line: (index.get(line, listed), line.arcs))
        return Plan(tuple(lines), tuple(running[line] for line in lines))

    def set_current(self, lines: Sequence[Line], frequencies: Sequence[int] | Ints) -> None:
        """Its lines and frequencies alone."""
        current, count = self.plans.current, len(lines)
        current.line[:count], current.frequency[:count] = self._indices(lines), frequencies[:count]
        current.size[LINES] = count

    def set_lines(self, flat: FlatPlan, plan: Plan) -> bool:
        """Its lines and frequencies alone; False if there is no room for them."""
        count, stops = len(plan), sum(len(line.stops) for line in plan.lines)
        if count > len(flat.line) or stops > len(flat.station):
            return False
        flat.line[:count], flat.frequency[:count] = self._indices(plan.lines), plan.frequencies
        flat.size[LINES] = count
        return True

    def set_donor(self, plan: Plan) -> None:
        donor = self.proposer.donor
        donor[:] = -1
        departures = np.repeat(self._indices(plan.lines), plan.frequencies)[: len(donor) - 1]
        donor[: len(departures)] = departures

    def _indices(self, lines: Sequence[Line]) -> list[int]:
        if self.trial.new_lines and self._instance.has_unlisted_lines:
            make_room(self.trial.new_lines, self.plans, self.proposer, self.pool)
        return list(map(self._index, lines))

    def _index(self, line: Line) -> int:
        if line in self._instance.pool_index:
            return self._instance.pool_index[line]
        begin_at(self.trial.path, line.stops[0])
        follow(self.trial.path, np.array(line.arcs), 0, len(line.arcs))
        index = line_along(self.trial.path, self.pool, self.trial.new_lines)
        assert index >= 0
        return index

    def _line(self, index: int) -> Line:
        free, table = self._instance.free, self.pool.table
        if free is None or index < self.pool.listed:
            return self._instance.pool[index]
        return free.defaults.line(tuple(table.arc[table.first[index] : table.last[index]].tolist()))
