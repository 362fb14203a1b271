"""Random numbers for kernels. Each search carries its own state, whichever thread runs it."""

import numpy as np
from numpy.typing import NDArray

from lineplan_dsl.runtime.compilation import inline_kernel

RandomState = NDArray[np.uint64]


def random_state(seed: int) -> RandomState:
    return np.full(16, seed, np.uint64)  # a cache line of its own


@inline_kernel
def uniform(state: RandomState) -> float:
    """SplitMix64, in [0, 1)."""
    state[8] += np.uint64(0x9E3779B97F4A7C15)
    bits = state[8]
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return float((bits ^ (bits >> np.uint64(31))) >> np.uint64(11)) / 2.0**53


@inline_kernel
def one_of(count: int, state: RandomState) -> int:
    return int(uniform(state) * count)
