"""The limits that the search prices and may pass for a while, where it merely obeys the others."""

import numpy as np

from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.compilation import inline_kernel, lean_kernel
from lineplan_dsl.search.annealing.state import Search
from lineplan_dsl.search.neighbourhood.plans import SearchPlan


@lean_kernel
def set_threshold(search: Search, has_journeys: bool) -> None:
    """What the candidate's value must be below, given its heat and what it pays for its totals.

    Until it `has_journeys`, they count as within their limits.
    """
    current, candidate, soft = search.plans.current, search.plans.candidate, search.soft
    threshold, is_within = current.value + search.heat, True
    for row in range(len(soft.limit)):
        before, after = (
            current.totals[row] - soft.limit[row],
            candidate.totals[row] - soft.limit[row],
        )
        is_within &= after <= 0
        price, penalty = soft.price[row], soft.penalty[row]
        saved = _paid(before, price, penalty) - _paid(after, price, penalty)
        threshold += soft.share[row] * saved
    record = max(search.plans.challenger.value, search.setting.enough)
    is_within &= has_journeys or record < np.inf or len(search.pool.origin) == 0
    search.record = record if is_within else -np.inf
    search.threshold, search.cutoff = threshold, max(threshold, search.record)


@lean_kernel
def _paid(excess: float, price: float, penalty: float) -> float:
    """Far below a limit, more is free and less is no gain."""
    excess = max(excess, -price / (2 * penalty))
    return excess * (price + penalty * excess)


@inline_kernel
def judge_journeys(search: Search) -> bool:
    """Whether an evaluated candidate is still of use, given the limits on its journeys."""
    if len(search.pool.origin) == 0:
        return True
    measure_journeys(search.plans.candidate, search, False)
    set_threshold(search, True)
    return search.plans.candidate.value < search.cutoff


@lean_kernel
def measure_journeys(plan: SearchPlan, search: Search, in_all_bands: bool) -> None:
    """Its last total is the sum of the shares by which they pass their limits.

    Tolls count as minutes, so where seats bind `journey_limits` corrects the limits.
    """
    origin, most, by_origin = search.pool.origin, search.pool.most_minutes, search.by_origin
    counts_at = search.pool.counts_at
    for number, band in enumerate(search.bands):
        if in_all_bands or band.is_changed:
            _clear(by_origin)
            by_origin[len(by_origin) - 1] = band.ascent.router.value(plan.bands[number])
            band.add_by_origin(by_origin)
            for station in range(len(counts_at)):
                if counts_at[station] != station:
                    by_origin[counts_at[station]] += by_origin[station]
        for limit in range(len(origin)):
            known = search.plans.current.journeys[number, limit]
            is_new = in_all_bands or band.is_changed
            plan.journeys[number, limit] = by_origin[origin[limit]] if is_new else known
    excess = 0.0
    for limit in range(len(origin)):
        minutes = 0.0
        for number, band in enumerate(search.bands):
            minutes += band.weight * plan.journeys[number, limit]
        excess += max(0.0, minutes / most[limit] - 1)
    plan.totals[len(plan.totals) - 1] = excess


@inline_kernel
def _clear(minutes: Floats) -> None:
    for station in range(len(minutes)):
        minutes[station] = 0.0
