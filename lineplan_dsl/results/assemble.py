"""Turning what a method found into a result."""

import itertools
import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from lineplan_dsl.assignment.score import Score, Shares
from lineplan_dsl.methods.job import OPTIMALITY_GAP, Outcome
from lineplan_dsl.networks.dptn import build_dptn
from lineplan_dsl.problem.arcs import connection_of
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import UNLIMITED_SEATS, Plan
from lineplan_dsl.problem.network import Network
from lineplan_dsl.results.record import (
    ConnectionRecord,
    Journeys,
    LineRecord,
    Result,
    StationRecord,
    WalkRecord,
)
from lineplan_dsl.runtime.arrays import Floats

_NO_PLAN_IN_TIME = "no feasible plan was found within the time limit; raise solve.time_limit"


def assemble(name: str, method: str, instance: Instance, outcome: Outcome) -> Result:
    """Everything but the clock's part: seconds, history and interruption."""
    stations = instance.network.stations
    result = Result(
        name=name,
        method=method,
        status="no_plan",
        seconds=0.0,
        estimate=_known(outcome.estimate),
        model_bound=_known(outcome.model_bound),
        bound=_known(outcome.bound),
        budget=_known(instance.budget),
        cost_bound=_known(outcome.cost_bound),
        finished=bool(outcome.finished),
        stations=_stations(instance.network),
        connections=_connections(instance.network),
        walks=tuple(
            WalkRecord(stations[start].id, stations[end].id, float(time))
            for start, end, time in instance.network.walks
        ),
        feed=instance.network.feed,
        statistics={key: _known(value) for key, value in outcome.statistics.items()},
        files=dict(outcome.files),
    )
    plan, score = outcome.plan, outcome.score
    if plan is None:
        fallback = "no plan meets the budget and rules" if outcome.finished else _NO_PLAN_IN_TIME
        return replace(
            result,
            status="infeasible" if outcome.finished else "no_plan",
            reasons=(outcome.why_no_plan or fallback,),
        )
    lines, journeys = tuple(line_records(instance.network, plan)), _journeys(instance)
    result = replace(result, status="feasible", cost=float(plan.cost), lines=lines)
    return result if score is None else with_score(replace(result, journeys=journeys), score)


def with_score(result: Result, score: Score) -> Result:
    loads = (tuple(map(_rounded, line)) for line in score.loads)
    result = replace(
        result,
        objective=float(score.value),
        objective_interval=None if score.exact else (float(score.lower), float(score.value)),
        shares=Shares(*map(float, vars(score.shares).values())),
        minutes=score.parts,
        lines=tuple(replace(line, loads=next(loads)) for line in result.lines),
        journeys=replace(
            result.journeys,
            minutes=_rounded(score.minutes),
            unserved=_rounded(score.unserved),
            transfers=_rounded(score.transfers),
        ),
    )
    proven = result.gap is not None and result.gap <= OPTIMALITY_GAP
    return replace(result, status="optimal") if proven else result


def _known(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None


def _rounded(values: Floats) -> tuple[float, ...]:
    # Adding zero turns a solver's -0.0 into 0.0.
    return tuple((np.round(np.asarray(values, dtype=float), 6) + 0.0).tolist())


def _stations(network: Network) -> tuple[StationRecord, ...]:
    return tuple(
        StationRecord(station.id, station.name, _known(station.lat), _known(station.lon))
        for station in network.stations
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
        )
        for connection in network.connections
    )


def _line_names(plan: Plan) -> Iterator[str]:
    """A listed line's name, else the plan's label or its own, else L1, L2, ...; none twice."""
    listed = {line.name for line in plan.lines}
    labels = {line: label for line, label in plan.labels.items() if label not in listed}
    given = {*listed, *labels.values()}
    fresh = (f"L{number}" for number in itertools.count(1) if f"L{number}" not in given)
    used: set[str] = set()
    for line in plan.lines:
        own = line.name or labels.get(line)
        if not own and line.label:
            numbered = (f"{line.label} ({n})" if n > 1 else line.label for n in itertools.count(1))
            own = next(each for each in numbered if each not in used and each not in given)
        name = own if own and own not in used else next(fresh)
        used.add(name)
        yield name


def line_records(network: Network, plan: Plan) -> Iterator[LineRecord]:
    for name, (line, frequency) in zip(_line_names(plan), plan, strict=True):
        yield LineRecord(
            name=name,
            frequency=int(frequency),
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
        )


def _journeys(instance: Instance) -> Journeys:
    demand = instance.demand
    dptn = build_dptn(instance.network, demand.transfer_penalty)
    shortest = dptn.shortest_journeys(demand.origin)
    return Journeys(
        origin=tuple(demand.origin.tolist()),
        destination=tuple(demand.destination.tolist()),
        passengers=tuple(demand.passengers.tolist()),
        shortest=tuple(map(_known, _rounded(shortest[demand.origin, demand.destination]))),
    )
