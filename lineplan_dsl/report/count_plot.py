"""The plot of what the model sees today against what was counted."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from lineplan_dsl.problem.demand_source import Count

SIZE = 300


@dataclass(frozen=True)
class CountPlot:
    """Both axes have square roots, so that a town's many quiet stops are not one blot."""

    points: list[tuple[float, float, Count]]
    ticks: list[tuple[float, float]]  # position and value


def count_plot(counts: Sequence[Count]) -> CountPlot:
    most = 1.05 * max((max(each.counted, each.modelled) for each in counts), default=0) or 1

    def along(value: float) -> float:
        return round(SIZE * math.sqrt(value / most), 1)

    ticks = [0.0, *(float(f"{most * share**2:.1g}") for share in (0.2, 0.4, 0.6, 0.85))]
    points = [(along(each.counted), SIZE - along(each.modelled), each) for each in counts]
    return CountPlot(points, [(along(tick), tick) for tick in ticks if tick <= most])
