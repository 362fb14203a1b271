"""What a journey costs. Routers, models, results and comparisons all read it here.

A journey's minutes are
- its rides: each leg's time, and a dwell at each stop where the passenger stays aboard;
- a ring's turnaround, for those who stay aboard at its end;
- the transfer penalty at each boarding but the first, in place of the dwell;
- its waits and its walks, each times its weight.

Routers charge a dwell with every leg and a `boarding` with every ride, and then take one transfer
penalty off. `networks.runs` lays rings and both directions out for them.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from lineplan_dsl.problem.network import Network, WalkArcs
from lineplan_dsl.runtime.arrays import Floats

# By field: its setting, and what a result that does not name it was scored with.
_SETTINGS: dict[str, tuple[str, float]] = {
    "transfer_penalty": ("demand.transfer_penalty", 0),
    "waiting": ("demand.waiting", 0),
    "first_waiting": ("demand.first_waiting", 0),
    "period": ("lines.period", 60),
    "wait_weight": ("demand.wait_weight", 1),
    "walk_weight": ("demand.walk_weight", 1),
}
_DWELL, _UNSERVED = "network.dwell", "demand.unserved_penalty"
# Two objectives measure the same only if these agree.
SCORING_SETTINGS: dict[str, Any] = {_DWELL: 0, _UNSERVED: None, **dict(_SETTINGS.values())}


@dataclass(frozen=True)
class JourneyCost:
    transfer_penalty: float  # minutes
    waiting: float = 0.0  # at a change, as a share of the combined headway
    first_waiting: float = 0.0  # at the origin
    period: float = 60.0  # minutes
    wait_weight: float = 1.0
    walk_weight: float = 1.0
    unserved_time: float | None = None
    unserved_factor: float | None = None  # in its place: a multiple of the shortest journey

    @classmethod
    def from_settings(cls, settings: Mapping[str, Any]) -> Self:
        """As `settings` gives them."""
        numbers = {field: float(settings.get(*default)) for field, default in _SETTINGS.items()}
        unserved = settings.get(_UNSERVED)
        if isinstance(unserved, str):
            return cls(**numbers, unserved_factor=float(unserved.removesuffix("x")))
        return cls(**numbers, unserved_time=unserved)

    def settings(self, network: Network) -> dict[str, str | float | None]:
        factor = self.unserved_factor
        return {
            _DWELL: network.dwell,
            _UNSERVED: self.unserved_time if factor is None else f"{factor:.12g}x",
            **{name: getattr(self, field) for field, (name, _) in _SETTINGS.items()},
        }

    @property
    def change_wait(self) -> float:
        """What waiting costs at a change, where one vehicle comes in a period."""
        return self.wait_weight * self.waiting * self.period

    @property
    def first_wait(self) -> float:
        return self.wait_weight * self.first_waiting * self.period

    def boarding(self, network: Network) -> float:
        return self.transfer_penalty - network.dwell

    def walks(self, network: Network) -> WalkArcs:
        """Each with what it costs in place of its time."""
        return network.walk_arcs._replace(time=self.walk_weight * network.walk_arcs.time)

    def unserved(self, shortest: Floats) -> Floats:
        """What staying unserved costs, by the cost of each pair's shortest journey."""
        if self.unserved_factor is None:
            return np.full(len(shortest), self.unserved_time, float)
        # With a first wait, so that a direct line that runs once beats staying home.
        return self.unserved_factor * shortest + self.first_wait
