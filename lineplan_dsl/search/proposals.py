"""From the current plan to a candidate, and what that costs and which rules it breaks."""

from typing import NamedTuple

import numpy as np

from lineplan_dsl.assignment.flat_plan import LINES, FlatPlan
from lineplan_dsl.problem.arcs import forward
from lineplan_dsl.problem.constraints import BUDGET, TOLERANCE
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.search import moves
from lineplan_dsl.search.draws import one_of, uniform
from lineplan_dsl.search.moves import Trial, apply_move, change_frequency
from lineplan_dsl.search.new_lines import SPARE, NewLines, forget_unheld
from lineplan_dsl.search.pool import Pool

_RECOMBINE, _RESTORE = 12, 13
# How often each is drawn: from a pool, where swaps often find no line and then cost nothing; and
# with free lines.
_ODDS = {
    moves.SWAP_TAILS: (50, 30),
    moves.SWAP_SEGMENTS: (15, 25),
    moves.TAKE_TAIL: (0, 4),
    moves.SPLIT: (1, 1),
    moves.RESHAPE: (0, 20),
    moves.REROUTE: (0, 20),
    moves.REVERSE: (0, 20),
    moves.REPLACE: (20, 2),
    moves.SHIFT: (2, 2),
    moves.ADD: (3, 2),
    moves.DROP: (4, 2),
    moves.RAISE: (1, 1),
    _RECOMBINE: (4, 0),  # free lines would be drawn back to the donor's faster than they improve
    _RESTORE: (0, 0),
}
# Where all free lines are listed, any of them is one draw away.
_ODDS_AMONG_FEW = {moves.REPLACE: 30, moves.ADD: 10, moves.DROP: 10}
_ODDS_WITH_FEW_CHANGES = {_RESTORE: 30}
_TWO_MOVES, _FEW = 0.25, 0.05  # where one move may have to pay for the other, and elsewhere


class Plans(NamedTuple):
    current: FlatPlan
    candidate: FlatPlan
    challenger: FlatPlan  # may beat the best, but its value is not yet confirmed
    best: FlatPlan


class Proposer(NamedTuple):
    odds: Floats  # by move, cumulative
    two_moves: float  # the chance of a second
    donor: Ints  # the lines of another good plan, once for each departure; then -1
    start: Ints  # the lines of the start plan
    row_total: Floats  # by row of the constraints, for the trial last costed
    surplus: Ints  # scratch, by arc: departures gained
    held: Ints  # scratch, by line


def new_proposer(instance: Instance, pool: Pool, departures: int) -> Proposer:
    by_kind = {kind: odds[instance.free is not None] for kind, odds in _ODDS.items()}
    if instance.free and instance.free.all_in_pool:
        by_kind |= _ODDS_AMONG_FEW
    if any(rule.unchanged for rule in instance.rules):
        by_kind |= _ODDS_WITH_FEW_CHANGES
    start = instance.start or instance.unfit_start or Plan()
    odds = np.cumsum([by_kind[kind] for kind in sorted(by_kind)])
    return Proposer(
        odds / odds[-1],
        two_moves=_TWO_MOVES if instance.budget < np.inf or instance.minimises_cost else _FEW,
        donor=np.full(departures + 1, -1),
        start=np.array([instance.pool_index[line] for line in start.lines], np.int64),
        row_total=np.zeros(len(pool.constraints.least)),
        surplus=np.zeros(instance.network.arc_count + 2, np.int64),
        held=np.zeros(len(pool.key), np.int64),
    )


@lean_kernel
def make_room(new: NewLines, plans: Plans, proposer: Proposer, pool: Pool) -> None:
    """Forget the new lines that neither these plans nor the donor hold."""
    for plan in (plans.current, plans.challenger, plans.best):
        for position in range(plan.size[LINES]):
            proposer.held[plan.line[position]] = 1
    for line in proposer.donor:
        proposer.held[max(line, 0)] = 1
    forget_unheld(proposer.held, pool, new)


@lean_kernel
def _make_room_if_short(new: NewLines | None, plans: Plans, proposer: Proposer, pool: Pool) -> None:
    if new is None:
        return
    if new.vacant[0] < SPARE and pool.listed < len(pool.key):
        make_room(new, plans, proposer, pool)


@lean_kernel
def start_from(current: FlatPlan, trial: Trial) -> None:
    trial.size[LINES] = current.size[LINES]
    for position in range(current.size[LINES]):
        trial.line[position] = current.line[position]
        trial.frequency[position] = current.frequency[position]


