"""Annealing a large plan a few lines at a time, so that a move's cost follows what it touches.

Each stage divides the lines into groups, and cuts every journey into its parts on each. A chain
then anneals a group on those parts alone. What serves them better serves the whole journeys better
too, and groups share no seats, so all threads improve one plan.
"""

import math
from concurrent.futures import Executor
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.assignment.flat_plan import copy_plan
from lineplan_dsl.assignment.paths.parts import routers_of_parts
from lineplan_dsl.assignment.router import Router
from lineplan_dsl.methods.job import Job
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.search.annealing.chain import Chain
from lineplan_dsl.search.annealing.cooling import Cooling, Elites
from lineplan_dsl.search.annealing.groups import Group, group_lines
from lineplan_dsl.search.annealing.schedule import Schedule
from lineplan_dsl.search.annealing.warm_start import warm_start_tolls
from lineplan_dsl.search.neighbourhood.plans import SearchPlan
from lineplan_dsl.search.neighbourhood.pool import Pool
from lineplan_dsl.search.neighbourhood.trial import add_up, keeps_rules
from lineplan_dsl.search.parameters import PARAMETERS

_Lines = dict[int, float]  # frequencies, by index in the pool


class _Turn(NamedTuple):
    """Of the groups that run side by side."""

    lines: _Lines  # of the whole plan
    totals: Floats  # its rows
    share_of_budget: float  # for each, of what is left or overspent
    keeps_budget: bool
    seconds: float
    moves: float  # for each


