"""The move loop: propose a change, price it with tolls, and accept it or not."""

import math
from typing import Any, NamedTuple

import numpy as np

from lineplan_dsl.assignment.flat_plan import LINES, FlatPlan, copy_plan, fill_legs
from lineplan_dsl.assignment.route_choice import Router
from lineplan_dsl.assignment.strategies.forecast import Forecast, forecast_change, look_at
from lineplan_dsl.assignment.tolls import Ascent, ascend
from lineplan_dsl.problem.constraints import BUDGET, TOLERANCE
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.search.draws import uniform
from lineplan_dsl.search.moves import Trial
from lineplan_dsl.search.pool import Pool
from lineplan_dsl.search.proposals import Plans, Proposer, add_up, keeps_rules, propose, start_from
from lineplan_dsl.search.reach import Reach, stranded_origins
from lineplan_dsl.search.warm_start import WarmStart, warm_start_tolls

# Entries of `Memory.state`. Value and cost are the current plan's; the sums run over moves.
VALUE, COST, BEST_VALUE, MOVES, STEPS, FEASIBLE_SUM, VALUE_SUM, COST_SUM = range(8)
MOST_COST = 8  # the budget, which falls where cost is minimised
RECORD = 9  # the challenger's value, or else the best plan's
CHALLENGER_COST = 10
_REEVALUATE_AT, CONFIRM_AT, _BLIND_AT = 11, 12, 13  # in steps
PROPOSED, BLOCKED = 15, 16  # trials that differ from their plan, and those that break a rule
_WANTED_GAIN = 14  # of a move's forecast
# A challenger gets ascents of this many times the usual toll steps. Where tolls must climb a
# narrow ridge, any one step size stalls below the top.
THOROUGH = 3
_CONFIRMING_STEP_SIZES = 0.4, 0.15, 4.0, 1.0, 0.15, 0.03
# The search takes so many steps for each that confirms, and for each despite a poor forecast.
_STEPS_TO_CONFIRM, _STEPS_TO_BLIND = 3, 6
UNDERCUT = 10 * TOLERANCE
_STEPS_IN_A_PROPOSAL = 0.05


class Parameters(NamedTuple):
    temperature: float
    price: float  # of a unit of cost, in passenger minutes
    penalty: float  # on the square of the cost's distance from the budget
    steps: int  # toll steps to accept a move
    step_sizes: tuple[float, float]  # of those, on the arcs that it changes and elsewhere
    ascents: int  # to confirm a challenger
    promising: float  # the share of moves that their forecasts let through
    tie_break: float  # passenger minutes for each unit of a line's novelty
    good_enough: float  # a best plan of this value is to be undercut in cost; else minus infinity


class Memory(NamedTuple):
    state: Floats  # at the indices above
    rise_to_come: Floats  # by toll step: most bounds go on to rise by more than this
    seen_key: Ints  # a hash table of plans met before, with their bounds
    seen_value: Floats
    challenger_key: Ints  # one


@lean_kernel
def anneal(
    plans: Plans,
    memory: Memory,
    trial: Trial,
    proposer: Proposer,
    warm_start: WarmStart,
    pool: Pool,
    reach: Reach | None,
    router: Any,  # a `Router`, of the kind that the forecast needs
    forecast: Forecast | None,
    ascent: Ascent,
    parameters: Parameters,
    until_steps: float,
    until_moves: float,
) -> None:
    """Simulated annealing, until the toll steps or the moves in the state reach their limit."""
    current, candidate = plans.current, plans.candidate
    state, temperature = memory.state, parameters.temperature
    start_from(current, trial)
    current_key, _ = add_up(trial, proposer, pool)
    has_looked = False
    while True:
        if state[RECORD] < state[BEST_VALUE] and state[STEPS] >= state[CONFIRM_AT]:
            confirm_challenger(plans, memory, pool, router, ascent, parameters, -np.inf)
        if state[STEPS] >= until_steps or state[MOVES] >= until_moves:
            return
        state[STEPS] += _STEPS_IN_A_PROPOSAL
        propose(plans, trial, proposer, pool)
        key, stops = add_up(trial, proposer, pool)
        if key == current_key or stops > len(current.station):
            continue
        state[PROPOSED] += 1
        if not keeps_rules(proposer, pool):
            state[BLOCKED] += 1
            continue
        cost, budget = proposer.row_total[BUDGET], state[MOST_COST]

        # Drawing the threshold first lets a bound reject the move without a full evaluation.
        threshold = state[VALUE] - temperature * math.log(1 - uniform(trial.random_state))
        paid = _budget_penalty(state[COST] - budget, parameters)
        threshold += paid - _budget_penalty(cost - budget, parameters)
        record = max(state[RECORD], parameters.good_enough) if cost <= budget else -np.inf
        cutoff = max(threshold, record)
        seen = key & (len(memory.seen_key) - 1)
        value = memory.seen_value[seen] if memory.seen_key[seen] == key else -np.inf
        if value >= cutoff:
            _count_move(state)
            continue

        fill_legs(candidate, pool.table, router.scale)
        if router.scale.may_crowd:
            warm_start_tolls(
                current, candidate, warm_start, ascent.step_size, parameters.step_sizes
            )
        is_blind = False
        if forecast is not None:
            if not has_looked:
                look_at(current, router, forecast)
                state[STEPS], has_looked = state[STEPS] + 1, True
            gain = cutoff - state[VALUE] - forecast_change(current, candidate, router, forecast)
            is_blind = not _is_promising(gain, state, parameters)
            if is_blind and state[STEPS] < state[_BLIND_AT]:
                continue
        _count_move(state)
        extra = parameters.tie_break * novelty(candidate, pool)
        bound, steps, finished = ascend(
            candidate, router, ascent, parameters.steps, cutoff - extra, memory.rise_to_come
        )
        state[STEPS] += steps
        if is_blind:
            state[_BLIND_AT] = state[STEPS] + _STEPS_TO_BLIND * steps
        value = max(value, bound + extra)
        if finished and value < cutoff and stranded_origins(candidate, pool.table, reach):
            value = np.inf
        memory.seen_key[seen], memory.seen_value[seen] = key, value
        if finished and value < cutoff:
            _learn_rise(memory.rise_to_come, ascent.history, parameters.steps, temperature)
        if finished and value < record:
            copy_plan(candidate, plans.challenger)
            state[RECORD], state[CHALLENGER_COST] = value, cost
            memory.challenger_key[0] = key
            if value <= parameters.good_enough or state[STEPS] >= state[CONFIRM_AT]:
                value = confirm_challenger(plans, memory, pool, router, ascent, parameters, cutoff)
                copy_plan(plans.challenger, candidate)

        if finished and value < threshold:
            copy_plan(candidate, current)
            state[VALUE], state[COST], current_key, has_looked = value, cost, key, False
            state[_REEVALUATE_AT] = min(state[_REEVALUATE_AT], state[STEPS] + 10 * parameters.steps)
        elif router.scale.may_crowd and state[STEPS] > state[_REEVALUATE_AT]:
            # A plan that outlasts many moves may only seem good, because its bound is loose.
            _set_step_size(ascent, 0.4 * 3 ** (2 * uniform(trial.random_state) - 1))
            steps = THOROUGH * parameters.steps
            bound, steps, _ = ascend(current, router, ascent, steps, np.inf, ascent.no_rise)
            state[STEPS] += steps
            bound += parameters.tie_break * novelty(current, pool)
            state[VALUE], has_looked = max(state[VALUE], bound), False
            _remember(current_key, state[VALUE], memory)
            state[_REEVALUATE_AT] = state[STEPS] + 20 * parameters.steps


