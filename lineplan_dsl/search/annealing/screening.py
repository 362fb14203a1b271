"""Rejecting a candidate without routing its passengers: by memory, or by a forecast."""

import math

from lineplan_dsl.runtime.compilation import inline_kernel, lean_kernel
from lineplan_dsl.search.annealing.limits import set_threshold
from lineplan_dsl.search.annealing.state import Search, recall, value_without
from lineplan_dsl.search.annealing.warm_start import warm_start_tolls
from lineplan_dsl.search.neighbourhood.draws import uniform


@inline_kernel
def screen(search: Search) -> bool:
    """Whether it is worth evaluating. If so, its changed bands have their legs and first tolls."""
    current, candidate, setting = search.plans.current, search.plans.candidate, search.setting
    for number, band in enumerate(search.bands):
        candidate.minutes[number] = recall(candidate.key[number], search)
        if not band.is_changed:
            known = max(current.minutes[number], candidate.minutes[number])
            current.minutes[number] = candidate.minutes[number] = known
    current.value = value_without(-1, current, search)
    candidate.value = value_without(-1, candidate, search)
    _draw_threshold(search)
    if candidate.value >= search.cutoff:
        _count_move(search)
        return False

    sizes = setting.changed_step_size, setting.other_step_size
    for number, band in enumerate(search.bands):
        if band.is_changed:
            before, after = current.bands[number], candidate.bands[number]
            band.fill_legs(band.table, band.ascent.router.scale)
            if band.ascent.router.scale.may_crowd:
                warm_start_tolls(before, after, search.warm_start, band.ascent.step_size, sizes)
    search.is_unscreened = setting.promising < 1 and not _is_promising(search)
    if search.is_unscreened and search.steps < search.unscreened_at:
        return False
    _count_move(search)
    return True


@lean_kernel
def _draw_threshold(search: Search) -> None:
    """Drawing it first lets a bound reject the move without a full evaluation.

    A move is as hot as the bands that it changes are large, so each band cools at its own scale.
    """
    heat = -search.setting.temperature * math.log(1 - uniform(search.proposer.trial.random_state))
    search.heat = 0.0
    for band in search.bands:
        search.heat += band.is_changed * band.share * heat
    set_threshold(search, False)


@lean_kernel
def _is_promising(search: Search) -> bool:
    """Whether its forecast is a gain, and among the greatest. The gain wanted is their quantile."""
    current, candidate, setting = search.plans.current, search.plans.candidate, search.setting
    gain, share = search.cutoff - current.value, 0.0
    for number, band in enumerate(search.bands):
        if band.is_changed:
            if not band.is_forecast_ready:
                band.forecaster.prepare(current.bands[number])
                search.steps, band.is_forecast_ready = search.steps + 1, True
            change = band.forecaster.change(current.bands[number], candidate.bands[number])
            gain, share = gain - band.weight * change, share + band.share
    wanted, is_promising = search.wanted_gain, gain > share * search.wanted_gain
    change = 0.1 * (wanted + setting.temperature) * (is_promising - setting.promising)
    search.wanted_gain = max(0.0, wanted + change)
    return bool(is_promising)


@lean_kernel
def _count_move(search: Search) -> None:
    current = search.plans.current
    search.moves += 1
    search.value_sum += current.value
    for row in range(len(current.totals)):
        search.soft.moves_within[row] += current.totals[row] <= search.soft.limit[row]
        search.soft.total_sum[row] += current.totals[row]
