"""What a sweep over the budget or a constant trades against what, with the bounds."""

import math
import re
from collections.abc import Iterator, Sequence

import numpy as np

from lineplan_dsl.studies.analysis import Point, grouped, over_known, problem_of
from lineplan_dsl.studies.charts import Chart, run_chart
from lineplan_dsl.studies.figures import Figures
from lineplan_dsl.studies.study import Row

_BUDGET = "lines.budget"
_Runs = list[tuple[float, Figures, float | None]]  # a value, its best plan and its best bound


def trade_off_charts(rows: Sequence[Row]) -> Iterator[Chart]:
    """By spec and axis, with a curve for each combination of the other settings."""
    for spec, members in grouped(rows, lambda row: row.run.source.name).items():
        axes = dict.fromkeys(name for row in members for name, _ in problem_of(row)[1])
        year = " a year" * any(row.figures.bands for row in members)
        for axis in (name for name in axes if name == _BUDGET or "." not in name):
            if curves := _curves(members, axis):
                yield _against_setting(spec, axis, curves, year)
                yield from _against_measure(spec, curves, year)


def _curves(rows: Sequence[Row], axis: str) -> dict[str, _Runs]:
    def others(row: Row) -> str:
        settings = (x for x in problem_of(row)[1] if x[0] not in (axis, "solve.seed"))
        return ", ".join(f"{name}={value}" for name, value in settings)

    def across(row: Row) -> float | None:
        number = re.fullmatch(
            r"(-?\d*\.?\d+(?:e-?\d+)?) ?(?:min|%)?", row.run.settings.get(axis, "")
        )
        return row.figures.budget if axis == _BUDGET else float(number[1]) if number else None

    curves: dict[str, _Runs] = {}
    for name, members in grouped(rows, others).items():
        runs: _Runs = []
        for value, tries in grouped(members, across).items():
            planned = [row.figures for row in tries if row.figures.judged is not None]
            if value is not None and planned:
                bound = over_known(max, (row.figures.judged_bound for row in tries))
                runs.append((value, min(planned, key=lambda each: each.judged or 0), bound))
        if len(runs) > 1:
            curves[name] = sorted(runs, key=lambda run: run[0])
    return curves


def _against_setting(spec: str, axis: str, curves: dict[str, _Runs], year: str) -> Chart:
    plans = {
        x: [(value, best.judged or 0) for value, best, _ in runs] for x, runs in curves.items()
    }
    bounds = {
        x: [(value, y) for value, _, y in runs if y is not None] for x, runs in curves.items()
    }
    is_minutes = all(x.judged == x.objective for runs in curves.values() for _, x, _ in runs)
    up = f"Passenger minutes{year}" if is_minutes else "Minimised"
    return run_chart(spec, plans, "Budget" if axis == _BUDGET else axis, up, bounds)


def _against_measure(spec: str, curves: dict[str, _Runs], year: str) -> Iterator[Chart]:
    """If the axis is the price of a measure. Each run's bound then rules out a half-plane."""
    for measure in next(iter(curves.values()))[0][1].measures:
        found = {name: _frontier(runs, measure) for name, runs in curves.items()}
        if priced := {name: both for name, both in found.items() if both}:
            plans, bounds = ({x: both[side] for x, both in priced.items()} for side in (0, 1))
            yield run_chart(spec, plans, measure, f"Passenger minutes{year}", bounds)
            return


def _frontier(runs: _Runs, measure: str) -> tuple[list[Point], list[Point]] | None:
    """The plans and the bound, unless the measure is not what the axis prices."""
    figures = [(x.measures.get(measure), x.objective, x.judged) for _, x, _ in runs]
    weight = over_known(max, (x.passenger_time_weight for _, x, _ in runs))  # none at price 0
    if not weight or any(None in row for row in figures):
        return None
    prices, (amounts, minutes, minimised) = np.array([x[0] for x in runs]), np.array(figures).T
    rest = minimised - weight * minutes - prices * amounts
    if np.ptp(rest) > 1e-9 * abs(minimised).max() or not (prices * amounts).any():
        return None
    steps = np.linspace(amounts.min(), amounts.max(), 40)
    bounds = np.array([-math.inf if bound is None else bound for _, _, bound in runs])
    least = ((bounds - rest - np.outer(steps, prices)) / weight).max(axis=1)
    proven = [(x, y) for x, y in zip(steps.tolist(), least.tolist(), strict=True) if y > 0]
    return sorted(zip(amounts.tolist(), minutes.tolist(), strict=True)), proven
