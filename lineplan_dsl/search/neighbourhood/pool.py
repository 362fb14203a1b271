"""The line pool, indexed for the moves of the search. A line has the same index in each band."""

from collections.abc import Sequence

import numpy as np

from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.line_table import LineTable
from lineplan_dsl.problem.measures import Entries
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.structs import Struct
from lineplan_dsl.search.neighbourhood.paths import arc_keys
from lineplan_dsl.search.parameters import PARAMETERS


class PoolBand(Struct):
    table: LineTable
    entries: Entries  # in the constraints
    frequency_cap: Floats


class Pool(Struct):
    """After the listed lines there may be room for free ones: see `new_lines`."""

    listed: int
    bands: list[PoolBand]
    table: LineTable  # of the first band, for the paths
    least: Floats  # by row of the constraints, like the next two
    greatest: Floats
    ceiling: Floats  # the same, but infinite for those that are soft
    soft: Ints  # the rows that the search prices, as in `soft_rows`
    budgets: (
        int  # so many of the first of those are the plan's budget or, if it alone counts, price
    )
    price_rows: Ints  # where the price counts beside passenger minutes
    origin: Ints  # by limit on journeys, like the next; for all passengers, the number of stations
    most_minutes: Floats
    counts_at: Ints  # as in the network
    tie_cost: Floats  # by line: what it counts against a plan among those of equal value
    key: Ints  # by line: of its path
    allowed: Floats  # frequencies, ascending; empty where every whole one is
    step: float  # from one level to the next, at least
    line_by_key: Ints  # open addressing; -1 where empty
    first_calling: Ints  # by station: where its usable listed lines begin in `calling`
    calling: Ints


def index_pool(instance: Instance) -> Pool:
    constraints, count, bands = instance.constraints, instance.routes, []
    for band, part in enumerate(instance.by_band):
        own, entries = slice(band * count, (band + 1) * count), constraints.entries
        entries = entries.replace(first=entries.first[own], end=entries.end[own])
        entries.rounded = entries.rounded[own]
        caps = instance.frequency_caps[own].astype(float)
        bands.append(PoolBand(part.constraints.lines, entries, caps))
    table, is_usable = bands[0].table, _is_usable(instance)
    line_of_entry = np.repeat(np.arange(count), np.diff(table.first))
    usable = np.flatnonzero(is_usable[line_of_entry])
    by_station = usable[np.argsort(table.station[usable], kind="stable")]
    keys = np.bitwise_xor.reduceat(arc_keys(instance)[table.arc], table.first[:-1])
    tie_cost = np.full(count, tie_cost_of_others(instance))
    tie_cost[[instance.pool_index[line] % count for line, _ in instance.start or ()]] = 1
    # Each band gets just one budget, and so one price for it.
    greatest = np.where([row.is_budget for row in constraints.rows], np.inf, constraints.greatest)
    greatest[: len(bands)] = _budgets(instance)
    (soft, budgets), watched = soft_rows(instance), instance.watched_limits
    is_priced = not instance.objective.is_price_alone
    return Pool(
        listed=count,
        bands=bands,
        table=table,
        least=constraints.least,
        greatest=greatest,
        ceiling=np.where(np.isin(np.arange(len(greatest)), soft), np.inf, greatest),
        soft=np.array(soft, np.int64),
        budgets=budgets,
        price_rows=np.array([*constraints.price_rows] * is_priced, np.int64),
        origin=instance.limited_origins[watched] % (len(instance.network.stations) + 1),
        most_minutes=np.maximum(instance.most_minutes[watched], 1e-9),
        counts_at=instance.network.counts_at,
        tie_cost=tie_cost,
        key=keys,
        allowed=np.array(instance.levels.allowed, float),
        step=instance.levels.step,
        line_by_key=hash_lines(instance, keys.tolist()),
        first_calling=np.searchsorted(
            table.station[by_station], np.arange(len(instance.network.stations) + 1)
        ),
        calling=line_of_entry[by_station],
    )


def soft_rows(instance: Instance) -> tuple[list[int], int]:
    """The budgets and a few other ceilings on amounts, and how many lead as `Pool.budgets`.

    A plan that fills an amount, such as a depot's vehicles, could hardly move within it.
    """
    table = instance.constraints
    leading = table.price_rows if instance.objective.is_price_alone else table.budget_rows
    ceilings = (row for row in table.rule_rows if table.greatest[row] < np.inf)
    amounts = [x for x in ceilings if not (table.rows[x].is_count or table.rows[x].is_budget)]
    amounts *= len(amounts) <= PARAMETERS.most_soft_rows * len(instance.weights)
    return list(dict.fromkeys([*leading, *table.budget_rows, *amounts])), len(leading)


def _budgets(instance: Instance) -> list[float]:
    """By band."""
    rows = [row for row in instance.constraints.rows if row.is_budget]
    bands = range(len(instance.by_band))
    return [min(row.greatest for row in rows if row.band in (None, band)) for band in bands]


def tie_cost_of_others(instance: Instance) -> float:
    return 1.0 if instance.start is None else PARAMETERS.new_line


def hash_lines(instance: Instance, keys: Sequence[int]) -> Ints:
    """Of the listed lines, usable ones first. A key tells only paths and rings apart."""
    slots = [-1] * (1 << (4 * len(keys)).bit_length())
    for line in np.argsort(~_is_usable(instance), kind="stable").tolist():
        if instance.pool[line].is_ring or not instance.pool[line].revisits:
            slot = keys[line] % len(slots)
            while slots[slot] >= 0:
                slot = (slot + 1) % len(slots)
            slots[slot] = line
    return np.array(slots, np.int64)


def _is_usable(instance: Instance) -> Flags:
    """In some band."""
    return np.asarray(instance.frequency_caps.reshape(-1, instance.routes).any(axis=0))
