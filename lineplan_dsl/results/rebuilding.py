"""The network, lines and demand of a stored result, for work without its spec."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from lineplan_dsl.problem.arcs import arcs_of
from lineplan_dsl.problem.bands import Band
from lineplan_dsl.problem.demand import Demand, yearly
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.lines import UNLIMITED_SEATS, Line, LineDefaults, Plan
from lineplan_dsl.problem.network import Connection, Network, Station, Walk
from lineplan_dsl.problem.timetable import Timetabling
from lineplan_dsl.results.record import LineRecord, Result
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.loader import parse_spec
from lineplan_dsl.spec.options import SolveOptions


def options_with(overrides: Sequence[str] = ()) -> SolveOptions:
    return parse_spec("lines { capacity = 1, budget = 0 }", Path.cwd(), overrides).options


def instance_of(result: Result) -> tuple[Instance, Plan]:
    """With no rules, and no lines but those of its plan."""
    network, periods = network_of(result), list(map(result.in_band, result.bands)) or [result]
    if not (demands := demands_of(result)):
        fix = "store the plan again with `lpdsl evaluate SPEC plan.csv --out DIR`"
        raise InputError.of("this result lacks some of its OD pairs or their penalties", fix=fix)
    routes, is_directed = {}, any(line.directed for line in result.lines)
    for period, factor in zip(periods, [x.time_factor for x in result.bands] or [1], strict=True):
        for record in period.lines:
            times = tuple(time / factor for time in result.leg_times(record))
            routes[record.name] = replace(line_of(record, network), times=times)
    seats = {each.service: UNLIMITED_SEATS for each in network.connections}
    defaults = LineDefaults(network, 0.0, demands[0].cost.period, 0.0, seats, is_directed)
    bands = tuple(
        Band(at, x.name, x.windows, x.days, x.weight, x.time_factor, demands[at], defaults)
        for at, x in enumerate(result.bands)
    )
    pool = tuple(band.line(x) for band in bands for x in routes.values()) or tuple(routes.values())
    demand = yearly(demands, [band.weight for band in bands]) if bands else demands[0]
    instance = Instance(network, demand, pool, np.inf, is_directed, bands=bands)
    running = (
        (instance.line_in(at, routes[record.name]), record.frequency)
        for at, period in enumerate(periods)
        for record in period.lines
    )
    instance = replace(instance, timetabling=result.timetabling or Timetabling())
    return instance, Plan.of(running)


def network_of(result: Result) -> Network:
    """Without turns: the passengers of a plan may change anywhere."""
    zones: dict[str | None, int] = {zone.id: number for number, zone in enumerate(result.zones)}
    stations = tuple(
        Station(x.id, x.name, frozenset(), x.lat, x.lon, zones.get(x.zone)) for x in result.stations
    )
    index = {station.id: number for number, station in enumerate(stations)}
    connections = tuple(
        Connection(index[x.start], index[x.end], x.service, x.time, x.length, shape=x.shape)
        for x in result.connections
    )
    walks = tuple(Walk(index[each.start], index[each.end], each.time) for each in result.walks)
    dwell, km = float(result.settings.get("network.dwell") or 0), result.measures.get("kilometres")
    return Network(
        stations, connections, dwell, walks=walks, feed=result.feed, has_lengths=km is not None
    )


def line_of(record: LineRecord, network: Network) -> Line:
    stops = tuple(network.station_index[stop] for stop in record.stops)
    arcs = tuple(
        next(arc for arc in arcs_of(connection) if network.tail(arc) == stop)
        for connection, stop in zip(record.connections, stops, strict=False)
    )
    figures = record.duration, record.variable_cost, record.fixed_cost
    seats = min(record.capacity, UNLIMITED_SEATS)
    line = Line(record.name, arcs, stops, *figures, seats, record.directed, record.turnaround)
    return replace(
        line, times=record.times, calls=record.calls, far_end=record.far_end, route=record.route
    )


def demands_of(result: Result) -> list[Demand]:
    """By band. None at all, if the result lacks an OD pair or its penalty."""
    periods = list(map(result.in_band, result.bands)) or [result]
    demands = [demand for demand in map(_demand_of, periods) if demand is not None]
    return demands if len(demands) == len(periods) and not result.is_abridged else []


def _demand_of(result: Result) -> Demand | None:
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
