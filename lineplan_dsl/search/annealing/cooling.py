"""One fall of the temperature, in stages, over all of a job's time or moves."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from concurrent.futures import Executor

import numpy as np

from lineplan_dsl.methods.job import Job
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Ints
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
        record = min(self._estimates.values(), default=np.inf)
        for elite in elites:
            known = self._estimates.get(elite.plan, -np.inf)
            self._estimates[elite.plan] = max(known, elite.estimate)
        best = self.ranked()[0]
        self._job.keep(best.plan, at_once=False)
        if (cost := self.cost_to_undercut) is not None:
            self._job.progress.stage(f"searching below a cost of {cost:,.5g}")
        elif best.estimate < record:
            self._job.progress.improved(best.estimate, exact=False)

    @property
    def cost_to_undercut(self) -> float | None:
        """That of the best plan, once its journeys are quick enough."""
        best = self.ranked()[0]
        return best.plan.cost if best.estimate <= self._objective.enough else None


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
