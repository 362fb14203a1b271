"""Finishing the scoring of a stored result, without its spec."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from lineplan_dsl.assignment.exact import score_plan
from lineplan_dsl.assignment.year import over_the_year
from lineplan_dsl.problem.arcs import arcs_of
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.lines import UNLIMITED_SEATS, Line, Plan
from lineplan_dsl.problem.network import Connection, Network, Station, Walk
from lineplan_dsl.results.assemble import with_score
from lineplan_dsl.results.record import LineRecord, Result
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.spec.loader import parse_spec


def rescored(result: Result, deadline: Deadline) -> Result:
    """Exact, unless the deadline passes or the result lacks an OD pair or its penalty."""
    periods = list(map(result.in_band, result.bands)) or [result]
    demands = [demand for demand in map(_demand, periods) if demand is not None]
    if result.objective_interval is None or len(demands) < len(periods) or result.is_abridged:
        return result
    network, scores = _network(result), []
    defaults = parse_spec("lines { capacity = 1, budget = 0 }", Path.cwd()).options
    for period, demand in zip(periods, demands, strict=True):
        plan = Plan.of((_line(record, network), record.frequency) for record in period.lines)
        instance = Instance(
            network, demand, plan.lines, plan.cost, any(x.directed for x in plan.lines)
        )
        scores.append(score_plan(instance, plan, defaults, deadline))
    weights = [band.weight for band in result.bands]
    score = over_the_year(demands, weights, scores) if result.bands else scores[0]
    lower, upper = result.objective_interval
    if not score.exact and score.value - score.lower >= upper - lower:
        return result
    return with_score(result, score)


def _network(result: Result) -> Network:
    """Without turns: the passengers of a plan may change anywhere."""
    stations = tuple(Station(each.id, each.name, frozenset()) for each in result.stations)
    index = {station.id: number for number, station in enumerate(stations)}
    connections = tuple(
        Connection(index[each.start], index[each.end], each.service, each.time, each.length)
        for each in result.connections
    )
    walks = tuple(Walk(index[each.start], index[each.end], each.time) for each in result.walks)
    return Network(
        stations, connections, float(result.settings.get("network.dwell") or 0), walks=walks
    )


def _line(record: LineRecord, network: Network) -> Line:
    stops = tuple(network.station_index[stop] for stop in record.stops)
    arcs = tuple(
        next(arc for arc in arcs_of(connection) if network.tail(arc) == stop)
        for connection, stop in zip(record.connections, stops, strict=False)
    )
    figures = record.duration, record.variable_cost, record.fixed_cost
    seats = min(record.capacity, UNLIMITED_SEATS)
    line = Line(record.name, arcs, stops, *figures, seats, record.directed, record.turnaround)
    return replace(line, times=record.times, calls=record.calls)


def _demand(result: Result) -> Demand | None:
    journeys, cost = result.journeys, JourneyCost.from_settings(result.settings)
    if cost.unserved_time is None and cost.unserved_factor is None:
        return None
    passengers, penalty = (
        np.array(journeys.passengers),
        cost.unserved(np.array(journeys.shortest, float)),
    )
    known = np.isnan(penalty) & np.isclose(journeys.unserved, passengers)
    penalty[known] = np.array(journeys.minutes)[known]
    ends = np.array(journeys.origin, np.int64), np.array(journeys.destination, np.int64)
    return None if np.isnan(penalty).any() else Demand(*ends, passengers, penalty, cost)
