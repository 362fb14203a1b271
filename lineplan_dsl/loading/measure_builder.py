"""From formulas to sums over lines: the named measures, the objective and the comparisons."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from lineplan_dsl.loading.line_builder import LineBuilder
from lineplan_dsl.loading.listed_lines import name_of_way_back
from lineplan_dsl.loading.network_builder import NetworkData
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.problem.arcs import forward
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.objective import JourneyLimit, Measure
from lineplan_dsl.problem.rules import OUTCOMES, Filter, Rule, Term, scaled
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.spec.comparisons import Comparison, Each
from lineplan_dsl.spec.kinds import Text
from lineplan_dsl.spec.mistakes import did_you_mean
from lineplan_dsl.spec.quantities import Part, Quantity, Selection
from lineplan_dsl.spec.quoting import spelled
from lineplan_dsl.spec.tree import ONE_WAY, Phrase
from lineplan_dsl.text.names import known_spelling

MOST_RULES = 50_000  # that the comparisons may come to, over all places and bands
MOST_FILTERS = 20  # on one measure


class MeasureBuilder:
    def __init__(
        self, sources: Sources, data: NetworkData, builder: LineBuilder, instance: Instance
    ) -> None:
        """The instance has its pool, demand, bands and start plan."""
        self._sources, self._finder, self._builder = sources, data.finder, builder
        self._zones = data.places if data.network.zoning else None
        self._instance, self._network = instance, instance.network
        self._filters: dict[Selection, Filter] = {}
        self._parts: dict[tuple[Selection, ...], Part] = {}  # to look whether any line matches
        self._rules = 0

    def measure(self, quantity: Quantity) -> Measure:
        passengers = float(self._instance.demand.passengers.sum()) or 1.0
        divisors = {"passenger_time": 1.0, "mean_journey": passengers}
        per_minute = sum(
            x.weight / divisors[x.measure] for x in quantity.parts if x.measure in OUTCOMES
        )
        parts = [part for part in quantity.parts if part.measure not in OUTCOMES and part.weight]
        sums = tuple(
            Rule(quantity.text, self._terms(parts, band), -math.inf, band=band)
            for band in (self._bands_of(parts) if parts else ())
        )
        fixed = float(self._instance.fixed_totals(sums[:1]).sum())
        return Measure(quantity.text, per_minute, sums, quantity.constant + fixed)

    def rules(self, comparison: Comparison) -> Iterator[Rule]:
        left, right, each = comparison.left, comparison.right, comparison.each
        places = list(self._places(each)) if each else [("", None)]
        bands, rows = self._bands_of([*left.parts, *right.parts]), []
        self._count(len(places) * len(bands), comparison.place)
        for band in bands:
            sides = self._terms(left.parts, band), self._terms(right.parts, band)
            for where, there in places:
                own, other = (tuple(_within(term, there) for term in side) for side in sides)
                rows.append(Rule("", other, band=band, where=where, shown=own))
        shown = [replace(row, terms=row.shown or ()) for row in rows]
        offsets = left.constant + self._instance.fixed_totals(shown)
        limits = right.constant + self._instance.fixed_totals(rows) - offsets
        if right.today:
            today = offsets + self._instance.totals(shown, self.start(comparison.place))
            limits += right.today * today
        for row, limit, offset in zip(rows, limits.tolist(), offsets.tolist(), strict=True):
            least = -math.inf if comparison.relation == "<=" else limit
            greatest = math.inf if comparison.relation == ">=" else limit
            terms = *(row.shown or ()), *scaled(row.terms, -1)
            for rule in Rule.between(comparison.text, terms, least, greatest):
                about = {name: getattr(row, name) for name in ("band", "where", "shown")}
                place, name = comparison.place, comparison.name
                yield replace(rule, **about, place=place, name=name, offset=offset)

    def journey_limits(self, comparison: Comparison) -> Iterator[JourneyLimit]:
        """For the places at which somebody starts."""
        left, right, each = comparison.left, comparison.right, comparison.each
        if right.today:
            self.start(comparison.place)
        (part,) = left.parts
        most = (right.constant + (right.today - 1) * left.constant) / part.weight
        limit = JourneyLimit(
            comparison.text, most, part.measure == "mean_journey", None, right.today
        )
        limit = replace(limit, place=comparison.place, name=comparison.name)
        if each is None:
            yield limit
            return
        origins = set(self._network.counts_at[self._instance.demand.origin].tolist())
        places = {x: id for x, id in self._origins(each).items() if x in origins}
        if not places:
            cause = f"no passenger starts at any {each.kind} here, so this rule has no effect"
            fix = "use `each zone`" if self._zones and each.kind != "zone" else None
            self._sources.warn(cause, comparison.place, fix)
        self._count(len(places), comparison.place)
        for station, id in places.items():
            yield replace(limit, origin=station, where=f"the {each.kind} {id}")

    def _origins(self, each: Each) -> dict[int, str]:
        """The id of each place, by the station at which its passengers count."""
        if each.kind != "zone" or self._zones is None:
            return {station: self._id(station) for station in self._stations(each)}
        chosen = {self._zones.find(_text(x), partial(replace, x.place)) for x in each.among}
        ids, network = list(self._zones.names), self._network
        return {
            int(network.counts_at[station]): spelled(ids[part.zone])
            for station, part in enumerate(network.stations)
            if part.zone is not None and (part.zone in chosen or not chosen)
        }

    def start(self, place: Place | None) -> Plan:
        if self._instance.start is None:
            fix = 'name today\'s plan, as in `solve { start = "plan.csv" }`'
            raise InputError.of("`today` is a value of `solve.start`, which is not set", place, fix)
        return self._instance.start

    def review_filters(self, *, is_whole_pool: bool) -> None:
        """One that matches no line is most likely a mistake."""
        pool, parts = self._instance.pool, self._parts.values()
        sums = [Rule("", (Term(filters=self._filters_of(part)),)) for part in parts]
        matches = self._instance.totals(sums, Plan(pool, (1,) * len(pool))) if sums else ()
        for part, count in zip(parts, matches, strict=True):
            filters = ", ".join(str(each) for each in part.filters if each.kind != "band")
            cause, place = f"no line in the pool matches `{filters}`", part.filters[-1].place
            fix = "a line must match every filter, and generated lines end only at terminals"
            if not count:
                (self._sources.mistakes.add if is_whole_pool else self._sources.warn)(
                    cause, place, fix
                )

    def _count(self, rules: int, place: Place) -> None:
        self._rules += rules
        if self._rules > MOST_RULES:
            cause = (
                f"the comparisons come to more than {MOST_RULES:,} rules, over all places and bands"
            )
            raise InputError.of(cause, place, "narrow `each` with `in`, or a measure with `band`")

    def _bands_of(self, parts: Sequence[Part]) -> list[int | None]:
        """Those in each of which a formula has a value of its own."""
        ranges = [self._bands(x) for x in parts if x.measure in ("departures", "vehicles", "cost")]
        if not (several := [set(bands) for bands in ranges if len(bands) > 1]):
            only = {band for part in parts for band in self._bands(part)}
            return [*only] if len(only) == 1 else [None]
        if any(bands != several[0] for bands in several):
            fix = "give them the same bands, or one band each"
            raise InputError.of("these measures range over different bands", parts[0].place, fix)
        return [*sorted(several[0])]

    def _bands(self, part: Part) -> list[int]:
        names = [band.name for band in self._instance.bands]
        chosen = set(range(len(names)))
        for selection in (each for each in part.filters if each.kind == "band"):
            chosen &= {
                names.index(_known(x, names, "the spec has no band")) for x in selection.values
            }
            if not chosen:
                raise InputError.of("no band matches all these filters", selection.place)
        return sorted(chosen)

    def _terms(self, parts: Iterable[Part], band: int | None) -> tuple[Term, ...]:
        terms, weights = list[Term](), self._instance.weights
        for part in parts:
            term, bands = Term(part.measure, self._filters_of(part), part.weight), self._bands(part)
            if term.filters:
                self._parts.setdefault(part.filters, part)
            if part.measure == "kilometres" and not self._network.has_lengths:
                cause = "`kilometres` needs the lengths of the connections"
                raise InputError.of(cause, part.place, "give each a `length`, or use `hours`")
            if bands and part.measure in ("hours", "kilometres"):
                terms += [term._replace(weight=part.weight * weights[x], band=x) for x in bands]
            elif len(bands) == 1 and not (part.measure == "lines" and len(weights) == 1):
                terms.append(term._replace(band=bands[0]))
            elif part.measure != "lines":
                terms.append(term._replace(band=band))
            elif len(bands) in (0, len(weights)):
                terms.append(term)
            else:
                cause = "`lines` counts in one band, or in all"
                raise InputError.of(cause, part.place, "give `band` one value, or leave it out")
        return tuple(terms)

    def _filters_of(self, part: Part) -> tuple[Filter, ...]:
        if len(part.filters) > MOST_FILTERS:
            cause = f"this measure has more than {MOST_FILTERS} filters"
            raise InputError.of(cause, part.filters[-1].place, "give a filter a list of values")
        selections = [each for each in part.filters if each.kind != "band"]
        for each in selections:
            if each not in self._filters:
                values = (value for name in each.values for value in self._values(each.kind, name))
                kind = "over" if each.kind == "service" else each.kind
                self._filters[each] = Filter(kind, tuple(dict.fromkeys(values)))
        return tuple(self._filters[each] for each in selections)

    def _values(self, kind: str, name: Phrase) -> Sequence[Hashable]:
        network, builder = self._network, self._builder
        if kind == "service":
            services = [each.service for each in network.connections]
            service = _known(name, dict.fromkeys(services), "no connection has the service")
            return [arc for arc in network.arcs if network.connection(arc).service == service]
        if kind == "over":
            return self._arcs(name)
        if kind != "line":
            return [self._station(name)]
        if name.is_path:
            ways = (builder.arcs_along(stops, (), name.place) for stops in self._directions(name))
            return [builder.line(arcs).path for arcs in ways]
        listed = dict.fromkeys(line.name for line in self._instance.pool if line.name)
        if not listed:
            fix = "name a line by its stops, as in `line = A -- B -- C`"
            raise InputError.of(f"no listed line is called `{name}`", name.place, fix)
        known = _known(name, listed, "no listed line is called")
        return [known, *[name_of_way_back(known)] * builder.directed]

    def _arcs(self, name: Phrase) -> list[int]:
        if len(name.names) != 2 or not name.is_path:
            fix = "write each as two neighbours, as in `[A -- B, B -- C]`"
            raise InputError.of(f"`{name}` is no connection", name.place, fix)
        network, pairs = self._network, self._directions(name)
        arcs = [a for x, y in pairs for a in network.arcs_from[x] if network.head(a) == y]
        return arcs or self._builder.arcs_between(pairs[0][0], pairs[0][1], None, name.place)

    def _directions(self, path: Phrase) -> list[Sequence[int]]:
        if not all(name.link for name in path.names[1:]):
            fix = "put a name with spaces in quotes"
            raise InputError.of(f"`{path}` is no row of stations", path.place, fix)
        stops = [self._station(Phrase((replace(name, link=None),))) for name in path.names]
        return self._builder.directions(stops, path.names[1].link == ONE_WAY, path.place)

    def _station(self, name: Phrase) -> int:
        station = self._finder.find(_text(name), partial(replace, name.place))
        if station is None:
            raise InputError([])  # the finder has said why
        return station

    def _places(self, each: Each) -> Iterator[tuple[str, Filter | None]]:
        network, directed = self._network, self._instance.directed
        if each.kind == "station":
            for station in self._stations(each):
                if each.among or station in network.served:
                    yield f"the station {self._id(station)}", Filter("calls_at", (station,))
            return
        arcs = [arc for name in each.among for arc in self._arcs(name)] or network.arcs
        by_ends: dict[tuple[int, int], list[int]] = defaultdict(list)
        for arc in dict.fromkeys(arcs if directed else map(forward, arcs)):
            by_ends[network.tail(arc), network.head(arc)].append(arc)
        for ends, parallel in by_ends.items():
            path = (" -> " if directed else " -- ").join(map(self._id, ends))
            for arc in parallel:
                service = f" ({network.connection(arc).service})" * (len(parallel) > 1)
                yield f"the connection {path}{service}", Filter("over", (arc,))

    def _stations(self, each: Each) -> list[int]:
        stations = map(self._station, each.among) if each.among else range(len(self._network.stops))
        is_any = each.kind == "station" or each.among
        return [x for x in dict.fromkeys(stations) if is_any or x not in self._network.served]

    def _id(self, station: int) -> str:
        return spelled(self._network.stations[station].id)


def _within(term: Term, there: Filter | None) -> Term:
    return term._replace(filters=(*term.filters, there)) if there else term


def _text(name: Phrase) -> str:
    return Text().read_phrase(name, Path())


def _known(name: Phrase, known: Iterable[str], lack: str) -> str:
    text, names = _text(name), list(known)
    if (found := text if text in names else known_spelling(text, names)) is None:
        raise InputError.of(f"{lack} `{text}`", name.place, did_you_mean(text, names))
    return found
