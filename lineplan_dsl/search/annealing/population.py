"""Several chains on the whole plan. Between stages they exchange lines, and the worst restart."""

from concurrent.futures import Executor
from itertools import product

import numpy as np

from lineplan_dsl.methods.job import Job
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.search.annealing.chain import Chain, Elite
from lineplan_dsl.search.annealing.cooling import Cooling, Elites
from lineplan_dsl.search.annealing.schedule import Schedule
from lineplan_dsl.search.neighbourhood.pool import Pool
from lineplan_dsl.search.parameters import PARAMETERS


class Population(Cooling):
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
        self._shares = schedule.soft_shares
        self._exchanging = self._chains[: schedule.chains - schedule.jumping_chains]
        for chain in self._chains[len(self._exchanging) :]:
            chain.keep_jumping(PARAMETERS.moves_after_a_jump * max(2, len(start)))
        for chain, best in product(self._chains[1::2], elites.ranked()[:1]):
            chain.set_out_from(best.plan)  # so that it competes with a new start
        list(workers.map(lambda chain: chain.begin(job.deadline), self._chains))
        self._bests = self._collect_bests()

    def _run_stage(self, free_threads: int) -> None:
        chains, before = self._chains, self._totals()
        turn, quota = self._seconds_left() / -(-len(chains) // free_threads), self._quota()
        list(self._workers.map(lambda chain: self._run(chain, turn, quota / len(chains)), chains))
        selects = self._stages_done % PARAMETERS.select_every == 0
        if selects and len(chains) > self._job.options.threads:  # there are moves to spare
            min(chains, key=lambda x: x.plans.best.value).reevaluate_best(self._job.deadline)
        bests, totals = self._collect_bests(), self._totals() - before
        if selects and totals[:, 0].all():
            if self._exchanging == chains:  # among few lines, all would soon be alike
                self._select(totals[:, 1:] / totals[:, :1])
            for chain, best, earlier in zip(chains, bests, self._bests, strict=True):
                if best == earlier and self.progress >= PARAMETERS.return_from:
                    chain.return_to_best()
            self._bests = bests
        for index, chain in enumerate(self._exchanging):
            others = bests[:index] + bests[index + 1 :] or bests
            chain.space.set_lines(
                chain.plans.donor, others[self._random.integers(len(others))].plan
            )

    def _totals(self) -> Floats:
        return np.array([chain.totals() for chain in self._chains])

    def _select(self, means: Floats) -> None:
        """By each chain's mean value, and its mean total in each soft row."""
        prices = np.median([chain.soft.price for chain in self._chains], axis=0) * self._shares
        ranking = np.argsort(means @ np.append(1, prices), kind="stable")
        for rank in range((len(ranking) + 2) // 4):
            self._chains[ranking[-1 - rank]].restart_from(self._chains[ranking[rank]])

    def _collect_bests(self) -> list[Elite]:
        if self.is_done:
            list(self._workers.map(Chain.confirm_challenger, self._chains))
        self._elites.add(bests := [chain.best() for chain in self._chains])
        self._undercut()
        return bests
