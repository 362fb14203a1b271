"""By how much a move will change a plan's value, from the changed lines alone.

It is one step of policy iteration. Each station of those lines gets a new label, as if all other
labels stayed, and the difference counts for everybody who waits there now. That is neither a bound
nor exact, but its cost does not grow with the plan, so it can pick the moves worth evaluating.
"""

import numpy as np

from lineplan_dsl.assignment.flat_plan import FlatPlan
from lineplan_dsl.assignment.router import Forecaster, Router, ride_leg
from lineplan_dsl.assignment.strategies.scan import StrategyScan, assign_strategies, top_layer
from lineplan_dsl.networks.runs import may_alight, may_board
from lineplan_dsl.runtime import simd
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.runtime.simd import Vectors
from lineplan_dsl.runtime.structs import Bound, Struct

_SOME_FREQUENCY = 1e-3  # less is what rounding leaves of a sum
_STRANDED = 1.0  # mean journeys: what it costs to lose the last attractive line
# Rows of `Forecast.known` for each label. The first three are the router's; `_PAID` is what its
# `_WAITING` passengers pay from there, and `_AT_WORST` what they would with no line.
_LABEL, _FREQUENCY, _WEIGHTED, _WAITING, _PAID, _AT_WORST, _KNOWN = range(7)
# Rows of `Forecast.sums` for each station: over the lines that stay, then with the new attractive
# ones too, and the label with the best single new line.
_STAYING, _STAYING_WEIGHTED, _ALL, _ALL_WEIGHTED, _WITH_ONE, _SUMS = range(6)


class Forecast(Struct):
    scan: StrategyScan
    value: Bound[[FlatPlan], float]  # the router's, like the next
    assign: Bound[[FlatPlan], None]
    known: Vectors  # of the current plan
    has_waiting: Flags  # by label: most have nobody, and then count for nothing
    sums: Vectors  # scratch, like the rest
    changed: Ints  # positions of lines: in the current plan, and then in the candidate
    departures: Floats  # that each of those gains
    touched: Ints  # stations
    is_touched: Ints


def strategy_forecaster(router: Router, plan: FlatPlan) -> Forecaster:
    scan = router.value.owner
    assert isinstance(scan, StrategyScan)
    stations, width = scan.demand.stations, scan.label.width
    forecast = Forecast(
        scan,
        router.value,
        Bound(assign_strategies, scan, plan),
        known=simd.zeros(_KNOWN * 2 * scan.scale.blocks * stations, width, np.float32),
        has_waiting=np.zeros(2 * scan.scale.blocks * stations, bool),
        sums=simd.zeros(_SUMS * stations, width, np.float32),
        changed=np.zeros(2 * len(plan.line), np.int64),
        departures=np.zeros(2 * len(plan.line)),
        touched=np.zeros(stations, np.int64),
        is_touched=np.zeros(stations, np.int64),
    )
    return Forecaster(Bound(prepare, forecast, plan), Bound(forecast_change, forecast, plan, plan))


@lean_kernel
def prepare(forecast: Forecast, plan: FlatPlan) -> None:
    """Forecasts are for moves from this plan, at its tolls."""
    scan = forecast.scan
    forecast.value(plan)
    scan.counts_boarders = True
    forecast.assign(plan)
    scan.counts_boarders = False
    demand, known, nobody = scan.demand, forecast.known, simd.repeat(scan.label, 0)
    stranded = simd.repeat(known, _STRANDED * scan.scale.journey)
    pairs, top = scan.scale.blocks * demand.stations, top_layer(demand)
    for row in range((top + 1) * pairs):
        label, waiting = simd.load(scan.label, row), simd.load(scan.boarders, row)
        simd.store(scan.boarders, row, nobody)
        paid, at_worst = label, simd.add(label, simd.where_below(nobody, waiting, stranded))
        if row >= top * pairs:  # those who stay home or walk away may be won over
            boards = simd.below(nobody, waiting)
            otherwise = simd.minimum(label, simd.load(demand.unserved, row - top * pairs))
            waiting = simd.choose(boards, waiting, simd.load(demand.passengers, row - top * pairs))
            paid = simd.choose(boards, paid, otherwise)
            at_worst = simd.choose(boards, at_worst, otherwise)
        forecast.has_waiting[row] = simd.dot(waiting, simd.repeat(known, 1)) > 0
        simd.store(known, _KNOWN * row + _LABEL, label)
        simd.store(known, _KNOWN * row + _FREQUENCY, simd.load(scan.frequency, row))
        simd.store(known, _KNOWN * row + _WEIGHTED, simd.load(scan.weighted, row))
        simd.store(known, _KNOWN * row + _WAITING, waiting)
        simd.store(known, _KNOWN * row + _PAID, paid)
        simd.store(known, _KNOWN * row + _AT_WORST, at_worst)


