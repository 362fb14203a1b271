"""The best plan so far."""

import math
from contextlib import suppress

import numpy as np

from lineplan_dsl.formulations.base import dense, pool_frequencies
from lineplan_dsl.methods.job import Job
from lineplan_dsl.paper.branch_price.domain import Domain
from lineplan_dsl.paper.branch_price.generation import ColumnGeneration, Relaxation
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime

OPTIMALITY_GAP = 1e-7


class Incumbent:
    def __init__(self, job: Job, root: Domain) -> None:
        self.plan: Plan | None = None
        self.value = np.inf  # infinite too for a plan that there was no time to route
        self._job = job
        self._root = root
        self._own_model = job.options.has_own_ampl
        self._holds_start = False
        if job.instance.start is not None:
            self.keep_unrouted(self.frequencies_of(job.instance.start))
            self._holds_start = self.plan is not None

    @property
    def cutoff(self) -> float:
        """A node with this bound has nothing better."""
        return self.value * (1 - math.copysign(OPTIMALITY_GAP, self.value))

    def frequencies_of(self, plan: Plan) -> Floats:
        return dense(
            dict(pool_frequencies(self._job.instance, plan).items()), len(self._root.least)
        )

    def keep_unrouted(self, frequency: Floats) -> None:
        """Hold on to a plan in case there is no time to route any. A start plan is not let go."""
        if self.value < np.inf or self._holds_start or self._own_model:
            return
        if (plan := self._checked(frequency)) is not None:
            self.plan = plan
            self._job.keep(plan, at_once=False)

    def offer(self, generation: ColumnGeneration, frequency: Floats, deadline: Deadline) -> None:
        """Route the passengers over a plan, and keep it if the model accepts it as the best."""
        if self._checked(frequency) is None:
            return
        self.keep_unrouted(frequency)
        fixed = self._root.fixed_at(frequency)
        soft_deadline = deadline.share(0.7)
        routed = generation.solve(
            fixed, Relaxation(), deadline, soft_deadline=soft_deadline, cutoff=self.cutoff
        )
        if routed.point is None or routed.point.value >= self.value:
            return
        if not self._own_model:
            self.accept(frequency, routed.point.value)
            return
        with suppress(OutOfTime):
            # The user's own variables may have to be whole too.
            if solution := generation.master.solve_integer(deadline):
                self.accept(frequency, solution[0])

    def accept(self, frequency: Floats, value: float) -> None:
        """Take note of an integer solution of the master."""
        if value < self.value and (plan := self._checked(frequency)) is not None:
            self.plan, self.value = plan, value
            self._job.keep(plan, at_once=False, estimate=value)
            self._job.progress.improved(value, exact=False)

    def _checked(self, frequency: Floats) -> Plan | None:
        plan = Plan.from_pool(self._job.instance.pool, enumerate(frequency.tolist()))
        return None if violations(self._job.instance, plan) else plan
