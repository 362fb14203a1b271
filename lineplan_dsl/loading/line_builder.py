"""From stops to arcs, and from arcs to a line with its duration and costs."""

from collections.abc import Sequence
from copy import copy
from dataclasses import replace
from itertools import pairwise
from typing import Any

from lineplan_dsl.problem.lines import UNLIMITED_SEATS, Line, LineDefaults
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.spec.contents import Spec
from lineplan_dsl.spec.mistakes import did_you_mean, some_of
from lineplan_dsl.text.names import known_spelling

Arcs = tuple[int, ...]


class LineBuilder:
    def __init__(self, spec: Spec, network: Network) -> None:
        self.network = network
        self.directed: bool = spec["lines.directed"]
        self.defaults = LineDefaults(
            network,
            turnaround=spec["lines.turnaround"],
            period=spec["lines.period"],
            fixed_cost=spec["lines.fixed_cost"],
            capacities=_capacities(spec, network),
            directed=self.directed,
            layover=spec["lines.layover"],
            whole_vehicles=spec["lines.whole_vehicles"],
        )
        self._heads = [network.head(arc) for arc in range(network.arc_count)]

    def line(
        self,
        arcs: Arcs,
        name: str | None = None,
        far_end: int = 0,
        times: tuple[float, ...] = (),
        **own: Any,
    ) -> Line:
        """`own` are fields of the line. Where they are None, the lines block decides."""
        given = {key: value for key, value in own.items() if value is not None}
        given |= (
            {"whole_vehicles": False, "cost_is_given": True} if "variable_cost" in given else {}
        )
        line = self.defaults.line(arcs, far_end, times)
        return replace(line, name=name, **given) if name or given else line

    def one_way(self) -> "LineBuilder":
        """For single trips."""
        builder = copy(self)
        builder.directed, builder.defaults = True, replace(self.defaults, directed=True)
        return builder

    def directions(self, stops: Sequence[int], one_way: bool, place: Place) -> list[Sequence[int]]:
        """The stops of each line that a path written with `--` or `->` stands for."""
        if one_way and not self.directed:
            fix = "write `--`, or set `lines.directed = yes`"
            raise InputError.of("`->` names one direction, but lines run both ways", place, fix)
        return [stops, stops[::-1]] if self.directed and not one_way else [stops]

    def arcs_along(self, stops: Sequence[int], services: Sequence[str], place: Place) -> Arcs:
        """The one way to run over these stops. `services` has none, one, or one for each leg."""
        legs = list(pairwise(stops))
        if len(services) not in (0, 1, len(legs)):
            cause = f"{len(services)} services are given for {len(legs) + 1} stops"
            raise InputError.of(cause, place, "give one service, or one for each leg")
        per_leg = services if len(services) > 1 else [services[0] if services else None] * len(legs)

        ways: list[Arcs] = [()]
        for (start, end), service in zip(legs, per_leg, strict=True):
            ways = self._extended(ways, self.arcs_between(start, end, service, place), place)
        if len(ways) > 1:
            options = some_of(dict.fromkeys(self._services_of(way) for way in ways))
            cause = f"this line could run as any of {options}"
            raise InputError.of(cause, place, "say which with `service`")
        return ways[0]

    def arcs_between(self, start: int, end: int, service: str | None, place: Place) -> list[int]:
        leaving = self.network.arcs_from[start]
        arcs = [arc for arc in leaving if self._heads[arc] == end]
        ends = f"from `{self._id(start)}` to `{self._id(end)}`"
        if not arcs:
            neighbours = some_of(dict.fromkeys(self._id(self._heads[arc]) for arc in leaving))
            fix = f"name every stop on the way; `{self._id(start)}` leads to {neighbours or 'none'}"
            raise InputError.of(f"no connection leads {ends}", place, fix)
        if service is None:
            return arcs
        if matching := [a for a in arcs if self._service(a).casefold() == service.casefold()]:
            return matching
        fix = f"there is {some_of(map(self._service, arcs))}"
        raise InputError.of(f"no `{service}` connection leads {ends}", place, fix)

    def _extended(self, ways: list[Arcs], onward: list[int], place: Place) -> list[Arcs]:
        extended = []
        for arc in onward:
            fitting = [way for way in ways if not way or self.network.may_follow(way[-1], arc)]
            extended += [(*way, arc) for way in fitting[:2]]  # two prove that there is a choice
        if extended:
            return extended
        last, following = ways[0][-1], onward[0]
        stops = (self.network.tail(last), self._heads[last], self._heads[following])
        turn = f"`{' -- '.join(map(self._id, stops))}`"
        if stops[0] != stops[2] and not self.network.turn(last, following).through:
            fix = "split the line there, or give the turn `through = yes`"
            raise InputError.of(f"no line may run through the turn {turn}", place, fix)
        change = f"from `{self._service(last)}` to `{self._service(following)}`"
        fix = "give the turn `service_change = yes`"
        raise InputError.of(f"no line may change {change} at the turn {turn}", place, fix)

    def _services_of(self, arcs: Arcs) -> str:
        services = [self._service(arc) for arc in arcs]
        return services[0] if len(set(services)) == 1 else f"[{', '.join(services)}]"

    def _service(self, arc: int) -> str:
        return self.network.connection(arc).service

    def _id(self, station: int) -> str:
        return self.network.stations[station].id


def _capacities(spec: Spec, network: Network) -> dict[str, float]:
    capacities = {connection.service: spec["lines.capacity"] for connection in network.connections}
    for name, given in spec.per_service("lines.capacity").items():
        if (service := known_spelling(name, capacities)) is None:
            cause = f"no connection has the service `{name}`"
            raise InputError.of(cause, given.place, did_you_mean(name, capacities))
        capacities[service] = given.value
    if lacking := [service for service, capacity in capacities.items() if capacity is None]:
        cause, fix = f"no capacity is given for {some_of(lacking)}", "set `lines.capacity` for them"
        raise InputError.of(cause, [*spec.per_service("lines.capacity").values()][-1].place, fix)
    return {service: min(capacity, UNLIMITED_SEATS) for service, capacity in capacities.items()}
