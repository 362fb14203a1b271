"""`solve.objective = cost` without a limit on journeys, so that passengers play no part."""

import math
from dataclasses import replace

from lineplan_dsl.bound.single_legs import as_single_legs
from lineplan_dsl.engines.factory import open_engine
from lineplan_dsl.methods.cheapest import cheapest_plan
from lineplan_dsl.methods.conflicts import cheapest_or_blame
from lineplan_dsl.methods.job import Job, Outcome
from lineplan_dsl.methods.scoring import before_scoring
from lineplan_dsl.methods.stopping import until_stopped
from lineplan_dsl.search.annealing.acceptance import UNDERCUT
from lineplan_dsl.search.neighbourhood.pool import index_pool
from lineplan_dsl.search.start.first_plan import feasible_plan
from lineplan_dsl.search.start.repair import Repair

_MOVES_WITHOUT_A_GAIN = 5_000_000


def solve_least_cost(job: Job) -> Outcome:
    """One model; but with unlisted lines or `serve_all`, moves go on from its plan."""
    instance = job.instance.without_waiting()
    job = replace(job, instance=instance, deadline=before_scoring(job))
    job.progress.stage("finding the cheapest plan")
    if job.options.has_own_ampl or job.options.method != "auto":
        found = cheapest_or_blame(job, 1.0)
        is_partial = instance.has_unlisted_lines and found.bound != 0
        is_partial |= (found.bound or 0) > instance.cost_beyond_caps
        return replace(found, bound=None, finished=False) if is_partial else found
    if not instance.has_unlisted_lines and instance.must_connect is None:
        return cheapest_or_blame(job, 1.0)

    pool = index_pool(instance)
    first = feasible_plan(job, pool)
    if not (plan := first.plan):
        return first if plan is None else Outcome(plan, bound=0.0, finished=True)
    job.keep(plan, at_once=False)
    bound = 0.0
    with open_engine(job.options) as engine, until_stopped(job.progress, lambda: True):
        if instance.has_unlisted_lines and instance.levels.are_whole:
            relaxed = Job(
                as_single_legs(instance.by_band[0])[0],
                job.options,
                job.deadline.share(0.1),
                job.progress,
            )
            bound = cheapest_plan(relaxed, engine, 1.0).bound or 0.0
        found = cheapest_plan(replace(job, deadline=job.deadline.share(0.5)), engine, 0.8)
        plan = min(plan, found.plan or plan, key=lambda each: each.cost)
        bound = bound if instance.has_unlisted_lines else found.bound or 0.0
    repair = Repair(instance, pool, plan, abs(job.options.seed))
    limit = job.options.iteration_limit or math.inf
    while plan.cost > bound + UNDERCUT:
        job.keep(plan, at_once=False)
        moves = min(_MOVES_WITHOUT_A_GAIN, limit - repair.moves)
        if not repair.run(plan.cost - UNDERCUT, moves, job.deadline):
            return Outcome(plan, bound=bound, statistics={"moves": repair.moves})
        plan = repair.plan
    return Outcome(plan, bound=plan.cost, finished=True)
