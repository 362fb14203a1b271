"""Tolls in place of capacities: subgradient ascent on a plan's Lagrangian bound.

Lines that run side by side trade all their passengers at the slightest difference in toll, so a
leg's own excess load says little about the level of the tolls there. Each step therefore has two
parts: a small one for the leg, and a larger one for all legs on its arc together.
"""

from collections.abc import Sequence

import numpy as np

from lineplan_dsl.assignment.flat_plan import FlatPlan, Scale
from lineplan_dsl.assignment.router import Router
from lineplan_dsl.runtime.arrays import Floats, Singles
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.structs import Struct

# Columns of what is remembered: of the excess load, its last value, mean and mean square.
_GAIN, _LAST, _TREND, _SQUARE, _SLOW_TREND, _MEAN_TOLL = range(6)
_EXCESS, _STEP = 4, 5  # an arc has these in place of a leg's last two
# Tolls zigzag across ridges, so their running mean is tried too, once in so many steps.
MEAN_EVERY = 8


class StepRule(Struct):
    """Momentum steps over the root mean square excess, as in Adam, with gains as in Rprop.

    Excess counts in vehicles and tolls in mean journeys. A *rate* is the newest value's weight in
    a running mean. `benchmarks/fit_toll_steps.py` fits these numbers.
    """

    arc_growth: float = 1.03  # of the gain, while the excess keeps its sign
    arc_damping: float = 0.89  # and where it changes sign
    arc_flat_growth: float = 1.6  # at step sizes above 1, where nobody responded to a step
    arc_least_gain: float = 0.28  # times the step size
    arc_trend_rate: float = 0.036
    arc_square_rate: float = 0.12
    arc_excess_weight: float = 0.03  # beside the trend
    arc_smoothing: float = 0.19  # added to the root mean square
    arc_step: float = 0.2
    arc_step_of_toll: float = 0.5  # high tolls take longer steps
    leg_growth: float = 1.03
    leg_damping: float = 0.87
    leg_least_gain: float = 0.13
    leg_trend_rate: float = 0.48
    leg_slow_rate: float = 0.017
    leg_square_rate: float = 0.22
    leg_excess_weight: float = 0.14
    leg_slow_weight: float = 1.8
    leg_smoothing: float = 0.034
    leg_step: float = 0.008
    leg_step_of_toll: float = 0.005
    idle_decay: float = 0.3  # of the trend, on a leg with seats to spare and no toll
    mean_toll_rate: float = 0.42
    greatest_gain: float = 14.0
    slowdown: float = 0.22  # step `n` is divided by the root of `1 + slowdown * n`
    overshoot: float = 0.01  # a bound this far below the best means that tolls swing too widely
    overshoot_damping: float = 0.85
    least_damping: float = 0.7  # any lower, and tolls stall on their way up to a high penalty


class Ascent(Struct):
    """Working memory of one thread."""

    router: Router
    rule: StepRule
    step_size: Singles  # by arc: how far tolls are expected to change there; the caller sets it
    leg: Singles  # by leg and column
    arc: Singles  # by arc and column
    best_toll: Singles  # by leg
    history: Floats  # the best bound after each step
    no_rise: Floats  # zeros, by step
    trace: Singles  # by step, the tolls and the loads, for as many steps as there is room


def new_ascent(router: Router, plan: FlatPlan, arc_count: int, steps: int) -> Ascent:
    legs, arcs = len(plan.toll), arc_count + 2  # a line's last slot has an arc each way too
    return Ascent(
        router,
        StepRule(),
        step_size=np.ones(arcs, np.float32),
        leg=np.zeros((legs, 6), np.float32),
        arc=np.zeros((arcs, 6), np.float32),
        best_toll=np.zeros(legs, np.float32),
        history=np.zeros(steps),
        no_rise=np.zeros(steps),
        trace=np.zeros((0, 2, legs), np.float32),
    )


def ascend_repeatedly(
    ascent: Ascent, plan: FlatPlan, step_sizes: Sequence[float], steps: int, deadline: Deadline
) -> float:
    """The best bound of one ascent at each step size, each from the best tolls of the last."""
    bound = -np.inf
    for step_size in step_sizes:
        ascent.step_size[:] = step_size
        steps = 1 if deadline.expired else steps
        bound = max(bound, ascend(ascent, plan, steps, np.inf, ascent.no_rise)[0])
    return bound


@lean_kernel
def ascend(
    ascent: Ascent, plan: FlatPlan, steps: int, cutoff: float, expected_rise: Floats
) -> tuple[float, int, bool]:
    """The best bound within `steps`, whose tolls stay in the plan; the steps; whether it finished.

    It gives up, with no care for the tolls, once the bound and the rise still expected after
    that step pass the cutoff.
    """
    router, rule, scale = ascent.router, ascent.rule, ascent.router.scale
    legs, best, damping = plan.legs, -np.inf, 1.0
    for step in range(steps):
        averaging = step % MEAN_EVERY == MEAN_EVERY - 1
        if averaging:
            _swap_with_mean(plan, ascent)
        value = router.value(plan)
        if value > best:
            best = value
            for leg in range(legs):
                ascent.best_toll[leg] = plan.toll[leg]
        ascent.history[step] = best
        if best + expected_rise[step] > cutoff:
            return best, step + 1, False
        if averaging:
            _swap_with_mean(plan, ascent)
        elif step + 1 < steps:
            if scale.may_crowd:
                router.assign(plan)
            for leg in range(legs if step < len(ascent.trace) else 0):
                ascent.trace[step, 0, leg], ascent.trace[step, 1, leg] = (
                    plan.toll[leg],
                    router.load[leg],
                )
            if not scale.may_crowd or _is_uncrowded(plan, router.load):
                for later in range(step, steps):
                    ascent.history[later] = best
                return best, step + 1, True
            if step == 0:
                _reset(plan, ascent)
            if best - value > rule.overshoot * max(best, scale.journey * scale.passengers):
                damping = max(damping * rule.overshoot_damping, rule.least_damping)
            _step(plan, router.load, ascent, damping / np.sqrt(1 + rule.slowdown * step), scale)
    for leg in range(legs):
        plan.toll[leg] = ascent.best_toll[leg]
    return best, steps, True


