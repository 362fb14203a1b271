"""Building sparse matrices, and tables that have them as columns."""

from collections.abc import Collection, Sequence
from typing import Self

import numpy as np
from scipy.sparse import csr_array, issparse, vstack

from lineplan_dsl.runtime.arrays import Floats, Ints


def incidence(rows: Ints, columns: Ints, shape: tuple[int, int]) -> csr_array:
    """How often each row and column are listed together."""
    return csr_array((np.ones(len(rows)), (rows, columns)), shape=shape)


def incidence_of(members: Sequence[Collection[int]], columns: int) -> csr_array:
    """A row for each list, with 1 in the columns that it names."""
    listed = np.array([column for row in members for column in row], np.int64)
    first = np.cumsum([0, *map(len, members)])
    return csr_array((np.ones(len(listed)), listed, first), shape=(len(members), columns))


def lightest_edges(nodes: int, tails: Ints, heads: Ints, weights: Floats) -> csr_array:
    """A directed graph for SciPy, with the lightest of any parallel edges. Weights may be 0."""
    order = np.argsort(weights, kind="stable")
    kept = order[np.unique((tails.astype(np.int64) * nodes + heads)[order], return_index=True)[1]]
    ends = tails[kept].astype(np.int32), heads[kept].astype(np.int32)
    return csr_array((weights[kept], ends), shape=(nodes, nodes))


class Columns:
    """For a dataclass whose fields are arrays or sparse matrices, all with the same rows."""

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))

    def take(self, chosen: Ints) -> Self:
        return type(self)(*(column[chosen] for column in vars(self).values()))

    def joined(self, more: Self) -> Self:
        pairs = zip(vars(self).values(), vars(more).values(), strict=True)
        return type(self)(
            *(vstack(p, "csr") if issparse(p[0]) else np.concatenate(p) for p in pairs)
        )
