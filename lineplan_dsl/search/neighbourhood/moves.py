"""Ways to change a plan a little. Each edits a trial and says whether it could."""

import numpy as np

from lineplan_dsl.assignment.flat_plan import FlatPlan
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.search.neighbourhood.draws import RandomState, one_of, uniform
from lineplan_dsl.search.neighbourhood.kinds import (
    ADD,
    DROP,
    INCREASE,
    REPLACE,
    RESHAPE,
    SHIFT,
    SPLIT,
    SWAP_SEGMENTS,
    SWAP_TAILS,
    TAKE_TAIL,
)
from lineplan_dsl.search.neighbourhood.new_lines import line_with_key
from lineplan_dsl.search.neighbourhood.pool import Pool
from lineplan_dsl.search.neighbourhood.shaping import NOTHING, REFUSED
from lineplan_dsl.search.neighbourhood.trial import (
    A_STEP,
    ALL,
    EACH_ITS_OWN,
    SIMILAR_LINES,
    Trial,
    add_up,
    change_frequency,
    exchange,
)

_MOST_STEPS = 60  # by which one move raises a frequency


@lean_kernel
def apply_move(kind: int, position: int, trial: Trial) -> bool:
    """Make a random move of this kind, on the line at `position` in the trial's band."""
    state, pool, table, plan = (
        trial.random_state,
        trial.pool,
        trial.pool.table,
        trial.plan.bands[trial.band],
    )
    gone, other_gone, new, other_new, amount = NOTHING, NOTHING, NOTHING, NOTHING, A_STEP
    if kind == ADD and pool.listed < len(pool.key) and uniform(state) < 0.5:
        new = trial.make_line(ADD, 0, NOTHING)
    elif kind == ADD:
        new = _random_line(state, pool)
    elif kind == INCREASE:
        source = _this_band_or_another(trial)
        new = source.line[position % source.lines] if source.lines else REFUSED
    elif plan.lines == 0:
        return False
    else:
        gone, amount = plan.line[position], ALL if uniform(state) < 0.5 else A_STEP
        entry = table.first[gone] + one_of(table.last[gone] + 1 - table.first[gone], state)
        other, other_entry = gone, entry
        if kind in (SWAP_TAILS, SWAP_SEGMENTS, TAKE_TAIL, SHIFT):
            source = plan if kind < TAKE_TAIL else _this_band_or_another(trial)
            other, other_entry = _crossing_line(gone, table.station[entry], source, trial, pool)
            if other < 0:
                return False
        if kind in (SWAP_TAILS, SWAP_SEGMENTS):
            other_gone = other
            # Or what is left of the more frequent one would be a further route, between levels.
            if amount == ALL and (trial.in_all_bands or len(pool.allowed)) and uniform(state) < 0.7:
                amount = EACH_ITS_OWN
        if kind == REPLACE:
            new = _similar_line(gone, trial, pool)
        elif kind == SHIFT:
            new = other
        elif kind == SWAP_TAILS and min(table.turnaround[gone], table.turnaround[other]) >= 0:
            new, other_new = _swap_loops(gone, entry, other, other_entry, trial, pool)
            if REFUSED in (new, other_new) or new in (gone, other_gone):
                return False
        elif kind != DROP:
            _cut_pieces(kind, gone, entry, other, other_entry, trial, pool)
            for side in range(2 if other_gone >= 0 or kind == SPLIT else 1):
                made = trial.make_line(kind, side, other_gone if side else gone)
                if made == REFUSED or (made >= 0 and made in (gone, other_gone)):
                    return False
                new, other_new = made, new
    return new != REFUSED and exchange(trial, amount, gone, other_gone, new, other_new)


@lean_kernel
def fill(position: int, trial: Trial) -> bool:
    """A line may pay only when it is frequent, and then no single step leads there."""
    state, pool, band = trial.random_state, trial.pool, trial.band
    plan, line, steps = trial.plan.bands[band], _random_line(state, pool), 0
    if plan.lines and uniform(state) < 0.5:
        line = plan.line[one_of(plan.lines, state)]
    if plan.lines and uniform(state) < 0.5:
        change_frequency(trial, band, plan.line[position], -plan.frequency[position])
    while line >= 0 and steps < _MOST_STEPS and change_frequency(trial, band, line, pool.step):
        add_up(trial, trial.plan)
        if trial.totals[band] > pool.greatest[band] + TOLERANCE / 2:
            change_frequency(trial, band, line, -pool.step)
            break
        steps += 1
    return steps > 0


@lean_kernel
def _this_band_or_another(trial: Trial) -> FlatPlan:
    """To take a line from, so that routes spread from band to band."""
    bands, state = trial.plan.bands, trial.random_state
    return bands[
        one_of(len(bands), state) if len(bands) > 1 and uniform(state) < 0.5 else trial.band
    ]


@lean_kernel
def _swap_loops(
    ring: int, entry: int, other: int, other_entry: int, trial: Trial, pool: Pool
) -> tuple[int, int]:
    """The tails of a ring are its two loops from a station, of which one may be empty."""
    swapped = _loop_key(ring, entry, trial, pool) ^ _loop_key(other, other_entry, trial, pool)
    return _ring_of(pool.key[ring] ^ swapped, pool), _ring_of(pool.key[other] ^ swapped, pool)


