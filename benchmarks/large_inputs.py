"""Specs that test how time and memory grow."""

import random
from pathlib import Path

import pandas as pd
from runs import Runs


def singapore(runs: Runs) -> Path:
    town = runs.shared / "towns/singapore"
    demand = f"--set=demand.table={town / 'od_stations.csv'}"
    return runs.made(
        "singapore", "import", "gtfs", town / "feed.zip", "--window=07:00-08:00", demand
    )


def madison(runs: Runs) -> Path:
    """With each station's counted boardings as its population, so that nearly all have some."""
    town = runs.shared / "towns/madison"
    spec = runs.made("madison", "import", "gtfs", town / "feed.zip", "--date=2014-09-16")
    boardings = pd.read_csv(town / "boardings_by_stop.csv").groupby("StopID")["Weekday"].sum()
    stations = pd.read_csv(spec.with_name("stations.csv"), dtype=str)
    stops = pd.to_numeric(stations["aliases"].str.split("|").explode(), errors="coerce")
    stations["population"] = stops.map(boardings).groupby(level=0).sum().round(2)
    stations.to_csv(spec.with_name("stations.csv"), index=False)
    return spec


def grid(runs: Runs, rows: int, columns: int) -> Path:
    """Free lines on streets, with four OD pairs for each station."""
    count, draw = rows * columns, random.Random(1)
    streets = [(a, a + columns) for a in range(count - columns)]
    streets += [(a, a + 1) for a in range(count) if (a + 1) % columns]
    pairs = {tuple(draw.sample(range(count), 2)) for _ in range(4 * count)}
    (folder := runs.folder / f"grid-{count}").mkdir(exist_ok=True)
    times = (f"{a},{b},{draw.randint(1, 4)}\n" for a, b in streets)
    (folder / "connections.csv").write_text("from,to,time\n" + "".join(times))
    trips = (f"{a},{b},5\n" for a, b in pairs)
    (folder / "demand.csv").write_text("origin,destination,passengers\n" + "".join(trips))
    (spec := folder / "instance.lp-spec").write_text(
        'network { connections = "connections.csv" }\ndemand { table = "demand.csv" }\n'
        f"lines {{ free = yes, capacity = 80, budget = {count // 5} }}\n"
    )
    return spec
