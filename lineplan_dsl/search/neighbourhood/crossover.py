"""Moves that take lines from another plan: a good one of another search, or the start plan."""

import numpy as np

from lineplan_dsl.problem.arcs import forward
from lineplan_dsl.runtime.arrays import Ints
from lineplan_dsl.runtime.compilation import inline_kernel
from lineplan_dsl.search.neighbourhood.draws import uniform
from lineplan_dsl.search.neighbourhood.plans import SearchPlan, frequency_of
from lineplan_dsl.search.neighbourhood.shaping import NOTHING
from lineplan_dsl.search.neighbourhood.trial import (
    ALL,
    Trial,
    change_frequency,
    exchange,
)


@inline_kernel
def recombine(trial: Trial, whole_donor: SearchPlan, surplus: Ints) -> bool:
    """Take over a few lines from the donor, in place of those they overlap.

    After a random first line, each step takes the donor's line or drops the own line that best
    evens out the departures on all connections. `surplus` is scratch, by arc.
    """
    plan, donor, table = (
        trial.plan.bands[trial.band],
        whole_donor.bands[trial.band],
        trial.pool.table,
    )
    for arc in range(len(surplus)):
        surplus[arc] = 0
    for step in range(2 + int(7 * uniform(trial.random_state))):
        chosen, direction, best_fit = NOTHING, 0, -np.inf
        for index in range(donor.lines + (plan.lines if step else 0)):
            sign = 1 if index < donor.lines else -1
            line = donor.line[index] if sign > 0 else plan.line[index - donor.lines]
            if sign * (frequency_of(line, donor) - frequency_of(line, plan)) <= 0:
                continue
            fit = uniform(trial.random_state)
            for entry in range(table.first[line], table.last[line] if step else 0):
                evens_out = sign * surplus[forward(table.arc[entry])] < 0
                fit += table.ride[entry] * (1.0 if evens_out else -0.3)
            if fit > best_fit:
                chosen, direction, best_fit = line, sign, fit
        departures = direction * trial.pool.step
        if chosen < 0 or not change_frequency(trial, trial.band, chosen, departures):
            return step > 0
        for entry in range(table.first[chosen], table.last[chosen]):
            surplus[forward(table.arc[entry])] += direction
    return True


@inline_kernel
def restore(trial: Trial, start: Ints) -> bool:
    """Undo a change: a dropped line of the start plan replaces the added one most like it.

    Where changes are limited, this makes room for another.
    """
    plan, table, state = trial.plan.bands[trial.band], trial.pool.table, trial.random_state
    dropped, found = NOTHING, 0
    for line in start:
        runs = False
        for band in trial.plan.bands:
            runs |= frequency_of(line, band) > 0
        found += not runs
        if not runs and uniform(state) * found < 1:
            dropped = line
    added, best_fit = NOTHING, -1.0
    for position in range(plan.lines):
        line, is_added = plan.line[position], True
        for other in start:
            is_added &= other != line
        fit = uniform(state)
        for entry in range(table.first[line], table.last[line] * (is_added and found > 0)):
            for other_entry in range(table.first[dropped], table.last[dropped]):
                fit += table.station[entry] == table.station[other_entry]
        if is_added and fit > best_fit:
            added, best_fit = line, fit
    trial.in_all_bands |= added >= 0
    return max(added, dropped) >= 0 and exchange(trial, ALL, added, NOTHING, dropped, NOTHING)
