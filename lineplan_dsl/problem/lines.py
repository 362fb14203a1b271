"""Lines and line plans."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import count

from lineplan_dsl.problem.arcs import opposite
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.service import Levels, turnaround_after, vehicles_needed, whole_vehicles

UNLIMITED_SEATS = 1e12  # finite, so that a toll of nothing on all of them is nothing


@dataclass(frozen=True)
class Line:
    """A route through the network, in one band if there are any. Unless `directed`, also back."""

    name: str | None  # None for a generated line
    arcs: tuple[int, ...]
    stops: tuple[int, ...]
    duration: float  # minutes
    variable_cost: float
    fixed_cost: float
    capacity: float
    directed: bool = False
    turnaround: float = 0.0  # of a ring: what staying aboard at its end takes beyond a dwell
    far_end: int = 0  # of a ring that goes out and back: the place in `stops` where it turns
    times: tuple[float, ...] = ()  # its own, by leg, in place of its connections'
    calls: tuple[int, ...] = ()  # by stop, as in `CALLS`; empty if all are open both ways
    whole_vehicles: bool = False  # its variable cost is rounded up
    band: int = 0
    base: Line | None = field(default=None, compare=False)  # with bands: its route, in none of them
    vehicles: float = field(default=0.0, compare=False)  # for one departure a period
    cost_is_given: bool = field(default=False, compare=False)  # even if it equals `vehicles`
    parents: tuple[Line, ...] = field(default=(), compare=False)  # of a variant
    # For display and exports only.
    colour: str | None = field(default=None, compare=False)
    route: str | None = field(default=None, compare=False)  # its id in the feed
    label: str | None = field(default=None, compare=False)  # what to call it for want of a name

    @property
    def any_band(self) -> Line:
        """The same for the lines of one route."""
        return self.base or self

    @property
    def has_own_cost(self) -> bool:
        return self.variable_cost != self.vehicles

    @property
    def is_ring(self) -> bool:
        return self.stops[0] == self.stops[-1]

    @property
    def revisits(self) -> bool:
        """True of a ring too."""
        return len(set(self.stops)) < len(self.stops)

    @property
    def runs(self) -> tuple[tuple[int, ...], ...]:
        """The arcs of each direction in which the line runs, in travelling order."""
        if self.directed:
            return (self.arcs,)
        return self.arcs, tuple(map(opposite, reversed(self.arcs)))

    @property
    def path(self) -> tuple[int, ...]:
        """The same for two lines that run over the same arcs, from whichever end."""
        return min(self.runs)

    def leg_times(self, network: Network) -> tuple[float, ...]:
        return self.times or tuple(network.connection(arc).time for arc in self.arcs)

    def cost(self, frequency: float) -> float:
        if not frequency:
            return 0.0
        variable = self.variable_cost * frequency
        return self.fixed_cost + (whole_vehicles(variable) if self.whole_vehicles else variable)


def nearest_halfway(stops: Sequence[object], station: object) -> int:
    """Of a ring's calls there on its way, the one at which it turns; 0 if there is none."""
    calls = [at for at in range(1, len(stops) - 1) if stops[at] == station]
    return min(calls, key=lambda at: abs(2 * at + 1 - len(stops)), default=0)


def plain_calls(calls: Sequence[int]) -> tuple[int, ...]:
    """As a line has them. Its ends are always open."""
    return (0, *calls[1:-1], 0) if any(calls[1:-1]) else ()


