"""An objective such as `cost`, without a limit on journeys, so that passengers play no part."""

import math
from dataclasses import replace

from lineplan_dsl.bound.single_legs import as_single_legs
from lineplan_dsl.engines.factory import open_engine
from lineplan_dsl.methods.cheapest import cheapest_plan
from lineplan_dsl.methods.conflicts import cheapest_or_blame
from lineplan_dsl.methods.job import Job, Outcome
from lineplan_dsl.methods.scoring import before_scoring
from lineplan_dsl.methods.stopping import until_stopped
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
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
    has_moves = instance.has_unlisted_lines or instance.must_connect is not None
    if job.options.has_own_ampl or job.options.method != "auto" or not has_moves:
        found = cheapest_or_blame(job, 1.0)
        is_least = found.bound == instance.least_price and not instance.has_own_ampl
        is_partial = instance.has_unlisted_lines and found.bound != 0 and not is_least
        if found.plan is not None and not is_least and _may_pass_caps(instance, found.plan):
            is_partial = True
        return replace(found, bound=None, finished=False) if is_partial else found

    pool = index_pool(instance)
    first = feasible_plan(job, pool)
    if (plan := first.plan) is None:
        return first
    price, bound = instance.objective.price, instance.least_price
    job.keep(plan, at_once=False)
    with open_engine(job.options) as engine, until_stopped(job.progress, lambda: True):
        legs = as_single_legs(instance.by_band[0])[0] if instance.has_unlisted_lines else None
        if legs and instance.levels.are_whole and bound == 0 and not legs.has_assumed_caps:
            relaxed = Job(legs, job.options, job.deadline.share(0.1), job.progress)
            bound = cheapest_plan(relaxed, engine, 1.0).bound or 0.0
        found = cheapest_plan(replace(job, deadline=job.deadline.share(0.5)), engine, 0.8)
        plan = min(plan, plan if found.plan is None else found.plan, key=price)
        if not (legs or found.bound is None or _may_pass_caps(instance, plan)):
            bound = found.bound
    repair = Repair(instance, pool, plan, abs(job.options.seed))
    limit = job.options.iteration_limit or math.inf
    while price(plan) > bound + UNDERCUT:
        job.keep(plan, at_once=False, estimate=price(plan))
        moves = min(_MOVES_WITHOUT_A_GAIN, limit - repair.moves)
        if not repair.run(price(plan) - UNDERCUT, moves, job.deadline):
            return Outcome(plan, bound=bound, statistics={"moves": repair.moves})
        plan = repair.plan
    return Outcome(plan, bound=price(plan), finished=True)


def _may_pass_caps(instance: Instance, plan: Plan) -> bool:
    """Whether a better plan might have a frequency above a cap that is only assumed."""
    is_cost = instance.goal.is_cost
    return plan.cost > instance.cost_beyond_caps if is_cost else instance.has_assumed_caps
