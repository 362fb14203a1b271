"""Demand from counts and zones, held against what four real towns know."""

from pathlib import Path

import numpy as np
import pandas as pd
from runs import Runs

import lineplan_dsl
from lineplan_dsl.results.store import read_result

_PAIR = ["origin", "destination"]


def bart(runs: Runs) -> str:
    spec = runs.shared / "cities/bart/bart.lp-spec"
    plan, counts = spec.with_name("today.csv"), runs.folder / "bart-counts.csv"
    true = lineplan_dsl.load(spec).evaluate(plan)
    entries, exits = (true.journeys.groupby(end)["passengers"].sum() for end in _PAIR)
    pd.DataFrame({"entries": entries, "exits": exits}).to_csv(counts, index_label="station")
    settings = {"demand.table": "none", "demand.counts": str(counts)}
    fitted = lineplan_dsl.load(spec, settings).evaluate(plan)
    one, other = (each.journeys.set_index(_PAIR)["passengers"] for each in (true, fitted))
    wrong = one.sub(other, fill_value=0).abs().sum() / (2 * one.sum())
    real, ride = ((x.minutes or {})["riding"] / one.sum() for x in (true, fitted))
    return f"{wrong:.1%} of trips in the wrong pair; a mean ride of {ride:.1f} min for {real:.1f}"


def madison(runs: Runs) -> str:
    town = runs.shared / "towns/madison"
    spec = _imported(
        *(runs, town, "--date=2014-09-16", "--window=05:00-24:00", "lines.capacity=unlimited"),
        f"demand.counts={town / 'boardings_by_stop.csv'}#Weekday",
    )
    _scored(runs, spec)
    result = read_result(spec.with_name("out"))
    assert result.feed
    names = {route.id: int(route.short_name) for route in result.feed.routes}
    lines = [(names[line.route or ""], sum(line.boarding)) for line in result.lines]
    modelled = pd.DataFrame(lines).groupby(0)[1].sum()
    counted = pd.read_csv(town / "boardings_by_route.csv", index_col=0)["weekday_boardings"]
    ratios = (modelled / counted).dropna()
    off = np.count_nonzero(~ratios.between(0.5, 2))
    return f"{off} of {len(ratios)} routes, or {off / len(ratios):.1%}, off by over a factor of two"


def chattanooga(runs: Runs) -> str:
    town = runs.shared / "towns/chattanooga"
    spec = _imported(runs, town, "--date=2020-09-15", *_zones(town, 0.005))
    result = runs.one(spec, 60).result
    in_reach = result.passengers / (result.passengers + result.passengers_out_of_reach)
    gain = 1 - (result.objective or 0) / (result.statistics["start_objective"] or 1)
    return f"{in_reach:.1%} of trips in reach; {gain:.1%} saved"


def singapore(runs: Runs) -> str:
    town = runs.shared / "towns/singapore"
    spec = _imported(runs, town, "zones.id=SUBZONE_C", *_zones(town, 1 / 88))
    seconds, megabytes = _scored(runs, spec)
    return f"{seconds:.1f} s and {megabytes:,.0f} MB"


def _zones(town: Path, scale: float) -> list[str]:
    files = f"zones.table={town / 'zones.geojson'}", f"demand.table={town / 'od_zones.csv'}"
    return ["--window=07:00-08:00", *files, f"demand.scale={scale:.6f}"]


def _imported(runs: Runs, town: Path, *options: str) -> Path:
    flags = (each if each.startswith("--") else f"--set={each}" for each in options)
    return runs.made(f"{town.name}-real", "import", "gtfs", town / "feed.zip", *flags)


def _scored(runs: Runs, spec: Path) -> tuple[float, float]:
    plan, out = spec.with_name("plan.csv"), spec.with_name("out")
    return runs.timed(spec.parent.name, "evaluate", spec, plan, "--out", out)
