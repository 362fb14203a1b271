"""Turning what a method found into a result."""

import math
from dataclasses import astuple, replace
from typing import TypeVar

import numpy as np

from lineplan_dsl.assignment.score import Score, Shares
from lineplan_dsl.assignment.year import yearly_mean
from lineplan_dsl.demand.access import access_by_band
from lineplan_dsl.methods.job import OPTIMALITY_GAP, Outcome
from lineplan_dsl.networks.dptn import build_dptn
from lineplan_dsl.problem.arcs import connection_of
from lineplan_dsl.problem.bands import Band
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import UNLIMITED_SEATS, Line, Plan
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.service import plain
from lineplan_dsl.problem.zones import Access
from lineplan_dsl.results.measuring import measures_of, rule_records, value_of
from lineplan_dsl.results.record import (
    BandRecord,
    ConnectionRecord,
    Journeys,
    LineRecord,
    Result,
    StartRecord,
    StationRecord,
    WalkRecord,
    Weighted,
    routes_of,
)
from lineplan_dsl.results.shapes import street_map
from lineplan_dsl.results.usage import departures
from lineplan_dsl.runtime.arrays import Floats

_Scored = TypeVar("_Scored", Result, BandRecord)
_NO_PLAN_IN_TIME = "no feasible plan was found within the time limit; raise solve.time_limit"


def assemble(name: str, method: str, instance: Instance, outcome: Outcome) -> Result:
    """Everything but the clock's part: seconds, history and interruption."""
    stations, goal, plan, score = (
        instance.network.stations,
        instance.goal,
        outcome.plan,
        outcome.score,
    )
    source, zoning = instance.source, instance.network.zoning
    is_weighted = outcome.own.term is not None or not (goal.is_cost or goal.is_passenger_time)

    def reported(value: float | None) -> float | None:
        return None if value is None else _known(goal.of(value))

    weighted = None
    if is_weighted:
        rest = None if plan is None else value_of(goal, instance, plan, 0) + (outcome.own.term or 0)
        weighted = Weighted(goal.per_minute, rest, reported(outcome.bound))
    result = Result(
        name=name,
        method=method,
        status="no_plan",
        seconds=0.0,
        estimate=reported(outcome.estimate),
        model_bound=reported(outcome.model_bound),
        bound=None if goal.is_cost or is_weighted else _known(outcome.bound),
        budget=_known(instance.budget),
        cost_bound=_known(outcome.bound) if goal.is_cost and not is_weighted else None,
        weighted=weighted,
        variables=outcome.own.variables,
        finished=bool(outcome.finished),
        stations=_stations(instance.network),
        connections=_connections(instance.network),
        walks=tuple(
            WalkRecord(stations[start].id, stations[end].id, float(time))
            for start, end, time in instance.network.walks
        ),
        feed=instance.network.feed,
        streets=street_map(instance.network.streets) if instance.network.streets else None,
        timetabling=instance.timetabling,
        timetable=outcome.timetable,
        demand_source=source.text,
        demand_is_guess=source.is_guess,
        counts=source.counts,
        passengers_out_of_reach=instance.passengers_out_of_reach,
        zones=zoning.zones if zoning else (),
        statistics={key: _known(value) for key, value in outcome.statistics.items()},
        files=dict(outcome.files),
    )
    if plan is None:
        fallback = "no plan meets the budget and rules" if outcome.finished else _NO_PLAN_IN_TIME
        return replace(
            result,
            status="infeasible" if outcome.finished else "no_plan",
            reasons=(outcome.why_no_plan or fallback,),
        )
    result = replace(result, status="feasible", cost=float(plan.cost))
    if score:
        rules = tuple(rule_records(instance, plan, score))
        result = replace(result, measures=measures_of(instance, plan, score.value), rules=rules)
    shortest, records = list(map(_shortest, instance.by_band)), _band_records(instance, plan)
    access = access_by_band(instance, plan) if zoning else []
    if not instance.bands:
        result = replace(result, lines=records[0], access=next(iter(access), None))
        journeys = _journeys(instance, shortest[0])
        return with_score(replace(result, journeys=journeys), score) if score else result
    bands = []
    for band, part, lines in zip(instance.bands, instance.by_band, records, strict=True):
        cost, journeys = plan.in_band(band.number).cost, _journeys(part, shortest[band.number])
        bands.append(
            replace(band_record(instance, band), cost=cost, lines=lines, journeys=journeys)
        )
    if access:
        bands = [replace(band, access=own) for band, own in zip(bands, access, strict=True)]
        columns = zip(*map(astuple, access), strict=True)
        weights = np.divide(instance.weights, sum(instance.weights))
        result = replace(result, access=Access(*(_rounded(weights @ each) for each in columns)))
    assert score is not None
    demands = [part.demand for part in instance.by_band]
    year = _journeys(instance, yearly_mean(demands, instance.weights, shortest))
    return with_score(replace(result, bands=tuple(bands), journeys=year), score)


def outline(name: str, instance: Instance, plan: Plan) -> Result:
    """The network and the plan's lines, before any passenger is routed."""
    by_band = zip(instance.bands, _band_records(instance, plan), strict=False)
    return replace(
        assemble(name, "evaluate", instance, Outcome(None)),
        lines=line_records(instance, plan),
        bands=tuple(replace(band_record(instance, band), lines=own) for band, own in by_band),
        settings=instance.demand.cost.settings(instance.network),
    )


