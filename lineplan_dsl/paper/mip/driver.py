"""Enumerate the routes, load the model, find a first plan and let the solver improve it."""

import dataclasses
from collections.abc import Callable
from typing import TypeVar

from lineplan_dsl.engines.factory import open_engine
from lineplan_dsl.engines.interface import Engine
from lineplan_dsl.formulations.enumerated import Formulation, formulate
from lineplan_dsl.methods.conflicts import plan_within_rules
from lineplan_dsl.methods.job import Job, Outcome
from lineplan_dsl.methods.stopping import until_stopped
from lineplan_dsl.networks.routes import ModelTooLarge
from lineplan_dsl.paper.mip.dive import dive, dive_again
from lineplan_dsl.paper.mip.master import Master
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import OutOfTime

SomeMaster = TypeVar("SomeMaster", bound=Master)

# Shares of the time that is left.
_START_SHARE = 0.25
_DIVE_SHARE = 0.6
_LATER_DIVES_SHARE = 0.5
_ADVICE = "raise solve.time_limit or lower solve.route_detour"


def solve_mip(job: Job) -> Outcome:
    """`ptn`, `ptn-bdc` or `dptn`."""
    return solve_enumerated(job, job.options.method, Master, _search)


def solve_enumerated(
    job: Job,
    model: str,
    open_master: Callable[[Job, Formulation, Engine], SomeMaster],
    search: Callable[[SomeMaster], None],
) -> Outcome:
    """Run `search` on the model once its LP is solved, and account for however it ends."""
    start = job.instance.start
    within_rules = Outcome(start) if start is not None else plan_within_rules(job)
    if within_rules.plan is None:
        return within_rules
    try:
        job.progress.stage("enumerating routes")
        formulation = formulate(model, job.instance, job.options, job.deadline)
    except ModelTooLarge as refusal:
        why = "; ".join(f"{d.cause}: {d.fix}" for d in refusal.diagnostics)
        return _without_model(job, start, job.options.or_auto(why))
    except OutOfTime:
        return _without_model(job, start, _stopped(job, "while the model was built"))
    with open_engine(job.options) as engine:
        master = open_master(job, formulation, engine)
        with until_stopped(job.progress, lambda: master.plan is not None):
            if _solve_relaxation(master, within_rules.plan or start):
                search(master)
        return _explained(master)


def find_first_plan(master: Master) -> None:
    """Dive from the LP solution that the master holds."""
    master.job.progress.stage("diving for a first plan")
    plan = dive(master, master.job.deadline.share(_DIVE_SHARE))
    if plan is not None:
        master.appraise(plan, master.job.deadline)
    dive_again(master, master.job.deadline.share(_LATER_DIVES_SHARE))


def _search(master: Master) -> None:
    find_first_plan(master)
    master.solve_to_the_end()


def _solve_relaxation(master: Master, start: Plan | None) -> bool:
    """Load the model, value a known feasible plan, and say whether the LP was solved."""
    job = master.job
    if start is not None:
        master.fall_back_on(start)
    job.progress.stage("translating the model")
    master.load()
    if start is not None:
        master.appraise(start, job.deadline.share(_START_SHARE))
    job.progress.stage("solving the LP relaxation")
    return master.relax_root(job.deadline) is not None


def _without_model(job: Job, start: Plan | None, why: str) -> Outcome:
    if start is None or job.options.has_own_ampl:
        return Outcome(None, why_no_plan=why)
    job.progress.note(f"Keeping the starting plan, because {why}.")
    return Outcome(start)


def _explained(master: Master) -> Outcome:
    outcome = master.outcome()
    if outcome.plan is not None:
        return outcome
    if master.is_infeasible:
        why = "no plan meets your own constraints or templates within the budget and the rules"
    else:
        routes = outcome.statistics["routes"]
        why = _stopped(master.job, f"before the model of {routes:,} routes gave a plan")
    return dataclasses.replace(outcome, why_no_plan=why)


def _stopped(job: Job, when: str) -> str:
    if job.deadline.interrupted:
        return f"the run was interrupted {when}"
    return f"time ran out {when}: {job.options.or_auto(_ADVICE)}"
