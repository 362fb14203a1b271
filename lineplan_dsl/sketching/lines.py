"""A sketch's lines and new stops. They name stations by id, so they fit any build of the spec."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import pairwise
from typing import Any, NamedTuple, Self

from lineplan_dsl.problem.lines import Line, nearest_halfway, plain_calls
from lineplan_dsl.problem.network import Network


class NewStop(NamedTuple):
    name: str  # which is its id too
    lat: float
    lon: float


class Leg(NamedTuple):
    start: str
    end: str
    service: str
    time: float | None = None  # the line's own
    leaving: int = 0  # as in `Line.calls`, like the next
    arriving: int = 0

    def reversed(self) -> "Leg":
        return Leg(self.end, self.start, self.service, self.time, -self.arriving, -self.leaving)


Way = tuple[Leg, ...]


@dataclass(frozen=True)
class SketchLine:
    name: str
    ways: tuple[Way, ...]  # two for a ring that goes out and back, and otherwise one
    frequencies: tuple[float, ...]  # by band
    # Any `colour`, `feed_route`, `capacity` and `fixed_cost`, and the `cost` of a minute's run.
    own: Mapping[str, Any] = field(default_factory=dict)
    is_listed: bool = False  # just as the spec lists it
    is_locked: bool = False

    @classmethod
    def of(cls, route: Line, usual: Line, network: Network) -> Self:
        """`usual` is the same route with nothing of its own."""
        ids, calls = (
            [network.stations[x].id for x in route.stops],
            route.calls or [0] * len(route.stops),
        )
        services = (network.connection(arc).service for arc in route.arcs)
        times = route.times or [None] * len(route.arcs)
        legs = tuple(map(Leg, ids, ids[1:], services, times, calls, calls[1:]))
        own = {
            "colour": route.colour,
            "feed_route": route.route,
            "capacity": route.capacity if route.capacity != usual.capacity else None,
            "fixed_cost": route.fixed_cost if route.fixed_cost != usual.fixed_cost else None,
            "cost": route.variable_cost / (route.duration or 1) if route.has_own_cost else None,
        }
        ways = tuple(filter(None, (legs[: route.far_end], legs[route.far_end :])))
        given = {name: value for name, value in own.items() if value is not None}
        return cls(route.name or "", ways, (), given, bool(route.name))

    @property
    def legs(self) -> Way:
        return tuple(leg for way in self.ways for leg in way)

    @property
    def stops(self) -> list[str]:
        return [self.ways[0][0].start, *(leg.end for leg in self.legs)]

    @property
    def far_end(self) -> int:
        """As a spec that names that stop is read."""
        return nearest_halfway(self.stops, self.ways[0][-1].end) if len(self.ways) > 1 else 0

    @property
    def calls(self) -> tuple[int, ...]:
        legs = self.legs
        inner = (max(-1, min(1, a.arriving + b.leaving)) for a, b in pairwise(legs))
        return plain_calls([0, *inner, 0])

    def along(self, ways: Sequence[Way], name: str, *others: Self) -> Self:
        """A leg that it or the others ran before keeps its time and its calls."""
        known = {leg[:2]: leg for line in (*others, self) for leg in line.legs}
        kept = (tuple(known.get(x[:2], x) if x == Leg(*x[:3]) else x for x in way) for way in ways)
        return replace(self, name=name, ways=tuple(kept), is_listed=False)

    @staticmethod
    def ways_from(lists: Sequence[Sequence[Any]]) -> tuple[Way, ...]:
        return tuple(tuple(Leg(*leg) for leg in way) for way in lists)


class Additions(NamedTuple):
    """What lines need of the network that the spec's lacks."""

    stops: tuple[NewStop, ...] = ()
    connections: tuple[tuple[str, str, str], ...] = ()  # start, end and service
    turns: tuple[tuple[str, str, str, bool], ...] = ()  # with whether the service changes
