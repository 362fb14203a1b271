"""Splitting each OD pair over its routes by primal-dual steps (Chambolle and Pock)."""

import numpy as np
from numpy.typing import NDArray

from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import kernel


@kernel
def project_on_simplex(values: Floats, begin: int, end: int) -> None:
    """Move `values[begin:end]` to the nearest shares: none negative, and one in all."""
    level, count = -np.inf, -1
    while True:
        total, above = -1.0, 0
        for index in range(begin, end):
            if values[index] > level:
                total += values[index]
                above += 1
        if above == count or above == 0:
            break
        level, count = max(level, total / above), above
    for index in range(begin, end):
        values[index] = max(0.0, values[index] - level)


@kernel
def split_and_toll(
    first_route: Ints,
    first_leg: NDArray[np.uint32],
    legs: NDArray[np.uint32],
    minutes: Floats,
    passengers: Floats,
    seats: Floats,
    share_step: Floats,
    toll_step: Floats,
    share: Floats,
    toll: Floats,
    steps: int,
) -> None:
    """Move shares to cheaper routes, and tolls after the loads that this is heading for.

    Each step is taken twice over and then pulled back towards the start (Halpern's iteration),
    which damps the circling of plain steps.
    """
    load, moved = np.zeros(len(seats)), np.zeros(len(share))
    first_share, first_toll = share.copy(), toll.copy()
    for step in range(steps):
        pull, last = 1 / (step + 2), step + 1 == steps
        for pair in range(len(passengers)):
            begin, end = first_route[pair], first_route[pair + 1]
            for route in range(begin, end):
                price = minutes[route]
                for entry in range(first_leg[route], first_leg[route + 1]):
                    price += toll[legs[entry]]
                moved[route] = share[route] - share_step[pair] * price
            project_on_simplex(moved, begin, end)
            for route in range(begin, end):
                ahead = 2 * moved[route] - share[route]
                share[route] = moved[route] if last else ahead + pull * (first_share[route] - ahead)
                if ahead != 0:
                    for entry in range(first_leg[route], first_leg[route + 1]):
                        load[legs[entry]] += passengers[pair] * ahead
        for leg in range(len(seats)):
            raised = max(0.0, toll[leg] + toll_step[leg] * (load[leg] - seats[leg]))
            ahead = 2 * raised - toll[leg]
            toll[leg] = raised if last else ahead + pull * (first_toll[leg] - ahead)
            load[leg] = 0.0
