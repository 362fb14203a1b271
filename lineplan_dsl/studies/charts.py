"""The geometry of a line chart; a template draws it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from lineplan_dsl.studies.analysis import Point

_LEFT, _RIGHT, _TOP, _BOTTOM = 110, 690, 14, 310
_COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#333333", "#8c6d31")
_DASHES = ("none", "8 4", "2 4")


@dataclass(frozen=True)
class Axis:
    title: str
    ticks: tuple[float, ...]
    start: float  # pixels
    end: float

    def position(self, value: float) -> float:
        along = (value - self.ticks[0]) / (self.ticks[-1] - self.ticks[0])
        return round(self.start + along * (self.end - self.start), 1)

    def label(self, value: float) -> str:
        decimals = max(0, -math.floor(math.log10(self.ticks[1] - self.ticks[0]) + 1e-6))
        return f"{value:,.{decimals}f}"


@dataclass(frozen=True)
class Series:
    name: str
    points: Sequence[Point]
    colour: str
    dash: str
    has_runs: bool = True


@dataclass(frozen=True)
class Chart:
    title: str
    x: Axis
    y: Axis
    series: tuple[Series, ...]
    marked: bool = False  # each point is a run


def run_chart(
    title: str,
    curves: Mapping[str, Sequence[Point]],
    across: str,
    up: str,
    bounds: Mapping[str, Sequence[Point]] | None = None,
) -> Chart:
    """A curve's bound is dashed, in its colour."""
    series = _styled(curves)
    series += tuple(
        Series(
            f"{each.name}: ".lstrip(": ") + "lower bound", points, each.colour, _DASHES[2], False
        )
        for each in series
        if (points := (bounds or {}).get(each.name))
    )
    settings, figures = zip(*(point for each in series for point in each.points), strict=True)
    x = Axis(across, _ticks(min(settings), max(settings)), _LEFT, _RIGHT)
    y = Axis(up, _ticks(min(figures), max(figures)), _BOTTOM, _TOP)
    return Chart(title, x, y, series, marked=True)


def change_chart(title: str, curves: Mapping[str, Sequence[Point]]) -> Chart:
    changes, saved = zip(*(point for curve in curves.values() for point in curve), strict=True)
    x = Axis("Lines added and dropped, at most", _ticks(0, max(6, *changes)), _LEFT, _RIGHT)
    y = Axis("Passenger minutes saved (%)", _ticks(min(0, *saved), max(saved)), _BOTTOM, _TOP)
    return Chart(title, x, y, _styled(curves), marked=True)


def profile_chart(title: str, profiles: Mapping[str, Sequence[Point]]) -> Chart:
    """The axis shows nine in ten of the steps, since one bad plan would squeeze all the rest."""
    ratios = sorted(ratio for steps in profiles.values() for ratio, _ in steps if ratio > 1)
    widest = ratios[int(0.9 * len(ratios))] - 1 if ratios else 0.01
    x = Axis("Objective as a multiple of the best", _ticks(1, 1 + 1.05 * widest), _LEFT, _RIGHT)
    y = Axis("Problems within that multiple (%)", _ticks(0, 100), _BOTTOM, _TOP)
    stairs = {name: _staircase(steps, x.ticks[-1]) for name, steps in profiles.items()}
    return Chart(title, x, y, _styled(stairs))


def _staircase(steps: Sequence[Point], end: float) -> list[Point]:
    shown = [step for step in steps if step[0] < end]
    return [
        corner
        for (ratio, share), (next_ratio, _) in pairwise([*shown, (end, 0.0)])
        for corner in ((ratio, 100 * share), (next_ratio, 100 * share))
    ]


def _styled(curves: Mapping[str, Sequence[Point]]) -> tuple[Series, ...]:
    # With many curves, neighbours share a colour, as a method's three route sets should.
    alike = len(_DASHES) if len(curves) > len(_COLOURS) else 1
    return tuple(
        Series(name, points, _COLOURS[index // alike % len(_COLOURS)], _DASHES[index % alike])
        for index, (name, points) in enumerate(curves.items())
    )


def _ticks(low: float, high: float) -> tuple[float, ...]:
    """Round values, evenly spaced, that enclose the range."""
    if math.isclose(low, high, rel_tol=1e-9, abs_tol=1e-9):
        margin = max(1.0, 0.01 * abs(high))
        low, high = low - margin if low < 0 else max(0.0, low - margin), high + margin
    rough = (high - low) / 6
    power = 10.0 ** math.floor(math.log10(rough))
    step = next(factor * power for factor in (1, 2, 5, 10) if factor * power >= rough)
    first, last = math.floor(low / step + 1e-6), math.ceil(high / step - 1e-6)
    return tuple(count * step for count in range(first, last + 1))
