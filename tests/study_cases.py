"""A shuttle whose objective can be worked out by hand, and quick ways to run and read studies."""

import csv
import tempfile
import threading
import time
from pathlib import Path

from lineplan_dsl.studies import process
from lineplan_dsl.studies.worker import solve_parcel

SHUTTLE = """
include "parts/network.lp-spec"
demand { table = "demand.csv" }
lines { budget = 1 }
solve { method = ptn, time_limit = 20 s }
"""
NETWORK = """
network { connections = "connections.csv" }
lines { capacity = 100, line L = A -- B { variable_cost = 1 } }
"""


def write_shuttle(folder, more="", name="shuttle"):
    (folder / "parts").mkdir(parents=True, exist_ok=True)
    (folder / "parts/network.lp-spec").write_text(NETWORK)
    (folder / "parts/connections.csv").write_text("from,to,time\nA,B,10\n")
    (folder / "demand.csv").write_text("origin,destination,passengers\nA,B,1000\n")
    (folder / f"{name}.lp-spec").write_text(SHUTTLE + more)
    return folder / f"{name}.lp-spec"


def shuttle_objective(budget, passengers=1000):
    """Each unit of budget seats 100 for 10 minutes; the others cost three times that."""
    seated = min(passengers, 100 * budget)
    return 10 * seated + 30 * (passengers - seated)


def read_results(folder):
    with (Path(folder) / "results.csv").open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def solving_in_process(monkeypatch):
    solved, one_at_a_time = [], threading.Lock()

    def perform(parcel, stop=None):
        with one_at_a_time, tempfile.TemporaryDirectory() as folder:
            solved.append(parcel)
            return solve_parcel(parcel, Path(folder))

    monkeypatch.setattr(process, "perform", perform)
    return solved


def wait_for(condition, seconds=300):
    """The limit only keeps a broken test from hanging."""
    end = time.monotonic() + seconds
    while not (value := condition()):
        assert time.monotonic() < end, "waited in vain"
        time.sleep(0.05)
    return value
