"""By how much a move will change a plan's value, from the changed lines alone.

It is one step of policy iteration. Each station of those lines gets a new label, as if all other
labels stayed, and the difference counts for everybody who waits there now. That is neither a bound
nor exact, but its cost does not grow with the plan, so it can pick the moves worth evaluating.
"""

from typing import NamedTuple

import numpy as np

from lineplan_dsl.assignment.flat_plan import BACK, LINES, FlatPlan
from lineplan_dsl.assignment.strategies.scan import StrategyRouter, carry_passengers, top_layer
from lineplan_dsl.runtime import simd
from lineplan_dsl.runtime.arrays import Ints
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.runtime.simd import Vectors

_UNREACHED = 1e20
_STRANDED = 1.0  # mean journeys: what it costs to lose the last attractive line
# Rows of `Forecast.known` for each label. The first three are the router's; `_PAID` is what its
# `_WAITING` passengers pay from there, and `_AT_WORST` what they would with no line.
_LABEL, _FREQUENCY, _WEIGHTED, _WAITING, _PAID, _AT_WORST, _KNOWN = range(7)
# Rows of `Forecast.sums` for each station: over the lines that stay, then with the new attractive
# ones too, and the label with the best single new line.
_STAYING, _STAYING_WEIGHTED, _ALL, _ALL_WEIGHTED, _WITH_ONE, _SUMS = range(6)


class Forecast(NamedTuple):
    known: Vectors  # of the current plan
    boarders: Vectors  # scratch, like the rest
    sums: Vectors
    changes: Ints  # rows of a position in the plan, and departures; the current plan's come first
    touched: Ints  # stations
    is_touched: Ints


def new_forecast(router: StrategyRouter, plan: FlatPlan) -> Forecast:
    stations, width = router.demand.stations, len(router.demand.destination) // router.scale.blocks
    labels = 2 * router.scale.blocks * stations
    return Forecast(
        known=simd.zeros(_KNOWN * labels, width, np.float32),
        boarders=simd.zeros(labels, width, np.float32),
        sums=simd.zeros(_SUMS * stations, width, np.float32),
        changes=np.zeros((2 * len(plan.line), 2), np.int64),
        touched=np.zeros(stations, np.int64),
        is_touched=np.zeros(stations, np.int64),
    )


@lean_kernel
def look_at(plan: FlatPlan, router: StrategyRouter, forecast: Forecast) -> None:
    """Forecasts are for moves from this plan, at its tolls."""
    router.value(plan)
    carry_passengers(plan, router, forecast.boarders)
    demand, known, nobody = router.demand, forecast.known, simd.repeat(router.label, 0)
    stranded = simd.repeat(known, _STRANDED * router.scale.journey)
    pairs, top = router.scale.blocks * demand.stations, top_layer(demand)
    for row in range((top + 1) * pairs):
        label, waiting = simd.load(router.label, row), simd.load(forecast.boarders, row)
        simd.store(forecast.boarders, row, nobody)
        paid, at_worst = label, simd.add(label, simd.where_below(nobody, waiting, stranded))
        if row >= top * pairs:  # those who stay home or walk away may be won over
            boards = simd.below(nobody, waiting)
            otherwise = simd.minimum(label, simd.load(demand.unserved, row - top * pairs))
            waiting = simd.choose(boards, waiting, simd.load(demand.passengers, row - top * pairs))
            paid = simd.choose(boards, paid, otherwise)
            at_worst = simd.choose(boards, at_worst, otherwise)
        simd.store(known, _KNOWN * row + _LABEL, label)
        simd.store(known, _KNOWN * row + _FREQUENCY, simd.load(router.frequency, row))
        simd.store(known, _KNOWN * row + _WEIGHTED, simd.load(router.weighted, row))
        simd.store(known, _KNOWN * row + _WAITING, waiting)
        simd.store(known, _KNOWN * row + _PAID, paid)
        simd.store(known, _KNOWN * row + _AT_WORST, at_worst)


