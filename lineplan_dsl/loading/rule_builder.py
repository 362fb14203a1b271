"""From the statements and settings of the rules block to limits on sums over lines."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace

from lineplan_dsl.loading.line_builder import LineBuilder
from lineplan_dsl.loading.listed_lines import name_of_way_back
from lineplan_dsl.loading.network_builder import NetworkData
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.problem.arcs import arcs_of
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.rules import CHANGES, SURPLUSES, Filter, Rule, Term, scaled
from lineplan_dsl.problem.service import Levels
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.contents import Spec
from lineplan_dsl.spec.mistakes import did_you_mean
from lineplan_dsl.spec.quantities import Quantity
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
        counting = Rule("", (Term("lines"),), noun="number of lines")
        if (most := spec["rules.max_lines"]) is not None:
            text, place = f"max_lines = {most}", spec.place("rules.max_lines")
            rules.append(replace(counting, text=text, greatest=most, place=place))
        if least := spec["rules.min_lines"]:
            text, place = f"min_lines = {least}", spec.place("rules.min_lines")
            rules.append(replace(counting, text=text, least=least, place=place))
        rules += self._every_station()
        return tuple(each for rule in rules for each in self._in_each_band(rule))

    def _in_each_band(self, rule: Rule) -> list[Rule]:
        """But a number of lines counts those that run in any."""
        is_general = rule.measure != "lines" and rule.band is None
        bands = range(len(self._sources.spec.bands) * is_general)
        return list(map(rule.in_band, bands)) or [rule]

    def against(self, start: Plan | None, pool: Sequence[Line]) -> Iterator[Rule]:
        """The rules that measure a plan by the start plan."""
        spec, place = self._sources.spec, self._sources.spec.place("rules.max_changes")
        if place and start is None:
            cause = "`max_changes` counts against `solve.start`, which is not set"
            fix = 'name today\'s plan, as in `solve { start = "plan.csv" }`'
            raise InputError.of(cause, place, fix)
        start = start or Plan()
        if (most := spec["rules.max_changes"]) is not None:
            # Each of today's lines is a change if it does not run, and any other if it does.
            todays = tuple(dict.fromkeys((line.name, line.path) for line in start.lines))
            terms = Term("lines"), Term("lines", (Filter("line", todays),), -2)
            rule = Rule(f"max_changes = {most}", terms, -math.inf, most - len(todays), place=place)
            yield replace(rule, noun=CHANGES, offset=len(todays))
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
            starts, finishes = (Filter(kind, (stop,)) for kind in ("starts_at", "finishes_at"))
            terms = Term(filters=(starts,)), Term(filters=(finishes,), weight=-1)
            where = f"the station {spelled(stations[stop].id)}"
            for sign, noun in zip((1, -1), SURPLUSES, strict=True):
                balance = Rule("balanced = yes", scaled(terms, sign), -math.inf, noun=noun)
                for rule in self._in_each_band(replace(balance, place=place, where=where)):
                    yield replace(rule, greatest=abs(surplus[rule.band or 0, stop]))

    def budgets(self, amount: Callable[[str, list[Rule]], float]) -> Iterator[Rule]:
        """Of services and bands. `amount` gives a setting's value, as a limit on these rules."""
        network, spec = self._data.network, self._sources.spec
        services = dict.fromkeys(connection.service for connection in network.connections)
        for name, given in spec.per_service("lines.budget").items():
            if (service := known_spelling(name, services)) is None:
                cause = f"no connection has the service `{name}`"
                raise InputError.of(cause, given.place, did_you_mean(name, services))
            arcs = tuple(a for a in network.arcs if network.connection(a).service == service)
            rule = Rule(
                "", (Term("cost", (Filter("over", arcs),)),), place=given.place, noun="cost"
            )
            rules = self._in_each_band(rule)
            if (most := amount(f"lines.budget.{name}", rules)) < math.inf:
                text = f"budget.{spelled(service)} = {most:.10g}"
                yield from (replace(each, text=text, greatest=most) for each in rules)
        for number, band in enumerate(spec.bands):
            if place := spec.place(name := f"bands.{band}.budget"):
                rule = Rule("", (Term("cost"),), place=place, noun="cost").in_band(number)
                most, overall = amount(name, [rule]), spec["lines.budget"]
                if not isinstance(overall, Quantity) and most > overall:
                    cause = f"the budget of the band {band} has no effect: `lines.budget` is lower"
                    self._sources.warn(cause, place)
                yield replace(rule, text=f"budget = {most:.10g}", greatest=most)

    def _every_station(self) -> Iterator[Rule]:
        network, place = self._data.network, self._sources.spec.place("rules.serve_all")
        rule = Rule("serve_all = yes", least=self._any_service, place=place, wants_any_service=True)
        for stop in sorted(network.served) if self._sources.spec["rules.serve_all"] else ():
            there = replace(rule, where=f"the station {spelled(network.stations[stop].id)}")
            yield _on_frequency(there, Filter.each_time("calls_at", [stop]))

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
                rule = Rule(text, least=least, place=record.place("min_frequency"))
                yield _on_frequency(rule, Filter.each_time("over", [arc]))

    def _kept_by_band(self, statement: Statement) -> list[Rule]:
        given, bands = dict(statement.attributes), self._sources.spec.bands
        frequencies = given.pop("by_band")
        if len(frequencies) != len(bands) or not given.keys().isdisjoint(_LIMITS):
            cause = f"`by_band` takes a frequency for each band, {len(bands)} in all, and no other"
            raise InputError.of(cause, statement.place, "for one in all bands, set `frequency`")
        return [
            rule.in_band(band)
            for band, each in enumerate(frequencies)
            for rule in self._rules_of(replace(statement, attributes=given | {"frequency": each}))
        ]

    def _rules_of(self, statement: Statement) -> list[Rule]:
        if "by_band" in statement.attributes:
            return self._kept_by_band(statement)
        rule = _limits(statement, self._levels, self._any_service)
        self._review_levels(statement, rule)
        if statement.kind in ("keep", "forbid") and len(statement.stops) == 1:
            lines = self._lines_named(statement)
            return [_on_frequency(rule, Filter("line", ((x.name, x.path),))) for x in lines]
        stops = self._data.finder.in_statement(statement)
        if stops is None:
            return []
        if statement.kind == "station rule":
            return [_on_frequency(rule, Filter.each_time("calls_at", stops))]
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
            return _on_frequency(
                rule, Filter("calls_at", (stops[0],)), Filter("calls_later", (stops[1],))
            )
        if statement.kind == "connection rule":
            service = services[0] if services else None
            arcs = self._builder.arcs_between(stops[0], stops[1], service, statement.place)
            return _on_frequency(rule, Filter.each_time("over", arcs))
        line = self._builder.line(self._builder.arcs_along(stops, services, statement.place))
        if statement.kind == "keep" or self._sources.spec["lines.free"]:
            self.kept.append(line)
        return _on_frequency(rule, Filter("line", (line.path,)))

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


def _on_frequency(rule: Rule, *filters: Filter) -> Rule:
    return replace(rule, terms=(Term(filters=filters),), noun="frequency")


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
    return Rule(text, least=least, greatest=greatest, place=place, wants_any_service=not has_floor)