def with_start(result: Result, instance: Instance) -> Result:
    if not (instance.start and result.has_plan):
        return result
    today, measures = (
        outline("", instance, instance.start),
        measures_of(instance, instance.start, 0),
    )
    start = StartRecord(
        {x: value for x in ("vehicles", "hours", "kilometres") if (value := measures[x])},
        {line.name: line.by_band for line in today.lines},
        tuple(departures(today).values()),
    )
    return replace(result, start=start)


def band_record(instance: Instance, band: Band) -> BandRecord:
    """What is known of it without a plan."""
    budget = _known(instance.by_band[band.number].budget)
    record = BandRecord(band.name, band.windows, band.days, band.time_factor, band.weight)
    left = instance.source.out_of_reach[band.number] if instance.network.zoning else 0.0
    return replace(record, budget=budget, passengers_out_of_reach=left)


def with_score(result: Result, score: Score) -> Result:
    result = _scored(result, score)
    if result.bands:
        bands = tuple(map(_scored, result.bands, score.bands))
        result = replace(result, bands=bands, lines=routes_of({x.name: x.lines for x in bands}))
    proven = result.gap is not None and result.gap <= OPTIMALITY_GAP
    return replace(result, status="optimal") if proven else result


def _scored(record: _Scored, score: Score) -> _Scored:
    lines = (
        replace(
            line, loads=tuple(map(_rounded, loads)), boarding=_rounded(on), alighting=_rounded(off)
        )
        for line, loads, (on, off) in zip(record.lines, score.loads, score.uses, strict=False)
    )
    return replace(
        record,
        objective=float(score.value),
        objective_interval=None if score.exact else (float(score.lower), float(score.value)),
        shares=Shares(*map(float, vars(score.shares).values())),
        minutes=score.parts,
        lines=tuple(lines),
        journeys=replace(
            record.journeys,
            minutes=_rounded(score.minutes),
            unserved=_rounded(score.unserved),
            transfers=_rounded(score.transfers),
        ),
    )


def _known(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _rounded(values: Floats) -> tuple[float, ...]:
    # Adding zero turns a solver's -0.0 into 0.0.
    return tuple((np.round(np.asarray(values, dtype=float), 6) + 0.0).tolist())


def _stations(network: Network) -> tuple[StationRecord, ...]:
    zones = dict(enumerate(x.id for x in network.zoning.zones)) if network.zoning else {}
    return tuple(
        StationRecord(
            x.id, x.name, _known(x.lat), _known(x.lon), None if x.zone is None else zones[x.zone]
        )
        for x in network.stations
    )


def _connections(network: Network) -> tuple[ConnectionRecord, ...]:
    return tuple(
        ConnectionRecord(
            start=network.stations[connection.start].id,
            end=network.stations[connection.end].id,
            service=connection.service,
            time=float(connection.time),
            length=float(connection.length),
            max_frequency=connection.max_frequency,
            one_way=connection.one_way,
            id=connection.id,
            reverse_id=connection.reverse_id,
            shape=connection.shape,
            is_estimate=connection.is_estimate,
        )
        for connection in network.connections
    )


def line_records(instance: Instance, plan: Plan) -> tuple[LineRecord, ...]:
    """As a result has them, but for their loads."""
    records, names = _band_records(instance, plan), [band.name for band in instance.bands]
    return routes_of(dict(zip(names, records, strict=True))) if names else records[0]


def _band_records(instance: Instance, plan: Plan) -> list[tuple[LineRecord, ...]]:
    names, network = plan.names(), instance.network

    def record(line: Line, frequency: float, timed: Network) -> LineRecord:
        return LineRecord(
            name=names[line.any_band],
            frequency=plain(frequency),
            stops=tuple(network.stations[stop].id for stop in line.stops),
            services=tuple(network.connection(arc).service for arc in line.arcs),
            connections=tuple(connection_of(int(arc)) for arc in line.arcs),
            directed=line.directed,
            duration=float(line.duration),
            capacity=float(line.capacity if line.capacity < UNLIMITED_SEATS else math.inf),
            fixed_cost=float(line.fixed_cost),
            variable_cost=float(line.variable_cost),
            loads=(),
            turnaround=float(line.turnaround),
            far_end=line.far_end,
            colour=line.colour,
            route=line.route,
            times=line.times if timed is network else line.leg_times(timed),
            calls=line.calls,
            whole_vehicles=line.whole_vehicles,
        )

    return [
        tuple(record(*running, part.network) for running in plan.in_band(band))
        for band, part in enumerate(instance.by_band)
    ]


def _shortest(instance: Instance) -> Floats:
    demand = instance.demand
    minutes = build_dptn(instance.network, demand.cost).shortest_journeys(demand.origin)
    return np.asarray(minutes[demand.origin, demand.destination])


def _journeys(instance: Instance, shortest: Floats) -> Journeys:
    return Journeys(
        origin=tuple(instance.demand.origin.tolist()),
        destination=tuple(instance.demand.destination.tolist()),
        passengers=tuple(instance.demand.passengers.tolist()),
        shortest=tuple(map(_known, _rounded(shortest))),
    )
