"""Dividing a plan's lines into groups that overlap much and call at few stations."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.runtime.arrays import Flags, Ints
from lineplan_dsl.search.parameters import PARAMETERS

_NOISE = 0.3  # in the share of a line's stops that its group has already


class Group(NamedTuple):
    lines: list[int]  # of the pool
    stations: Ints
    stays_inside: Flags  # by line of the pool


def group_lines(
    lines: Sequence[int], calls: csr_array, width: int, random: np.random.Generator
) -> list[Group]:
    """`calls` is by pool line and station. A group fills whole blocks of `width` stations.

    The last few lines, which lie scattered, stay out.
    """
    own, stops = calls[np.array(lines)], calls.sum(axis=1)
    is_left, own_stops = np.ones(len(lines), bool), own.sum(axis=1)
    is_unserved, groups = own.sum(axis=0) == 0, []
    while is_left.sum() >= PARAMETERS.fewest_group_lines / 2:
        inside, members = np.zeros(calls.shape[1]), list[int]()
        while is_left.any():
            shared = own @ inside
            room = (
                -inside.sum() % width if len(members) >= PARAMETERS.fewest_group_lines else np.inf
            )
            fits = is_left & (own_stops - shared <= room)
            if not fits.any():
                break
            affinity = shared / own_stops + _NOISE * random.random(len(lines))
            chosen = int(np.argmax(np.where(fits, affinity, -1)))
            members.append(lines[chosen])
            is_left[chosen] = False
            inside[own.indices[own.indptr[chosen] : own.indptr[chosen + 1]]] = 1
        shared = calls @ inside
        stays_inside = (shared + calls @ is_unserved == stops) & (shared > 0)
        groups.append(Group(members, np.flatnonzero(stays_inside @ calls), stays_inside))
    return groups
