"""From a week's trips to a timetable, with its blocks and its exact figures."""

from collections.abc import Sequence

import numpy as np

from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.timetable import NOTICED, Figures, Timetable
from lineplan_dsl.problem.trips import Trip
from lineplan_dsl.timetable.limits import Limits
from lineplan_dsl.timetable.scoring import Passengers, Score, Trips, score, tabulate
from lineplan_dsl.timetable.service import Service


def finished(service: Service, limits: Limits, week: Sequence[Trips], plan: Plan) -> Timetable:
    instance = service.instance
    passengers = Passengers(instance, service.days, service.walking)
    calls = tabulate(service.patterns, service.index, service.changes, passengers)
    own, source, gaining, losing = score(calls, passengers, week), None, 0.0, 0.0
    if service.source:
        today = score(calls, passengers, service.source)
        source, more = _figures(service, limits, service.source, today), own.minutes - today.minutes
        total, noticed = passengers.total, NOTICED * passengers.total
        gaining, losing = (
            float(total[x > noticed].sum() / (total.sum() or 1)) for x in (-more, more)
        )
    trips, numbers = list[Trip](), dict[int, int]()
    for day, each in zip(service.days, week, strict=True):
        blocks = service.fleet.blocks(each, limits.least_layover, limits.asked.turnaround) + 1
        for pattern, start, block in zip(*(x.tolist() for x in (*each, blocks)), strict=True):
            trips.append(
                Trip(day.days, start, numbers.setdefault(pattern, len(numbers)), str(block))
            )
    names = {service.name_of(route): name for route, name in plan.names().items()}
    patterns = tuple(
        x._replace(line=names.get(x.line, x.line))
        for x in map(service.patterns.__getitem__, numbers)
    )
    known = {stop.id for stop in instance.network.feed.stops} if instance.network.feed else set()
    others = {id for x in patterns for id in x.stops} - known
    return Timetable(
        tuple(stop for stop in service.stops if stop.id in others),
        patterns,
        tuple(sorted(trips)),
        _figures(service, limits, week, own),
        bool(instance.bands),
        source,
        gaining,
        losing,
        tuple(limits.breaches(week)),
        tuple(limits.shortfalls(week, losing)),
    )


def _figures(service: Service, limits: Limits, week: Sequence[Trips], found: Score) -> Figures:
    instance, objective = service.instance, float(found.by_band.sum())
    passengers = np.multiply(
        [x.demand.passengers.sum() for x in instance.by_band], instance.weights
    )
    hours, kilometres = np.sum([service.amounts_of(*each) for each in enumerate(week)], axis=0)
    return Figures(
        objective,
        objective / float(passengers.sum() or 1),
        max(service.fleet.size(trips, limits.least_layover) for trips in week),
        float(hours),
        None if np.isnan(kilometres) else float(kilometres),
        tuple((found.by_band / passengers.clip(1e-12)).tolist()),
    )
