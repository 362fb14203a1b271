"""The cheapest plan that meets the rules: a model without passengers."""

from contextlib import suppress
from dataclasses import replace
from typing import Any, cast

from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.engines.interface import Engine, Status
from lineplan_dsl.formulations.base import whole_keys
from lineplan_dsl.formulations.cheapest import formulate_cheapest, without_passengers
from lineplan_dsl.formulations.names import has_price
from lineplan_dsl.methods.job import Job, Outcome
from lineplan_dsl.problem.connectivity import broken_cuts
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime


def cheapest_plan(job: Job, engine: Engine, proof_share: float) -> Outcome:
    """At any cost, or none if no pool lines meet the rules. Raises `OutOfTime`.

    Proving it the cheapest gets this share of the time, and then any plan within the budget will
    do. So a plan over the budget is the cheapest. An objective other than `cost` that counts
    only the lines takes its place, and then the budget holds.
    """
    instance = job.instance
    while (outcome := _solve(job, instance, engine, proof_share)).plan is not None:
        if not (cuts := broken_cuts(instance, outcome.plan)):
            break
        instance = replace(instance, rules=(*instance.rules, *cuts))
    return outcome


def is_affordable(instance: Instance, plan: Plan | None) -> bool:
    return plan is not None and plan.cost <= instance.budget + TOLERANCE


def _solve(job: Job, instance: Instance, engine: Engine, proof_share: float) -> Outcome:
    table, pool = instance.constraints, instance.pool
    rows = zip(table.rows, table.lines_in, strict=True)
    floors = [lines for rule, lines in rows if rule.needs_lines]
    if not all(floors) or any(rule.greatest < 0 and not rule.is_signed for rule in table.rows):
        return Outcome(None, finished=True)
    is_priced = has_price(without_passengers(instance), job.options)
    if not (
        job.options.has_own_ampl or (is_priced and any(x.is_signed for x in instance.goal.sums))
    ):
        if not floors:
            return Outcome(Plan(), bound=0.0, finished=True)
        if not any(rule.is_signed for rule in instance.rules):  # or any line might make room
            pool = tuple(pool[line] for line in sorted(set().union(*floors)))
    instance = replace(instance, pool=pool)
    engine.load(*formulate_cheapest(instance, job.options), job.deadline)
    for deadline in (job.deadline.share(proof_share), job.deadline):
        solution = engine.solve(deadline)
        if solution.status is Status.INFEASIBLE:
            return Outcome(None, finished=True)
        if solution.status is not Status.STOPPED:
            plan = _plan_in(engine, instance)
            if solution.status is Status.OPTIMAL and is_priced:
                return Outcome(plan, bound=solution.objective, finished=True)
            if solution.status is Status.OPTIMAL:
                if instance.bands:
                    plan = _cheapest_in_other_bands(plan, instance, engine, deadline)
                return Outcome(plan, bound=plan.cost, finished=True)
            if is_affordable(instance, plan):
                return Outcome(plan, bound=solution.bound)
    raise OutOfTime


def _plan_in(engine: Engine, instance: Instance) -> Plan:
    return instance.plan_from(whole_keys(engine.values("frequency")).items())


def _cheapest_in_other_bands(
    plan: Plan, instance: Instance, engine: Engine, deadline: Deadline
) -> Plan:
    bands, most = range(len(instance.bands)), plan.cost + TOLERANCE / 10
    known = {"known_cost": dict.fromkeys(bands, most), "is_known": dict.fromkeys(bands, 1.0)}
    with suppress(OutOfTime):
        engine.update(ModelData(parameters=cast(Any, known)), deadline)
        if engine.solve(deadline).objective is not None:
            return _plan_in(engine, instance)
    return plan
