"""The values that the line variables may still take, at a node or during a dive."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from lineplan_dsl.engines.data import Member, ModelData
from lineplan_dsl.formulations.base import greatest_totals
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.sparse import incidence_of


class Limit(NamedTuple):
    """A decision on one line's frequency, or on one connection's total."""

    on_connection: bool
    position: int
    least: float = 0.0
    greatest: float = np.inf


class Lines:
    """What branching needs of the pool, as arrays."""

    def __init__(self, instance: Instance) -> None:
        self.constraints = table = instance.constraints
        self.round_down, self.next_above = instance.levels.round_down, instance.levels.next_above
        self.caps = instance.frequency_caps.astype(float)
        self.connections = list(table.lines_on)
        self.running_on = incidence_of(list(table.lines_on.values()), len(instance.pool))
        for (arc, line), passes in table.passes.items():
            self.running_on[self.connections.index(arc), line] = passes


@dataclass(frozen=True, eq=False)
class Domain:
    """A line is active exactly if it runs, so bounds on its frequency also bound its activation."""

    lines: Lines
    least: Floats
    greatest: Floats
    least_total: Floats
    greatest_total: Floats

    @classmethod
    def unrestricted(cls, instance: Instance) -> Domain:
        lines = Lines(instance)
        limits = np.array([*greatest_totals(instance).values()], float)
        return cls(lines, np.zeros_like(lines.caps), lines.caps, np.zeros_like(limits), limits)

    @property
    def is_empty(self) -> bool:
        return bool(
            (self.least > self.greatest).any() or (self.least_total > self.greatest_total).any()
        )

    def fixed_at(self, frequency: Floats) -> Domain:
        return replace(self, least=frequency, greatest=frequency)

    def within(self, *limits: Limit) -> Domain:
        least = self.least.copy(), self.least_total.copy()
        greatest = self.greatest.copy(), self.greatest_total.copy()
        for limit in limits:
            floors, ceilings = least[limit.on_connection], greatest[limit.on_connection]
            floors[limit.position] = max(floors[limit.position], limit.least)
            ceilings[limit.position] = min(ceilings[limit.position], limit.greatest)
        return Domain(self.lines, least[0], greatest[0], least[1], greatest[1])

    def tightened(self) -> Domain:
        """Without the frequencies for which the least frequencies leave no money or room."""
        lines, least = self.lines, self.least
        room = lines.constraints.room(least, TOLERANCE / 100)  # within an LP solver's tolerance
        free = self.greatest_total - lines.running_on @ least
        first, members = lines.running_on.indptr, lines.running_on.indices
        np.minimum.at(room, members, np.repeat(free, np.diff(first)))
        greatest = lines.round_down(np.minimum(self.greatest, least + np.maximum(room, 0.0)))
        return replace(self, greatest=greatest)

    def changes_from(self, other: Domain) -> ModelData:
        """The update that takes a model from the other domain to this one."""
        changes, before = ModelData(), other._parameters()
        for name, now in self._parameters().items():
            altered = np.flatnonzero(now != before[name]).tolist()
            keys: list[Member] = [*altered]
            if name.endswith("_total"):
                keys = [self.lines.connections[position] for position in altered]
            if altered:
                changes.parameters[name] = dict(zip(keys, now[altered].tolist(), strict=True))
        return changes

    def _parameters(self) -> dict[str, Floats]:
        return {
            "least_frequency": self.least,
            "greatest_frequency": self.greatest,
            "least_active": np.minimum(self.least, 1.0),
            # A cap of 0 already keeps a line inactive.
            "greatest_active": np.where((self.greatest == 0) & (self.lines.caps > 0), 0.0, 1.0),
            "least_total": self.least_total,
            "greatest_total": self.greatest_total,
        }