class Decomposition(Cooling):
    def __init__(
        self,
        job: Job,
        pool: Pool,
        schedule: Schedule,
        start: Plan,
        elites: Elites,
        workers: Executor,
    ) -> None:
        super().__init__(job, pool, schedule, start, elites, workers)
        self._pool, self._whole = pool, Chain(pool, schedule, start, 0)  # which makes no moves
        for chain in self._chains:  # a jump would know nothing of the other groups
            chain.jumps.are_needed, chain.reference = False, self._whole.plans.best
        entries = np.ones(len(pool.table.station)), pool.table.station, pool.table.first
        self._calls = csr_array(entries, (pool.listed, len(job.instance.network.stations)))
        self._plan, self._band = self._whole.plans.current.bands[0], self._whole.bands[0]
        shape = PARAMETERS.whole_steps, 2, len(self._plan.toll)
        self._band.ascent.trace = np.zeros(shape, np.float32)
        for _ in range(2):  # the first only warms the tolls
            began, self._whole.plans.best.value = job.deadline.elapsed, np.inf
            self._route()
        # Seconds that a stage takes before and after its moves.
        self._opening = self._closing = job.deadline.elapsed - began
        elites.add([self._whole.best()])

    def _run_stage(self, free_threads: int) -> None:
        deadline, whole, options = self._job.deadline, self._whole, self._job.options
        threads = options.threads if options.iteration_limit else free_threads
        if not options.iteration_limit:
            self._join_stages()
        began, lines = deadline.elapsed, self._plan.frequencies
        waiting = self._subproblems(list(lines))
        self._opening = deadline.elapsed - began
        while waiting and not deadline.expired:
            sizes = [len(group.lines) for group, _ in waiting]
            batch, waiting = waiting[:threads], waiting[threads:]
            share, chains = sum(sizes[:threads]) / sum(sizes), self._chains[: len(batch)]
            turn = _Turn(
                lines,
                _totals(whole, whole.plans.candidate, lines),
                share_of_budget=1 / len(batch),
                keeps_budget=not waiting or self.progress >= PARAMETERS.strict_from,
                seconds=share * (self._seconds_left() - self._closing),
                moves=share * (self._quota() - self.moves) / threads,
            )
            outcomes = list(self._workers.map(partial(self._improve, turn), chains, batch))
            whole.soft.price[:] = np.mean([chain.soft.price for chain in chains], axis=0)
            for (group, _), outcome in zip(batch, outcomes, strict=True):
                others = {line: lines[line] for line in lines if line not in group.lines}
                if others.keys().isdisjoint(outcome) and self._may_run(others | outcome):
                    lines = others | outcome
        began = deadline.elapsed
        self._go_over_to(lines)
        self._closing = deadline.elapsed - began
        self._elites.add([whole.best()])

    def _join_stages(self) -> None:
        """Until one is worth its overhead."""
        length = (
            PARAMETERS.worth_a_stage * (self._opening + self._closing) / max(self._seconds, 1e-9)
        )
        end = self._time_used() + length
        least = math.ceil(PARAMETERS.stages * (1 if end + length / 2 > 1 else end))
        self._stages_done = max(self._stages_done, least)

    def _subproblems(self, lines: list[int]) -> list[tuple[Group, Router]]:
        router, trace = self._band.ascent.router, self._band.ascent.trace
        groups = group_lines(lines, self._calls, router.width, self._random)
        number = {line: index for index, group in enumerate(groups) for line in group.lines}
        stops = np.diff(self._plan.first[: len(lines) + 1])
        by_slot = np.repeat([number.get(line, -1) for line in lines], stops)
        trace = trace[trace[:, 1].any(axis=1)][-PARAMETERS.traced_steps :]
        routers = routers_of_parts(self._plan, router, trace, by_slot, [x.stations for x in groups])
        return list(zip(groups, routers, strict=True))

    def _improve(self, turn: _Turn, chain: Chain, subproblem: tuple[Group, Router]) -> _Lines:
        (group, router), plans, search, band = subproblem, chain.plans, chain.search, chain.bands[0]
        own, pool = {line: turn.lines[line] for line in group.lines}, chain.space.pool
        # Its lines are those among its stations, with the room that the other lines leave.
        caps = np.where(group.stays_inside, self._pool.bands[0].frequency_cap, 0)
        caps[list(turn.lines.keys() - own.keys())] = 0
        taken = turn.totals - _totals(chain, plans.current, own)
        pool.bands[0].frequency_cap = caps
        pool.least, pool.greatest = self._pool.least - taken, self._pool.greatest - taken
        pool.ceiling, whole = self._pool.ceiling - taken, self._whole.soft
        left = np.minimum(whole.limit - turn.totals[pool.soft], np.finfo(float).max)
        chain.soft.limit[:] = plans.current.totals + turn.share_of_budget * left

        band.ascent.router, chain.soft.price[:], search.seen_key[:] = router, whole.price, 0
        self._ascend(chain, plans.current, PARAMETERS.group_steps)
        chain.keep_as_best(plans.current)
        if (left < 0).any():
            plans.best.value = plans.challenger.value = np.inf
        self._run(chain, turn.seconds, chain.moves + turn.moves)
        if turn.keeps_budget:
            chain.confirm_challenger()
        is_best = turn.keeps_budget and plans.best.value < np.inf
        return (plans.best if is_best else plans.current).bands[0].frequencies

    def _ascend(self, chain: Chain, plan: SearchPlan, steps: int) -> None:
        """From the tolls of the whole plan."""
        ascent, sizes = chain.bands[0].ascent, PARAMETERS.group_step_sizes
        chain.fill_legs(plan)
        warm_start_tolls(
            self._plan, plan.bands[0], chain.search.warm_start, ascent.step_size, sizes
        )
        if steps:
            plan.minutes[0] = chain.bands[0].ascend(plan.bands[0], steps, np.inf, ascent.no_rise)[0]
            chain.add_up_value(plan)

    def _go_over_to(self, lines: _Lines) -> None:
        """A group's tolls know nothing of the other lines, so those from before start better."""
        plans = self._whole.plans
        _totals(self._whole, plans.candidate, lines)
        self._ascend(self._whole, plans.candidate, 0)
        copy_plan(plans.candidate.bands[0], self._plan)
        add_up(self._whole.space.trial, plans.current)
        self._route()

    def _route(self) -> None:
        whole, current, ascent = self._whole, self._whole.plans.current, self._band.ascent
        ascent.trace[:] = 0
        steps = PARAMETERS.whole_steps
        current.minutes[0] = self._band.ascend(self._plan, steps, np.inf, ascent.no_rise)[0]
        is_better = whole.add_up_value(current) < whole.plans.best.value
        if is_better and (current.totals <= whole.soft.limit).all():
            whole.keep_as_best(current)

    def _may_run(self, lines: _Lines) -> bool:
        """Groups that ran side by side may both have taken the same room."""
        if len(lines) > len(self._plan.line):
            return False
        candidate, trial = self._whole.plans.candidate, self._whole.space.trial
        candidate.bands[0].set_frequencies(lines)
        return add_up(trial, candidate) and keeps_rules(trial)


def _totals(chain: Chain, plan: SearchPlan, lines: _Lines) -> Floats:
    """Give the plan these lines, and add up its rows."""
    plan.bands[0].set_frequencies(lines)
    add_up(chain.space.trial, plan)
    return chain.space.trial.totals.copy()
