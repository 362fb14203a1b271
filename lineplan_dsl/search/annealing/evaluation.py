"""Valuing a candidate by toll ascent, in the bands that it changes and no others."""

import numpy as np

from lineplan_dsl.runtime.compilation import inline_kernel, lean_kernel
from lineplan_dsl.search.annealing.state import Band, Search, raise_minutes, value_without


@inline_kernel
def evaluate(search: Search) -> bool:
    """Whether its value stays below the cutoff. The ascents end as soon as it will not."""
    began, is_of_use = search.steps, _ascend_in_bands(search)
    if search.is_unscreened:
        rest = search.parameters.steps_to_unscreened * (search.steps - began)
        search.unscreened_at = search.steps + rest
    candidate = search.plans.candidate
    for number, band in enumerate(search.bands):
        if is_of_use and band.is_changed and band.stranded_origins(band.table, band.reach):
            raise_minutes(candidate, number, np.inf, search)
            is_of_use = False
    for band in search.bands:
        if is_of_use and band.is_changed:
            _learn_rise(band, search)
    return is_of_use


@lean_kernel
def _ascend_in_bands(search: Search) -> bool:
    candidate, changed = search.plans.candidate, 0
    for band in search.bands:
        changed += band.is_changed
    # Where several change, one step in each first gives a bound, and so the others their cutoffs.
    for is_thorough in range(changed == 1, 2):
        for number, band in enumerate(search.bands):
            is_known = is_thorough and changed > 1 and not band.ascent.router.scale.may_crowd
            if not band.is_changed or is_known:
                continue
            cutoff = (search.cutoff - value_without(number, candidate, search)) / band.weight
            steps = search.setting.steps if is_thorough else 1
            plan = candidate.bands[number]
            bound, taken, finished = band.ascend(plan, steps, cutoff, band.expected_rise)
            search.steps += taken
            raise_minutes(candidate, number, bound, search)
            if not finished or candidate.value >= search.cutoff:
                return False
    return True


@lean_kernel
def _learn_rise(band: Band, search: Search) -> None:
    """Track a low quantile of how much a good move's bound rose after each step."""
    rise, history, steps = band.expected_rise, band.ascent.history, search.setting.steps
    temperature = search.setting.temperature * band.share / band.weight
    for step in range(steps - 1 if band.ascent.router.scale.may_crowd else 0):
        too_high = history[steps - 1] - history[step] < rise[step]
        change = 0.05 * (rise[step] + 0.05 * temperature) * (0.2 - too_high)
        rise[step] = max(rise[step] + change, 0.0)
    rise[steps - 1] = 0.0