@lean_kernel
def propose(plans: Plans, trial: Trial, proposer: Proposer, pool: Pool) -> None:
    """One move or two, the second often on a line that the first has made."""
    state = trial.random_state
    _make_room_if_short(trial.new_lines, plans, proposer, pool)
    start_from(plans.current, trial)
    wanted, made = 1 + (uniform(state) < proposer.two_moves), 0
    for _ in range(12):
        kind = _draw(proposer.odds, uniform(state))
        position = one_of(trial.size[LINES], state)
        if made and uniform(state) < 0.5:
            position = max(0, trial.size[LINES] - 1 - one_of(2, state))
        if kind == _RECOMBINE:
            made += _recombine(trial, proposer, pool)
        elif kind == _RESTORE:
            made += _restore(trial, proposer, pool) and uniform(state) < 0.2
        else:
            made += apply_move(kind, position, trial, pool)
        if made == wanted:
            break


@lean_kernel
def _draw(odds: Floats, roll: float) -> int:
    kind = 0
    while roll >= odds[kind]:
        kind += 1
    return kind


@lean_kernel
def _frequency_of(line: int, trial: Trial) -> int:
    for position in range(trial.size[LINES]):
        if trial.line[position] == line:
            return int(trial.frequency[position])
    return 0


@lean_kernel
def _recombine(trial: Trial, proposer: Proposer, pool: Pool) -> bool:
    """Take over a few lines from the donor plan, in place of those they overlap.

    After a random first line, each step takes the donor's line or drops the own line that best
    evens out the departures on all connections.
    """
    donor, surplus, table = proposer.donor, proposer.surplus, pool.table
    departures = 0
    while donor[departures] >= 0:
        departures += 1
    for arc in range(len(surplus)):
        surplus[arc] = 0
    for step in range(2 + int(7 * uniform(trial.random_state))):
        chosen, direction, best_fit = -1, 0, -np.inf
        for index in range(departures + (trial.size[LINES] if step else 0)):
            line = donor[index] if index < departures else trial.line[index - departures]
            sign, lacking = 1 if index < departures else -1, -_frequency_of(line, trial)
            for departure in range(departures):
                lacking += donor[departure] == line
            if lacking * sign <= 0:
                continue
            fit = uniform(trial.random_state)
            for entry in range(table.first[line], table.last[line] if step else 0):
                evens_out = sign * surplus[forward(table.arc[entry])] < 0
                fit += table.ride[entry] * (1.0 if evens_out else -0.3)
            if fit > best_fit:
                chosen, direction, best_fit = line, sign, fit
        if chosen < 0 or not change_frequency(trial, pool, chosen, direction):
            return step > 0
        for entry in range(table.first[chosen], table.last[chosen]):
            surplus[forward(table.arc[entry])] += direction
    return True


@lean_kernel
def _restore(trial: Trial, proposer: Proposer, pool: Pool) -> bool:
    """Undo a change: a dropped line of the start plan replaces the added one most like it.

    Where changes are limited, this makes room for another.
    """
    table, start, state = pool.table, proposer.start, trial.random_state
    dropped, found = -1, 0
    for line in start:
        if _frequency_of(line, trial) == 0:
            found += 1
            dropped = line if uniform(state) * found < 1 else dropped
    added, best_fit = -1, -1.0
    for position in range(trial.size[LINES]):
        line, is_added = trial.line[position], True
        for other in start:
            is_added &= other != line
        fit = uniform(state)
        for entry in range(table.first[line], table.last[line] * (is_added and found > 0)):
            for other_entry in range(table.first[dropped], table.last[dropped]):
                fit += table.station[entry] == table.station[other_entry]
        if is_added and fit > best_fit:
            added, best_fit = line, fit
    departures = max(1, _frequency_of(added, trial))
    if added >= 0:
        change_frequency(trial, pool, added, -departures)
    return change_frequency(trial, pool, dropped, departures) if found else added >= 0


@lean_kernel
def add_up(trial: Trial, proposer: Proposer, pool: Pool) -> tuple[int, int]:
    """Fill in the trial's row totals. Returns a hash of it, and its number of stops."""
    table, row_total = pool.constraints, proposer.row_total
    for row in range(len(row_total)):
        row_total[row] = 0.0
    key, stops = 1, 0
    for position in range(trial.size[LINES]):
        line, frequency = trial.line[position], trial.frequency[position]
        stops += pool.table.last[line] + 1 - pool.table.first[line]
        identity = line if line < pool.listed else pool.key[line]
        mixed = (identity * 1_000_003 + frequency) * 0x5851F42D4C957F2D
        key += (mixed ^ (mixed >> 29)) * 0x2545F4914F6CDD1D
        for entry in range(table.first[line], table.end[line]):
            added = table.per_line[entry] + table.per_departure[entry] * frequency
            row_total[table.row[entry]] += added
    return key ^ (key >> 32), stops


@lean_kernel
def keeps_rules(proposer: Proposer, pool: Pool) -> bool:
    """Every row but the budget."""
    table, allowed = pool.constraints, True
    for row in range(BUDGET + 1, len(proposer.row_total)):
        total = proposer.row_total[row]
        allowed &= table.least[row] - TOLERANCE / 2 <= total <= table.greatest[row] + TOLERANCE / 2
    return allowed
