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
    if instance.goal.sums:
        return Outcome(_grown(job, pool, base.plan, deadline))
    return Outcome(construct(instance, base.plan, instance.budget, deadline))


def better_start(
    job: Job, pool: Pool, found: Plan | None, first: Plan, bound: float = math.inf
) -> Plan | None:
    """A model's plan, completed, if it is as good as the first plan and not far from the bound."""
    if not found:
        return None
    instance, deadline = job.instance, job.deadline.share(0.05).with_grace(0.2)
    plan = found if instance.goal.sums else construct(instance, found, instance.budget, deadline)
    if violations(instance, plan):
        return None
    value, to_beat = (
        instance.objective.minimised(each, _estimate(instance, pool, each, deadline))
        for each in (plan, first)
    )
    as_good = to_beat + (_AS_GOOD - 1) * abs(to_beat)
    return plan if value <= min(as_good, bound + USEFUL_GAP * abs(bound)) else None


def feasible_plan(job: Job, pool: Pool) -> Outcome:
    """The start plan, else one that moves find, else a model's plan or its word that none is."""
    instance = job.instance
    if instance.start is not None or not instance.needs_lines:
        return Outcome(instance.start or Plan())
    job.progress.stage("meeting the rules")
    repair = Repair(instance, pool, _at_allowed_frequencies(instance), abs(job.options.seed))
    moves = _MOVES + _MOVES_FOR_A_RULE * len(instance.rules)
    if repair.run(math.inf, moves, job.deadline.share(0.25).with_grace(0.2)):
        return Outcome(repair.plan)
    if not instance.has_unlisted_lines:
        return plan_within_rules(job)
    if repair.run(math.inf, _LONGER_WITHOUT_A_MODEL * moves, job.deadline.share(0.6)):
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


def begun_chain(instance: Instance, pool: Pool, plan: Plan, deadline: Deadline) -> Chain:
    """One that has valued this plan."""
    chain = Chain(pool, Scheduler(instance).schedule(plan, 1, 1.0, None), plan, seed=0)
    chain.begin(deadline)
    return chain


def _grown(job: Job, pool: Pool, plan: Plan, deadline: Deadline) -> Plan:
    """Spend half as much again, and again, until journeys are quick enough or it stops paying."""
    instance, table, objective = job.instance, pool.table, job.instance.objective
    budget, best = float(np.median(table.variable_cost + table.fixed_cost)), (math.inf, math.inf)
    kept = plan
    while not deadline.expired:
        minutes = _estimate(instance, pool, plan, deadline)
        if (rank := objective.rank(plan, minutes)) > best and not best[0] and kept:
            return kept
        best, kept = rank, plan
        if (objective.is_price_alone and objective.allows(minutes)) or budget >= instance.budget:
            break
        budget = (
            1.5 * max(budget, plan.cost) if 0 < budget < 4 * plan.cost or not plan else math.inf
        )
        budget = min(budget or math.inf, instance.budget)
        plan = construct(instance, plan, budget, deadline)
    return plan


def _estimate(instance: Instance, pool: Pool, plan: Plan, deadline: Deadline) -> float:
    return begun_chain(instance, pool, plan, deadline).best().estimate
