"""Annealing a large plan a few lines at a time, so that a move's cost follows what it touches.

Each stage divides the lines into groups, and cuts every journey into its parts on each. A group is
then annealed on those parts alone. What serves them better serves the whole journeys better too,
and groups share no seats, so all threads improve one plan.
"""

from collections.abc import Callable
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.assignment.flat_plan import LINES, FlatPlan, copy_plan, set_lines
from lineplan_dsl.assignment.paths.packing import pack_part
from lineplan_dsl.assignment.paths.parts import cut_journeys
from lineplan_dsl.assignment.paths.scan import PathRouter, path_router
from lineplan_dsl.assignment.route_choice import RouteChoice
from lineplan_dsl.assignment.tolls import ascend
from lineplan_dsl.problem.constraints import BUDGET, TOLERANCE
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.search.annealing import BEST_VALUE, COST, MOST_COST, RECORD, VALUE, Parameters
from lineplan_dsl.search.chain import Chain
from lineplan_dsl.search.groups import Group, group_lines
from lineplan_dsl.search.pool import Pool
from lineplan_dsl.search.schedule import Schedule
from lineplan_dsl.search.warm_start import warm_start_tolls

# Toll steps on the whole plan in each stage; journeys are those of the last so many.
_STEPS, _TRACED_STEPS, _GROUP_STEPS = 48, 24, 24
_STEP_SIZES = 1.0, 0.5  # on the arcs of lines that have changed, and elsewhere
_STRICT_FROM = 0.9  # from here on no group overspends for another


_Lines = dict[int, int]  # frequencies, by index in the pool
# For this share of what is left of the stage, after so many moves in all, runs a chain.
Runner = Callable[[float, int, Chain], None]


class _Turn(NamedTuple):
    """Of the groups that run side by side."""

    lines: _Lines  # of the whole plan
    share_of_budget: float  # for each, of what is left or overspent
    keeps_budget: bool


class _GroupChain(Chain):
    def take_on(
        self, lines: _Lines, router: PathRouter, pool: Pool, cost: float, whole: Chain
    ) -> None:
        """`pool` has what the other lines leave of each row, the budget too."""
        self._router, self._pool, self._whole_value = router, pool, whole.best_value
        current, budget = self._plans.current, pool.constraints.greatest[BUDGET]
        set_lines(current, lines, pool.table, router.scale)
        warm_start_tolls(
            whole.current, current, self._warm_start, self._ascent.step_size, _STEP_SIZES
        )
        steps = _GROUP_STEPS
        value = ascend(current, router, self._ascent, steps, np.inf, self._ascent.no_rise)[0]
        best = value if cost <= budget else np.inf
        self._state[[VALUE, COST, MOST_COST, BEST_VALUE, RECORD]] = value, cost, budget, best, best
        self._memory.seen_key[:], self.price = 0, whole.price
        copy_plan(current, self._plans.best)

    def jump_if_blocked(self, deadline: Deadline) -> None:
        """A jump would know nothing of the other groups."""

    def outcome(self, within_budget: bool) -> _Lines:
        if within_budget:
            self.confirm_challenger()
        is_best = within_budget and self.best_value < np.inf
        return _lines_of(self._plans.best if is_best else self.current)

    def _parameters(self, progress: float) -> Parameters:
        return self._schedule.parameters(progress, self.price, self._whole_value)


