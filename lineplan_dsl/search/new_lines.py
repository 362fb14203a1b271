"""From a path to a line: the pool's if it has one and otherwise, with free lines, a new one.

Each search has its own copy of the pool, with room for the new lines that its plans hold. When
that runs short, the lines that no plan holds any more are forgotten.
"""

from typing import Any, NamedTuple

import numpy as np

from lineplan_dsl.networks.plan_graph import NO_RING, LineTable
from lineplan_dsl.problem.arcs import opposite
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import vehicles_needed
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import lean_kernel
from lineplan_dsl.runtime.sparse import incidence_of
from lineplan_dsl.search.paths import (
    ARC,
    KEY,
    LEGS,
    RIDE,
    STOP,
    LinePath,
    is_allowed,
    orient,
    place_of,
)
from lineplan_dsl.search.pool import Pool, hash_lines, novelty_of_others

SPARE = 64  # lines: more than one proposal can make
# Columns of `NewLines.rows`. The last is scratch: the row's entry for the line being added.
_SECOND_STOP, _COUNTS_LINES, _COUNTS_PASSES, _COUNTS_COST, _START_WEIGHT, _ENTRY = range(6)


class NewLines(NamedTuple):
    vacant: Ints  # their number, and then the lines that are not in use
    first_row: Ints  # by arc, then by station, then for all: where its rows begin in `row`
    row: Ints  # of the constraints: those that a line enters by passing there
    rows: Ints  # by row and column
    fixed_cost: float
    cost_a_minute: float
    cost_of_ends: float


def with_room(
    pool: Pool, instance: Instance, lines: int, stops: int
) -> tuple[Pool, NewLines | None]:
    """For this many new lines of so many stops, unless every line is listed.

    Without free lines there are None, and a kernel that is passed None compiles nothing for them.
    """
    if instance.free is None:
        return pool, None
    if instance.free.all_in_pool:
        nothing = np.zeros(1, np.int64)
        return pool, NewLines(nothing, nothing, nothing, np.zeros((0, 6), np.int64), 0.0, 0.0, 0.0)
    new, defaults = _new_lines(instance, pool.listed + np.arange(lines)), instance.free.defaults
    table, constraints, rows = pool.table, pool.constraints, np.diff(new.first_row)
    entries = min(len(new.rows), rows[-1] + 2 * stops * rows[:-1].max())

    def more(array: Ints | Floats, value: float = 0, each: int = 1) -> Any:
        return np.pad(array, (0, lines * each), constant_values=value)

    def spaced(first: Ints, each: int) -> Ints:
        return np.append(first, first[-1] + each * np.arange(1, lines + 1))

    return pool._replace(
        table=LineTable(
            first=spaced(table.first, stops),
            last=more(table.last),
            station=more(table.station, each=stops),
            arc=more(table.arc, each=stops),
            ride=more(table.ride, each=stops),
            capacity=more(table.capacity, defaults.capacity),
            turnaround=more(table.turnaround, NO_RING),
        ),
        constraints=constraints._replace(
            first=spaced(constraints.first, entries),
            end=more(constraints.end),
            row=more(constraints.row, each=entries),
            per_line=more(constraints.per_line, each=entries),
            per_departure=more(constraints.per_departure, each=entries),
        ),
        frequency_cap=more(pool.frequency_cap, instance.cap_of_unlisted_lines),
        novelty=more(pool.novelty, novelty_of_others(instance)),
        key=more(pool.key),
        line_by_key=hash_lines(instance, more(pool.key).tolist()),
    ), new


def _new_lines(instance: Instance, vacant: Ints) -> NewLines:
    """A rule about one line never meets a new one, since its line is listed."""
    assert instance.free is not None
    network, rules, defaults = instance.network, instance.constraints.rows, instance.free.defaults
    rows_at: list[list[int]] = [[] for _ in range(network.arc_count + len(network.stations) + 1)]
    rows = np.zeros((len(rules), 6), np.int64)
    for row, rule in enumerate(rules):
        arcs = rule.arcs.union(() if instance.directed else map(opposite, rule.arcs))
        if rule.path is None and rule.name is None:
            for place in arcs or [network.arc_count + stop for stop in rule.stops[:1]] or [-1]:
                rows_at[place].append(row)
        counts_lines = rule.measure in ("number of lines", "number of changes")
        counts = (rule.measure == each for each in ("frequency", "cost"))
        rows[row, :_ENTRY] = (*rule.stops, -1, -1)[1], counts_lines, *counts, rule.start_weight
    index, per_period = incidence_of(rows_at, len(rules)), (defaults.period, defaults.directed)
    return NewLines(
        np.append(len(vacant), vacant),
        index.indptr.astype(np.int64),
        index.indices.astype(np.int64),
        rows,
        fixed_cost=float(defaults.fixed_cost),
        cost_a_minute=vehicles_needed(1, 0, *per_period),
        cost_of_ends=vehicles_needed(-network.dwell, defaults.turnaround, *per_period),
    )


