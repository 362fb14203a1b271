"""From the search's estimates to one plan with its exact score."""

from collections.abc import Sequence
from dataclasses import replace

from lineplan_dsl.assignment.routing import EXACT
from lineplan_dsl.assignment.score import Score
from lineplan_dsl.bound.lower_bound import LowerBound
from lineplan_dsl.methods.job import Job
from lineplan_dsl.methods.scoring import score_in_time
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.search.annealing.chain import Chain, Elite
from lineplan_dsl.search.annealing.schedule import Scheduler
from lineplan_dsl.search.neighbourhood.pool import Pool
from lineplan_dsl.search.waste import without_waste

_MOST_FINALISTS = 6
_MOST_QUENCH_MOVES = 10_000


class Finals:
    def __init__(self, job: Job, pool: Pool, lower: LowerBound) -> None:
        self._job, self._pool, self._lower = job, pool, lower
        self._scores: dict[Plan, Score] = {}
        self._seconds_to_score = self._error = 0.0  # both of the last plan scored

    def is_proven(self, elite: Elite) -> bool:
        """Whether it is optimal or within `solve.gap`, so that the search may end."""
        job, proves = self._job, self._lower.proves
        gap = job.options.gap or 0.0
        if job.options.iteration_limit is not None and not gap:
            return False  # when the bound gets there is a matter of the clock
        if not proves(elite.plan, elite.estimate + self._error, gap, rounded=True):
            return False
        if elite.plan not in self._scores:
            job.keep(elite.plan, at_once=True)
            value = self._score(elite.plan).value
            self._error = max(0.0, value - elite.estimate) * bool(gap)
            job.progress.stage("searching")
        return proves(elite.plan, self._scores[elite.plan].value, gap)

    def pick_winner(self, finalists: Sequence[Elite]) -> tuple[Elite, Score]:
        """Estimates err low, so scoring stops at the first that is no better than a score."""
        job, instance, objective = self._job, self._job.instance, self._job.instance.objective
        job.keep(finalists[0].plan, at_once=True)
        winner, best = finalists[0], self._score(finalists[0].plan)
        needed, error = self._seconds_to_score, best.value - winner.estimate
        for rank, elite in enumerate(finalists[1:], start=1):
            to_beat = objective.rank(winner.plan, best.value)
            if objective.rank(elite.plan, elite.estimate) >= to_beat:
                break
            keeps_broken_limit = elite.estimate + 2 * error <= objective.enough < best.value
            if (
                rank >= _MOST_FINALISTS or job.deadline.remaining < needed
            ) and not keeps_broken_limit:
                continue
            if objective.rank(elite.plan, (score := self._score(elite.plan)).value) < to_beat:
                winner, best = elite, score
        deadline, lean, waits = job.deadline.with_grace(1), winner, instance.demand.counts_waiting
        if not waits:
            lean = Elite(without_waste(instance, winner.plan, best, deadline), winner.estimate)
        if waits or len(instance.bands) > 1:
            lean = _quenched(
                instance, self._pool, lean, deadline.within(deadline.remaining - needed)
            )
        if lean.plan != winner.plan and job.deadline.remaining + 1 > needed:
            score = self._score(lean.plan)
            is_as_good = score.value <= best.value * (1 + EXACT)
            if is_as_good and not best.value <= objective.enough < score.value:
                return lean, score
        return winner, best

    def _score(self, plan: Plan) -> Score:
        if plan not in self._scores:
            began = self._job.deadline.elapsed
            self._scores[plan] = score_in_time(self._job, plan)
            self._seconds_to_score = self._job.deadline.elapsed - began
        return self._scores[plan]


def _quenched(instance: Instance, pool: Pool, elite: Elite, deadline: Deadline) -> Elite:
    """Wander among plans as good as this one, towards the start plan's lines and fewer lines."""
    if not elite.plan or deadline.expired:
        return elite
    moves = min(_MOST_QUENCH_MOVES * len(instance.by_band), 100 * len(elite.plan) ** 2 + 500)
    schedule = Scheduler(instance).schedule(elite.plan, 1, deadline.remaining, moves)
    chain = Chain(pool, replace(schedule, quench=True, first_price=0.0), elite.plan, seed=0)
    chain.search.budget = (
        instance.objective.budget_near(elite.plan, instance.budget) + TOLERANCE / 2
    )
    chain.begin(deadline)
    while not deadline.expired and chain.advance(1.0, moves):
        pass
    chain.confirm_challenger()
    return chain.best()