class SplitChain(Chain):
    def __init__(
        self, choice: RouteChoice, pool: Pool, schedule: Schedule, start: Plan, seeds: list[int]
    ) -> None:
        """With one seed for each thread."""
        super().__init__(choice, pool, schedule, start, seeds[0])
        self._helpers = [_GroupChain(choice, pool, schedule, start, seed) for seed in seeds]
        self._table, self._random = choice.instance.constraints, np.random.default_rng(seeds)
        shape = pool.listed, len(choice.instance.network.stations)
        entries = np.ones(len(pool.table.station)), pool.table.station, pool.table.first
        self._calls = csr_array(entries, shape)
        self._opening = self.closing = 0.0  # seconds that a stage takes before and after its moves
        self._trace = np.zeros((_STEPS, 2, len(self._plans.current.toll)), np.float32)

    @property
    def moves(self) -> int:
        return sum(helper.moves for helper in self._helpers)

    @property
    def overhead(self) -> float:
        return self._opening + self.closing

    def begin(self, deadline: Deadline) -> None:
        self._state[[BEST_VALUE, RECORD]], self._ascent.step_size[:] = np.inf, 1
        self._route()
        self._state[[BEST_VALUE, RECORD]] = np.inf
        began = deadline.elapsed
        self._route()
        self._opening = self.closing = deadline.elapsed - began

    def run_stage(
        self, workers: Executor, threads: int, run: Runner, progress: float, deadline: Deadline
    ) -> None:
        current, router = self._plans.current, self._router
        assert isinstance(router, PathRouter)
        began, lines = deadline.elapsed, _lines_of(current)
        groups = group_lines(list(lines), self._calls, len(router.zeros.flat), self._random)
        routers = self._routers(router, list(lines), groups)
        waiting = list(zip(groups, routers, strict=True))
        self._opening = deadline.elapsed - began
        while waiting and not deadline.expired:
            sizes = [len(group.lines) for group, _ in waiting]
            batch, waiting = waiting[:threads], waiting[threads:]
            helpers = self._helpers[: len(batch)]
            turn = _Turn(lines, 1 / len(batch), not waiting or progress >= _STRICT_FROM)
            run_for = partial(run, sum(sizes[:threads]) / sum(sizes), self.moves)
            outcomes = list(workers.map(partial(self._improve, turn, run_for), helpers, batch))
            self.price = float(np.mean([helper.price for helper in helpers]))
            for (group, _), outcome in zip(batch, outcomes, strict=True):
                others = {line: lines[line] for line in lines if line not in group.lines}
                if others.keys().isdisjoint(outcome) and self._keeps_rules(others | outcome):
                    lines = others | outcome
        # A group's tolls know nothing of the other lines, so those from before start better.
        began, candidate = deadline.elapsed, self._plans.candidate
        set_lines(candidate, lines, self._pool.table, router.scale)
        warm_start_tolls(current, candidate, self._warm_start, self._ascent.step_size, _STEP_SIZES)
        copy_plan(candidate, current)
        self._state[COST] = self._totals(lines)[BUDGET]
        self._route()
        self.closing = deadline.elapsed - began

    def _improve(
        self,
        turn: _Turn,
        run: Callable[[Chain], None],
        helper: _GroupChain,
        subproblem: tuple[Group, PathRouter],
    ) -> _Lines:
        group, router = subproblem
        own = {line: turn.lines[line] for line in group.lines}
        pool = self._pool_for(group, own, turn.lines, turn.share_of_budget)
        helper.take_on(own, router, pool, self._totals(own)[BUDGET], self)
        run(helper)
        return helper.outcome(turn.keeps_budget)

    def _route(self) -> None:
        current, state, ascent = self._plans.current, self._state, self._ascent
        self._trace[:] = 0
        traced = ascent._replace(trace=self._trace)
        state[VALUE] = ascend(current, self._router, traced, _STEPS, np.inf, ascent.no_rise)[0]
        if state[COST] <= state[MOST_COST] and state[VALUE] < state[BEST_VALUE]:
            state[[BEST_VALUE, RECORD]] = state[VALUE]
            copy_plan(current, self._plans.best)

    def _routers(
        self, router: PathRouter, lines: list[int], groups: list[Group]
    ) -> list[PathRouter]:
        current = self._plans.current
        number = {line: index for index, group in enumerate(groups) for line in group.lines}
        stops = np.diff(current.first[: len(lines) + 1])
        by_slot = np.repeat([number.get(line, -1) for line in lines], stops)
        row = np.full((len(groups), router.demand.stations), -1)
        for rows, group in zip(row, groups, strict=True):
            rows[group.stations] = np.arange(len(group.stations))
        trace = self._trace[self._trace[:, 1].any(axis=1)][-_TRACED_STEPS:]
        demands = zip(groups, *cut_journeys(current, router, trace, by_slot, row), strict=True)
        return [
            path_router(*pack_part(router.demand, router.scale, group.stations, *demand), current)
            for group, *demand in demands
        ]

    def _pool_for(self, group: Group, own: _Lines, lines: _Lines, share: float) -> Pool:
        """The lines among its stations, with the room that the others leave and this share of
        the budget that is left."""
        caps, table, totals = self._pool.frequency_cap.copy(), self._table, self._totals(lines)
        caps[~group.stays_inside], caps[list(lines.keys() - own.keys())] = 0, 0
        taken = totals - self._totals(own)
        least, greatest = table.least - taken, table.greatest - taken
        left = min(self._state[MOST_COST] - totals[BUDGET], np.finfo(float).max)
        greatest[BUDGET] = self._totals(own)[BUDGET] + share * left
        constraints = self._pool.constraints._replace(least=least, greatest=greatest)
        return self._pool._replace(frequency_cap=caps, constraints=constraints)

    def _totals(self, lines: _Lines) -> Floats:
        chosen, table = np.array(list(lines), np.int64), self._table
        totals: Floats = np.array(list(lines.values()), float) @ table.per_departure[chosen]
        totals += table.per_line[chosen].sum(axis=0)
        return totals

    def _keeps_rules(self, lines: _Lines) -> bool:
        """Groups that ran side by side may both have taken the same room."""
        totals, table, current = self._totals(lines), self._table, self._plans.current
        excess = np.maximum(table.least - totals, totals - table.greatest)[BUDGET + 1 :]
        stops = np.diff(self._pool.table.first)[list(lines)].sum()
        has_room = len(lines) <= len(current.line) and stops <= len(current.station)
        return has_room and bool((excess <= TOLERANCE / 2).all())


def _lines_of(flat: FlatPlan) -> _Lines:
    return dict(zip(flat.line[: flat.size[LINES]].tolist(), flat.frequency.tolist(), strict=False))