@lean_kernel
def line_along(path: LinePath, pool: Pool, new: NewLines | None) -> int:
    """-1 if no line may run there."""
    orient(path)
    key = 0
    for leg in range(path.size[LEGS]):
        key ^= path.arcs[path.way[ARC, leg], KEY]
    slot = _slot_of(key, pool)
    if new is None:
        return int(pool.line_by_key[slot])
    if pool.line_by_key[slot] < 0 and new.vacant[0] and is_allowed(path):
        line = pool.line_by_key[slot] = new.vacant[new.vacant[0]]
        new.vacant[0] -= 1
        pool.key[line] = key
        _fill_in(line, path, pool, new)
    return int(pool.line_by_key[slot])


@lean_kernel
def line_with_key(key: int, pool: Pool) -> int:
    """-1 if there is none."""
    return int(pool.line_by_key[_slot_of(key, pool)])


@lean_kernel
def _slot_of(key: int, pool: Pool) -> int:
    mask = len(pool.line_by_key) - 1
    slot = key & mask
    while pool.line_by_key[slot] >= 0 and pool.key[pool.line_by_key[slot]] != key:
        slot = (slot + 1) & mask
    return slot


@lean_kernel
def _fill_in(line: int, path: LinePath, pool: Pool, new: NewLines) -> None:
    """As `tabulate_lines` and `Constraints` would."""
    table, constraints, way, legs = pool.table, pool.constraints, path.way, path.size[LEGS]
    first, arcs, cost = table.first[line], len(path.arcs), new.cost_of_ends
    table.last[line] = first + legs
    for leg in range(legs + 1):
        table.station[first + leg] = way[STOP, leg]
        table.arc[first + leg] = way[ARC, leg] if leg < legs else arcs
        table.ride[first + leg] = path.amounts[way[ARC, leg], RIDE] if leg < legs else 0.0
        cost += new.cost_a_minute * table.ride[first + leg]

    begin = end = constraints.first[line]
    for step in range(-1, 2 * legs + 1):
        place = way[ARC, step // 2] if step % 2 else arcs + way[STOP, step // 2]
        if step < 0:
            place = len(new.first_row) - 2
        for index in range(new.first_row[place], new.first_row[place + 1]):
            row = new.row[index]
            second, entry = new.rows[row, _SECOND_STOP], new.rows[row, _ENTRY]
            if second >= 0 and place_of(path, second) < (0 if path.two_way else step // 2):
                continue
            if not (begin <= entry < end and constraints.row[entry] == row):
                entry = new.rows[row, _ENTRY] = end
                end, is_cost = end + 1, new.rows[row, _COUNTS_COST]
                constraints.row[entry], constraints.per_departure[entry] = row, is_cost * cost
                constraints.per_line[entry] = (
                    new.rows[row, _COUNTS_LINES] + is_cost * new.fixed_cost
                )
            starts = (step == 0) - (step == 2 * legs)
            constraints.per_departure[entry] += new.rows[row, _COUNTS_PASSES]
            constraints.per_departure[entry] += new.rows[row, _START_WEIGHT] * starts
    constraints.end[line] = end


@lean_kernel
def forget_unheld(held: Ints, pool: Pool, new: NewLines) -> None:
    """`held` is by line, 1 for one that stays; it is left all zero."""
    # Listed lines came into the hash table first, so no search for one leads past a new line.
    for line in range(pool.listed, len(pool.key)):
        slot, mask = pool.key[line], len(pool.line_by_key) - 1
        while pool.key[line] and pool.line_by_key[slot & mask] != line:
            slot += 1
        if pool.key[line]:
            pool.line_by_key[slot & mask] = -1
    new.vacant[0] = 0
    for line in range(pool.listed, len(pool.key)):
        if held[line]:
            pool.line_by_key[_slot_of(pool.key[line], pool)] = line
        else:
            new.vacant[0] += 1
            new.vacant[new.vacant[0]], pool.key[line] = line, 0
        held[line] = 0
