"""Several chains side by side. Between stages they exchange lines, and the worst restart."""

import math
from concurrent.futures import Executor

import numpy as np

from lineplan_dsl.assignment.route_choice import route_choice
from lineplan_dsl.methods.job import Job
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.search.annealing import UNDERCUT
from lineplan_dsl.search.chain import Chain, Elite
from lineplan_dsl.search.pool import Pool
from lineplan_dsl.search.schedule import Schedule
from lineplan_dsl.search.subproblems import SplitChain

_STAGES, _SELECT_EVERY = 40, 3
# With an iteration limit the clock plays no part, unless this share of the time is used up.
_HURRY_FROM = 0.7
_SLICES_WITHOUT_A_MOVE = 50
_WORTH_A_STAGE = 2.5  # times what it takes to split a plan and join it again


class Population:
    def __init__(self, job: Job, pool: Pool, start: Plan, workers: Executor) -> None:
        self._job, self._workers = job, workers
        options = job.options
        self._seconds, self._began = job.deadline.remaining, job.deadline.elapsed
        choice = route_choice(job.instance)
        limits = options.threads, self._seconds, options.iteration_limit
        schedule = Schedule.of(start, choice, *limits)
        seeds = np.random.SeedSequence(abs(options.seed)).generate_state(schedule.chains, np.uint64)
        if schedule.splits:
            self._chains = [SplitChain(choice, pool, schedule, start, list(seeds))]
        else:
            self._chains = [Chain(choice, pool, schedule, start, seed) for seed in seeds]
        self._random = np.random.default_rng(seeds)
        self._estimates: dict[Plan, float] = {}
        self._stages_done = 0
        self.was_hurried = False
        self.budget = job.instance.budget  # where cost is minimised, the least that is enough
        self._bests = list(workers.map(self._begin, self._chains))
        self._note(self._bests)

    @property
    def moves(self) -> int:
        return sum(chain.moves for chain in self._chains)

    @property
    def is_done(self) -> bool:
        return self._stages_done == _STAGES or self._job.deadline.expired

    @property
    def progress(self) -> float:
        return self._stages_done / _STAGES

    def finalists(self) -> list[Elite]:
        """Best first."""
        ranked = sorted(self._estimates.items(), key=lambda item: self._job.instance.rank(*item))
        return [Elite(plan, estimate) for plan, estimate in ranked]

    def run_stage(self, free_threads: int) -> None:
        self._stages_done += 1
        first, deadline = self._chains[0], self._job.deadline
        if isinstance(first, SplitChain) and self._job.options.iteration_limit is None:
            until = (deadline.elapsed - self._began + _WORTH_A_STAGE * first.overhead) / self._seconds
            self._stages_done = max(self._stages_done, math.ceil(_STAGES * until))
            if until > 1 - (until - self._time_used()) / 2:
                self._stages_done = _STAGES
        end = self._began + self._seconds * self.progress
        quota = (self._job.options.iteration_limit or np.inf) * self.progress
        if isinstance(first, SplitChain):
            threads = free_threads if quota == np.inf else self._job.options.threads

            def run(chain: Chain, share: float) -> None:
                self._run(chain, share * (end - deadline.elapsed - first.closing), np.inf)

            first.run_stage(self._workers, max(1, threads), run, self.progress, deadline)
            self._note([first.best()])
            return
        before = np.array([chain.totals() for chain in self._chains])
        turn = (end - deadline.elapsed) / -(-len(self._chains) // max(1, free_threads))
        quota /= len(self._chains)
        list(self._workers.map(lambda chain: self._run(chain, turn, quota), self._chains))
        self._bests = list(self._workers.map(self._best_of, self._chains))
        self._note(self._bests)
        moves, value, cost = (np.array([chain.totals() for chain in self._chains]) - before).T
        if self._stages_done % _SELECT_EVERY == 0 and moves.all():
            price = np.median([chain.price for chain in self._chains])
            self._select(np.argsort((value + price * cost) / moves, kind="stable").tolist())
        for index, chain in enumerate(self._chains):
            others = self._bests[:index] + self._bests[index + 1 :] or self._bests
            chain.set_donor(others[self._random.integers(len(others))].plan)

    def _select(self, ranking: list[int]) -> None:
        for rank in range((len(ranking) + 2) // 4):
            self._chains[ranking[-1 - rank]].restart_from(self._chains[ranking[rank]])

    def _begin(self, chain: Chain) -> Elite:
        chain.begin(self._job.deadline)
        return chain.best()

    def _run(self, chain: Chain, seconds: float, quota: float) -> None:
        """Until it has made `quota` moves in all or, if there is none, for so many seconds."""
        deadline = self._job.deadline
        if quota == np.inf:
            turn = deadline.within(seconds)
            chain.jump_if_blocked(turn)
            while not turn.expired:
                chain.advance(self._time_used(), np.inf)
                chain.jump_if_blocked(turn)
            return
        first, idle = chain.moves, 0
        while chain.moves < quota and idle < _SLICES_WITHOUT_A_MOVE and not deadline.expired:
            progress = self.progress - (quota - chain.moves) / (quota - first) / _STAGES
            hurry = (self._time_used() - _HURRY_FROM) / (1 - _HURRY_FROM)
            self.was_hurried |= hurry > progress
            idle = 0 if chain.advance(max(progress, hurry), quota) else idle + 1
            chain.jump_if_blocked(deadline)

    def _best_of(self, chain: Chain) -> Elite:
        if self.is_done:
            chain.confirm_challenger()
        return chain.best()

    def _time_used(self) -> float:
        return min(1.0, (self._job.deadline.elapsed - self._began) / max(self._seconds, 1e-9))

    def _note(self, elites: list[Elite]) -> None:
        record = min(self._estimates.values(), default=np.inf)
        for elite in elites:
            known = self._estimates.get(elite.plan, -np.inf)
            self._estimates[elite.plan] = max(known, elite.estimate)
        instance, best = self._job.instance, self.finalists()[0]
        if best.estimate <= instance.good_enough:
            self.budget = best.plan.cost
            self._job.progress.stage(f"searching below a cost of {self.budget:,.5g}")
            for chain in self._chains:
                chain.set_budget(self.budget - UNDERCUT)
        elif instance.minimises_cost:
            for chain in self._chains:
                chain.set_budget(instance.budget + TOLERANCE / 2)
        elif best.estimate < record:
            self._job.progress.improved(best.estimate, exact=False)
