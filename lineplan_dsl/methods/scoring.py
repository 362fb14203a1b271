"""Scoring a method's plan within the run's time limit."""

from lineplan_dsl.assignment.blocks import may_crowd
from lineplan_dsl.assignment.exact import score_plan
from lineplan_dsl.assignment.score import Score
from lineplan_dsl.methods.job import Job
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline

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
