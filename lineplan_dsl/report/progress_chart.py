"""The chart of objective and bound over time."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from lineplan_dsl.results.record import Milestone, Result

_LEFT, _RIGHT, _TOP, _BOTTOM = 84.0, 620.0, 12.0, 226.0
_SERIES = {
    "objective": ("Objective of the best plan", "#1565c0"),
    "estimate": ("Estimate", "#8b96a3"),
    "bound": ("Proven lower bound", "#2e9e44"),
}


@dataclass(frozen=True)
class Series:
    name: str
    colour: str
    path: str
    last: tuple[float, float]


@dataclass(frozen=True)
class Chart:
    series: list[Series]
    times: list[tuple[float, float]]  # position and value of each tick
    values: list[tuple[float, float]]
    left: float = _LEFT
    right: float = _RIGHT
    bottom: float = _BOTTOM


def progress_chart(result: Result) -> Chart | None:
    value = result.minimised if result.weighted else result.objective
    bound = result.minimised_bound if result.weighted else result.bound
    if not result.history or value is None:
        return None
    milestones = list(result.history)
    if result.objective_interval is None:
        milestones.append(Milestone(result.seconds, "objective", value))
    if bound is not None:
        milestones.append(Milestone(result.seconds, "bound", bound))
    duration = max(0.01, *(each.seconds for each in milestones))
    low, high = _range(milestones, value)

    def across(seconds: float) -> float:
        return round(_LEFT + (_RIGHT - _LEFT) * seconds / duration, 1)

    def down(value: float) -> float:
        return round(_BOTTOM - (_BOTTOM - _TOP) * min(9.0, (value - low) / (high - low)), 1)

    series = []
    for kind, (name, colour) in _SERIES.items():
        if steps := [(across(m.seconds), down(m.value)) for m in milestones if m.kind == kind]:
            path = "M{} {}".format(*steps[0]) + "".join(f"H{x}V{y}" for x, y in steps[1:])
            series.append(Series(name, colour, path, steps[-1]))
    times = [(across(tick), tick) for tick in _ticks(0, duration)]
    return Chart(series, times, [(down(tick), tick) for tick in _ticks(low, high)])


def _range(milestones: Sequence[Milestone], objective: float) -> tuple[float, float]:
    """Poor first plans run off the top, so that they do not flatten the rest."""
    low = min(each.value for each in milestones)
    ceiling = objective + max(2 * (objective - low), 0.1 * objective)
    high = min(max(each.value for each in milestones), ceiling)
    margin = 0.08 * (high - low) or max(0.05 * abs(high), 1.0)
    return low - margin, high + margin


def _ticks(low: float, high: float) -> list[float]:
    rough = (high - low) / 6
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10, 20) if factor * power >= rough)
    return [step * n for n in range(math.ceil(low / step), math.floor(high / step) + 1)]
