"""One fall of the temperature, in stages, over all of a job's time or moves."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from lineplan_dsl.methods.job import Job
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.objective import UNFIT
from lineplan_dsl.runtime.arrays import Ints
from lineplan_dsl.search.annealing.acceptance import UNDERCUT
from lineplan_dsl.search.annealing.chain import Chain, Elite
from lineplan_dsl.search.annealing.schedule import Schedule
from lineplan_dsl.search.neighbourhood.pool import Pool
from lineplan_dsl.search.parameters import PARAMETERS


class Elites:
    """The best plans of all chains, at the end of each stage."""

    def __init__(self, job: Job) -> None:
        self._job, self._objective = job, job.instance.objective
        self._estimates: dict[Plan, float] = {}

    def ranked(self) -> list[Elite]:
        """Best first."""
        ranked = sorted(self._estimates.items(), key=lambda item: self._objective.rank(*item))
        return [Elite(plan, estimate) for plan, estimate in ranked]

    def add(self, elites: Sequence[Elite]) -> None:
        record = self._minimised(self.ranked()[0]) if self._estimates else np.inf
        for elite in elites:
            known = self._estimates.get(elite.plan, -np.inf)
            self._estimates[elite.plan] = max(known, elite.estimate)
        best, objective = self.ranked()[0], self._objective
        value = self._minimised(best)
        self._job.keep(best.plan, at_once=False, estimate=value if value < UNFIT else None)
        if (price := self.price_to_undercut) is not None:
            goal = self._job.instance.goal
            subject = "a cost" if goal.is_cost else "an objective"
            self._job.progress.stage(f"searching below {subject} of {goal.of(price):,.5g}")
        elif value < min(record, UNFIT) and not objective.is_price_alone:
            self._job.progress.improved(value, exact=False)

    def replace(self, elite: Elite) -> None:
        """By one whose value is exact."""
        self._estimates[elite.plan] = elite.estimate

    @property
    def price_to_undercut(self) -> float | None:
        """Where that alone counts: the best plan's, once its journeys are quick enough."""
        best, objective = self.ranked()[0], self._objective
        is_quick = objective.is_price_alone and objective.allows(best.estimate)
        return objective.price(best.plan) if is_quick else None

    def _minimised(self, elite: Elite) -> float:
        is_allowed = self._objective.allows(elite.estimate)
        return self._objective.minimised(elite.plan, elite.estimate) if is_allowed else UNFIT


class Cooling(ABC):
    """It keeps the clock, and runs chains. Its kinds differ in what the chains of a stage hold."""

    def __init__(
        self,
        job: Job,
        pool: Pool,
        schedule: Schedule,
        start: Plan,
        elites: Elites,
        workers: Executor,
    ) -> None:
        self._job, self._elites, self._workers = job, elites, workers
        self._seconds, self._began = job.deadline.remaining, job.deadline.elapsed
        entropy = np.random.SeedSequence(abs(job.options.seed))
        seeds = entropy.generate_state(schedule.chains, np.uint64)
        self._chains = [Chain(pool, schedule, start, seed) for seed in seeds]
        self._random, self._stages_done = np.random.default_rng(seeds), 0
        self.was_hurried = False

    @property
    def moves(self) -> int:
        return sum(chain.moves for chain in self._chains)

    @property
    def moves_tried(self) -> int:
        """With those that a forecast turned down."""
        return sum(chain.search.proposals - chain.search.blocked for chain in self._chains)

    @property
    def move_counts(self) -> Ints:
        """The tries and the acceptances, by kind of move."""
        proposers = (chain.space.proposer for chain in self._chains)
        return np.asarray(np.sum([(each.tries, each.acceptances) for each in proposers], axis=0))

    @property
    def is_done(self) -> bool:
        return self._stages_done == PARAMETERS.stages or self._job.deadline.expired

    @property
    def progress(self) -> float:
        return self._stages_done / PARAMETERS.stages

    def run_stage(self, free_threads: int) -> None:
        self._stages_done += 1
        self._run_stage(free_threads)

    def review_bests(self, unfit: Plan | None) -> None:
        for chain in self._chains:
            chain.review_best(unfit)
        self._undercut()

    def _undercut(self) -> None:
        price = self._elites.price_to_undercut
        for chain in self._chains:
            chain.set_budget(np.inf if price is None else price - UNDERCUT)

    @abstractmethod
    def _run_stage(self, free_threads: int) -> None:
        """And add its best plans to the elites."""

    def _run(self, chain: Chain, seconds: float, quota: float) -> None:
        """Until it has made `quota` moves in all or, if that is infinite, for so many seconds."""
        deadline = self._job.deadline
        if quota == np.inf:
            turn = deadline.within(seconds)
            while not turn.expired:
                chain.jump_if_due(turn)
                chain.advance(self._time_used(), np.inf)
            return
        first, idle = chain.moves, 0
        while chain.moves < quota and idle < PARAMETERS.idle_slices and not deadline.expired:
            progress = self.progress - (quota - chain.moves) / (quota - first) / PARAMETERS.stages
            hurry = (self._time_used() - PARAMETERS.hurry_from) / (1 - PARAMETERS.hurry_from)
            self.was_hurried |= hurry > progress
            chain.jump_if_due(deadline)
            idle = 0 if chain.advance(max(progress, hurry), quota) else idle + 1

    def _quota(self) -> float:
        """Of moves, by the end of this stage."""
        return (self._job.options.iteration_limit or np.inf) * self.progress

    def _seconds_left(self) -> float:
        """In this stage."""
        return self._began + self._seconds * self.progress - self._job.deadline.elapsed

    def _time_used(self) -> float:
        return min(1.0, (self._job.deadline.elapsed - self._began) / max(self._seconds, 1e-9))
