"""The levels at which a line may run, and the vehicles that they take."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from lineplan_dsl.runtime.arrays import Floats

WHOLE = 1e-6  # a value this near a whole number, or a level, is that
RAREST = 0.001  # frequency
_AS_TYPED = 0.006  # by which a frequency such as 0.33 may miss its level; above 1, as a share


@dataclass(frozen=True)
class Levels:
    """The frequencies from which plans are chosen: those allowed, or else all whole ones."""

    allowed: tuple[float, ...] = ()  # ascending, without 0

    @property
    def are_whole(self) -> bool:
        return all(frequency % 1 == 0 for frequency in self.allowed)

    @property
    def least(self) -> float:
        return self.allowed[0] if self.allowed else 1

    @property
    def step(self) -> float:
        """A departure or, if that would skip a level, the least difference between two."""
        return float(np.diff(self._ladder).min(initial=1))

    def up_to(self, cap: float) -> Sequence[float]:
        return [f for f in self.allowed if f <= cap] if self.allowed else range(1, int(cap) + 1)

    def round_down(self, frequency: Floats) -> Floats:
        """The greatest levels, or 0, that are no greater."""
        nudged = np.maximum(frequency + WHOLE, 0.0)
        if not self.allowed:
            return np.floor(nudged)
        return self._ladder[np.searchsorted(self.allowed, nudged, side="right")]

    def next_above(self, frequency: Floats) -> Floats:
        """The least levels that are greater; infinite where there is none."""
        if not self.allowed:
            return self.round_down(frequency) + 1
        return self._ladder[np.searchsorted(self.allowed, frequency + WHOLE, side="right") + 1]

    def nearest(self, frequency: float) -> float:
        """A level, or 0."""
        if self.are_whole:
            return round(frequency)
        return min((0, *self.allowed), key=lambda level: abs(level - frequency))

    def meant_by(self, frequency: float) -> float:
        """The level of which it is a rounded spelling, or else the third or sixth, or itself."""
        level, sixths = self.nearest(frequency), round(6 * frequency) / 6
        if level % 1 and abs(level - frequency) <= _AS_TYPED * max(1, level):
            return level
        is_sixth = sixths and frequency in [round(sixths, digits) for digits in range(2, 16)]
        return plain(sixths if is_sixth else frequency)

    @cached_property
    def _ladder(self) -> Floats:
        return np.array([0, *self.allowed, np.inf])


def plain(frequency: float) -> float:
    """A whole one as an integer, so that files and messages say 2 and not 2.0."""
    whole = round(frequency)
    return whole if whole and abs(frequency - whole) < WHOLE else frequency


def turnaround_after(minutes: float, turnaround: float, layover: float) -> float:
    """How long a vehicle stands after a run of so many minutes."""
    return max(turnaround, layover * minutes)


def vehicles_needed(duration: float, turnaround: float, period: float, directed: bool) -> float:
    """The vehicles that one departure a period takes."""
    return (1 if directed else 2) * (duration + turnaround) / period


def whole_vehicles(vehicles: float) -> int:
    return math.ceil(vehicles - WHOLE)
