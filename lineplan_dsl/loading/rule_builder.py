"""From the rules block to limits on sums over lines."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace

from lineplan_dsl.loading.line_builder import LineBuilder
from lineplan_dsl.loading.listed_lines import name_of_way_back
from lineplan_dsl.loading.network_builder import NetworkData
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.problem.arcs import arcs_of
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.rules import Rule
from lineplan_dsl.problem.service import Levels
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.contents import Spec
from lineplan_dsl.spec.mistakes import did_you_mean
from lineplan_dsl.spec.quoting import spelled
from lineplan_dsl.spec.statements import Statement
from lineplan_dsl.text.names import known_spelling

_KINDS = ("keep", "forbid", "connection rule", "station rule", "direct")
_LIMITS = ("frequency", "min_frequency", "max_frequency")


class RuleBuilder:
    def __init__(
        self, sources: Sources, data: NetworkData, builder: LineBuilder, listed: Sequence[Line]
    ) -> None:
        self.kept: list[Line] = []  # lines that must be in the pool for a rule to see them
        self._sources = sources
        self._data = data
        self._builder = builder
        self._levels = Levels(allowed_frequencies(sources.spec) or ())
        self._any_service = min(1, self._levels.least)
        self._named = {line.name: line for line in listed if line.name}

    def build(self) -> tuple[Rule, ...]:
        spec = self._sources.spec
        rules = list(self._least_frequencies())
        for statement in spec.stated(*_KINDS):
            with self._sources.mistakes.gathering():
                rules += self._rules_of(statement)
        if (most := spec["rules.max_lines"]) is not None:
            place = spec.place("rules.max_lines")
            rules.append(Rule(f"max_lines = {most}", 0, most, "number of lines", place=place))
        if least := spec["rules.min_lines"]:
            text, place = f"min_lines = {least}", spec.place("rules.min_lines")
            rules.append(Rule(text, least, measure="number of lines", place=place))
        rules += [*self._service_budgets(), *self._every_station()]
        return *(each for rule in rules for each in self._in_each_band(rule)), *self._band_budgets()

    def _in_each_band(self, rule: Rule) -> list[Rule]:
        """But a number of lines counts those that run in any."""
        bands = range(len(self._sources.spec.bands) * (rule.measure != "number of lines"))
        return [replace(rule, band=band) for band in bands] or [rule]

    def against(self, start: Plan | None, pool: Sequence[Line]) -> Iterator[Rule]:
        """The rules that measure a plan by the start plan."""
        spec, start = self._sources.spec, start or Plan()
        if (most := spec["rules.max_changes"]) is not None:
            unchanged = frozenset((line.name, line.path) for line in start.lines)
            limits, place = (-math.inf, most - len(unchanged)), spec.place("rules.max_changes")
            text = f"max_changes = {most}"
            yield Rule(text, *limits, "number of changes", place=place, unchanged=unchanged)
        if not (spec["rules.balanced"] and self._builder.directed):
            return
        surplus: dict[tuple[int, int], float] = defaultdict(float)  # by band and station
        for line, frequency in start:
            surplus[line.band, line.stops[0]] += frequency
            surplus[line.band, line.stops[-1]] -= frequency
        stations, place = self._data.network.stations, spec.place("rules.balanced")
        ends = {line.stops[end] for line in pool if not line.is_ring for end in (0, -1)}
        if spec["lines.free"]:
            anywhere = spec["lines.terminal_ends"] < 2
            ends |= {stop for stop, each in enumerate(stations) if anywhere or each.terminal_for}
        for stop in sorted(ends):
            text = f"balanced = yes, for the station {spelled(stations[stop].id)}"
            for measure in ("surplus of starts", "surplus of ends"):
                balance = Rule(text, -math.inf, 0, measure, stops=(stop,), place=place)
                for rule in self._in_each_band(balance):
                    yield replace(rule, greatest=abs(surplus[rule.band or 0, stop]))

    def _service_budgets(self) -> Iterator[Rule]:
        network = self._data.network
        services = dict.fromkeys(connection.service for connection in network.connections)
        for name, given in self._sources.spec.per_service("lines.budget").items():
            if (service := known_spelling(name, services)) is None:
                cause = f"no connection has the service `{name}`"
                self._sources.mistakes.add(cause, given.place, did_you_mean(name, services))
            elif given.value < math.inf:
                arcs = frozenset(
                    a for a in network.arcs if network.connection(a).service == service
                )
                text = f"budget.{spelled(service)} = {given.value:.10g}"
                yield Rule(text, 0, given.value, "cost", arcs=arcs, place=given.place)

    def _band_budgets(self) -> Iterator[Rule]:
        spec = self._sources.spec
        for number, band in enumerate(spec.bands):
            if (most := spec[name := f"bands.{band}.budget"]) is None:
                continue
            if most > spec["lines.budget"]:
                cause = f"the budget of the band {band} has no effect: `lines.budget` is lower"
                self._sources.warn(cause, spec.place(name))
            yield Rule(
                f"budget = {most:.10g}", 0, most, "cost", band=number, place=spec.place(name)
            )

    def _every_station(self) -> Iterator[Rule]:
        network, spec = self._data.network, self._sources.spec
        touched = {end for each in network.connections for end in (each.start, each.end)}
        for stop in sorted(touched) if spec["rules.serve_all"] else ():
            text = f"serve_all = yes, for the station {spelled(network.stations[stop].id)}"
            rule = Rule(text, self._any_service, stops=(stop,), place=spec.place("rules.serve_all"))
            yield replace(rule, wants_any_service=True)

    def _least_frequencies(self) -> Iterator[Rule]:
        network = self._data.network
        for index, record in enumerate(self._data.connection_records):
            if not (least := record["min_frequency"]):
                continue
            connection = network.connections[index]
            both_apart = self._builder.directed and not connection.one_way
            service = f"service = {spelled(connection.service)}, " if record["service"] else ""
            for arc in arcs_of(index)[: 2 if both_apart else 1]:
                path = self._path_text((network.tail(arc), network.head(arc)))
                text = f"connection {path} {{ {service}min_frequency = {least} }}"
                yield Rule(text, least, arcs=frozenset({arc}), place=record.place("min_frequency"))

    def _rules_of(self, statement: Statement) -> list[Rule]:
        rule = _limits(statement, self._levels, self._any_service)
        self._review_levels(statement, rule)
        if statement.kind in ("keep", "forbid") and len(statement.stops) == 1:
            lines = self._lines_named(statement)
            return [replace(rule, path=line.path, name=line.name) for line in lines]
        stops = self._data.finder.in_statement(statement)
        if stops is None:
            return []
        if statement.kind == "station rule":
            return [replace(rule, stops=stops)]
        if len(stops) == 2 and stops[0] == stops[1]:
            raise InputError.of("this rule needs two different stations", statement.place)
        forth, *back = self._builder.directions(stops, statement.one_way, statement.place)
        service = statement.attributes.get("service", ())
        services = (service,) if isinstance(service, str) else service
        rules = [self._along(statement, rule, forth, services)]
        for stops_back in back:
            rule_back = replace(rule, text=f"{rule.text}, on the way back")
            rules.append(self._along(statement, rule_back, stops_back, services[::-1]))
        return rules

    def _review_levels(self, statement: Statement, rule: Rule) -> None:
        """Several lines may add up to what is no level, unless all whole numbers are."""
        floor = rule.least if statement.kind == "keep" else 0
        choice = self._levels.allowed or (math.ceil(rule.least),)
        if rule.least and not any(floor <= frequency <= rule.greatest for frequency in choice):
            cause = f"no frequency that a plan may choose meets the rule `{rule.text}`"
            self._sources.warn(cause, rule.place, "allow one in `rules.headways` or `frequencies`")

    def _along(
        self, statement: Statement, rule: Rule, stops: Sequence[int], services: Sequence[str]
    ) -> Rule:
        if statement.kind == "direct":
            return replace(rule, stops=tuple(stops))
        if statement.kind == "connection rule":
            service = services[0] if services else None
            arcs = self._builder.arcs_between(stops[0], stops[1], service, statement.place)
            return replace(rule, arcs=frozenset(arcs))
        line = self._builder.line(self._builder.arcs_along(stops, services, statement.place))
        if statement.kind == "keep" or self._sources.spec["lines.free"]:
            self.kept.append(line)
        return replace(rule, path=line.path)

    def _lines_named(self, statement: Statement) -> list[Line]:
        name = statement.stops[0]
        if name.text not in self._named:
            if self._sources.mistakes and self._is_stated(name.text):
                return []
            by_stops = f"name a line by its stops, as in `{statement.kind} A -- B -- C`"
            fix = did_you_mean(name.text, self._named) if self._named else by_stops
            raise InputError.of(f"no listed line is called `{name.text}`", name.place, fix)
        if "service" in statement.attributes:
            cause = "a listed line has its service already"
            raise InputError.of(cause, statement.place, "leave `service` out")
        names = [name.text, *([name_of_way_back(name.text)] if self._builder.directed else [])]
        return [self._named[name] for name in names if name in self._named]

    def _is_stated(self, name: str) -> bool:
        return any(line.attributes["line"] == name for line in self._sources.spec.stated("line"))

    def _path_text(self, stops: Sequence[int]) -> str:
        link = " -> " if self._builder.directed else " -- "
        return link.join(spelled(self._data.network.stations[stop].id) for stop in stops)


def allowed_frequencies(spec: Spec) -> tuple[float, ...] | None:
    headways = spec["rules.headways"] or ()
    given = spec["rules.frequencies"] or [spec["lines.period"] / headway for headway in headways]
    return tuple(sorted(set(map(Levels().meant_by, given)))) or None


def _limits(statement: Statement, levels: Levels, any_service: float) -> Rule:
    """The statement's limits, as a rule that is still to be told which lines it covers."""
    typed = {x: statement.attributes[x] for x in _LIMITS if x in statement.attributes}
    given = {name: levels.meant_by(value) if value else 0 for name, value in typed.items()}
    place = statement.place
    attributes = ", ".join(f"{name} = {value:.12g}" for name, value in typed.items())
    text = f"{statement.text} {{ {attributes} }}" if given else statement.text
    if statement.kind == "forbid":
        return Rule(text, greatest=0, place=place)
    must_run = statement.kind in ("keep", "direct")
    if not given and not must_run:
        raise InputError.of("this rule sets no limit", place, "add `{ min_frequency = ... }`")
    if "frequency" in given and len(given) > 1:
        raise InputError.of("`frequency` sets both limits", place, "leave the other one out")
    greatest = given.get("frequency", given.get("max_frequency", math.inf))
    least = given.get(
        "frequency", given.get("min_frequency", min(any_service * must_run, greatest))
    )
    if least > greatest:
        cause = f"the least frequency, {least:g}, is above the greatest, {greatest:g}"
        raise InputError.of(cause, place, "swap them")
    has_floor = not given.keys().isdisjoint(("frequency", "min_frequency"))
    return Rule(text, least, greatest, place=place, wants_any_service=not has_floor)
