"""The models' turn: an exact one at a tiny instance, and a quick one at a small instance."""

import math
from dataclasses import replace
from itertools import cycle

from lineplan_dsl.bound.lower_bound import LowerBound
from lineplan_dsl.engines.interface import EngineError
from lineplan_dsl.formulations.cgn_wait import boarding_variables
from lineplan_dsl.formulations.generate import beyond_the_paper
from lineplan_dsl.methods.connecting import solve_connected
from lineplan_dsl.methods.job import Job, Outcome, keep_nothing
from lineplan_dsl.paper.branch_price.driver import solve_branch_and_price
from lineplan_dsl.paper.mip.cgn_wait import solve_cgn_wait
from lineplan_dsl.paper.mip.driver import solve_mip
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.objective import PASSENGER_TIME, UNFIT
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.search.annealing.acceptance import UNDERCUT
from lineplan_dsl.search.annealing.chain import Elite
from lineplan_dsl.search.finals import Finals

_MOST_LINES, _MOST_PAIRS, _MOST_BOARDINGS = 30, 150, 8000
_MOST_LINES_FOR_DPTN, _SECONDS_FOR_DPTN = 300, 6
_SHARE = 0.3  # of the time
_METHODS = {"cgn-wait": solve_cgn_wait, "cgn-bpc": solve_branch_and_price, "dptn": solve_mip}


def prove_optimal(job: Job, start: Plan, lower: LowerBound, finals: Finals) -> list[Elite]:
    """The optimal plan; nothing if the instance is not tiny, or not solved in time.

    The models know no limit on one station's journeys, so their plan must happen to keep those.
    """
    instance = job.instance
    if not _is_within(instance, _MOST_LINES):
        return []
    if (needs_legs := _needs_legs(instance)) and boarding_variables(instance) > _MOST_BOARDINGS:
        return []
    options = replace(job.options, method="cgn-wait" if needs_legs else "cgn-bpc")
    deadline = job.deadline.share(_SHARE).within(20)
    job = replace(job, instance=replace(instance, start=start), options=options, deadline=deadline)
    if instance.objective.is_price_alone:
        found = _cheapest(replace(job, progress=Progress(), keep=keep_nothing), start, lower)
    else:
        exact, found = _solve(job), []
        if exact.bound is not None:
            lower.accept(exact.bound)
        if exact.finished and exact.plan is not None and exact.estimate is not None:
            found = [Elite(exact.plan, exact.estimate - instance.objective.price(exact.plan))]
    is_in_doubt = instance.objective.has_other_limits
    return [x for x in found if not is_in_doubt or finals.minutes(x.plan) < UNFIT]


def plan_of_dptn(job: Job, start: Plan, lower: LowerBound) -> Plan | None:
    """Where the budget leaves many unserved, lines must fit it like the pieces of a puzzle. A MIP
    solver finds such plans sooner than annealing, but what it finds depends on the clock."""
    instance = job.instance
    is_suited = _is_within(instance, _MOST_LINES_FOR_DPTN) and not _needs_legs(instance)
    if (
        not is_suited
        or instance.objective.is_price_alone
        or job.options.iteration_limit is not None
    ):
        return None
    job.progress.stage("trying the model dptn")
    deadline = job.deadline.share(_SHARE).within(_SECONDS_FOR_DPTN)
    options = replace(job.options, method="dptn")
    outcome = _solve(Job(replace(instance, start=start), options, deadline, Progress()))
    if outcome.bound is not None:
        lower.accept(outcome.bound)
    return outcome.plan


def _is_within(instance: Instance, most_routes: int) -> bool:
    routes = (instance.frequency_caps > 0).sum() / len(instance.by_band)
    is_small = routes <= most_routes and len(instance.demand) <= _MOST_PAIRS
    return bool(is_small and not instance.has_unlisted_lines)


def _needs_legs(instance: Instance) -> bool:
    """Whether it takes a model that knows each leg of each line."""
    has_more = instance.network.walks or instance.has_one_way_calls or beyond_the_paper(instance)
    return bool(has_more or instance.demand.counts_waiting or instance.has_revisits)


def _solve(job: Job) -> Outcome:
    try:
        return solve_connected(_METHODS[job.options.method], job)
    except (InputError, EngineError):  # such as a demo licence's limit: the search needs no engine
        return Outcome(None)


def _cheapest(job: Job, start: Plan, lower: LowerBound) -> list[Elite]:
    """Bisection on the price. Every other try is just below the best one, and may end it."""
    instance, price, best = job.instance, job.instance.objective.price, list[Elite]()
    most = price(start)
    if instance.priced_at_most(most).has_assumed_caps or instance.least_price == -math.inf:
        return []
    for bisects in cycle((True, False)):
        within = replace(instance.priced_at_most(most), start=None, goal=PASSENGER_TIME)
        exact = _solve(replace(job, instance=within))
        if not exact.finished or (best and exact.plan and price(exact.plan) >= price(best[0].plan)):
            break
        value = exact.estimate if exact.plan is not None else None
        if exact.plan is not None and value is not None and instance.objective.allows(value):
            best = [Elite(exact.plan, value)]
        else:
            lower.accept(most)
        if not best:
            break
        if (least := price(best[0].plan)) <= lower.bound + 2 * UNDERCUT:
            lower.accept(least)
            return best
        most = (least + lower.bound) / 2 if bisects else least - UNDERCUT
    return []
