"""The plan from which the search sets out."""

import math
from dataclasses import replace

import numpy as np

from lineplan_dsl.methods.conflicts import plan_within_rules
from lineplan_dsl.methods.job import USEFUL_GAP, Job, Outcome
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.search.annealing.chain import Chain
from lineplan_dsl.search.annealing.schedule import Scheduler
from lineplan_dsl.search.neighbourhood.pool import Pool
from lineplan_dsl.search.start.construction import construct
from lineplan_dsl.search.start.repair import Repair

_MOVES, _MOVES_FOR_A_RULE = 100_000, 2000  # of a repair, before a model decides
_LONGER_WITHOUT_A_MODEL = 30
_AS_GOOD = 1.03  # a model's plan has few faults, which are quickly mended


def first_plan(job: Job, pool: Pool) -> Outcome:
    instance, base = job.instance, feasible_plan(job, pool)
    if base.plan is None or not instance.frequency_caps.any():
        return base
    job.progress.stage("building a first plan")
    deadline = job.deadline.share(0.3).with_grace(0.5)
    if instance.objective.is_cost:
        return Outcome(_quick_enough(job, pool, base.plan, deadline))
    return Outcome(construct(instance, base.plan, instance.budget, deadline))


def better_start(
    job: Job, pool: Pool, found: Plan | None, first: Plan, bound: float = math.inf
) -> Plan | None:
    """A model's plan, completed, if it is as good as the first plan and not far from the bound."""
    if not found:
        return None
    instance, deadline = job.instance, job.deadline.share(0.05).with_grace(0.2)
    if violations(instance, plan := construct(instance, found, instance.budget, deadline)):
        return None
    value, to_beat = (_estimate(instance, pool, each, deadline) for each in (plan, first))
    return plan if value <= min(_AS_GOOD * to_beat, (1 + USEFUL_GAP) * bound) else None


def feasible_plan(job: Job, pool: Pool) -> Outcome:
    """The start plan, else one that moves find, else a model's plan or its word that none is."""
    instance = job.instance
    if instance.start is not None or not instance.needs_lines:
        return Outcome(instance.start or Plan())
    job.progress.stage("meeting the rules")
    repair = Repair(instance, pool, _at_allowed_frequencies(instance), abs(job.options.seed))
    moves = _MOVES + _MOVES_FOR_A_RULE * len(instance.rules)
    if repair.run(instance.budget, moves, job.deadline.share(0.25).with_grace(0.2)):
        return Outcome(repair.plan)
    if not instance.has_unlisted_lines:
        return plan_within_rules(job)
    if repair.run(instance.budget, _LONGER_WITHOUT_A_MODEL * moves, job.deadline.share(0.6)):
        return Outcome(repair.plan)
    if (among_some := plan_within_rules(replace(job, deadline=job.deadline.share(0.5)))).plan:
        return among_some
    nearest = "; ".join(violations(instance, repair.plan)[:3])
    return Outcome(
        None, why_no_plan=f"no plan was found that meets the rules. In the last, {nearest}"
    )


def _at_allowed_frequencies(instance: Instance) -> Plan:
    """What is left of an unfit start plan. Moves keep to the allowed frequencies, but mend none."""
    levels, frequency = instance.levels, np.zeros(len(instance.pool))
    for line, departures in instance.by_pool_index(instance.unfit_start or Plan()).items():
        frequency[line] = max(departures, levels.least)
    frequency = levels.round_down(np.minimum(frequency, instance.frequency_caps))
    return instance.plan_from(enumerate(frequency.tolist()))


def _quick_enough(job: Job, pool: Pool, plan: Plan, deadline: Deadline) -> Plan:
    """Spend half as much again, and again, until the journeys are within their limit."""
    instance, table = job.instance, pool.table
    budget = float(np.median(table.variable_cost + table.fixed_cost))
    while not deadline.expired:
        is_quick = _estimate(instance, pool, plan, deadline) <= instance.objective.enough
        if is_quick or budget >= instance.budget:
            break
        budget = (
            1.5 * max(budget, plan.cost) if 0 < budget < 4 * plan.cost or not plan else math.inf
        )
        budget = min(budget or math.inf, instance.budget)
        plan = construct(instance, plan, budget, deadline)
    return plan


def _estimate(instance: Instance, pool: Pool, plan: Plan, deadline: Deadline) -> float:
    chain = Chain(pool, Scheduler(instance).schedule(plan, 1, 1.0, None), plan, seed=0)
    chain.begin(deadline)
    return chain.best().estimate
