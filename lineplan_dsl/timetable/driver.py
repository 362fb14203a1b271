"""A timetable from start to end."""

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
from lineplan_dsl.timetable.coolings import Coolings
from lineplan_dsl.timetable.draft import Draft
from lineplan_dsl.timetable.exchanges import Swap
from lineplan_dsl.timetable.finishing import finished
from lineplan_dsl.timetable.judging import Judge, Judged
from lineplan_dsl.timetable.limits import Limits
from lineplan_dsl.timetable.moves import Exchange, Moves
from lineplan_dsl.timetable.plan_rules import PlanRules
from lineplan_dsl.timetable.scan import WIDTH
from lineplan_dsl.timetable.search import Search
from lineplan_dsl.timetable.service import Service

_ENOUGH = 2000  # moves for each way and spell; more find nothing
_STAGES = "timing the trips", "choosing lines and minutes"


def make_timetable(job: Job, plan: Plan, swaps: Iterable[Swap] | None) -> tuple[Plan, Timetable]:
    """Also the plan that it runs. Its frequencies and routes change only if there are `swaps`."""
    job.progress.stage(_STAGES[swaps is not None])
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

    def keep(best: Judged) -> None:
        base = "today's" if service.source else "the first"
        change = judge.per_cent(best.seconds) - 100
        job.progress.stage(
            f"{_STAGES[rules.may_change]}: journeys about {change:+.1f}% against {base}"
        )
        if rules.may_change:
            job.keep(rules.plan(best.draft.frequencies), at_once=False)

    with ThreadPoolExecutor(min(options.threads, available_cores())) as workers:
        moves = Moves(service, rules, exchanges, draws)
        search = Search(service, judge, moves, first, draws, workers)
        coolings = Coolings(search, searching, most, keep, by_clock=not options.iteration_limit)
        return coolings.run(judge.ways)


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
