"""Scoring a method's plan within the run's time limit."""

from dataclasses import replace
from itertools import compress

from lineplan_dsl.assignment.blocks import may_crowd
from lineplan_dsl.assignment.exact import score_plan
from lineplan_dsl.assignment.score import Score
from lineplan_dsl.methods.job import Job
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.objective import UNFIT
from lineplan_dsl.problem.standing import journey_standings, journey_values
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.spec.options import SolveOptions

# To be exact, scoring may run this far past the deadline or an interrupt.
_GRACE = 2.5  # seconds


def before_scoring(job: Job) -> Deadline:
    """When a method must stop, to leave time for scoring."""
    bands, connections = job.instance.by_band, len(job.instance.network.connections)
    needed = 0.5 + connections * sum(
        (1.3e-5 if may_crowd(x) else 1e-7) * len(x.demand) for x in bands
    )
    return job.deadline.within(max(job.deadline.remaining - needed, 0.85 * job.deadline.remaining))


def score_in_time(job: Job, plan: Plan) -> Score:
    job.progress.stage("scoring the plan")
    deadline = job.deadline.with_grace(_GRACE)
    return score_plan(job.instance, plan, job.options, deadline, job.progress.note)


def judged_minutes(instance: Instance, score: Score) -> float:
    """For `Objective.rank`: its value, or `UNFIT` and more if it breaks a watched limit."""
    standings = compress(journey_standings(instance, score.minutes), instance.watched_limits)
    excess = sum(max(0.0, -each.slack) / (abs(each.limit) or 1) for each in standings)
    return UNFIT * (1 + excess) if excess else score.value


def with_todays_journeys(
    instance: Instance, options: SolveOptions, deadline: Deadline, progress: Progress
) -> Instance:
    """With `today` worked into the limits on journeys, which takes the start plan's score."""
    if instance.start is None or not any(limit.today for limit in instance.journey_limits):
        return instance
    progress.stage("scoring today's plan")
    score = score_plan(instance, instance.start, options, deadline, progress.note)
    if not score.exact:
        progress.warn("Time ran short in scoring today's plan, so `today` is only near its value.")
    today = zip(
        instance.journey_limits, journey_values(instance, score.minutes).tolist(), strict=True
    )
    limits = (replace(x, most=x.most + x.today * value, today=0.0) for x, value in today)
    return replace(instance, journey_limits=tuple(limits))
