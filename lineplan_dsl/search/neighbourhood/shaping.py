"""From pieces of lines to a line: a listed one if there is one, or a free one fitted to its limits.

Moves reach either by address, so that only instances with free lines compile the second.
"""

import numpy as np

from lineplan_dsl.runtime.arrays import Ints
from lineplan_dsl.runtime.compilation import compact_kernel, lean_kernel
from lineplan_dsl.runtime.structs import Struct
from lineplan_dsl.search.neighbourhood.draws import RandomState, one_of, uniform
from lineplan_dsl.search.neighbourhood.kinds import ADD, REROUTE, RESHAPE, REVERSE, SPLIT
from lineplan_dsl.search.neighbourhood.new_lines import (
    NewLines,
    line_along,
    line_with_key,
)
from lineplan_dsl.search.neighbourhood.paths import (
    LinePath,
    begin_anywhere,
    begin_at,
    fit,
    flip,
    follow,
    key_of,
    make_detour,
    shorten,
)
from lineplan_dsl.search.neighbourhood.pool import Pool

NOTHING, REFUSED = -1, -2  # in place of a line
_DETOUR_TURNS = 4
_MISFIT = 8  # stops
_STAYS_LONGEST = 0.97  # the chance that a line with the most stops allowed is grown to them again


class Shaper(Struct):
    pool: Pool
    random_state: RandomState
    path: LinePath
    new_lines: NewLines
    pieces: Ints  # for each of two new lines, three stretches: from a table entry to another


@compact_kernel
def listed_line(shaper: Shaper, kind: int, side: int, replaced: int) -> int:
    if kind == ADD:
        return REFUSED
    if not _join_pieces(kind, side, shaper):
        return NOTHING
    line = line_with_key(key_of(shaper.path), shaper.pool)
    return line if line >= 0 else REFUSED


@compact_kernel
def free_line(shaper: Shaper, kind: int, side: int, replaced: int) -> int:
    """To add one, a short line anywhere."""
    if kind == ADD:
        begin_anywhere(shaper.path, shaper.random_state)
        stops = 2 + _a_few(shaper.random_state)
    elif not _join_pieces(kind, side, shaper):
        return NOTHING if kind < RESHAPE else REFUSED
    else:
        stops = _reshape(kind, side, replaced, shaper)
    if stops < 0:
        return REFUSED
    fit(shaper.path, stops, shaper.random_state)
    line = line_along(shaper.path, shaper.pool, shaper.new_lines)
    return line if line >= 0 else REFUSED


@lean_kernel
def _join_pieces(kind: int, side: int, shaper: Shaper) -> bool:
    """Whether the path has a leg."""
    table, path, pieces = shaper.pool.table, shaper.path, shaper.pieces
    begin_at(path, table.station[pieces[side, 0]])
    for index in range(0, 2 if kind > RESHAPE else 6, 2):
        follow(path, table.arc, pieces[side, index], pieces[side, index + 1])
    return path.legs > 0


@lean_kernel
def _reshape(kind: int, side: int, replaced: int, shaper: Shaper) -> int:
    """Change the path as the move asks. Returns the stops to grow it to, or -1 to give it up."""
    table, state, path, pieces = shaper.pool.table, shaper.random_state, shaper.path, shaper.pieces
    was_longest, stops = table.last[replaced] + 1 - table.first[replaced] == path.max_stops, 0
    if kind > RESHAPE and not _bridge(kind, pieces[side, 2], pieces[side, 3], shaper):
        return -1
    # The more that would be cut off or grown at random, the less likely the line is a gain.
    excess = path.legs + 1 - path.max_stops
    was_longest &= kind != SPLIT
    if max(excess, -excess * was_longest) > one_of(max(_MISFIT, path.max_stops // 2), state):
        return -1
    if kind >= RESHAPE and uniform(state) < 0.5:
        flip(path)
    if kind == RESHAPE:
        for _ in range(_a_few(state)):
            shorten(path)
        if uniform(state) < 0.5:
            flip(path)
        stops = path.legs + 1 + _a_few(state)
    if was_longest and uniform(state) < _STAYS_LONGEST:
        stops = path.max_stops
    return stops if path.legs else -1


@lean_kernel
def _bridge(kind: int, start: int, end: int, shaper: Shaper) -> bool:
    """Lead the path by a new way to a stop after `start`, and on to `end`.

    To reverse, it first runs back from that stop to the one after `start`.
    """
    table, state, path, step = (
        shaper.pool.table,
        shaper.random_state,
        shaper.path,
        np.sign(end - start),
    )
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
