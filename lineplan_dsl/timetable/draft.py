"""A timetable in the making."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.timetable.scoring import Trips
from lineplan_dsl.timetable.service import Service, Timing


class Move(NamedTuple):
    frequencies: dict[int, Floats]  # by route, for each band
    timings: dict[tuple[int, int], Timing]  # by day and way
    routes: set[int]  # that it touches
    kind: Hashable = None  # the same for moves that change a plan alike, at whatever minutes


@dataclass(frozen=True)
class Draft:
    frequencies: Floats  # by route and band
    timings: Mapping[tuple[int, int], Timing]  # by day and way; the fixed trips are the way -1
    amounts: Floats  # of all, like the next
    changes: int
    _trips: dict[int, Trips] = field(default_factory=dict)

    @classmethod
    def of(
        cls, service: Service, frequencies: Floats, minutes: Mapping[tuple[int, int], int]
    ) -> "Draft":
        """`minutes` are by day and way, in seconds: each keeps its own all day."""
        timings = {}
        for day, (own, fixed) in enumerate(zip(service.days, service.fixed, strict=True)):
            timings[day, -1] = Timing((), 0, fixed, service.amounts_of(day, fixed))
            for route in np.flatnonzero(frequencies.any(axis=1)).tolist():
                for way in service.ways_of[route]:
                    wanted = [minutes.get((day, way), 0)] * len(own.spells)
                    timings[day, way] = service.timing(day, way, frequencies[route], wanted)
        amounts = np.sum([timing.amounts for timing in timings.values()], axis=0)
        return cls(frequencies, timings, amounts, sum(x.changes for x in timings.values()))

    def trips(self, day: int) -> Trips:
        if day not in self._trips:
            own = [timing.trips for key, timing in self.timings.items() if key[0] == day]
            self._trips[day] = Trips(*map(np.concatenate, zip(*own, strict=True)))
        return self._trips[day]

    @property
    def week(self) -> list[Trips]:
        return [self.trips(day) for day, way in self.timings if way < 0]

    def with_rows(self, rows: Mapping[int, Floats]) -> Floats:
        """The frequencies, with these for some routes."""
        frequencies = self.frequencies.copy()
        for route, row in rows.items():
            frequencies[route] = row
        return frequencies

    def after(self, move: Move) -> "Draft":
        amounts, changes = self.amounts, self.changes
        for key, new in move.timings.items():
            amounts, changes = amounts + new.amounts, changes + new.changes
            if old := self.timings.get(key):
                amounts, changes = amounts - old.amounts, changes - old.changes
        frequencies = self.with_rows(move.frequencies) if move.frequencies else self.frequencies
        return Draft(frequencies, {**self.timings, **move.timings}, amounts, changes)
