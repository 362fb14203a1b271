"""Keeping the search's idea of the limits on journeys true, by exact scores of its best plans."""

import numpy as np

from lineplan_dsl.methods.job import Job
from lineplan_dsl.methods.scoring import judged_minutes
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.objective import UNFIT
from lineplan_dsl.problem.standing import journey_values
from lineplan_dsl.search.annealing.chain import Elite
from lineplan_dsl.search.annealing.cooling import Cooling, Elites
from lineplan_dsl.search.finals import Finals
from lineplan_dsl.search.neighbourhood.pool import Pool
from lineplan_dsl.search.start.first_plan import begun_chain

_ROUNDING = 3e-4  # of an estimate. A limit allows for it until an exact score has broken it
_SHARE = 0.15  # of the time


class JourneyCheck:
    def __init__(self, job: Job, pool: Pool, finals: Finals) -> None:
        self._job, self._pool, self._finals = job, pool, finals
        self._was_broken = np.zeros(len(pool.origin), bool)
        self._seen, self._seconds, self._began = set[Plan](), 0.0, job.deadline.elapsed

    def review(self, elites: Elites, cooling: Cooling) -> None:
        """Between stages, as far as time allows."""
        job, plan = self._job, elites.ranked()[0].plan
        is_due = self._seconds <= _SHARE * (job.deadline.elapsed - self._began)
        if (
            len(self._pool.origin)
            and plan not in self._seen
            and (is_due or job.options.iteration_limit)
        ):
            minutes = self.correct_by(plan)
            elites.replace(Elite(plan, minutes))
            cooling.review_bests(plan if minutes >= UNFIT else None)
            job.progress.stage("searching")

    def correct_by(self, plan: Plan) -> float:
        """Move each limit by the error of this plan's estimate. Returns its judged minutes."""
        instance, deadline, began = (
            self._job.instance,
            self._job.deadline,
            self._job.deadline.elapsed,
        )
        score, watched = self._finals.score(plan), instance.watched_limits
        exact = (journey_values(instance, score.minutes) * instance.limit_units)[watched]
        chain, most = (
            begun_chain(instance, self._pool, plan, deadline),
            instance.most_minutes[watched],
        )
        self._was_broken |= exact > most * (1 + 1e-6)
        error = np.dot(instance.weights, chain.plans.current.journeys) - exact
        corrected = most * np.where(self._was_broken, 1 + 1e-6, 1 + _ROUNDING) + error
        self._pool.most_minutes[:] = np.maximum(corrected, 1e-9)
        self._seen.add(plan)
        self._seconds += deadline.elapsed - began
        return judged_minutes(instance, score)
