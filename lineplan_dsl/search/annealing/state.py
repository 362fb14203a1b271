"""What the kernels of one chain work on."""

import numpy as np

from lineplan_dsl.assignment.flat_plan import FlatPlan, Scale, copy_plan
from lineplan_dsl.assignment.router import Forecaster
from lineplan_dsl.assignment.tolls import Ascent
from lineplan_dsl.problem.line_table import LineTable
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import inline_kernel, lean_kernel
from lineplan_dsl.runtime.structs import Bound, Struct, Variable
from lineplan_dsl.search.annealing.warm_start import WarmStart
from lineplan_dsl.search.neighbourhood.plans import Plans, SearchPlan
from lineplan_dsl.search.neighbourhood.pool import Pool
from lineplan_dsl.search.neighbourhood.proposals import Proposer
from lineplan_dsl.search.neighbourhood.reach import Reach
from lineplan_dsl.search.parameters import Parameters


class Setting(Struct):
    """How hot and how thorough the search is for now. `schedule` decides."""

    confirming_step_sizes: Floats  # one for each ascent on a challenger
    promising: float  # the share of moves that their forecasts let through; 1 without forecasts
    tie_break: float  # passenger minutes for each unit of a plan's `tie_cost`
    enough: float  # as in `Objective`
    temperature: float = 0.0
    steps: int = 0  # toll steps to accept a move
    changed_step_size: float = 0.0  # of those, on the arcs that it changes
    other_step_size: float = 0.0


class Band(Struct):
    weight: float  # of its minutes
    share: float  # of all passenger minutes; the temperature and prices count so much here
    table: LineTable
    reach: Reach
    fill_legs: Bound[[LineTable, Scale], None]  # of the candidate, like the next
    stranded_origins: Bound[[LineTable, Reach], int]
    ascent: Ascent
    ascend: Bound[[FlatPlan, int, float, Floats], tuple[float, int, bool]]
    expected_rise: Floats  # by toll step: most bounds go on to rise by more than this
    forecaster: Forecaster
    add_by_origin: Bound[[Floats], None]  # only where journeys are limited
    is_changed: Variable[bool] = False  # in the candidate
    is_forecast_ready: Variable[bool] = False


class SoftRows(Struct):
    """By each of a plan's `totals`."""

    share: Floats  # that of its band, or 1
    limit: Floats  # those of `Pool.budgets` fall where the price alone is minimised
    price: Floats  # of a unit, in passenger minutes
    penalty: Floats  # on the square of the distance from the limit
    moves_within: Floats  # of the current plan, like the next
    total_sum: Floats  # over moves


class Search(Struct):
    parameters: Parameters
    setting: Setting
    plans: Plans
    bands: list[Band]
    proposer: Proposer
    propose: Bound[[], bool]
    warm_start: WarmStart
    seen_key: Ints  # a hash table of bands met before, with their minutes
    seen_minutes: Floats
    pool: Pool
    soft: SoftRows
    by_origin: Floats  # scratch: by station, and last for all

    heat: Variable[float] = 0.0  # by which the candidate may be worse
    # What the candidate's value must be below: to be accepted, to be a challenger, to be of use.
    threshold: Variable[float] = 0.0
    record: Variable[float] = 0.0
    cutoff: Variable[float] = 0.0
    is_unscreened: Variable[bool] = False  # it is evaluated despite its forecast
    error: Variable[float] = 0.0  # by which long ascents have lately raised values, on average
    wanted_gain: Variable[float] = 0.0  # of a forecast

    # Time counts in toll steps.
    steps: Variable[float] = 0.0
    confirm_at: Variable[float] = 0.0
    reevaluate_at: Variable[float] = 0.0
    unscreened_at: Variable[float] = 0.0

    proposals: Variable[int] = 0  # that differ from the current plan
    blocked: Variable[int] = 0  # those that break a rule
    moves: Variable[int] = 0  # those that were judged
    value_sum: Variable[float] = 0.0  # of the current plan, over moves


@inline_kernel
def value_without(skipped: int, plan: SearchPlan, search: Search) -> float:
    """The plan's value less that of one band, or with -1 of none."""
    value = search.setting.tie_break * plan.tie_cost + plan.price
    for band in range(len(search.bands)):
        value += 0.0 if band == skipped else search.bands[band].weight * plan.minutes[band]
    return value


@inline_kernel
def recall(key: int, search: Search) -> float:
    """Minus infinity if it is unknown."""
    seen = key & (len(search.seen_key) - 1)
    return float(search.seen_minutes[seen] if search.seen_key[seen] == key else -np.inf)


@inline_kernel
def raise_minutes(plan: SearchPlan, band: int, bound: float, search: Search) -> None:
    """Take in another bound on the minutes of one band."""
    plan.minutes[band] = max(plan.minutes[band], bound)
    plan.value, seen = value_without(-1, plan, search), plan.key[band] & (len(search.seen_key) - 1)
    search.seen_key[seen], search.seen_minutes[seen] = plan.key[band], plan.minutes[band]


@lean_kernel
def copy_band(band: int, source: SearchPlan, target: SearchPlan) -> None:
    copy_plan(source.bands[band], target.bands[band])
    target.key[band], target.minutes[band] = source.key[band], source.minutes[band]


@lean_kernel
def copy_figures(source: SearchPlan, target: SearchPlan) -> None:
    """Those of the whole plan."""
    target.value, target.tie_cost, target.price = source.value, source.tie_cost, source.price
    for row in range(len(source.totals)):
        target.totals[row] = source.totals[row]
    for band in range(len(source.bands)):
        for limit in range(source.journeys.shape[1]):
            target.journeys[band, limit] = source.journeys[band, limit]
