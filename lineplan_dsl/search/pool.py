"""The line pool, indexed for the moves of the search."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from lineplan_dsl.networks.plan_graph import LineTable, tabulate_lines
from lineplan_dsl.problem.constraints import Coefficients
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.search.paths import arc_keys

_NEW_LINE = 4.0  # against 1 for a line of the start plan


class Pool(NamedTuple):
    """After the listed lines there may be room for free ones: see `new_lines`."""

    listed: int
    table: LineTable
    constraints: Coefficients
    frequency_cap: Ints  # by line, like the next two
    novelty: Floats  # what it counts against a plan among those of equal value
    key: Ints  # of its path
    allowed: Ints  # ascending; empty where every frequency is
    line_by_key: Ints  # open addressing; -1 where empty
    first_calling: Ints  # by station: where its usable listed lines begin in `calling`
    calling: Ints


def index_pool(instance: Instance) -> Pool:
    table = tabulate_lines(instance.network, instance.pool)
    constraints, caps = instance.constraints, instance.frequency_caps
    line_of_entry = np.repeat(np.arange(len(caps)), np.diff(table.first))
    usable = np.flatnonzero(caps[line_of_entry])
    by_station = usable[np.argsort(table.station[usable], kind="stable")]
    keys = np.bitwise_xor.reduceat(arc_keys(instance)[table.arc], table.first[:-1])
    novelty = np.full(len(caps), novelty_of_others(instance))
    novelty[[instance.pool_index[line] for line, _ in instance.start or ()]] = 1
    return Pool(
        listed=len(caps),
        table=table,
        constraints=constraints.coefficients,
        frequency_cap=caps,
        novelty=novelty,
        key=keys,
        allowed=constraints.allowed,
        line_by_key=hash_lines(instance, keys.tolist()),
        first_calling=np.searchsorted(
            table.station[by_station], np.arange(len(instance.network.stations) + 1)
        ),
        calling=line_of_entry[by_station],
    )


def novelty_of_others(instance: Instance) -> float:
    return 1.0 if instance.start is None else _NEW_LINE


def hash_lines(instance: Instance, keys: Sequence[int]) -> Ints:
    """Of the listed lines, usable ones first. A key tells only paths and rings apart."""
    slots = [-1] * (1 << (4 * len(keys)).bit_length())
    for line in np.argsort(instance.frequency_caps == 0, kind="stable").tolist():
        if instance.pool[line].is_ring or not instance.pool[line].revisits:
            slot = keys[line] % len(slots)
            while slots[slot] >= 0:
                slot = (slot + 1) % len(slots)
            slots[slot] = line
    return np.array(slots, np.int64)