@dataclass(frozen=True, eq=False)
class LineDefaults:
    """What a line has unless it is listed with values of its own."""

    network: Network
    turnaround: float
    period: float
    fixed_cost: float
    capacities: Mapping[str, float]  # by service; a line of several has the least
    directed: bool
    layover: float = 0.0
    whole_vehicles: bool = False

    @property
    def least_capacity(self) -> float:
        return min(self.capacities.values())

    @cached_property
    def _by_arc(self) -> tuple[list[int], list[float], list[float]]:
        connections = list(map(self.network.connection, range(self.network.arc_count)))
        heads = list(map(self.network.head, range(self.network.arc_count)))
        return (
            heads,
            [c.time for c in connections],
            [self.capacities[c.service] for c in connections],
        )

    def line(self, arcs: tuple[int, ...], far_end: int = 0, times: tuple[float, ...] = ()) -> Line:
        (heads, usual_times, capacities), dwell = self._by_arc, self.network.dwell
        legs = times or [usual_times[arc] for arc in arcs]
        duration = sum(legs) + dwell * (len(arcs) - 1)
        stops = (self.network.tail(arcs[0]), *[heads[arc] for arc in arcs])
        out = sum(legs[:far_end]) + dwell * far_end  # with the dwell that a turnaround replaces
        turnaround = standing = turnaround_after(duration - out, self.turnaround, self.layover)
        if far_end:
            standing += turnaround_after(out - dwell, self.turnaround, self.layover) - dwell
        vehicles = vehicles_needed(duration, standing, self.period, self.directed)
        return Line(
            *(None, arcs, stops, duration, vehicles, self.fixed_cost),
            capacity=min([capacities[arc] for arc in arcs]),
            directed=self.directed,
            turnaround=turnaround if stops[0] == stops[-1] else 0.0,
            far_end=far_end,
            times=times,
            whole_vehicles=self.whole_vehicles,
            vehicles=vehicles,
        )


_WHOLE_LEVELS = Levels()


@dataclass(frozen=True)
class Plan:
    """The lines that run, in or outside the pool, each with its frequency above 0.

    With bands, a route has a line for each band in which it runs.
    """

    lines: tuple[Line, ...] = ()
    frequencies: tuple[float, ...] = ()  # whole ones as integers
    # What the plan's table calls its routes; only for display.
    labels: Mapping[Line, str] = field(default_factory=dict, compare=False)

    @classmethod
    def of(cls, running: Iterable[tuple[Line, float]]) -> Plan:
        frequencies = {line: frequency for line, frequency in running if frequency}
        return cls(tuple(frequencies), tuple(frequencies.values()))

    @classmethod
    def from_pool(
        cls,
        pool: Sequence[Line],
        frequencies: Iterable[tuple[int, float]],
        levels: Levels = _WHOLE_LEVELS,
    ) -> Plan:
        """From (pool index, frequency) pairs; a solver's values go to the nearest level."""
        running = sorted(each for each in frequencies if each[1])
        return cls.of((pool[index], levels.nearest(value)) for index, value in running)

    def __iter__(self) -> Iterator[tuple[Line, float]]:
        return zip(self.lines, self.frequencies, strict=True)

    def __len__(self) -> int:
        return len(self.lines)

    def in_band(self, band: int) -> Plan:
        return Plan.of((line, frequency) for line, frequency in self if line.band == band)

    def names(self) -> dict[Line, str]:
        """By route: its name if listed, else the plan's label or its own, else L1, L2 and so on."""
        listed = {line.name for line in self.lines}
        labels = {route: label for route, label in self.labels.items() if label not in listed}
        given = {*listed, *labels.values()}
        fresh = (f"L{number}" for number in count(1) if f"L{number}" not in given)
        names: dict[Line, str] = {}
        for route in dict.fromkeys(x.any_band for x in sorted(self.lines, key=lambda x: x.band)):
            own, used = route.name or labels.get(route), set(names.values())
            if not own and route.label:
                numbered = (f"{route.label} ({n})" if n > 1 else route.label for n in count(1))
                own = next(each for each in numbered if each not in used and each not in given)
            names[route] = own if own and own not in used else next(fresh)
        return names

    @property
    def cost(self) -> float:
        """That of its dearest band."""
        by_band: dict[int, float] = defaultdict(float)
        for line, frequency in self:
            by_band[line.band] += line.cost(frequency)
        return max(by_band.values(), default=0.0)