@lean_kernel
def _is_uncrowded(plan: FlatPlan, load: Singles) -> bool:
    """Whether everybody fits without any toll, so that the bound is the objective."""
    uncrowded = True
    for leg in range(plan.legs):
        uncrowded &= (load[leg] <= plan.seats[leg]) & (plan.toll[leg] == 0)
    return uncrowded


@lean_kernel
def _swap_with_mean(plan: FlatPlan, ascent: Ascent) -> None:
    for leg in range(plan.legs):
        plan.toll[leg], ascent.leg[leg, _MEAN_TOLL] = ascent.leg[leg, _MEAN_TOLL], plan.toll[leg]


@lean_kernel
def _blend(mean: float, new: float, rate: float) -> float:
    return (1 - rate) * mean + rate * new


@lean_kernel
def _blend_square(mean: float, new: float, rate: float) -> float:
    return (1 - rate) * mean + rate * new * new


@lean_kernel
def _step(plan: FlatPlan, load: Singles, ascent: Ascent, length: float, scale: Scale) -> None:
    rule, legs, arcs, toll = ascent.rule, ascent.leg, ascent.arc, plan.toll
    per_vehicle = 1 / scale.vehicle

    for arc in range(len(arcs)):
        arcs[arc, _EXCESS] = arcs[arc, _STEP] = 0.0
    for leg in range(plan.legs):
        excess = (load[leg] - plan.seats[leg]) * per_vehicle
        arcs[plan.arc[leg], _EXCESS] += excess * ((excess > 0) | (toll[leg] > 0))
    for arc in range(len(arcs)):
        excess = arcs[arc, _EXCESS]
        if excess != 0:
            gain = arcs[arc, _GAIN]
            gain *= rule.arc_damping if excess * arcs[arc, _LAST] < 0 else rule.arc_growth
            if excess == arcs[arc, _LAST] and ascent.step_size[arc] > 1:
                gain *= rule.arc_flat_growth
            gain = min(max(gain, rule.arc_least_gain * ascent.step_size[arc]), rule.greatest_gain)
            trend = _blend(arcs[arc, _TREND], excess, rule.arc_trend_rate)
            square = _blend_square(arcs[arc, _SQUARE], excess, rule.arc_square_rate)
            arcs[arc, _GAIN], arcs[arc, _LAST] = gain, excess
            arcs[arc, _TREND], arcs[arc, _SQUARE] = trend, square
            push = trend + rule.arc_excess_weight * excess
            arcs[arc, _STEP] = gain * push / (np.sqrt(square) + rule.arc_smoothing)

    for leg in range(plan.legs):
        excess = (load[leg] - plan.seats[leg]) * per_vehicle
        if excess > 0 or toll[leg] > 0:
            arc, gain = plan.arc[leg], legs[leg, _GAIN]
            gain *= rule.leg_damping if excess * legs[leg, _LAST] < 0 else rule.leg_growth
            gain = min(max(gain, rule.leg_least_gain * ascent.step_size[arc]), rule.greatest_gain)
            trend = _blend(legs[leg, _TREND], excess, rule.leg_trend_rate)
            slow_trend = _blend(legs[leg, _SLOW_TREND], excess, rule.leg_slow_rate)
            square = _blend_square(legs[leg, _SQUARE], excess, rule.leg_square_rate)
            legs[leg, _GAIN], legs[leg, _LAST], legs[leg, _SQUARE] = gain, excess, square
            legs[leg, _TREND], legs[leg, _SLOW_TREND] = trend, slow_trend
            push = rule.leg_excess_weight * excess + trend + rule.leg_slow_weight * slow_trend
            push /= np.sqrt(square) + rule.leg_smoothing
            alone = rule.leg_step * scale.journey + rule.leg_step_of_toll * toll[leg]
            shared = rule.arc_step * scale.journey + rule.arc_step_of_toll * toll[leg]
            change = length * (alone * gain * push + shared * arcs[arc, _STEP])
            toll[leg] = min(max(0.0, toll[leg] + change), scale.greatest_toll)
        else:
            legs[leg, _TREND] *= rule.idle_decay
            legs[leg, _SLOW_TREND] *= 1 - rule.leg_slow_rate
        legs[leg, _MEAN_TOLL] += rule.mean_toll_rate * (toll[leg] - legs[leg, _MEAN_TOLL])


@lean_kernel
def _reset(plan: FlatPlan, ascent: Ascent) -> None:
    legs, arcs = ascent.leg, ascent.arc
    for arc in range(len(arcs)):
        arcs[arc, _GAIN] = ascent.step_size[arc]
        arcs[arc, _LAST] = arcs[arc, _TREND] = arcs[arc, _SQUARE] = 0.0
    for leg in range(plan.legs):
        legs[leg, _GAIN], legs[leg, _MEAN_TOLL] = ascent.step_size[plan.arc[leg]], plan.toll[leg]
        legs[leg, _LAST] = legs[leg, _TREND] = legs[leg, _SLOW_TREND] = legs[leg, _SQUARE] = 0.0
