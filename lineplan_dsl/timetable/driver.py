"""A timetable from start to end."""

import math
import random
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from lineplan_dsl.methods.job import Job
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.timetable import Timetable
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.cores import available_cores
from lineplan_dsl.timetable.draft import Draft
from lineplan_dsl.timetable.exchanges import Swap
from lineplan_dsl.timetable.finishing import finished
from lineplan_dsl.timetable.judging import Judge
from lineplan_dsl.timetable.limits import Limits
from lineplan_dsl.timetable.moves import Exchange, Moves
from lineplan_dsl.timetable.plan_rules import PlanRules
from lineplan_dsl.timetable.scan import WIDTH
from lineplan_dsl.timetable.search import Search
from lineplan_dsl.timetable.service import Service

_ENOUGH = 2000  # moves for each way and spell; more find nothing
_ONE_COOLING, _MOST_COOLINGS = 100, 9  # moves for each way in the first; after it
_POLISH_FROM = 0.35  # where the last one begins, which sets out from the best
_KEEP_EVERY = 10  # seconds


def make_timetable(job: Job, plan: Plan, swaps: Iterable[Swap] | None) -> tuple[Plan, Timetable]:
    """Also the plan that it runs. Its frequencies and routes change only if there are `swaps`."""
    job.progress.stage("timing the trips")
    instance, listed = job.instance, _possible(job.instance, plan, list(swaps or ()))
    routes, lines, frequencies = _table(instance, plan, listed)
    service = Service(instance, lines)
    draft, limits = Draft.of(service, frequencies, service.usual_minutes()), Limits(service)
    rules = PlanRules(instance, lines, may_change=swaps is not None)
    if len(instance.demand) and plan:
        exchanges = [(list(map(routes.index, a)), list(map(routes.index, b))) for a, b in listed]
        draft = _searched(job, service, limits, rules, draft, exchanges)
    job.progress.stage("scoring the timetable")
    if (draft.frequencies != frequencies).any():
        plan = replace(rules.plan(draft.frequencies), labels=plan.labels)
    return plan, finished(service, limits, draft.week, plan)


def _searched(
    job: Job,
    service: Service,
    limits: Limits,
    rules: PlanRules,
    first: Draft,
    exchanges: Sequence[Exchange],
) -> Draft:
    deadline, options, began = job.deadline, job.options, job.deadline.elapsed
    judge, draws = Judge(service, limits, rules, first), random.Random(options.seed)
    # Scoring takes about as long for each block of destinations as setting up the judge.
    places = len({*job.instance.demand.destination.tolist()})
    closing = (deadline.elapsed - began) * 1.5 * (1 + places / WIDTH) ** 1.5 + 0.3
    searching = deadline.within(max(deadline.remaining - closing, 0.5 * deadline.remaining))
    most = options.iteration_limit or _ENOUGH * judge.ways * sum(
        len(x.spells) for x in service.days
    )
    began, seconds = deadline.elapsed, searching.remaining
    tried, due = 0, deadline.within(_KEEP_EVERY)

    def spent() -> float:
        if searching.expired:
            return 1.0
        by_clock = 0 if options.iteration_limit else (deadline.elapsed - began) / seconds
        return max(by_clock, (tried + search.moves) / most)

    def cooled(share: float, enough: float = math.inf) -> Draft:
        nonlocal due
        before = spent()
        while (
            spent() < 1 and (progress := max((spent() - before) / share, search.moves / enough)) < 1
        ):
            search.run_round(progress)
            if due.expired and rules.may_change and not (search.best.rank[0] or found):
                job.keep(rules.plan(search.best.draft.frequencies), at_once=False)
                due = deadline.within(_KEEP_EVERY)
        return search.best.draft

    # The first changes decide which connections a timetable is built round, so it starts afresh.
    with ThreadPoolExecutor(min(options.threads, available_cores())) as workers:
        search = Search(judge, Moves(service, rules, exchanges, draws), first, draws, workers)
        found = list[Draft]()
        found.append(cooled(1, _ONE_COOLING * judge.ways))
        for left in range(min(math.ceil(1 / spent() - 1), _MOST_COOLINGS), 0, -1):
            tried, is_last = tried + search.moves, left == 1 or searching.expired
            is_hot = left % 2 == 1 and len(found) > 1
            search.restart(found if is_last else [first], _POLISH_FROM * is_last, is_hot=is_hot)
            found.append(cooled((1 - spent()) / (left + 0.5 * (not is_last))))
            if is_last:
                break
    return found[-1]


def can_start_from(instance: Instance, plan: Plan) -> bool:
    """Whether it breaks no rule but the ceilings on amounts, which the search can mend."""
    _, lines, frequencies = _table(instance, plan, ())
    is_level = all(x in (instance.levels.allowed or [round(x)]) for x in plan.frequencies)
    return is_level and PlanRules(instance, lines, may_change=True).allow(frequencies)


def _table(
    instance: Instance, plan: Plan, swaps: Sequence[Swap]
) -> tuple[list[Line], list[list[Line]], Floats]:
    """The routes, each as a line in each band, and the plan's frequencies of those."""
    routes = routes_of(plan.lines + tuple(line for swap in swaps for side in swap for line in side))
    bands, running = range(len(instance.by_band)), dict(plan)
    lines = [[instance.line_in(band, route) for band in bands] for route in routes]
    frequencies = np.array([[running.get(x, 0) for x in row] for row in lines], float)
    return routes, lines, frequencies.reshape(len(lines), len(bands))


def _possible(instance: Instance, plan: Plan, swaps: Sequence[Swap]) -> list[Swap]:
    """Those that keep the rules, with the new routes as frequent as any that they replace."""
    routes, lines, frequencies = _table(instance, plan, swaps)
    rules, at, kept = (
        PlanRules(instance, lines, may_change=True),
        {x: n for n, x in enumerate(routes)},
        [],
    )
    for swap in swaps:
        (gone, new), own = ([at[route] for route in side] for side in swap), frequencies.copy()
        own[new], own[gone] = own[gone].max(axis=0) if gone else instance.levels.least, 0
        kept += [swap] * rules.allow(own)
    return kept


def routes_of(lines: Iterable[Line]) -> list[Line]:
    return list(dict.fromkeys(line.any_band for line in lines))
