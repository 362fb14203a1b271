"""From the search's estimates to one plan with its exact score."""

from collections.abc import Sequence
from dataclasses import replace

from lineplan_dsl.assignment.routing import EXACT
from lineplan_dsl.assignment.score import Score
from lineplan_dsl.bound.lower_bound import LowerBound
from lineplan_dsl.methods.job import Job
from lineplan_dsl.methods.scoring import judged_minutes, score_in_time
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.objective import UNFIT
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
            value = self.score(elite.plan).value
            self._error = max(0.0, value - elite.estimate) * bool(gap)
            job.progress.stage("searching")
        return proves(elite.plan, self.minutes(elite.plan), gap)

    def pick_winner(self, finalists: Sequence[Elite]) -> tuple[Elite, Score]:
        """Estimates err low, so scoring stops at the first that is no better than a score."""
        job, instance, objective = self._job, self._job.instance, self._job.instance.objective
        job.keep(finalists[0].plan, at_once=True)
        winner, best = finalists[0], self.score(finalists[0].plan)
        needed, error = self._seconds_to_score, best.value - min(winner.estimate, best.value)
        for place, elite in enumerate(finalists[1:], start=1):
            to_beat = self._rank(winner.plan)
            if objective.rank(elite.plan, elite.estimate) >= to_beat or elite.estimate >= UNFIT:
                break
            keeps_broken_limit = elite.estimate + 2 * error <= objective.enough < best.value
            is_wanted = place < _MOST_FINALISTS or to_beat[0] >= UNFIT
            is_quick = elite.plan in self._scores or (
                is_wanted and job.deadline.remaining >= needed
            )
            if (is_quick or keeps_broken_limit) and self._rank(elite.plan) < to_beat:
                winner, best = elite, self.score(elite.plan)
        deadline, lean, waits = job.deadline.with_grace(1), winner, instance.demand.counts_waiting
        if not waits:
            lean = Elite(without_waste(instance, winner.plan, best, deadline), winner.estimate)
        if waits or len(instance.bands) > 1:
            lean = _quenched(
                instance, self._pool, lean, deadline.within(deadline.remaining - needed)
            )
        if lean.plan != winner.plan and job.deadline.remaining + 1 > needed:
            minutes = self.minutes(lean.plan)
            is_as_good = objective.rank(lean.plan, minutes / (1 + EXACT)) <= self._rank(winner.plan)
            if is_as_good and (objective.allows(minutes) or self._rank(winner.plan)[0]):
                return lean, self.score(lean.plan)
        return winner, best

    def minutes(self, plan: Plan) -> float:
        return judged_minutes(self._job.instance, self.score(plan))

    def _rank(self, plan: Plan) -> tuple[float, float]:
        return self._job.instance.objective.rank(plan, self.minutes(plan))

    def score(self, plan: Plan) -> Score:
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
    schedule = replace(schedule, quench=True, first_prices=0 * schedule.first_prices)
    chain = Chain(pool, schedule, elite.plan, seed=0)
    if instance.objective.is_price_alone:
        chain.set_budget(instance.objective.price(elite.plan) + TOLERANCE / 2)
    chain.begin(deadline)
    while not deadline.expired and chain.advance(1.0, moves):
        pass
    chain.confirm_challenger()
    return chain.best()
