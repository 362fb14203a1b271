"""What becomes of a candidate with a good value: the current plan, or even the best."""

import numpy as np

from lineplan_dsl.assignment.flat_plan import FlatPlan
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.runtime.compilation import inline_kernel, lean_kernel
from lineplan_dsl.search.annealing.state import (
    Band,
    Search,
    copy_band,
    copy_figures,
    raise_minutes,
    value_without,
)
from lineplan_dsl.search.neighbourhood.draws import uniform
from lineplan_dsl.search.neighbourhood.plans import SearchPlan

UNDERCUT = 10 * TOLERANCE  # by which a cheaper plan must be cheaper


@inline_kernel
def accept(search: Search) -> bool:
    current, candidate, proposer = search.plans.current, search.plans.candidate, search.proposer
    if search.error > search.parameters.tolerable_error * search.plans.best.value:
        _note_error(_confirm(candidate, search.cutoff, search, False), search)
    if candidate.value < search.record:
        _challenge(search)
    if not candidate.value < search.threshold:
        return False
    for number, band in enumerate(search.bands):
        if band.is_changed:
            copy_band(number, candidate, current)
            band.is_forecast_ready = False
    copy_figures(candidate, current)
    for kind in range(len(proposer.made)):
        proposer.acceptances[kind] += proposer.made[kind]
    soon = search.steps + search.parameters.moves_to_reevaluate * search.setting.steps
    search.reevaluate_at = min(search.reevaluate_at, soon)
    return True


@lean_kernel
def _challenge(search: Search) -> None:
    plans = search.plans
    candidate, challenger = plans.candidate, plans.challenger
    for number, band in enumerate(search.bands):
        copy_band(number, candidate if band.is_changed else plans.current, challenger)
    copy_figures(candidate, challenger)
    if candidate.value <= search.setting.enough or search.steps >= search.confirm_at:
        confirm_challenger(search, search.cutoff)
        for number, band in enumerate(search.bands):
            if band.is_changed:
                copy_band(number, challenger, candidate)
        candidate.value = value_without(-1, candidate, search)


@lean_kernel
def confirm_challenger(search: Search, cutoff: float) -> None:
    """Long ascents on the challenger, after which it may displace the best plan.

    Every value errs low, so the lowest of many is mostly an error. The ascents end once it has
    passed both the best plan and `cutoff`. While challengers prove true, most may go unconfirmed.
    """
    challenger, best, setting = search.plans.challenger, search.plans.best, search.setting
    to_beat, began = max(best.value, setting.enough), search.steps
    _confirm(challenger, max(to_beat, cutoff), search, True)
    is_better = challenger.value < to_beat
    if is_better:
        for number in range(len(search.bands)):
            copy_band(number, challenger, best)
        copy_figures(challenger, best)
        budgets, price = search.pool.budgets * (best.value <= setting.enough), -np.inf
        for row in range(budgets):
            price = max(price, best.totals[row])
        for row in range(budgets):
            search.soft.limit[row] = min(search.soft.limit[row], price - UNDERCUT)
    challenger.value = best.value
    rest = search.parameters.steps_to_confirm * is_better * (search.steps - began)
    search.confirm_at = search.steps + rest


@lean_kernel
def _confirm(plan: SearchPlan, cutoff: float, search: Search, in_all_bands: bool) -> float:
    """Long ascents at several step sizes, until the value passes the cutoff. Returns its rise."""
    best, before = search.plans.best, plan.value
    for step_size in search.setting.confirming_step_sizes:
        for number, band in enumerate(search.bands):
            if not (in_all_bands or band.is_changed):
                continue
            if plan.key[number] == best.key[number] and len(search.bands) > 1:
                raise_minutes(plan, number, best.minutes[number], search)
            elif band.ascent.router.scale.may_crowd and plan.value < cutoff:
                limit = (cutoff - value_without(number, plan, search)) / band.weight
                bound = _ascend_long(plan.bands[number], step_size, limit, band, search)
                raise_minutes(plan, number, bound, search)
    return plan.value - before


@inline_kernel
def _note_error(rise: float, search: Search) -> None:
    search.error += 0.05 * (rise - search.error)


@inline_kernel
def reevaluate(search: Search) -> None:
    """A plan that outlasts many moves may only seem good, because its bound is loose."""
    current, state = search.plans.current, search.proposer.trial.random_state
    for number, band in enumerate(search.bands):
        if band.is_changed and band.ascent.router.scale.may_crowd:
            step_size = 0.4 * 3 ** (2 * uniform(state) - 1)
            bound = _ascend_long(current.bands[number], step_size, np.inf, band, search)
            _note_error(band.weight * max(0.0, bound - current.minutes[number]), search)
            raise_minutes(current, number, bound, search)
            band.is_forecast_ready = False
            pause = 2 * search.parameters.moves_to_reevaluate * search.setting.steps
            search.reevaluate_at = search.steps + pause


@lean_kernel
def _ascend_long(
    plan: FlatPlan, step_size: float, cutoff: float, band: Band, search: Search
) -> float:
    for arc in range(len(band.ascent.step_size)):
        band.ascent.step_size[arc] = step_size
    steps = search.parameters.thorough * search.setting.steps
    bound, taken, _ = band.ascend(plan, steps, cutoff, band.ascent.no_rise)
    search.steps += taken
    return bound