@lean_kernel
def forecast_change(
    current: FlatPlan, candidate: FlatPlan, router: StrategyRouter, forecast: Forecast
) -> float:
    """In passenger minutes, at the candidate's first tolls."""
    lost, count = _list_changes(current, candidate, forecast.changes)
    known, sums, touched, change = forecast.known, forecast.sums, 0, 0.0
    for index in range(count):
        plan, (position, departures) = (
            current if index < lost else candidate,
            forecast.changes[index],
        )
        for slot in range(plan.first[position], plan.first[position + 1]):
            toll = plan.toll[slot] + plan.toll[slot + plan.size[BACK]] * router.scale.two_way
            change -= toll * plan.seats[slot] * departures / plan.frequency[position]
            if not forecast.is_touched[plan.station[slot]]:
                forecast.is_touched[plan.station[slot]] = 1
                forecast.touched[touched], touched = plan.station[slot], touched + 1

    minutes, stations = simd.repeat(known, 0), router.demand.stations
    for block in range((top_layer(router.demand) + 1) * router.scale.blocks):
        for stop in forecast.touched[:touched]:
            row, at = _KNOWN * (block * stations + stop), _SUMS * stop
            for own, theirs in ((_STAYING, _FREQUENCY), (_STAYING_WEIGHTED, _WEIGHTED)):
                simd.store(sums, at + own, simd.load(known, row + theirs))
                simd.store(sums, at + own + _ALL, simd.load(known, row + theirs))
            simd.store(sums, at + _WITH_ONE, simd.load(known, row + _AT_WORST))
        for index in range(count):
            plan = current if index < lost else candidate
            _scan(
                plan,
                forecast.changes[index, 0],
                forecast.changes[index, 1],
                block,
                router,
                forecast,
            )
        for stop in forecast.touched[:touched]:
            row, at = _KNOWN * (block * stations + stop), _SUMS * stop
            label = simd.divide(simd.load(sums, at + _ALL_WEIGHTED), simd.load(sums, at + _ALL))
            has_lines = simd.below(simd.repeat(sums, 0.5), simd.load(sums, at + _ALL))
            with_one = simd.load(sums, at + _WITH_ONE)
            label = simd.choose(has_lines, simd.minimum(label, with_one), with_one)
            more = simd.subtract(label, simd.load(known, row + _PAID))
            minutes = simd.add_product(minutes, more, simd.load(known, row + _WAITING))
    for stop in forecast.touched[:touched]:
        forecast.is_touched[stop] = 0
    return change + float(simd.dot(minutes, simd.repeat(known, 1)))


@lean_kernel
def _list_changes(current: FlatPlan, candidate: FlatPlan, changes: Ints) -> tuple[int, int]:
    """How many lines lose departures, and how many change. Moves keep the lines in order."""
    count = lost = 0
    for sign in (-1, 1):
        lost, new = count, 0
        for old in range(current.size[LINES]):
            stays = new < candidate.size[LINES] and candidate.line[new] == current.line[old]
            departures = (candidate.frequency[new] if stays else 0) - current.frequency[old]
            if departures * sign > 0:
                changes[count, 0], changes[count, 1] = old if sign < 0 else new, departures
                count += 1
            new += stays
    for added in range(new, candidate.size[LINES]):
        changes[count, 0], changes[count, 1] = added, candidate.frequency[added]
        count += 1
    return lost, count


@lean_kernel
def _scan(
    plan: FlatPlan,
    position: int,
    departures: int,
    block: int,
    router: StrategyRouter,
    forecast: Forecast,
) -> None:
    """Enter a line's gain or loss in the sums of its stations. Blocks run on through the layers."""
    known, sums, stations = forecast.known, forecast.sums, router.demand.stations
    rows, changing = block * stations, block % router.scale.blocks * stations
    boarding, frequency = simd.repeat(known, router.demand.boarding), simd.repeat(known, departures)
    first, last = plan.first[position], plan.first[position + 1] - 1
    slot, end, step, shift = last, first, -1, 0
    for _ in range(2 if router.scale.two_way else 1):
        aboard = simd.repeat(known, _UNREACHED)
        if plan.turnaround[position] >= 0:  # once round first, for those who stay aboard
            for here in range(slot, end, step):
                onward = simd.load(known, _KNOWN * (changing + plan.station[here]))
                ride = simd.repeat(
                    known, plan.ride[here + step + shift] + plan.toll[here + step + shift]
                )
                aboard = simd.add(simd.minimum(simd.add(onward, boarding), aboard), ride)
            aboard = simd.add(aboard, simd.repeat(known, plan.turnaround[position]))
        while slot != end:
            onward = simd.load(known, _KNOWN * (changing + plan.station[slot]))
            slot += step
            ride = simd.repeat(known, plan.ride[slot + shift] + plan.toll[slot + shift])
            aboard = simd.add(simd.minimum(simd.add(onward, boarding), aboard), ride)
            at, label = _SUMS * plan.station[slot], _KNOWN * (rows + plan.station[slot])
            attractive = simd.where_below(aboard, simd.load(known, label), frequency)
            staying = simd.load(sums, at + _STAYING)
            weighted = simd.load(sums, at + _STAYING_WEIGHTED)
            if departures < 0:
                simd.store(sums, at + _STAYING, simd.add(staying, attractive))
                simd.store(
                    sums, at + _STAYING_WEIGHTED, simd.add_product(weighted, aboard, attractive)
                )
            else:
                total = simd.add_product(weighted, aboard, frequency)
                alone = simd.divide(total, simd.add(staying, frequency))
                simd.store(
                    sums, at + _WITH_ONE, simd.minimum(alone, simd.load(sums, at + _WITH_ONE))
                )
            simd.store(sums, at + _ALL, simd.add(simd.load(sums, at + _ALL), attractive))
            weighted = simd.add_product(simd.load(sums, at + _ALL_WEIGHTED), aboard, attractive)
            simd.store(sums, at + _ALL_WEIGHTED, weighted)
        slot, end, step, shift = first, last, 1, plan.size[BACK] - 1
