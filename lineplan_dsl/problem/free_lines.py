"""Which paths may be lines without being listed."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise

from lineplan_dsl.problem.lines import LineDefaults
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.arrays import Floats

# Lengths and times are sums of decimals, and a line exactly on a limit is within it.
LEEWAY = 1 + 1e-9


@dataclass(frozen=True, eq=False)
class PathLimits:
    network: Network
    min_stops: int
    max_stops: int
    terminal_ends: int
    longest: (
        Floats  # the greatest length, by first and last stop; may be infinite if there is no way
    )
    minutes: Sequence[float]  # by arc, as the limits on duration count it, with one dwell
    max_duration: float
    max_in_service: Mapping[str, float]

    def allow(self, arcs: Sequence[int]) -> bool:
        network = self.network
        stops = [network.tail(arcs[0]), *map(network.head, arcs)]
        connections = list(map(network.connection, arcs))
        ends = (stops[0], connections[0]), (stops[-1], connections[-1])
        spent: dict[str, float] = defaultdict(float)
        before = None
        for arc, connection in zip(arcs, connections, strict=True):
            starts_anew, before = connection.service != before, connection.service
            spent[before] += self.minutes[arc] - starts_anew * network.dwell
        duration = sum(self.minutes[arc] for arc in arcs) - network.dwell
        return bool(
            self.min_stops <= len(stops) == len(set(stops)) <= self.max_stops
            and all(network.runs_through(*turn) for turn in pairwise(arcs))
            and sum(c.service in network.stations[s].terminal_for for s, c in ends)
            >= self.terminal_ends
            and sum(c.length for c in connections) <= self.longest[stops[0], stops[-1]]
            and duration <= self.max_duration * LEEWAY
            and all(spent[name] <= most * LEEWAY for name, most in self.max_in_service.items())
        )


@dataclass(frozen=True, eq=False)
class FreeLines:
    """Every path within the limits may run."""

    limits: PathLimits
    defaults: LineDefaults
    all_in_pool: bool  # they are few; otherwise the pool holds a sample