@lean_kernel
def forecast_change(forecast: Forecast, current: FlatPlan, candidate: FlatPlan) -> float:
    """In passenger minutes, at the candidate's first tolls."""
    (lost, count), scan = _list_changes(current, candidate, forecast), forecast.scan
    known, sums, touched, change = forecast.known, forecast.sums, 0, 0.0
    for index in range(count):
        plan = current if index < lost else candidate
        position, departures = forecast.changed[index], forecast.departures[index]
        for slot in range(plan.first[position], plan.first[position + 1]):
            toll = plan.toll[slot] + plan.toll[slot + plan.back] * scan.scale.two_way
            change -= toll * plan.seats[slot] * departures / plan.frequency[position]
            if not forecast.is_touched[plan.station[slot]]:
                forecast.is_touched[plan.station[slot]] = 1
                forecast.touched[touched], touched = plan.station[slot], touched + 1

    minutes, stations = simd.repeat(known, 0), scan.demand.stations
    for block in range((top_layer(scan.demand) + 1) * scan.scale.blocks):
        for stop in forecast.touched[:touched]:
            if not forecast.has_waiting[block * stations + stop]:
                continue
            row, at = _KNOWN * (block * stations + stop), _SUMS * stop
            for own, theirs in ((_STAYING, _FREQUENCY), (_STAYING_WEIGHTED, _WEIGHTED)):
                simd.store(sums, at + own, simd.load(known, row + theirs))
                simd.store(sums, at + own + _ALL, simd.load(known, row + theirs))
            simd.store(sums, at + _WITH_ONE, simd.load(known, row + _AT_WORST))
        for index in range(count):
            plan = current if index < lost else candidate
            _scan_line(plan, forecast.changed[index], forecast.departures[index], block, forecast)
        for stop in forecast.touched[:touched]:
            if not forecast.has_waiting[block * stations + stop]:
                continue
            row, at = _KNOWN * (block * stations + stop), _SUMS * stop
            label = simd.divide(simd.load(sums, at + _ALL_WEIGHTED), simd.load(sums, at + _ALL))
            has_lines = simd.below(simd.repeat(sums, _SOME_FREQUENCY), simd.load(sums, at + _ALL))
            with_one = simd.load(sums, at + _WITH_ONE)
            label = simd.choose(has_lines, simd.minimum(label, with_one), with_one)
            more = simd.subtract(label, simd.load(known, row + _PAID))
            minutes = simd.add_product(minutes, more, simd.load(known, row + _WAITING))
    for stop in forecast.touched[:touched]:
        forecast.is_touched[stop] = 0
    return change + float(simd.dot(minutes, simd.repeat(known, 1)))


@lean_kernel
def _list_changes(current: FlatPlan, candidate: FlatPlan, forecast: Forecast) -> tuple[int, int]:
    """How many lines lose departures, and how many change. Moves keep the lines in order."""
    changed, gained, count, lost = forecast.changed, forecast.departures, 0, 0
    for sign in (-1, 1):
        lost, new = count, 0
        for old in range(current.lines):
            stays = new < candidate.lines and candidate.line[new] == current.line[old]
            departures = (candidate.frequency[new] if stays else 0) - current.frequency[old]
            if departures * sign > 0:
                changed[count], gained[count] = old if sign < 0 else new, departures
                count += 1
            new += stays
    for added in range(new, candidate.lines):
        changed[count], gained[count] = added, candidate.frequency[added]
        count += 1
    return lost, count


@lean_kernel
def _scan_line(
    plan: FlatPlan, position: int, departures: float, block: int, forecast: Forecast
) -> None:
    """Enter a line's gain or loss in the sums of its stations. Blocks run on through the layers."""
    known, sums, scan, runs = forecast.known, forecast.sums, forecast.scan, plan.runs
    stations, aboard = scan.demand.stations, simd.repeat(known, np.inf)
    rows, changing = block * stations, block % scan.scale.blocks * stations
    boarding, frequency = simd.repeat(known, scan.demand.boarding), simd.repeat(known, departures)
    for run in range(runs.first[position + 1] - 1, runs.first[position] - 1, -1):
        slot, step = runs.end[run], runs.step[run]
        while slot != runs.start[run]:
            onward = simd.load(known, _KNOWN * (changing + plan.station[slot]))
            onward = onward if may_alight(plan.call[slot], step) else simd.repeat(known, np.inf)
            slot -= step
            leg = slot + runs.shift[run]
            ride = simd.repeat(known, plan.ride[leg] + plan.toll[leg])
            aboard, _ = ride_leg(aboard, onward, boarding, ride)
            is_boarded = runs.frequency[run] > 0 and may_board(plan.call[slot], step)
            if not (is_boarded and forecast.has_waiting[rows + plan.station[slot]]):
                continue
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
        aboard = simd.add(aboard, simd.repeat(known, runs.stay[run]))
