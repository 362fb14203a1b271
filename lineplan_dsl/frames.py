"""An instance as DataFrames, with the columns of the tables that a spec would name."""

import numpy as np
import pandas as pd

from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.line_table import tabulate_lines
from lineplan_dsl.problem.lines import UNLIMITED_SEATS, Plan
from lineplan_dsl.results.assemble import line_records
from lineplan_dsl.results.store import plan_columns, plan_row
from lineplan_dsl.text.stops import join_stops


def station_frame(instance: Instance) -> pd.DataFrame:
    services = {each.service for each in instance.network.connections}

    def terminal(own: frozenset[str]) -> str:
        return "yes" if services <= own else join_stops(sorted(own)) or "no"

    rows = [
        (x.id, x.name, terminal(x.terminal_for), x.lat, x.lon) for x in instance.network.stations
    ]
    frame = pd.DataFrame(rows, columns=["id", "name", "terminal", "lat", "lon"])
    return frame.astype({"lat": float, "lon": float})


def connection_frame(instance: Instance) -> pd.DataFrame:
    network = instance.network
    ids = [station.id for station in network.stations]
    rows = [
        (ids[x.start], ids[x.end], x.service, x.time, x.length, x.max_frequency, x.one_way)
        for x in network.connections
    ]
    columns = ["from", "to", "service", "time", "length", "max_frequency", "one_way"]
    frame = pd.DataFrame(rows, columns=columns).astype({"max_frequency": "Int64"})
    return frame if network.has_lengths else frame.drop(columns="length")


def demand_frame(instance: Instance) -> pd.DataFrame:
    """For one period; with bands, of each `band`."""
    ids = np.array([station.id for station in instance.network.stations], object)
    frames = [
        pd.DataFrame({"origin": ids[x.origin], "destination": ids[x.destination]}).assign(
            passengers=x.passengers
        )
        for x in (part.demand for part in instance.by_band)
    ]
    for band, frame in zip(instance.bands, frames, strict=False):
        frame.insert(0, "band", band.name)
    return pd.concat(frames, ignore_index=True)


def pool_frame(instance: Instance) -> pd.DataFrame:
    """One row for each route, with its figures for one departure a period."""
    network, routes = instance.network, [line.any_band for line in instance.pool[: instance.routes]]
    table = tabulate_lines(network, routes)
    services = ([network.connection(arc).service for arc in line.arcs] for line in routes)
    columns = {
        "line": [line.name for line in routes],
        "service": [join_stops(x if len(set(x)) > 1 else x[:1]) for x in services],
        "stops": [join_stops([network.stations[x].id for x in line.stops]) for line in routes],
        "duration": [line.duration for line in routes],
        "capacity": np.where(table.capacity < UNLIMITED_SEATS, table.capacity, np.inf),
        **{x: getattr(table, x) for x in ("fixed_cost", "variable_cost", "vehicles", "hours")},
        "kilometres": table.kilometres if network.has_lengths else np.nan,
    }
    return pd.DataFrame(columns)


def plan_frame(instance: Instance, plan: Plan) -> pd.DataFrame:
    columns = plan_columns([band.name for band in instance.bands])
    return pd.DataFrame(list(map(plan_row, line_records(instance, plan))), columns=list(columns))
