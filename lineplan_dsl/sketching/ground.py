"""The instance on which a sketch's lines are laid: the spec's, with what those lines add to it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache, cached_property
from itertools import pairwise

import numpy as np

from lineplan_dsl.assignment.estimate import Estimator
from lineplan_dsl.loading.line_builder import LineBuilder
from lineplan_dsl.networks.streets import Surveyor
from lineplan_dsl.problem.geography import in_space
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.network import Connection, Network, Station, Turn, Walk
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.sketching.lines import Additions, NewStop, SketchLine
from lineplan_dsl.spec.contents import Spec


class Ground:
    def __init__(self, spec: Spec, instance: Instance) -> None:
        self.spec, self.instance = spec, instance
        self.network, self._builder = instance.network, LineBuilder(spec, instance.network)
        self.listed = {x.name: x.any_band for x in instance.pool[: instance.routes] if x.name}
        self._listed_line = cache(self._line_of)

    def lines_of(self, plan: Plan) -> list[SketchLine]:
        running, bands, lines = dict(plan), range(len(self.instance.weights)), []
        for route, name in plan.names().items():
            frequencies = [running.get(self.instance.line_in(band, route), 0) for band in bands]
            lines.append(replace(self._line_of(route), name=name, frequencies=tuple(frequencies)))
        return lines

    def _line_of(self, route: Line) -> SketchLine:
        return SketchLine.of(route, self._builder.line(route.arcs), self.network)

    def fitted(self, lines: Sequence[SketchLine], stops: Sequence[NewStop]) -> Iterator[SketchLine]:
        """Lines that were drawn on the spec as it was then. Those that it lists follow it."""
        known, new = self.network.station_index, {stop.name for stop in stops}
        for line in lines:
            if line.name not in self.listed:
                line = replace(line, is_listed=False)
            elif line.is_listed:
                now = self._listed_line(self.listed[line.name])
                line = replace(line, ways=now.ways, own=now.own)
            else:
                raise InputError.of(f"the spec now has a line `{line.name}` of its own")
            for stop in (x for x in line.stops if (x in known) == (x in new)):
                cause = (
                    "now has a stop `{}` of its own" if stop in new else "has lost the stop `{}`"
                )
                raise InputError.of(f"the spec {cause.format(stop)}")
            yield line

    def route(self, line: SketchLine) -> Line:
        if line.is_listed:
            return self.listed[line.name]
        legs, own = line.legs, dict(line.own)
        stops = [self.network.station_index[id] for id in line.stops]
        arcs = self._builder.arcs_along(stops, [leg.service for leg in legs], Place(line.name))
        usual = (self.network.connection(arc).time for arc in arcs)
        times = [y if x.time is None else x.time for x, y in zip(legs, usual, strict=True)]
        has_times = any(leg.time is not None for leg in legs)
        shape = arcs, line.name, line.far_end, tuple(float(f"{x:.10g}") for x in times if has_times)
        if (cost := own.pop("cost", None)) is not None:
            own["variable_cost"] = cost * (self._builder.line(*shape).duration or 1)
        own["route"] = own.pop("feed_route", None)
        return self._builder.line(*shape, calls=line.calls or None, **own)

    def plan(self, lines: Sequence[SketchLine]) -> Plan:
        return Plan.of(
            (self.instance.line_in(band, route), frequency)
            for line, route in zip(lines, map(self.route, lines), strict=True)
            for band, frequency in enumerate(line.frequencies)
            if frequency
        )

    def additions(self, lines: Sequence[SketchLine], stops: Sequence[NewStop]) -> Additions:
        network, index = self.network, self.network.station_index
        connections, turns = (
            dict[object, tuple[str, str, str]](),
            dict[object, tuple[str, str, str, bool]](),
        )
        for line in (each for each in lines if not each.is_listed):
            for start, end, service, *_ in line.legs:
                arcs = network.arcs_from[index[start]] if start in index else ()
                leads = ((network.head(x), network.connection(x).service) for x in arcs)
                if (index.get(end, -1), service) not in leads:
                    ends = (start, end) if self.instance.directed else frozenset((start, end))
                    connections.setdefault((ends, service), (start, end, service))
            for one, other in pairwise(line.legs):
                ids, changes = (one.start, one.end, other.end), one.service != other.service
                a, b, c = (index.get(id, -1) for id in ids)
                turn = network.turns.get((a, b, c), Turn())
                if ids[0] != ids[2] and (not turn.through or changes > turn.service_change):
                    turns[min(ids, ids[::-1])] = *ids, changes
        return Additions(tuple(stops), tuple(connections.values()), tuple(turns.values()))

    def patched(self, additions: Additions) -> "Ground":
        """For estimates. The demand stays as it is, and no rule knows the new stops."""
        instance, network = self.instance, self._with(additions)
        bands = []
        for band in instance.bands:
            own = network.connections[len(self.network.connections) :]
            timed = (replace(each, time=band.time_factor * each.time) for each in own)
            connections = (*band.defaults.network.connections, *timed)
            defaults = replace(band.defaults, network=replace(network, connections=connections))
            bands.append(replace(band, defaults=defaults))
        return Ground(self.spec, replace(instance, network=network, bands=tuple(bands)))

    def _with(self, additions: Additions) -> Network:
        old = self.network
        new = (Station(name, name, frozenset(), lat, lon) for name, lat, lon in additions.stops)
        network = replace(old, stations=(*old.stations, *new))
        index, turns, connections = network.station_index, dict(old.turns), list(old.connections)
        surveyor = Surveyor(old, [each for each in old.connections if not each.shape])
        for start, end, service in additions.connections:
            bare = Connection(
                index[start], index[end], service, 0, 0, one_way=self.instance.directed
            )
            found = surveyor.surveyed(
                bare, network.stations[bare.start], network.stations[bare.end]
            )
            if found is None:
                raise InputError.of("a new leg needs located connections, to take its speed from")
            connections.append(found)
        for *ids, changes in additions.turns:
            a, b, c = (index[str(id)] for id in ids)
            turn = turns.get((a, b, c), Turn())
            turn = replace(turn, through=True, service_change=changes or turn.service_change)
            turns[a, b, c] = turns[c, b, a] = turn
        walks = (*old.walks, *self._walks(network))
        return replace(network, connections=tuple(connections), turns=turns, walks=walks)

    def _walks(self, network: Network) -> Iterator[Walk]:
        """To the new stops, from the stations and the parts of zones near them."""
        stations, spec = network.stations, self.spec
        points = in_space([x.lat for x in stations], [x.lon for x in stations])
        most = [
            spec["zones.max_walk" if x.zone is not None else "network.max_walk"] for x in stations
        ]
        for new in range(len(self.network.stations), len(stations)):
            km = np.linalg.norm(points[:new] - points[new], axis=1)
            for other, minutes in enumerate((60 * km / spec["network.walk_speed"]).tolist()):
                if minutes <= (most[other] or -math.inf):
                    yield Walk(other, new, minutes)

    @cached_property
    def without_rules(self) -> Instance:
        """Its bands are quick to take apart."""
        return replace(self.instance, rules=())

    @cached_property
    def _estimators(self) -> list[Estimator]:
        """All on one network, which is prepared only once."""
        return [Estimator(replace(x, network=self.network)) for x in self.without_rules.by_band]

    def estimate(self, plan: Plan) -> tuple[float, Floats]:
        """Passenger minutes: in all, and by the station at which they start."""
        total, by_origin = 0.0, np.zeros(len(self.network.stations))
        parts = zip(
            self.without_rules.by_band, self.instance.weights, self._estimators, strict=True
        )
        for band, (part, weight, estimator) in enumerate(parts):
            timed = (
                (replace(x, times=x.leg_times(part.network)), f) for x, f in plan.in_band(band)
            )
            if len(part.demand):
                total += weight * estimator.estimate(Plan.of(timed))
                by_origin += weight * estimator.by_origin()
        return total, by_origin
