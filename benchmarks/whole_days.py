"""A day's timetable for real towns, against their feeds, by a judge that shares no code with it."""

import json
import subprocess
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from runs import Runs, lpdsl

_SECONDS = 300
_TOWNS = {
    "Kuopio": ("formats/gtfs/kuopio.zip", "2016-11-15"),
    "Cairns": ("formats/gtfs/cairns_gtfs.zip", "2014-06-03"),
    "Madison": ("towns/madison/feed.zip", "2014-09-16"),
}
_RUNS = ("Kuopio", 1), ("Kuopio", 2), ("Kuopio", 3), ("Cairns", 1), ("Madison", 1)  # with seeds


def rows(runs: Runs) -> Iterator[Sequence[object]]:
    def judge(*arguments: str | Path) -> str:
        command = [sys.executable, "-B", runs.shared / "judge.py", *arguments]
        return subprocess.run(command, capture_output=True, text=True, check=True).stdout

    for town, seed in _RUNS:
        path, date = _TOWNS[town]
        feed, demand = runs.shared / path, runs.folder / f"{town}-demand"
        judge("demand", feed, date, demand)
        files = f"--set=zones.table={demand}/zones.csv", f"--set=demand.table={demand}/od.csv"
        spec = runs.made(f"{town}-day", "import", "gtfs", feed, "--day", f"--date={date}", *files)
        run, new = runs.one(spec, _SECONDS, seed=seed), spec.with_name("new.zip")
        lpdsl(runs.checkout, "export", "gtfs", run.folder, "--out", new)
        found = json.loads(judge("compare", feed, new, date, demand))
        before, after = found["mean_journey"]
        yield (
            f"{town}, {date[:4]}" + f", seed {seed}" * (seed > 1),
            f"{before:.2f} → {after:.2f} min",
            f"{1 - after / before:.1%}",
            f"{found['gain_5_min']:.1%}",
            f"{found['lose_5_min']:.1%}",
            "{:,.1f} → {:,.1f}".format(*found["hours"]),
            *("{} → {}".format(*found[x]) for x in ("buses", "buses_with_5_min_layover")),
            f"{found['running_time_ratio']:.1%}",
            f"{run.megabytes:,.0f} MB",
        )
