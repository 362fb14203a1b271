"""Walks as the scans pass over them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse.csgraph import reverse_cuthill_mckee

from lineplan_dsl.problem.network import WalkArcs
from lineplan_dsl.runtime.arrays import Ints
from lineplan_dsl.runtime.structs import Struct


class Walks(Struct):
    """Each once a direction. A scan from origins takes them last to first."""

    tail: Ints
    head: Ints
    time: NDArray[Any]  # with its weight, in the scan's own unit


def walks_in_order(walks: WalkArcs) -> Walks:
    """Outwards and then back in, so that one pass follows most chains of walks to their end."""
    _, tail, head, time = walks
    rank = np.argsort(reverse_cuthill_mckee(walks.graph(), symmetric_mode=True))
    is_back = rank[tail] < rank[head]
    order = np.lexsort((np.where(is_back, -rank[head], rank[head]), is_back))
    return Walks(tail[order], head[order], time[order])
