"""`method = auto` from start to end."""

import math
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import replace

from lineplan_dsl.bound.lower_bound import LowerBound
from lineplan_dsl.methods.job import Job, Outcome
from lineplan_dsl.methods.scoring import before_scoring
from lineplan_dsl.problem.feasibility import at_most_some
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.objective import UNFIT
from lineplan_dsl.problem.standing import journey_standings
from lineplan_dsl.runtime.cores import available_cores
from lineplan_dsl.search.annealing.chain import Elite
from lineplan_dsl.search.annealing.cooling import Cooling, Elites
from lineplan_dsl.search.annealing.decomposition import Decomposition
from lineplan_dsl.search.annealing.population import Population
from lineplan_dsl.search.annealing.schedule import Scheduler
from lineplan_dsl.search.bound_threads import BoundBeside
from lineplan_dsl.search.finals import Finals
from lineplan_dsl.search.journey_limits import JourneyCheck
from lineplan_dsl.search.neighbourhood.pool import Pool, index_pool
from lineplan_dsl.search.precompile import compiling_ahead
from lineplan_dsl.search.start.first_plan import better_start, first_plan
from lineplan_dsl.search.tiny import plan_of_dptn, prove_optimal

# A bound on cost is best raised near the least cost, so it waits for this share of a cooling.
_COST_IS_KNOWN = 0.7


def solve_auto(job: Job) -> Outcome:
    with compiling_ahead(job):
        return _solve(job)


def _solve(job: Job) -> Outcome:
    instance, objective = job.instance, job.instance.objective
    lower = LowerBound(instance, job.progress)
    if hopeless := _out_of_reach(instance, lower):
        return Outcome(None, finished=True, why_no_plan=hopeless)
    pool = index_pool(instance)
    first = first_plan(job, pool)
    if first.plan is None:
        return first
    job.keep(first.plan, at_once=False)

    finals, finalists = Finals(job, pool, lower), [Elite(first.plan, 0.0)]
    moves = Counter(moves=0)
    has_choice = (instance.frequency_caps.any() or instance.has_unlisted_lines) and len(
        instance.demand
    )
    if has_choice and not (finalists := prove_optimal(job, first.plan, lower, finals)):
        searching = replace(job, deadline=before_scoring(job))
        check = JourneyCheck(searching, pool, finals)
        if objective.has_other_limits:
            check.correct_by(first.plan)
        start = better_start(job, pool, plan_of_dptn(searching, first.plan, lower), first.plan)
        finalists, moves = _search(searching, pool, start or first.plan, lower, finals, check)
    winner, score = finals.pick_winner(finalists)
    if not (has_choice or instance.goal.sums):
        lower.bound = score.value
    minutes = winner.estimate if winner.estimate < UNFIT else score.value
    estimate = minutes if instance.goal.is_cost else objective.minimised(winner.plan, minutes)
    return Outcome(
        winner.plan,
        estimate=estimate if has_choice else None,
        bound=lower.bound,
        finished=lower.proves(winner.plan, score.value),
        score=score,
        statistics={**moves, "trivial_bound": lower.trivial_bound},
    )


def _out_of_reach(instance: Instance, lower: LowerBound) -> str:
    """The limits on journeys that even the shortest ones pass."""
    found = journey_standings(instance, lower.least_journeys) if instance.journey_limits else ()
    return at_most_some(
        f"whatever lines run, the {'mean journey' if limit.is_mean else 'total'} is at least "
        f"{each.value:.6g} min, so the rule `{limit.label}` cannot hold"
        for limit, each in zip(instance.journey_limits, found, strict=True)
        if each.slack < 0
    )


def _search(
    job: Job, pool: Pool, start: Plan, lower: LowerBound, finals: Finals, check: JourneyCheck
) -> tuple[list[Elite], Counter[str]]:
    threads, elites = min(job.options.threads, available_cores()), Elites(job)
    job.progress.stage("searching")
    moves, was_hurried, objective = Counter[str](), False, job.instance.objective
    with ThreadPoolExecutor(threads) as workers:
        bound, free_threads = BoundBeside(job, lower, workers, threads), threads
        try:
            coolings, is_proven = _coolings(job, pool, start, elites, workers), False
            while not is_proven and (cooling := next(coolings, None)):
                while not (is_proven or cooling.is_done):
                    best, price = elites.ranked()[0], elites.price_to_undercut
                    is_due = cooling.progress >= _COST_IS_KNOWN * objective.is_price_alone
                    if is_due and best.estimate < UNFIT and not job.options.timetable:
                        value = objective.minimised(best.plan, best.estimate)
                        free_threads = bound.share_threads(best.plan, value, price or math.inf)
                    if dived := better_start(job, pool, bound.dived_plan(), start, lower.bound):
                        coolings = _coolings(job, pool, dived, elites, workers)
                        break
                    cooling.run_stage(free_threads)
                    check.review(elites, cooling)
                    is_proven = finals.is_proven(elites.ranked()[0])
                moves.update(moves=cooling.moves, moves_tried=cooling.moves_tried)
                was_hurried |= cooling.was_hurried
            if is_proven:
                return elites.ranked()[:1], moves
            if job.options.iteration_limit is not None:
                bound.finish()
        finally:
            bound.stop()
    if was_hurried and not job.deadline.interrupted:
        job.progress.note("Time ran short for the iteration limit: a rerun may find another plan.")
    return elites.ranked(), moves


def _coolings(
    job: Job, pool: Pool, start: Plan, elites: Elites, workers: Executor
) -> Iterator[Cooling]:
    """Each sets out from the best plan of those before."""
    scheduler, options = Scheduler(job.instance), job.options
    limit = options.iteration_limit
    for share, splits in scheduler.coolings(start, options, job.deadline.remaining):
        moves = limit and max(1, round(share * limit))
        deadline = job.deadline if limit else job.deadline.share(share)
        part = Job(job.instance, replace(options, iteration_limit=moves), deadline, job.progress)
        schedule = scheduler.schedule(
            start, options.threads, deadline.remaining, moves, splits=splits
        )
        yield (Decomposition if splits else Population)(
            part, pool, schedule, start, elites, workers
        )
        start, limit = elites.ranked()[0].plan, limit and moves and max(1, limit - moves)
        if job.deadline.expired:
            return
