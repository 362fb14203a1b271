"""From a path to a line: the pool's if it has one and otherwise, with free lines, a new one.

Each search has its own copy of the pool, with room for the new lines that its plans hold. When
that runs short, the lines that no plan holds any more are forgotten.
"""

from typing import Any

import numpy as np
from numba.extending import register_jitable

from lineplan_dsl.problem.arcs import connection_of, opposite
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.line_table import NO_RING
from lineplan_dsl.problem.measures import UNLISTED, WEIGHTS, Terms, enter_line, most_entries
from lineplan_dsl.problem.service import turnaround_after, vehicles_needed
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel, inline_kernel, lean_kernel
from lineplan_dsl.runtime.structs import Struct, Variable
from lineplan_dsl.search.neighbourhood.paths import (
    LinePath,
    begin_at,
    follow,
    is_allowed,
    key_of,
    orient,
)
from lineplan_dsl.search.neighbourhood.plans import Plans
from lineplan_dsl.search.neighbourhood.pool import Pool, PoolBand, hash_lines, tie_cost_of_others

register_jitable(turnaround_after)
register_jitable(vehicles_needed)

SPARE = 64  # lines: more than one proposal can make


class NewLines(Struct):
    terms: Terms
    ride: Floats  # by band and arc, with one dwell
    capacity: Floats  # by arc, like the next
    length: Floats
    vacant: Ints  # the lines that are not in use
    is_held: Flags  # scratch, by line
    vacancies: Variable[int] = 0
    turnaround: float = 0.0  # as in `LineDefaults`, like the rest
    layover: float = 0.0
    period: float = 0.0


def with_room(pool: Pool, instance: Instance, lines: int, stops: int) -> tuple[Pool, NewLines]:
    """A copy, with room for this many new lines of so many stops unless every line is listed."""
    terms, nothing = instance.constraints.terms.for_one_thread(), np.zeros(0)
    if instance.free is None or instance.free.all_in_pool:
        no_new = NewLines(
            terms, np.zeros((0, 0)), nothing, nothing, np.zeros(0, np.int64), nothing > 0
        )
        return pool.replace(bands=[band.replace() for band in pool.bands]), no_new
    defaults, network = instance.free.defaults, instance.network
    connection = connection_of(np.arange(network.arc_count))
    times = [[each.time for each in part.network.connections] for part in instance.by_band]
    new = NewLines(
        terms,
        np.ascontiguousarray(np.array(times, float)[:, connection] + network.dwell),
        np.array([defaults.capacities[each.service] for each in network.connections], float)[
            connection
        ],
        np.array([each.length for each in network.connections], float)[connection],
        pool.listed + np.arange(lines),
        np.zeros(pool.listed + lines, bool),
        *(lines, defaults.turnaround, defaults.layover, defaults.period),
    )
    bands = [_with_room(band, instance, lines, stops) for band in pool.bands]
    keys = np.pad(pool.key, (0, lines))
    return pool.replace(
        bands=bands,
        table=bands[0].table,
        tie_cost=np.append(pool.tie_cost, [tie_cost_of_others(instance)] * lines),
        key=keys,
        line_by_key=hash_lines(instance, keys.tolist()),
    ), new


def _with_room(band: PoolBand, instance: Instance, lines: int, stops: int) -> PoolBand:
    assert instance.free is not None
    table, entries, defaults = band.table, band.entries, instance.free.defaults
    most = most_entries(instance.constraints.terms, stops)

    def more(struct: Struct, each: int, *names: str, **values: float) -> dict[str, Any]:
        padding = dict.fromkeys(names, 0.0) | values
        return {
            name: np.pad(getattr(struct, name), (0, lines * each), constant_values=value)
            for name, value in padding.items()
        }

    table = table.replace(
        first=np.append(table.first, table.first[-1] + stops * np.arange(1, lines + 1)),
        **more(table, stops, "station", "call", "arc", "ride"),
        **more(table, 1, "last", "capacity", "variable_cost", turnaround=NO_RING),
        **more(table, 1, fixed_cost=defaults.fixed_cost, band=table.band[0]),
        **more(table, 1, "far_end", "vehicles", "hours", "kilometres"),
        **more(table, 1, whole_vehicles=defaults.whole_vehicles),
    )
    entries = entries.replace(
        first=np.append(entries.first, len(entries.row) + most * np.arange(lines)),
        **more(entries, 1, "end", "rounded"),
        **more(entries, most, "row", *WEIGHTS),
    )
    return PoolBand(
        table, entries, np.append(band.frequency_cap, [instance.cap_of_unlisted_lines] * lines)
    )


@compact_kernel
def line_over(arcs: Ints, path: LinePath, pool: Pool, new: NewLines) -> int:
    begin_at(path, path.head[opposite(arcs[0])])
    follow(path, arcs, 0, len(arcs))
    return line_along(path, pool, new)


@lean_kernel
def line_along(path: LinePath, pool: Pool, new: NewLines) -> int:
    """-1 if no line may run there."""
    orient(path)
    key = key_of(path)
    slot = _slot_of(key, pool)
    if pool.line_by_key[slot] < 0 and new.vacancies and is_allowed(path):
        new.vacancies -= 1
        line = pool.line_by_key[slot] = new.vacant[new.vacancies]
        pool.key[line] = key
        for band in range(len(pool.bands)):
            _tabulate(line, path, pool.bands[band], band, new)
    return int(pool.line_by_key[slot])


@inline_kernel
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
def _tabulate(line: int, path: LinePath, own: PoolBand, band: int, new: NewLines) -> None:
    table, duration, capacity, length = own.table, -path.dwell, np.inf, 0.0
    first = table.first[line]
    last = table.last[line] = first + path.legs
    for leg in range(path.legs):
        arc = path.arc[leg]
        table.station[first + leg], table.arc[first + leg] = path.stop[leg], arc
        table.ride[first + leg] = new.ride[band, arc]
        duration, capacity = duration + new.ride[band, arc], min(capacity, new.capacity[arc])
        length += new.length[arc]
    table.station[last], table.arc[last], table.ride[last] = path.stop[path.legs], len(path.head), 0
    standing = turnaround_after(duration, new.turnaround, new.layover)
    table.variable_cost[line] = vehicles_needed(duration, standing, new.period, not path.two_way)
    table.capacity[line], table.vehicles[line] = capacity, table.variable_cost[line]
    table.hours[line] = (1 + path.two_way) * duration / 60
    table.kilometres[line] = (1 + path.two_way) * length
    enter_line(line, UNLISTED, new.terms, table, own.entries)


@compact_kernel
def forget_unheld(plans: Plans, pool: Pool, new: NewLines) -> None:
    """The candidate's lines too."""
    for whole in (plans.current, plans.challenger, plans.best, plans.donor):
        for plan in whole.bands:
            for position in range(plan.lines):
                new.is_held[plan.line[position]] = True
    # Listed lines came into the hash table first, so no search for one leads past a new line.
    for line in range(pool.listed, len(pool.key)):
        slot, mask = pool.key[line], len(pool.line_by_key) - 1
        while pool.key[line] and pool.line_by_key[slot & mask] != line:
            slot += 1
        if pool.key[line]:
            pool.line_by_key[slot & mask] = -1
    new.vacancies = 0
    for line in range(pool.listed, len(pool.key)):
        if new.is_held[line]:
            pool.line_by_key[_slot_of(pool.key[line], pool)] = line
        else:
            new.vacant[new.vacancies], pool.key[line] = line, 0
            new.vacancies += 1
        new.is_held[line] = False
