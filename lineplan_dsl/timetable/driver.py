"""A timetable from start to end."""

import os
import random
from collections.abc import Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from lineplan_dsl.methods.job import Job
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.timetable import NOTICED, Figures, Timetable
from lineplan_dsl.problem.trips import Trip
from lineplan_dsl.runtime.cores import available_cores
from lineplan_dsl.timetable.draft import Draft
from lineplan_dsl.timetable.exchanges import Swap
from lineplan_dsl.timetable.judging import Judge
from lineplan_dsl.timetable.limits import Limits
from lineplan_dsl.timetable.moves import Moves
from lineplan_dsl.timetable.plan_rules import PlanRules
from lineplan_dsl.timetable.scan import WIDTH
from lineplan_dsl.timetable.scoring import Passengers, Score, Trips, score, tabulate
from lineplan_dsl.timetable.search import Search
from lineplan_dsl.timetable.service import Service

_ENOUGH = 2000  # moves for each way and spell; more find nothing


def make_timetable(job: Job, plan: Plan, swaps: Iterable[Swap] | None) -> tuple[Plan, Timetable]:
    """Also the plan that it runs. Its frequencies and routes change only if there are `swaps`."""
    instance, deadline, options, listed = job.instance, job.deadline, job.options, list(swaps or ())
    job.progress.stage("timing the trips")
    listed = _possible(instance, plan, listed)
    routes, lines, frequencies = _table(instance, plan, listed)
    service = Service(instance, lines)
    best, limits = Draft.of(service, frequencies, service.usual_minutes()), Limits(service)
    rules = PlanRules(instance, lines, may_change=swaps is not None)
    if len(instance.demand) and plan:
        began, judge = deadline.elapsed, Judge(service, limits, rules, best)
        # Scoring takes about as long for each block of destinations as setting up the judge.
        places = len({*instance.demand.destination.tolist()})
        closing = (deadline.elapsed - began) * 2 * (1 + places / WIDTH) ** 1.5 + 0.3
        searching = deadline.within(max(deadline.remaining - closing, 0.5 * deadline.remaining))
        exchanges = [(list(map(routes.index, a)), list(map(routes.index, b))) for a, b in listed]
        draws = random.Random(options.seed)
        most = options.iteration_limit or _ENOUGH * judge.ways * sum(len(x.spells) for x in service.days)
        with ThreadPoolExecutor(min(options.threads, available_cores())) as workers:
            search = Search(judge, Moves(service, rules, exchanges, draws), best, draws, workers)
            seconds, n = searching.remaining, 0
            while not searching.expired and search.moves < most:
                by_clock = 0 if options.iteration_limit else 1 - searching.remaining / seconds
                if os.environ.get("N") and by_clock >= n / int(os.environ["N"]):
                    n += 1; j = search.current
                    print(f"{deadline.elapsed:.0f} {search.moves} val {j.value:.2f} ch {j.draft.changes} new {rules.new_lines(j.draft.frequencies):.1f} exc {j.excess[-3:].round(2)} {j.excess[:-3].max():.1f} {j.faults.round()} P {search._prices[-3:].round(2)} {search._penalties.round(4)} best {search.best.rank}")
                search.run_round(max(by_clock, search.moves / most))
                if (search.best.draft.frequencies != best.frequencies).any():
                    job.keep(rules.plan((best := search.best.draft).frequencies), at_once=False)
        best = search.best.draft
        from lineplan_dsl.timetable.search import STAT; print(search.moves, dict(STAT), 'swaps')
    job.progress.stage("scoring the timetable")
    plan = replace(rules.plan(best.frequencies), labels=plan.labels)
    return plan, finished(service, limits, best.week, plan)


def _table(instance: Instance, plan: Plan, swaps: Sequence[Swap]) -> tuple[list[Line], list[list[Line]], Floats]:
    """The routes, each as a line in each band, and the plan's frequencies of those."""
    routes = routes_of(plan.lines + tuple(line for swap in swaps for side in swap for line in side))
    bands, running = range(len(instance.by_band)), dict(plan)
    lines = [[instance.line_in(band, route) for band in bands] for route in routes]
    frequencies = np.array([[running.get(x, 0) for x in row] for row in lines], float)
    return routes, lines, frequencies.reshape(len(lines), len(bands))


def _possible(instance: Instance, plan: Plan, swaps: Sequence[Swap]) -> list[Swap]:
    """Those that keep the rules, with the new routes as frequent as any that they replace."""
    routes, lines, frequencies = _table(instance, plan, swaps)
    rules, at, kept = PlanRules(instance, lines, may_change=True), {x: n for n, x in enumerate(routes)}, []
    for swap in swaps:
        (gone, new), own = ([at[route] for route in side] for side in swap), frequencies.copy()
        own[new], own[gone] = own[gone].max(axis=0), 0
        kept += [swap] * rules.allow(own)
    print(len(kept), "swaps")
    return kept


def routes_of(lines: Iterable[Line]) -> list[Line]:
    return list(dict.fromkeys(line.any_band for line in lines))


def finished(service: Service, limits: Limits, week: Sequence[Trips], plan: Plan) -> Timetable:
    """With its blocks and its exact figures."""
    instance = service.instance
    passengers = Passengers(instance, service.days, service.walking)
    calls = tabulate(service.patterns, service.index, service.changes, passengers)
    own, source, shares = score(calls, passengers, week), None, (0.0, 0.0)
    if service.source:
        today = score(calls, passengers, service.source)
        source, more = _figures(service, limits, service.source, today), own.minutes - today.minutes
        total, noticed = passengers.total, NOTICED * passengers.total
        shares = tuple(float(total[x > noticed].sum() / (total.sum() or 1)) for x in (-more, more))
    trips, numbers = list[Trip](), dict[int, int]()
    for day, each in zip(service.days, week, strict=True):
        blocks = service.fleet.blocks(each, limits.least_layover, limits.asked.turnaround) + 1
        for pattern, start, block in zip(*(x.tolist() for x in (*each, blocks)), strict=True):
            trips.append(Trip(day.days, start, numbers.setdefault(pattern, len(numbers)), str(block)))
    names = {service.name_of(route): name for route, name in plan.names().items()}
    patterns = tuple(x._replace(line=names.get(x.line, x.line)) for x in map(service.patterns.__getitem__, numbers))
    known = {stop.id for stop in instance.network.feed.stops} if instance.network.feed else set()
    others = {id for x in patterns for id in x.stops} - known
    return Timetable(
        tuple(stop for stop in service.stops if stop.id in others),
        patterns,
        tuple(sorted(trips)),
        _figures(service, limits, week, own),
        source,
        *shares,
        tuple(limits.breaches(week, shares[1])),
    )


def _figures(service: Service, limits: Limits, week: Sequence[Trips], found: Score) -> Figures:
    instance, objective = service.instance, float(found.by_band.sum())
    passengers = np.multiply([x.demand.passengers.sum() for x in instance.by_band], instance.weights)
    hours, kilometres = np.sum([service.amounts_of(*each) for each in enumerate(week)], axis=0)
    return Figures(
        objective,
        objective / float(passengers.sum() or 1),
        max(service.fleet.size(trips, limits.least_layover) for trips in week),
        float(hours),
        None if np.isnan(kilometres) else float(kilometres),
        tuple((found.by_band / passengers.clip(1e-12)).tolist()),
    )
