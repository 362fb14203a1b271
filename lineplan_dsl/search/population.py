"""Several chains side by side. Between stages they exchange lines, and the worst restart.

A large plan has one chain instead, whose groups of lines share the threads.
"""

import math
from concurrent.futures import Executor

import numpy as np

from lineplan_dsl.assignment.route_choice import RouteChoice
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
_RETURN_FROM = 0.6  # from here on, a chain that has gained nothing goes back to its best plan
_SLICES_WITHOUT_A_MOVE = 50
_WORTH_A_STAGE = 3  # times what it takes to split a plan and join it again


class Elites:
    """The best plans of all chains, at the end of each stage."""

    def __init__(self, job: Job) -> None:
        self._job, self._estimates = job, dict[Plan, float]()

    def ranked(self) -> list[Elite]:
        """Best first."""
        ranked = sorted(self._estimates.items(), key=lambda item: self._job.instance.rank(*item))
        return [Elite(plan, estimate) for plan, estimate in ranked]

    def add(self, elites: list[Elite]) -> None:
        record = min(self._estimates.values(), default=np.inf)
        for elite in elites:
            known = self._estimates.get(elite.plan, -np.inf)
            self._estimates[elite.plan] = max(known, elite.estimate)
        instance, best = self._job.instance, self.ranked()[0]
        self._job.keep(best.plan, at_once=False)
        if best.estimate <= instance.good_enough:
            self._job.progress.stage(f"searching below a cost of {best.plan.cost:,.5g}")
        elif best.estimate < record and not instance.minimises_cost:
            self._job.progress.improved(best.estimate, exact=False)

    @property
    def budget(self) -> float:
        """Where cost is minimised, the least that is enough."""
        instance, best = self._job.instance, self.ranked()[0]
        return best.plan.cost if best.estimate <= instance.good_enough else instance.budget


class Population:
    """One cooling, over all of the job's time or moves."""

    def __init__(
        self,
        job: Job,
        choice: RouteChoice,
        pool: Pool,
        start: Plan,
        elites: Elites,
        workers: Executor,
        *,
        splits: bool = False,
    ) -> None:
        self._job, self._elites, self._workers, options = job, elites, workers, job.options
        self._seconds, self._began = job.deadline.remaining, job.deadline.elapsed
        limits = options.threads, self._seconds, options.iteration_limit
        schedule = Schedule.of(start, choice, *limits, splits=splits)
        seeds = np.random.SeedSequence(abs(options.seed)).generate_state(schedule.chains, np.uint64)
        self._chains: list[Chain] = (
            [SplitChain(choice, pool, schedule, start, list(seeds))]
            if splits
            else [Chain(choice, pool, schedule, start, seed) for seed in seeds]
        )
        self._random = np.random.default_rng(seeds)
        self._stages_done = 0
        self.was_hurried = False
        list(workers.map(lambda chain: chain.begin(job.deadline), self._chains))
        self._bests = self._collect_bests()

    @property
    def moves(self) -> int:
        return sum(chain.moves for chain in self._chains)

    @property
    def is_done(self) -> bool:
        return self._stages_done == _STAGES or self._job.deadline.expired

    @property
    def progress(self) -> float:
        return self._stages_done / _STAGES

    def run_stage(self, free_threads: int) -> None:
        self._stages_done += 1
        if isinstance(first := self._chains[0], SplitChain):
            self._run_groups(first, free_threads)
            self._collect_bests()
            return
        before = np.array([chain.totals() for chain in self._chains])
        turn = self._seconds_left() / -(-len(self._chains) // free_threads)
        quota = self._quota() / len(self._chains)
        list(self._workers.map(lambda chain: self._run(chain, turn, quota), self._chains))
        bests = self._collect_bests()
        moves, value, cost = (np.array([chain.totals() for chain in self._chains]) - before).T
        if self._stages_done % _SELECT_EVERY == 0 and moves.all():
            price = np.median([chain.price for chain in self._chains])
            self._select(np.argsort((value + price * cost) / moves, kind="stable").tolist())
            if self.progress >= _RETURN_FROM:
                for chain, best, earlier in zip(self._chains, bests, self._bests, strict=True):
                    if best == earlier:
                        chain.return_to_best()
            self._bests = bests
        for index, chain in enumerate(self._chains):
            others = bests[:index] + bests[index + 1 :] or bests
            chain.set_donor(others[self._random.integers(len(others))].plan)

    def _run_groups(self, whole: SplitChain, threads: int) -> None:
        """Stages are joined until one is worth its overhead."""
        if self._job.options.iteration_limit is None:
            length = _WORTH_A_STAGE * whole.overhead / max(self._seconds, 1e-9)
            end = self._time_used() + length
            least = _STAGES if end + length / 2 > 1 else math.ceil(_STAGES * end)
            self._stages_done = max(self._stages_done, least)
        else:
            threads = self._job.options.threads

        def run(share: float, moves_made: int, chain: Chain) -> None:
            seconds = share * (self._seconds_left() - whole.closing)
            self._run(chain, seconds, chain.moves + share * (self._quota() - moves_made) / threads)

        whole.run_stage(self._workers, threads, run, self.progress, self._job.deadline)

    def _select(self, ranking: list[int]) -> None:
        for rank in range((len(ranking) + 2) // 4):
            self._chains[ranking[-1 - rank]].restart_from(self._chains[ranking[rank]])

    def _run(self, chain: Chain, seconds: float, quota: float) -> None:
        """Until it has made `quota` moves in all or, if that is infinite, for so many seconds."""
        deadline = self._job.deadline
        if quota == np.inf:
            turn = deadline.within(seconds)
            while not turn.expired:
                chain.jump_if_blocked(turn)
                chain.advance(self._time_used(), np.inf)
            return
        first, idle = chain.moves, 0
        while chain.moves < quota and idle < _SLICES_WITHOUT_A_MOVE and not deadline.expired:
            progress = self.progress - (quota - chain.moves) / (quota - first) / _STAGES
            hurry = (self._time_used() - _HURRY_FROM) / (1 - _HURRY_FROM)
            self.was_hurried |= hurry > progress
            chain.jump_if_blocked(deadline)
            idle = 0 if chain.advance(max(progress, hurry), quota) else idle + 1

    def _quota(self) -> float:
        """Of moves, by the end of this stage."""
        return (self._job.options.iteration_limit or np.inf) * self.progress

    def _seconds_left(self) -> float:
        """In this stage."""
        return self._began + self._seconds * self.progress - self._job.deadline.elapsed

    def _time_used(self) -> float:
        return min(1.0, (self._job.deadline.elapsed - self._began) / max(self._seconds, 1e-9))

    def _collect_bests(self) -> list[Elite]:
        if self.is_done:
            list(self._workers.map(Chain.confirm_challenger, self._chains))
        self._elites.add(bests := [chain.best() for chain in self._chains])
        if (instance := self._job.instance).minimises_cost:
            is_enough = self._elites.ranked()[0].estimate <= instance.good_enough
            for chain in self._chains:
                chain.set_budget(self._elites.budget + (-UNDERCUT if is_enough else TOLERANCE / 2))
        return bests
