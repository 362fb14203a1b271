"""What a sketch is worth against today: as an estimate, and exactly."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.timetable import Timetable
from lineplan_dsl.report.changes import PlaceChange
from lineplan_dsl.results.assemble import outline
from lineplan_dsl.results.measuring import measures_of
from lineplan_dsl.results.record import Result, Status
from lineplan_dsl.results.recorder import Recorder
from lineplan_dsl.results.usage import departures
from lineplan_dsl.run import evaluate_plan
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.sketching.ground import Ground
from lineplan_dsl.solution import Solution


class Scored(NamedTuple):
    result: Result  # of an estimate, only the lines, the measures and the broken rules
    # By the id of a zone or, without those, of a station: who starts there, and their minutes.
    by_origin: dict[str, tuple[float, float]]


@dataclass(frozen=True)
class Appraisal:
    is_exact: bool
    result: Result
    before: Result | None  # today's plan
    stations: list[PlaceChange]
    zones: list[PlaceChange]

    @property
    def measures(self) -> Mapping[str, float | None]:
        return self.result.measures

    @property
    def today(self) -> Mapping[str, float | None]:
        return self.before.measures if self.before else {}

    @property
    def broken(self) -> tuple[str, ...]:
        return self.result.reasons

    @property
    def solution(self) -> Solution | None:
        return Solution(self.result) if self.is_exact else None


def estimated(name: str, ground: Ground, plan: Plan) -> Scored:
    instance, (total, minutes) = ground.instance, ground.estimate(plan)
    result = replace(
        outline(name, ground.without_rules, plan),
        measures=measures_of(instance, plan, total),
        reasons=tuple(violations(instance, plan)),
    )
    return Scored(
        result, _by_origin(result, instance.demand.origin, instance.demand.passengers, minutes)
    )


def scored(name: str, ground: Ground, plan: Plan) -> Scored:
    deadline, options = Deadline(), ground.spec.options
    recorder = Recorder(Progress(), deadline)
    result = evaluate_plan(name, ground.instance, plan, options, recorder, deadline)
    origin, passengers = np.array(result.journeys.origin, int), result.journeys.passengers
    each = np.multiply(passengers, result.journeys.minutes)
    minutes = np.bincount(origin, each, len(result.stations)).astype(float)
    return Scored(result, _by_origin(result, origin, passengers, minutes))


def _by_origin(
    result: Result, origin: object, passengers: Sequence[float] | Floats, minutes: Floats
) -> dict[str, tuple[float, float]]:
    starting = np.bincount(np.asarray(origin, int), passengers, len(result.stations))
    found: dict[str, tuple[float, float]] = {}
    for at in np.flatnonzero(starting).tolist():
        place = result.stations[at].zone or result.stations[at].id
        people, time = found.get(place, (0.0, 0.0))
        found[place] = people + float(starting[at]), time + float(minutes[at])
    return found


def against(
    own: Scored, today: Scored | None, timetable: Timetable | None, *, is_exact: bool
) -> Appraisal:
    result = own.result
    if timetable:
        broken = (*result.reasons, *timetable.breaches)
        status: Status = "infeasible" if broken else "feasible"
        result = replace(result, timetable=timetable, status=status, reasons=broken)
    if today is None:
        return Appraisal(is_exact, result, None, [], [])
    if result.start and today.result.objective:
        result = replace(result, statistics={"start_objective": today.result.objective})
    old, new = departures(today.result), departures(result)

    def change(kind: str, id: str, name: str) -> PlaceChange:
        service = (old.get(id, 0.0), new.get(id, 0.0)) if kind == "station" else (0.0, 0.0)
        is_origin = (kind == "zone") == bool(result.zones)
        if not (is_origin and id in own.by_origin and id in today.by_origin):
            return PlaceChange(kind, id, name, service, 0.0, None)
        (then, before), (now, after) = today.by_origin[id], own.by_origin[id]
        return PlaceChange(kind, id, name, service, now, (before / then, after / now))

    stations = [change("station", each.id, each.name) for each in result.stops]
    zones = [change("zone", each.id, each.name) for each in result.zones]
    return Appraisal(is_exact, result, today.result, stations, zones)
