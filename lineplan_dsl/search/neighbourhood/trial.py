"""A candidate plan while moves edit it: changing its frequencies, and adding up its rows."""

import numpy as np
from numpy.typing import NDArray

from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.measures import add_line
from lineplan_dsl.problem.service import WHOLE
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel, inline_kernel, lean_kernel
from lineplan_dsl.runtime.structs import Bound, Struct, Variable
from lineplan_dsl.search.neighbourhood.draws import RandomState, random_state
from lineplan_dsl.search.neighbourhood.new_lines import NewLines
from lineplan_dsl.search.neighbourhood.paths import LinePath
from lineplan_dsl.search.neighbourhood.plans import SearchPlan, frequency_of
from lineplan_dsl.search.neighbourhood.pool import Pool
from lineplan_dsl.search.neighbourhood.shaping import Shaper, free_line, listed_line

SIMILAR_LINES = 64
# What an exchange hands over: a step; all that both lines have; or each line's own frequency.
A_STEP, ALL, EACH_ITS_OWN = range(3)


class Trial(Struct):
    plan: SearchPlan
    pool: Pool
    random_state: RandomState
    shaper: Shaper
    make_line: Bound[[int, int, int], int]  # its `listed_line` or `free_line`
    totals: Floats  # by row of the constraints, for the plan last added up
    is_counted: Ints  # scratch, like the rest: by line
    similar: NDArray[np.int32]  # by listed line, most similar first; found when first needed
    similar_count: Ints  # -1 until then
    shared_stops: Ints  # by listed line
    distance: Floats  # by rank of similarity
    band: Variable[int] = 0  # in which the next move picks its lines
    in_all_bands: Variable[bool] = False  # it is made in each in which they run


def new_trial(
    plan: SearchPlan, pool: Pool, path: LinePath, new_lines: NewLines, seed: int
) -> Trial:
    shaper = Shaper(pool, random_state(seed), path, new_lines, np.zeros((2, 6), np.int64))
    return Trial(
        plan,
        pool,
        shaper.random_state,
        shaper,
        Bound(free_line if path.max_stops else listed_line, shaper, 0, 0, 0),
        totals=np.zeros(len(pool.least)),
        is_counted=np.zeros(len(pool.key), np.int64),
        similar=np.zeros(pool.listed * SIMILAR_LINES, np.int32),
        similar_count=np.full(pool.listed, -1),
        shared_stops=np.zeros(pool.listed, np.int64),
        distance=np.zeros(SIMILAR_LINES + 1),
    )


@inline_kernel
def exchange(
    trial: Trial, amount: int, gone: int, other_gone: int, new: int, other_new: int
) -> bool:
    """Hand departures over from two lines to two others, of which any may be NOTHING."""
    for band in range(len(trial.plan.bands)):
        if band != trial.band and not trial.in_all_bands:
            continue
        plan = trial.plan.bands[band]
        first = frequency_of(gone, plan) if gone >= 0 else trial.pool.step
        second = frequency_of(other_gone, plan) if other_gone >= 0 else first
        if amount != EACH_ITS_OWN:
            first = second = min(first, second, trial.pool.step if amount == A_STEP else np.inf)
        for line, change in (
            (gone, -first),
            (other_gone, -second),
            (new, second),
            (other_new, first),
        ):
            if line >= 0 and change and not change_frequency(trial, band, line, change):
                return False
    return True


@lean_kernel
def change_frequency(trial: Trial, band: int, line: int, departures: float) -> bool:
    """Add departures to a line or take them off, going on to the next level."""
    plan, allowed, position = trial.plan.bands[band], trial.pool.allowed, 0
    lines = plan.lines
    while position < lines and plan.line[position] != line:
        position += 1
    wanted = departures + (plan.frequency[position] if position < lines else 0.0)
    frequency = 0.0 if len(allowed) else wanted
    for level in allowed:
        if level <= wanted + WHOLE or (departures > 0 and frequency < wanted - WHOLE):
            frequency = level
    if frequency > trial.pool.bands[band].frequency_cap[line] or position == len(plan.line):
        return False
    if frequency > 0:
        plan.line[position], plan.frequency[position] = line, frequency
        plan.lines = max(lines, position + 1)
    elif position < lines:
        for later in range(position + 1, lines):
            plan.line[later - 1] = plan.line[later]
            plan.frequency[later - 1] = plan.frequency[later]
        plan.lines = lines - 1
    return True


@compact_kernel
def add_up(trial: Trial, whole: SearchPlan) -> bool:
    """Fill in `totals`, and the plan's keys and totals. False if its stops do not fit."""
    pool, totals, is_counted, bands = trial.pool, trial.totals, trial.is_counted, len(whole.bands)
    for row in range(len(totals)):
        totals[row] = 0.0
    fits, tie_cost = True, 0.0
    for band in range(bands):
        plan, entries, key, stops = whole.bands[band], pool.bands[band].entries, 1 + band, 0
        for position in range(plan.lines):
            line, frequency = plan.line[position], plan.frequency[position]
            stops += pool.table.last[line] + 1 - pool.table.first[line]
            identity = line if line < pool.listed else pool.key[line]
            mixed = (identity * 1_000_003 + int(frequency * 4096)) * 0x5851F42D4C957F2D
            key += (mixed ^ (mixed >> 29)) * 0x2545F4914F6CDD1D
            add_line(line, frequency, not is_counted[line], entries, totals)
            # A further band counts a little, and a further route much.
            tie_cost += pool.tie_cost[line] * (1 / bands if is_counted[line] else 1.0)
            is_counted[line] = bands > 1
        whole.key[band] = key ^ (key >> 32)
        fits &= stops <= len(plan.station)
    for band in range(bands if bands > 1 else 0):
        for position in range(whole.bands[band].lines):
            is_counted[whole.bands[band].line[position]] = 0
    for row in range(len(whole.totals)):
        whole.totals[row] = totals[pool.soft[row]] if row < len(pool.soft) else 0.0
    whole.tie_cost, whole.price = tie_cost, -np.inf if len(pool.price_rows) else 0.0
    for row in pool.price_rows:
        whole.price = max(whole.price, totals[row])
    return fits


@lean_kernel
def keeps_rules(trial: Trial) -> bool:
    """Every row that is not soft, for the plan last added up."""
    least, greatest, allowed = trial.pool.least, trial.pool.ceiling, True
    for row in range(len(trial.plan.bands), len(least)):
        allowed &= least[row] - TOLERANCE / 2 <= trial.totals[row] <= greatest[row] + TOLERANCE / 2
    return allowed
