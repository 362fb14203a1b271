"""Primal-dual steps (Chambolle and Pock) for LPs in which each group splits over its columns.

    minimise  cost . share   subject to   share @ matrix <= limit,
    where the shares of each group are not negative and add up to 1.

An OD pair choosing among routes is such a group. The steps need no factorisation, start from any
point, and on these LPs reach five digits long before a solver does.
"""

from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import dataclass
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel, lean_kernel
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.structs import Struct

_Indices = NDArray[np.uint32]
# Steps cannot be interrupted, so their number is held down by a cautious guess at their speed.
_LONGEST_CALL, _ENTRIES_A_SECOND = 2.0, 2.5e8
_ENTRIES_A_THREAD = 400_000  # fewer are not worth handing over at every step


@dataclass(frozen=True, eq=False)
class PrimalDualLp:
    group: Ints  # by column, ascending
    cost: Floats  # by column
    matrix: csr_array  # by column and row
    limit: Floats  # by row
    price_scale: Floats  # by row
    tolerance: Floats  # by row: a change in its total that hardly matters; positive

    def iterate(
        self, share: Floats, price: Floats, steps: int, deadline: Deadline, threads: int = 1
    ) -> None:
        """Bring the shares and the rows' prices, in place, towards the optimum."""
        has_choice = np.bincount(self.group)[self.group] > 1
        _, first = np.unique(self.group[has_choice], return_index=True)
        first, chosen = np.append(first, has_choice.sum()), np.flatnonzero(has_choice)
        matrix = self.matrix[chosen]
        matrix.sum_duplicates()
        limit = self.limit - np.where(has_choice, 0, share) @ self.matrix
        entries = matrix.indptr.astype(np.uint32), matrix.indices.astype(np.uint32), matrix.data
        group_spread, row_spread = np.zeros(len(first) - 1), np.zeros(len(limit))
        old = entries[0].copy(), entries[1].copy(), entries[2].copy()
        mean, users, alike = np.zeros((3, len(limit)))
        figures = limit, self.price_scale, group_spread, row_spread, mean, users, alike
        _centre(_Centring(first, *entries, *old, *figures))
        work = np.cumsum(np.diff(entries[0][first].astype(np.int64)) + 3 * np.diff(first))
        size = int(work[-1]) if len(work) else 0
        threads = max(1, min(threads, size // _ENTRIES_A_THREAD))
        affordable = min(deadline.remaining, _LONGEST_CALL) * _ENTRIES_A_SECOND * threads
        steps, open_share = int(min(steps, affordable / (size + 1))), share[chosen]
        columns = _Columns(
            first, *entries, self.cost[chosen], 1 / np.maximum(group_spread, 1e-12), share[chosen]
        )
        rows = _Rows(limit, self.price_scale / (row_spread + self.tolerance), price.copy())
        totals, scratch = np.zeros((threads, len(price))), np.zeros(len(chosen))
        if threads == 1:
            _take_steps(columns, rows, open_share, price, totals, scratch, steps)
        else:
            ends = np.searchsorted(work, np.linspace(0, size, threads + 1), "right").tolist()
            with ThreadPoolExecutor(threads - 1) as workers:
                for step in range(steps):
                    own, *others = (
                        partial(
                            move_shares,
                            columns,
                            open_share,
                            price,
                            total,
                            scratch,
                            *span,
                            step,
                            steps,
                        )
                        for total, span in zip(totals, pairwise(ends), strict=True)
                    )
                    running = list(map(workers.submit, others))
                    own()
                    wait(running)
                    move_prices(rows, price, totals, step, steps)
        share[chosen] = open_share


class _Columns(Struct):
    """Group `g` has the columns from `first[g]`, and column `c` the entries from `begin[c]`."""

    first: Ints
    begin: _Indices
    row: _Indices
    value: Floats
    cost: Floats
    step_size: Floats  # by group
    first_share: Floats


class _Rows(Struct):
    limit: Floats
    step_size: Floats
    first_price: Floats


class _Centring(Struct):
    first: Ints  # as in `_Columns`, like the next three
    begin: _Indices
    row: _Indices
    value: Floats
    old_begin: _Indices  # copies
    old_row: _Indices
    old_value: Floats
    limit: Floats
    price_scale: Floats
    group_spread: Floats
    row_spread: Floats
    mean: Floats  # scratch by row, like the rest
    users: Floats
    alike: Floats


@compact_kernel
def _centre(lp: _Centring) -> None:
    """Only the differences within a group matter to its choice.

    Shifts what all its columns share into the limits, and measures their distance from the mean
    column, by group and by row. Those set the step sizes.
    """
    first, old_begin, old_row, old_value = lp.first, lp.old_begin, lp.old_row, lp.old_value
    mean, users, alike, price_scale, kept = lp.mean, lp.users, lp.alike, lp.price_scale, 0
    for group in range(len(first) - 1):
        columns = first[group + 1] - first[group]
        entries = range(old_begin[first[group]], old_begin[first[group + 1]])
        for entry in entries:
            mean[old_row[entry]] += old_value[entry] / columns
            users[old_row[entry]] += 1
        baseline = 0.0
        for entry in entries:
            at = old_row[entry]
            alike[at] += abs(old_value[entry] - mean[at]) <= 1e-12 * abs(mean[at])
            baseline += price_scale[at] * abs(mean[at]) / users[at]
        for column in range(first[group], first[group + 1]):
            spread = baseline
            for entry in range(old_begin[column], old_begin[column + 1]):
                at, distance = old_row[entry], abs(old_value[entry] - mean[old_row[entry]])
                spread += price_scale[at] * (distance - abs(mean[at]))
                lp.row_spread[at] += distance + abs(mean[at]) * (columns / users[at] - 1)
                if alike[at] == columns:
                    lp.limit[at] -= mean[at] / columns
                else:
                    lp.row[kept], lp.value[kept] = at, old_value[entry]
                    kept += 1
            lp.begin[column + 1] = kept
            lp.group_spread[group] = max(lp.group_spread[group], spread)
        for entry in entries:
            mean[old_row[entry]] = users[old_row[entry]] = alike[old_row[entry]] = 0.0


@lean_kernel
def _take_steps(
    columns: _Columns,
    rows: _Rows,
    share: Floats,
    price: Floats,
    totals: Floats,
    scratch: Floats,
    steps: int,
) -> None:
    """Each step is taken twice over and then pulled back towards the start (Halpern's iteration),
    which damps the circling of plain steps."""
    for step in range(steps):
        groups = len(columns.step_size)
        move_shares(columns, share, price, totals[0], scratch, 0, groups, step, steps)
        move_prices(rows, price, totals, step, steps)


@lean_kernel
def move_shares(
    columns: _Columns,
    share: Floats,
    price: Floats,
    total: Floats,
    shifted: Floats,
    first_group: int,
    end_group: int,
    step: int,
    steps: int,
) -> None:
    first, begin, row, value = columns.first, columns.begin, columns.row, columns.value
    cost, step_size, first_share = columns.cost, columns.step_size, columns.first_share
    pull, last = 1 / (step + 2), step + 1 == steps
    for group in range(first_group, end_group):
        low, high, cheapest = np.uint64(first[group]), np.uint64(first[group + 1]), np.inf
        for column in range(low, high):
            priced = cost[column]
            for entry in range(begin[column], begin[column + np.uint64(1)]):
                priced += value[entry] * price[row[entry]]
            shifted[column], cheapest = priced, min(cheapest, priced)
        for column in range(low, high):
            shifted[column] = share[column] - step_size[group] * (shifted[column] - cheapest)

        # The nearest shares that add up to 1 are those above some level, less that level.
        level, count = -np.inf, -1
        while True:
            excess, above = -1.0, 0
            for column in range(low, high):
                excess += shifted[column] * (shifted[column] > level)
                above += shifted[column] > level
            if above == count:
                break
            level, count = max(level, excess / above), above

        for column in range(low, high):
            new = max(0.0, shifted[column] - level)
            ahead = 2 * new - share[column]
            share[column] = new if last else ahead + pull * (first_share[column] - ahead)
            if ahead != 0:
                for entry in range(begin[column], begin[column + np.uint64(1)]):
                    total[row[entry]] += value[entry] * ahead


@lean_kernel
def move_prices(rows: _Rows, price: Floats, totals: Floats, step: int, steps: int) -> None:
    """`totals` are by thread and row, and are left zero."""
    pull, last = 1 / (step + 2), step + 1 == steps
    for at in range(len(price)):
        excess = -rows.limit[at]
        for thread in range(len(totals)):
            excess, totals[thread, at] = excess + totals[thread, at], 0.0
        new = max(0.0, price[at] + rows.step_size[at] * excess)
        ahead = 2 * new - price[at]
        price[at] = new if last else ahead + pull * (rows.first_price[at] - ahead)
