"""Ways to change a plan a little. Each edits a trial and says whether it could."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from lineplan_dsl.assignment.flat_plan import LINES, FlatPlan
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.search.draws import RandomState, one_of, random_state, uniform
from lineplan_dsl.search.new_lines import NewLines, line_along, line_with_key
from lineplan_dsl.search.paths import (
    KEY,
    LEGS,
    LinePath,
    begin_anywhere,
    begin_at,
    fit,
    flip,
    follow,
    make_detour,
    shorten,
)
from lineplan_dsl.search.pool import Pool

# The first row make paths; from `RESHAPE` on, of one line's own stops and new ones.
SWAP_TAILS, SWAP_SEGMENTS, TAKE_TAIL, SPLIT, RESHAPE, REROUTE, REVERSE = range(7)
REPLACE, SHIFT, ADD, DROP, RAISE = range(7, 12)
_SIMILAR_LINES = 64
_DETOUR_TURNS = 4
_MISFIT = 8  # stops
_STAYS_LONGEST = 0.97  # the chance that a line with the most stops allowed is grown to them again
_NOTHING, _REFUSED = -1, -2  # in place of a line


class Trial(NamedTuple):
    """The lines and frequencies of a candidate, shared with its `FlatPlan`, and scratch space."""

    size: Ints
    line: Ints
    frequency: Ints
    random_state: RandomState
    path: LinePath
    new_lines: NewLines | None
    pieces: Ints  # for each of two new lines, three stretches: from a table entry to another
    similar: NDArray[np.int32]  # by listed line, most similar first; found when first needed
    similar_count: Ints  # -1 until then
    shared_stops: Ints  # scratch, by listed line
    distance: Floats  # scratch, by rank of similarity


def new_trial(
    plan: FlatPlan, pool: Pool, path: LinePath, new_lines: NewLines | None, seed: int
) -> Trial:
    return Trial(
        *plan[:3],
        random_state(seed),
        path,
        new_lines,
        pieces=np.zeros((2, 6), np.int64),
        similar=np.zeros(pool.listed * _SIMILAR_LINES, np.int32),
        similar_count=np.full(pool.listed, -1),
        shared_stops=np.zeros(pool.listed, np.int64),
        distance=np.zeros(_SIMILAR_LINES + 1),
    )


@lean_kernel
def apply_move(kind: int, position: int, trial: Trial, pool: Pool) -> bool:
    """Make a random move of this kind, on the line at `position` if it needs one."""
    state, table = trial.random_state, pool.table
    gone, other_gone, new, other_new, departures = _NOTHING, _NOTHING, _NOTHING, _NOTHING, 1
    if kind == ADD and pool.listed < len(pool.key) and uniform(state) < 0.5:
        new = _grow_line(trial.new_lines, trial, pool)
    elif kind == ADD:
        new = _random_line(state, pool)
    elif trial.size[LINES] == 0:
        return False
    elif kind == RAISE:
        new = trial.line[position]
    else:
        gone = trial.line[position]
        departures = trial.frequency[position] if uniform(state) < 0.5 else 1
        entry = table.first[gone] + one_of(table.last[gone] + 1 - table.first[gone], state)
        other, other_entry = position, entry
        if kind in (SWAP_TAILS, SWAP_SEGMENTS, TAKE_TAIL, SHIFT):
            other, other_entry = _crossing_line(position, table.station[entry], trial, pool)
            if other < 0:
                return False
        if kind in (SWAP_TAILS, SWAP_SEGMENTS):
            other_gone = trial.line[other]
            departures = min(departures, trial.frequency[other])
        if kind == REPLACE:
            new = _similar_line(gone, trial, pool)
        elif kind == SHIFT:
            new = trial.line[other]
        elif kind == SWAP_TAILS and min(table.turnaround[gone], table.turnaround[other_gone]) >= 0:
            new, other_new = _swap_loops(gone, entry, other_gone, other_entry, trial, pool)
            if _REFUSED in (new, other_new) or new in (gone, other_gone):
                return False
        elif kind != DROP:
            _cut_pieces(kind, gone, entry, trial.line[other], other_entry, trial, pool)
            for side in range(2 if other_gone >= 0 or kind == SPLIT else 1):
                made = _make_line(kind, side, other_gone if side else gone, trial, pool)
                if made == _REFUSED or (made >= 0 and made in (gone, other_gone)):
                    return False
                new, other_new = made, new
    if new == _REFUSED:
        return False
    for changed, step in ((gone, -1), (other_gone, -1), (new, 1), (other_new, 1)):
        if changed >= 0 and not change_frequency(trial, pool, changed, step * departures):
            return False
    return True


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
        key ^= trial.path.arcs[table.arc[each], KEY] * is_inside
    key = 0 if is_inside else key
    return int(key ^ pool.key[ring] if uniform(trial.random_state) < 0.5 else key)


@lean_kernel
def _ring_of(key: int, pool: Pool) -> int:
    line = line_with_key(key, pool)
    return _NOTHING if key == 0 else line if line >= 0 else _REFUSED


@lean_kernel
def _cut_pieces(
    kind: int, line: int, entry: int, other: int, other_entry: int, trial: Trial, pool: Pool
) -> None:
    """The stretches of which the new lines consist. The two entries are at one station."""
    table, state, path = pool.table, trial.random_state, trial.path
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
        trial.pieces[0, index], trial.pieces[1, index] = pieces[index], other_pieces[index]


@lean_kernel
def _make_line(kind: int, side: int, replaced: int, trial: Trial, pool: Pool) -> int:
    """From its pieces."""
    table, path, pieces = pool.table, trial.path, trial.pieces
    begin_at(path, table.station[pieces[side, 0]])
    for index in range(0, 2 if kind > RESHAPE else 6, 2):
        follow(path, table.arc, pieces[side, index], pieces[side, index + 1])
    if path.size[LEGS] == 0:
        return _NOTHING if kind < RESHAPE else _REFUSED
    if not _fit_if_free(trial.new_lines, kind, side, replaced, trial, pool):
        return _REFUSED
    line = line_along(path, pool, trial.new_lines)
    return line if line >= 0 else _REFUSED


@lean_kernel
def _fit_if_free(
    new: NewLines | None, kind: int, side: int, replaced: int, trial: Trial, pool: Pool
) -> bool:
    """Bring the path within the limits."""
    if new is None:
        return True
    table, state, path, pieces = pool.table, trial.random_state, trial.path, trial.pieces
    stops = 0
    was_longest = table.last[replaced] + 1 - table.first[replaced] == path.max_stops
    if kind > RESHAPE and not _bridge(kind, pieces[side, 2], pieces[side, 3], trial, pool):
        return False
    # The more that would be cut off or grown at random, the less likely the line is a gain.
    excess = path.size[LEGS] + 1 - path.max_stops
    was_longest &= kind != SPLIT
    if max(excess, -excess * was_longest) > one_of(max(_MISFIT, path.max_stops // 2), state):
        return False
    if kind >= RESHAPE and uniform(state) < 0.5:
        flip(path)
    if kind == RESHAPE:
        for _ in range(_a_few(state)):
            shorten(path)
        if uniform(state) < 0.5:
            flip(path)
        stops = path.size[LEGS] + 1 + _a_few(state)
    if was_longest and uniform(state) < _STAYS_LONGEST:
        stops = path.max_stops
    if path.size[LEGS] == 0:
        return False
    fit(path, stops, state)
    return True


@lean_kernel
def _grow_line(new: NewLines | None, trial: Trial, pool: Pool) -> int:
    """A short free line, anywhere."""
    if new is None:
        return _REFUSED
    begin_anywhere(trial.path, trial.random_state)
    fit(trial.path, 2 + _a_few(trial.random_state), trial.random_state)
    line = line_along(trial.path, pool, new)
    return line if line >= 0 else _REFUSED


@lean_kernel
def _bridge(kind: int, start: int, end: int, trial: Trial, pool: Pool) -> bool:
    """Lead the path by a new way to a stop after `start`, and on to `end`.

    To reverse, it first runs back from that stop to the one after `start`.
    """
    table, state, path, step = pool.table, trial.random_state, trial.path, np.sign(end - start)
    turns = one_of(_DETOUR_TURNS if kind == REROUTE else 2, state)
    skipped = step * (kind == REVERSE or (kind == REROUTE and turns == 0))
    joined = make_detour(path, table.station, start + skipped, end, turns, state)
    if joined < 0:
        return False
    if kind == REVERSE:
        follow(path, table.arc, joined, start + step)
        joined = make_detour(path, table.station, joined, end, one_of(2, state), state)
    if joined >= 0:
        follow(path, table.arc, joined, end)
    return True


@lean_kernel
def _a_few(state: RandomState) -> int:
    """0 to 3 as a rule, and now and then up to 11."""
    return one_of(4 if uniform(state) < 0.95 else 12, state)


@lean_kernel
def change_frequency(trial: Trial, pool: Pool, line: int, departures: int) -> bool:
    """Add departures to a line or take them off, going on to the next frequency that is allowed."""
    lines, position = trial.size[LINES], 0
    while position < lines and trial.line[position] != line:
        position += 1
    wanted = departures + (trial.frequency[position] if position < lines else 0)
    frequency = 0 if len(pool.allowed) else wanted
    for index in range(len(pool.allowed)):
        if pool.allowed[index] <= wanted or (departures > 0 and frequency < wanted):
            frequency = pool.allowed[index]
    if frequency > pool.frequency_cap[line] or position == len(trial.line):
        return False
    if frequency > 0:
        trial.line[position], trial.frequency[position] = line, frequency
        trial.size[LINES] = max(lines, position + 1)
    elif position < lines:
        for later in range(position + 1, lines):
            trial.line[later - 1] = trial.line[later]
            trial.frequency[later - 1] = trial.frequency[later]
        trial.size[LINES] = lines - 1
    return True


@lean_kernel
def _random_line(state: RandomState, pool: Pool) -> int:
    """A listed line through a random station; often a cheap one, as those are rare in a pool."""
    station, table = one_of(len(pool.first_calling) - 1, state), pool.constraints
    begin, end = pool.first_calling[station], pool.first_calling[station + 1]
    chosen, least = _REFUSED, np.inf
    for _ in range(min(end - begin, int(32 ** uniform(state)))):
        line = pool.calling[begin + one_of(end - begin, state)]
        if table.per_departure[table.first[line]] < least:
            chosen, least = line, table.per_departure[table.first[line]]
    return chosen


@lean_kernel
def _crossing_line(position: int, station: int, trial: Trial, pool: Pool) -> tuple[int, int]:
    """Another line that calls at the station: its position, and its entry there."""
    others = trial.size[LINES] - 1
    for attempt in range(2 * others):  # at random, and if that finds none, in turn
        other = one_of(others, trial.random_state) if attempt < others else attempt - others
        other += other >= position
        line = trial.line[other]
        for entry in range(pool.table.first[line], pool.table.last[line] + 1):
            if pool.table.station[entry] == station:
                return other, entry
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
    first, shared, row = pool.table.first, trial.shared_stops, line * _SIMILAR_LINES
    if line >= pool.listed:
        return _REFUSED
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
                    if rank < _SIMILAR_LINES:
                        trial.distance[rank] = trial.distance[rank - 1]
                        trial.similar[row + rank] = trial.similar[row + rank - 1]
                    rank -= 1
                if rank < _SIMILAR_LINES:
                    trial.distance[rank], trial.similar[row + rank] = distance, other
                    count = min(count + 1, _SIMILAR_LINES)
            shared[other] = 0
        trial.similar_count[line] = count
    if trial.similar_count[line] == 0:
        return _REFUSED
    rank = int(uniform(trial.random_state) ** 2 * trial.similar_count[line])
    return int(trial.similar[row + rank])