@lean_kernel
def _loop_key(ring: int, entry: int, trial: Trial, pool: Pool) -> int:
    table, key, is_inside = pool.table, 0, False
    for each in range(table.first[ring], table.last[ring]):
        is_inside ^= table.station[each] == table.station[entry]
        key ^= trial.shaper.path.key[table.arc[each]] * is_inside
    key = 0 if is_inside else key
    return int(key ^ pool.key[ring] if uniform(trial.random_state) < 0.5 else key)


@lean_kernel
def _ring_of(key: int, pool: Pool) -> int:
    line = line_with_key(key, pool)
    return NOTHING if key == 0 else line if line >= 0 else REFUSED


@lean_kernel
def _cut_pieces(
    kind: int, line: int, entry: int, other: int, other_entry: int, trial: Trial, pool: Pool
) -> None:
    """The stretches of which the new lines consist. The two entries are at one station."""
    table, state, path = pool.table, trial.random_state, trial.shaper.path
    start, end = table.first[line], table.last[line]
    other_start, other_end = table.first[other], table.last[other]
    until, other_until = end, other_end
    if kind == SWAP_SEGMENTS:
        until, other_until = _second_crossing(line, other, state, pool)
        if until < entry:
            entry, until, other_entry, other_until = until, entry, other_until, other_entry
    is_opposed = other_until < other_entry if kind == SWAP_SEGMENTS else uniform(state) < 0.5
    if is_opposed and path.two_way:
        other_start, other_end = other_end, other_start
    if kind in (SWAP_TAILS, TAKE_TAIL):
        other_until = other_end
    pieces = start, entry, other_entry, other_until, until, end
    other_pieces = other_start, other_entry, entry, until, other_until, other_end
    if kind == TAKE_TAIL and uniform(state) < 0.5:
        pieces = other_pieces
    elif kind == SPLIT:
        pieces, other_pieces = (start, entry, 0, 0, 0, 0), (entry, end, 0, 0, 0, 0)
    elif kind == RESHAPE:
        pieces = start, end, 0, 0, 0, 0
    elif kind > RESHAPE:
        if path.two_way and uniform(state) < 0.5:
            start, end = end, start
        pieces = start, entry, entry, end, 0, 0
    for index in range(6):
        trial.shaper.pieces[0, index], trial.shaper.pieces[1, index] = (
            pieces[index],
            other_pieces[index],
        )


@lean_kernel
def _random_line(state: RandomState, pool: Pool) -> int:
    """A listed line through a random station; often a cheap one, as those are rare in a pool."""
    station, table = one_of(len(pool.first_calling) - 1, state), pool.table
    begin, end = pool.first_calling[station], pool.first_calling[station + 1]
    chosen, least = REFUSED, np.inf
    for _ in range(min(end - begin, int(32 ** uniform(state)))):
        line = pool.calling[begin + one_of(end - begin, state)]
        if table.variable_cost[line] < least:
            chosen, least = line, table.variable_cost[line]
    return chosen


@lean_kernel
def _crossing_line(
    own: int, station: int, plan: FlatPlan, trial: Trial, pool: Pool
) -> tuple[int, int]:
    """Another line of the plan that calls at the station, and its entry there."""
    for attempt in range(2 * plan.lines):  # at random, and if that finds none, in turn
        position = (
            one_of(plan.lines, trial.random_state) if attempt < plan.lines else attempt - plan.lines
        )
        line = plan.line[position]
        if line == own:
            continue
        for entry in range(pool.table.first[line], pool.table.last[line] + 1):
            if pool.table.station[entry] == station:
                return line, entry
    return -1, -1


@lean_kernel
def _second_crossing(line: int, other: int, state: RandomState, pool: Pool) -> tuple[int, int]:
    """The entries of both lines at a random station that they share."""
    table, found, chosen = pool.table, 0, (0, 0)
    for entry in range(table.first[line], table.last[line] + 1):
        for other_entry in range(table.first[other], table.last[other] + 1):
            if table.station[entry] == table.station[other_entry]:
                found += 1
                if uniform(state) * found < 1:
                    chosen = entry, other_entry
    return chosen


@lean_kernel
def _similar_line(line: int, trial: Trial, pool: Pool) -> int:
    """One of the listed lines that share most stops with this one, the closer the likelier."""
    first, shared, row = pool.table.first, trial.shared_stops, line * SIMILAR_LINES
    if line >= pool.listed:
        return REFUSED
    if trial.similar_count[line] < 0:
        for entry in range(first[line], first[line + 1]):
            station = pool.table.station[entry]
            for call in range(pool.first_calling[station], pool.first_calling[station + 1]):
                shared[pool.calling[call]] += 1
        count = 0
        for other in range(len(shared)):
            if shared[other] and other != line:
                stops = first[line + 1] - first[line] + first[other + 1] - first[other]
                distance = 1 - shared[other] / max(1, stops - shared[other])
                distance += 1e-6 * uniform(trial.random_state)
                rank = count
                while rank > 0 and trial.distance[rank - 1] > distance:
                    if rank < SIMILAR_LINES:
                        trial.distance[rank] = trial.distance[rank - 1]
                        trial.similar[row + rank] = trial.similar[row + rank - 1]
                    rank -= 1
                if rank < SIMILAR_LINES:
                    trial.distance[rank], trial.similar[row + rank] = distance, other
                    count = min(count + 1, SIMILAR_LINES)
            shared[other] = 0
        trial.similar_count[line] = count
    if trial.similar_count[line] == 0:
        return REFUSED
    rank = int(uniform(trial.random_state) ** 2 * trial.similar_count[line])
    return int(trial.similar[row + rank])
