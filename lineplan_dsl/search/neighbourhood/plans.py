"""The plans that one search holds, each with all its bands."""

import numpy as np

from lineplan_dsl.assignment.flat_plan import FlatPlan, empty_plan
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import inline_kernel
from lineplan_dsl.runtime.structs import Struct, Variable
from lineplan_dsl.search.neighbourhood.pool import Pool


class SearchPlan(Struct):
    bands: list[FlatPlan]
    key: Ints  # by band, like the next two: a hash of its lines and frequencies
    minutes: Floats  # its tolled value for one period
    journeys: Floats  # also by limit on journeys: the part of that of its passengers
    totals: Floats  # by soft row; and last, if journeys are limited, how far they pass the limits
    price: Variable[float] = 0.0  # in passenger minutes
    tie_cost: Variable[float] = 0.0
    value: Variable[float] = 0.0  # over all bands, with the price and the tie-break


class Plans(Struct):
    current: SearchPlan
    candidate: SearchPlan
    challenger: SearchPlan  # may beat the best, but its value is not yet confirmed
    best: SearchPlan
    donor: SearchPlan  # another search's good plan


def empty_plans(pool: Pool, lines: int, slots: int) -> Plans:
    bands, limits = len(pool.bands), len(pool.origin)

    def empty() -> SearchPlan:
        flat = [empty_plan(lines, slots) for _ in range(bands)]
        by_band = np.zeros(bands, np.int64), np.zeros(bands), np.zeros((bands, limits))
        return SearchPlan(flat, *by_band, np.zeros(len(pool.soft) + bool(limits)))

    return Plans(empty(), empty(), empty(), empty(), empty())


@inline_kernel
def copy_lines(source: SearchPlan, target: SearchPlan) -> None:
    """With their frequencies, and nothing else."""
    for band in range(len(source.bands)):
        theirs, own = source.bands[band], target.bands[band]
        own.lines = theirs.lines
        for position in range(theirs.lines):
            own.line[position] = theirs.line[position]
            own.frequency[position] = theirs.frequency[position]


@inline_kernel
def frequency_of(line: int, plan: FlatPlan) -> float:
    for position in range(plan.lines):
        if plan.line[position] == line:
            return float(plan.frequency[position])
    return 0.0
