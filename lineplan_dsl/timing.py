"""Results with a timetable: a plan found and timed, a stored plan timed, or a feed scored."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

from lineplan_dsl.assignment.score import Score
from lineplan_dsl.imports.gtfs.merging import with_other_feed
from lineplan_dsl.methods.job import Job, Outcome
from lineplan_dsl.methods.scoring import score_in_time
from lineplan_dsl.problem.arcs import forward
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.rules import Filter, Rule, Term
from lineplan_dsl.problem.timetable import Timetable
from lineplan_dsl.results.rebuilding import instance_of
from lineplan_dsl.results.record import Result
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.diagnostics import InputError, Warn
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.solve import solve
from lineplan_dsl.spec.options import SolveOptions
from lineplan_dsl.timetable.driver import can_start_from, make_timetable, routes_of
from lineplan_dsl.timetable.exchanges import Swap, among_listed, among_variants, between_plans
from lineplan_dsl.timetable.finishing import finished
from lineplan_dsl.timetable.limits import Limits
from lineplan_dsl.timetable.service import Service
from lineplan_dsl.timetable.week import days_of

_FOR_THE_PLAN = 0.5  # of the time
# Kept back to score the last plan: times as long as the first took to score, or to find.
_AFTER_SCORING, _AFTER_SEARCHING = 1.7, 0.05


def solve_with_timetable(job: Job) -> Outcome:
    instance, began = job.instance, job.deadline.elapsed
    days_of(instance)  # refuses unfit bands before any time is spent
    # Only the headways' score can check these.
    is_settled = job.options.has_own_ampl or instance.journey_limits or not instance.goal.per_minute
    if instance.start and not is_settled and _improves_on_today(job, instance.start):
        score = score_in_time(job, instance.start)
        statistics = {"start_objective": score.value} if score.exact else {}
        outcome = Outcome(instance.start, score=score, statistics=statistics)
        scoring = _AFTER_SCORING * (job.deadline.elapsed - began)
    else:
        outcome = solve(replace(job, deadline=job.deadline.share(_FOR_THE_PLAN)))
        scoring = _AFTER_SEARCHING * (job.deadline.elapsed - began)
    if not outcome.plan or outcome.score is None:
        return outcome
    seated = _with_seats_kept(instance, outcome.plan, outcome.score)
    timing = replace(
        job, instance=seated, deadline=job.deadline.within(job.deadline.remaining - scoring)
    )
    swaps = None if is_settled else _swaps(instance, outcome.plan)
    plan, timetable = make_timetable(timing, outcome.plan, swaps)
    if plan != outcome.plan:
        job.keep(plan, at_once=True)
        outcome = replace(
            outcome, plan=plan, score=score_in_time(job, plan), estimate=None, files={}
        )
    return replace(outcome, timetable=timetable)


def _improves_on_today(job: Job, start: Plan) -> bool:
    """A search on headways would give up the connections that today's timetable makes."""
    instance = job.instance
    has_own_lines = not instance.free and all(x.name or x.any_band.parents for x in instance.pool)
    return (
        job.options.method == "auto"
        and has_own_lines
        and instance.has_todays_timetable
        and can_start_from(instance, start)
    )


def _swaps(instance: Instance, plan: Plan) -> Iterator[Swap]:
    routes, pool = routes_of(plan.lines), routes_of(instance.pool[: instance.routes])
    yield from among_variants(routes, pool)
    if plan == instance.start:
        yield from among_listed(routes, pool)
    elif instance.start:
        yield from between_plans(routes, routes_of(instance.start.lines))


def _with_seats_kept(instance: Instance, plan: Plan, score: Score) -> Instance:
    """A timetable's score knows no seats, so each connection must keep those that it fills."""
    rules = []
    for band, own in enumerate(score.bands or [score]):
        needed = defaultdict[int, float](float)  # departures, by arc
        for (line, _), loads in zip(plan.in_band(band), own.loads, strict=True):
            for arc, load in zip(line.arcs, loads.max(axis=0).tolist(), strict=True):
                needed[arc if line.directed else forward(arc)] += load / line.capacity
        for arc, least in needed.items():
            if least > instance.levels.least:
                rule = Rule(
                    "seats", (Term(filters=(Filter.each_time("over", [arc]),)),), least - 1e-3
                )
                rules.append(rule.in_band(band) if instance.bands else rule)
    return replace(instance, rules=(*instance.rules, *rules))


def with_verdict(result: Result, instance: Instance, plan: Plan | None) -> Result:
    """No timetable is proven optimal, and a search without time or room may pass a ceiling."""
    if result.timetable is None:
        return result
    broken = (*(violations(instance, plan) if plan else ()), *result.timetable.breaches)
    return replace(result, status="infeasible" if broken else "feasible", reasons=broken)


def with_timetable(
    result: Result, options: SolveOptions, deadline: Deadline, progress: Progress
) -> Result:
    """Its plan stays as it is."""
    if not result.lines:
        raise InputError.of("this result has no lines to time")
    if result.timetabling is None:
        progress.warn(
            "This result does not say how long layovers are, so none are kept. "
            "Store the plan again with `lpdsl evaluate SPEC plan.csv --out DIR`."
        )
    instance, plan = instance_of(result)
    _, timetable = make_timetable(Job(instance, options, deadline, progress), plan, None)
    if result.timetable and (old := result.timetable.breaches) and old[0] in result.reasons:
        reasons = (*(x for x in result.reasons if x not in old), *timetable.breaches)
        result = replace(result, status="infeasible" if reasons else "feasible", reasons=reasons)
    return replace(result, timetable=timetable)


def timetable_of_feed(
    instance: Instance, path: Path, warn: Warn, progress: Progress
) -> tuple[Instance, Timetable]:
    """Also the instance that knows its stops and routes."""
    days = [day.days for day in days_of(instance)]
    feed, trips = with_other_feed(instance.network, path, days, warn, progress)
    known = replace(instance, network=replace(instance.network, feed=feed))
    progress.stage("scoring the timetable")
    service = Service(known, [], trips)
    return known, finished(service, Limits(service), service.given, Plan())