@lean_kernel
def confirm_challenger(
    plans: Plans,
    memory: Memory,
    pool: Pool,
    router: Router,
    ascent: Ascent,
    parameters: Parameters,
    cutoff: float,
) -> float:
    """Its value after long ascents, at which it may displace the best plan.

    Every value errs low, so the lowest of many is mostly an error. The ascents end once it has
    passed both the best plan and `cutoff`. While challengers prove true, most may go unconfirmed.
    """
    state, challenger, began = memory.state, plans.challenger, memory.state[STEPS]
    value, extra = state[RECORD], parameters.tie_break * novelty(challenger, pool)
    to_beat, steps = max(state[BEST_VALUE], parameters.good_enough), THOROUGH * parameters.steps
    for index in range(parameters.ascents if router.scale.may_crowd else 0):
        if value < max(to_beat, cutoff):
            _set_step_size(ascent, _CONFIRMING_STEP_SIZES[index])
            enough = max(to_beat, cutoff) - extra
            bound, taken, _ = ascend(challenger, router, ascent, steps, enough, ascent.no_rise)
            state[STEPS] += taken
            value = max(value, bound + extra)
    if value < to_beat:
        copy_plan(challenger, plans.best)
        state[BEST_VALUE] = value
        if value <= parameters.good_enough:
            state[MOST_COST] = state[CHALLENGER_COST] - UNDERCUT
    _remember(memory.challenger_key[0], value, memory)
    state[RECORD] = state[BEST_VALUE]
    rest = _STEPS_TO_CONFIRM * (value < to_beat)
    state[CONFIRM_AT] = state[STEPS] + rest * (state[STEPS] - began)
    return float(value)


@lean_kernel
def _count_move(state: Floats) -> None:
    state[MOVES] += 1
    state[FEASIBLE_SUM] += state[COST] <= state[MOST_COST]
    state[VALUE_SUM] += state[VALUE]
    state[COST_SUM] += state[COST]


@lean_kernel
def _remember(key: int, value: float, memory: Memory) -> None:
    seen = key & (len(memory.seen_key) - 1)
    memory.seen_key[seen], memory.seen_value[seen] = key, value


@lean_kernel
def _is_promising(gain: float, state: Floats, parameters: Parameters) -> bool:
    """Whether it is a gain, and among the greatest: the gain wanted tracks their quantile."""
    wanted = state[_WANTED_GAIN]
    change = 0.1 * (wanted + parameters.temperature) * ((gain > wanted) - parameters.promising)
    state[_WANTED_GAIN] = max(0.0, wanted + change)
    return bool(gain > wanted)


@lean_kernel
def novelty(plan: FlatPlan, pool: Pool) -> float:
    total = 0.0
    for position in range(plan.size[LINES]):
        total += pool.novelty[plan.line[position]]
    return total


@lean_kernel
def _budget_penalty(overspent: float, parameters: Parameters) -> float:
    """What a plan pays for its cost. Far below the budget, more cost is free and never a gain."""
    overspent = max(overspent, -parameters.price / (2 * parameters.penalty))
    return overspent * (parameters.price + parameters.penalty * overspent)


@lean_kernel
def _set_step_size(ascent: Ascent, size: float) -> None:
    for arc in range(len(ascent.step_size)):
        ascent.step_size[arc] = size


@lean_kernel
def _learn_rise(rise_to_come: Floats, history: Floats, steps: int, temperature: float) -> None:
    """Track a low quantile of how much a confirmed move's bound rose after each step."""
    for step in range(steps - 1):
        expected = rise_to_come[step]
        too_high = history[steps - 1] - history[step] < expected
        expected += 0.05 * (expected + 0.05 * temperature) * (0.2 - too_high)
        rise_to_come[step] = max(expected, 0.0)
    rise_to_come[steps - 1] = 0.0
