"""One search's plans and all that it needs to change them, and the way to and from `Plan`."""

import numpy as np

from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.service import plain
from lineplan_dsl.runtime.structs import Bound
from lineplan_dsl.search.neighbourhood.new_lines import SPARE, forget_unheld, line_over, with_room
from lineplan_dsl.search.neighbourhood.paths import new_path
from lineplan_dsl.search.neighbourhood.plans import SearchPlan, empty_plans
from lineplan_dsl.search.neighbourhood.pool import Pool
from lineplan_dsl.search.neighbourhood.proposals import Proposer, new_proposer, propose
from lineplan_dsl.search.neighbourhood.reach import new_reach
from lineplan_dsl.search.neighbourhood.trial import add_up, new_trial


class Workspace:
    def __init__(self, instance: Instance, pool: Pool, start: Plan, lines: int, seed: int) -> None:
        """For plans of up to so many lines in each band, beginning with this one."""
        self._instance, path, bands = instance, new_path(instance), len(pool.bands)
        self.pool, self._new_lines = with_room(
            pool, instance, 5 * lines * bands + 4 * SPARE, path.max_stops
        )
        is_usable = np.any([band.frequency_cap > 0 for band in self.pool.bands], axis=0)
        slots = int(np.sort(np.diff(self.pool.table.first)[is_usable])[-lines:].sum())
        self.plans = empty_plans(pool, lines, slots + sum(len(x.stops) for x in start.lines) + 1)
        self.trial = new_trial(self.plans.candidate, self.pool, path, self._new_lines, seed)
        self.proposer: Proposer = new_proposer(instance, self.plans, self.trial)
        self.reach = list(map(new_reach, instance.by_band))
        self.set_lines(self.plans.current, start)

    def proposing(self) -> Bound[[], bool]:
        return Bound(propose, self.proposer)

    def plan_of(self, whole: SearchPlan) -> Plan:
        """Listed lines first, in an order that makes equal plans equal."""
        index, listed = self._instance.pool_index, len(self._instance.pool)
        running = self.running_in(whole)
        return Plan.of(sorted(running, key=lambda x: (index.get(x[0], listed), x[0].arcs)))

    def running_in(self, whole: SearchPlan) -> list[tuple[Line, float]]:
        """In the order of its arrays."""
        return [
            (self._line(band, line), plain(frequency))
            for band, plan in enumerate(whole.bands)
            for line, frequency in plan.frequencies.items()
        ]

    def set_lines(self, whole: SearchPlan, plan: Plan) -> bool:
        """With their frequencies, keys and totals, but no legs. False if there is no room."""
        by_band = list(map(plan.in_band, range(len(whole.bands))))
        if max(map(len, by_band)) > len(whole.bands[0].line):
            return False
        if self._instance.has_unlisted_lines:
            forget_unheld(self.plans, self.pool, self._new_lines)
        for flat, own in zip(whole.bands, by_band, strict=True):
            flat.set_frequencies({self._index(line): frequency for line, frequency in own})
        return add_up(self.trial, whole)

    def _index(self, line: Line) -> int:
        if line in self._instance.pool_index:
            return self._instance.pool_index[line] % self.pool.listed
        index = line_over(np.array(line.arcs), self.trial.shaper.path, self.pool, self._new_lines)
        assert index >= 0
        return index

    def _line(self, band: int, index: int) -> Line:
        instance, table = self._instance, self.pool.table
        if instance.free is None or index < self.pool.listed:
            return instance.pool[band * self.pool.listed + index]
        arcs = tuple(table.arc[table.first[index] : table.last[index]].tolist())
        return instance.line_in(band, instance.free.defaults.line(arcs))
