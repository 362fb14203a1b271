"""The names of a live model's rows, or of its columns."""

from collections.abc import Iterator

import numpy as np

from lineplan_dsl.engines.data import Member, part_of
from lineplan_dsl.engines.matrix import Indices, Name
from lineplan_dsl.engines.messages import Doomed
from lineplan_dsl.runtime.arrays import Floats

_ZERO = 1e-11


class Axis:
    def __init__(self) -> None:
        self.names: list[Name] = []
        self._positions: dict[Name, int] = {}

    def __len__(self) -> int:
        return len(self.names)

    def find(self, names: list[Name]) -> Indices:
        """The position of each name, or -1."""
        position = self._positions.get
        return np.array([position(name, -1) for name in names], np.int32)

    def extend(self, names: list[Name]) -> Indices:
        positions = range(len(self), len(self) + len(names))
        self._positions.update(zip(names, positions, strict=True))
        self.names += names
        return np.arange(positions.start, positions.stop, dtype=np.int32)

    def delete(self, doomed: Doomed) -> Indices:
        """Drop the names in which a part of the index is one of the members given for it."""
        positions = sorted(set(self._matching(doomed)))
        if positions:
            dropped = set(positions)
            kept = [name for position, name in enumerate(self.names) if position not in dropped]
            self.names, self._positions = [], {}
            self.extend(kept)
        return np.array(positions, np.int32)

    def nonzeros(self, numbers: Floats) -> dict[str, dict[Member, float]]:
        positions = np.flatnonzero(np.abs(numbers) > _ZERO)
        grouped: dict[str, dict[Member, float]] = {}
        for position, number in zip(positions.tolist(), numbers[positions].tolist(), strict=True):
            entity, key = self.names[position]
            grouped.setdefault(entity, {})[key] = number
        return grouped

    def _matching(self, doomed: Doomed) -> Iterator[int]:
        for position, (entity, key) in enumerate(self.names):
            for span, members in doomed.get(entity, ()):
                if part_of(key, span) in members:
                    yield position
