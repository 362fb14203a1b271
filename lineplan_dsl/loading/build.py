"""From a spec and its tables to an instance."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import numpy as np

from lineplan_dsl.loading.band_builder import (
    build_bands,
    passengers_a_year,
    trips_by_band,
    with_passengers,
)
from lineplan_dsl.loading.demand_builder import build_demand, journey_cost
from lineplan_dsl.loading.demand_fit import final_demand, with_zone_parts
from lineplan_dsl.loading.line_builder import LineBuilder
from lineplan_dsl.loading.listed_lines import listed_lines
from lineplan_dsl.loading.measure_builder import MeasureBuilder
from lineplan_dsl.loading.network_builder import NetworkData, build_network
from lineplan_dsl.loading.plans import PlanReader
from lineplan_dsl.loading.pool import few_paths, generate_paths, path_limits
from lineplan_dsl.loading.review import review
from lineplan_dsl.loading.rule_builder import RuleBuilder, allowed_frequencies
from lineplan_dsl.loading.sample_pool import sample_paths
from lineplan_dsl.loading.second_look import look_up_in_statements
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.loading.timetabling import fixed_trips, timetabling
from lineplan_dsl.loading.variants import VariantLimits, line_variants
from lineplan_dsl.problem.free_lines import FreeLines
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.objective import JourneyLimit, Measure
from lineplan_dsl.problem.rules import Filter, Rule
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.diagnostics import InputError, Warn
from lineplan_dsl.spec.contents import Spec
from lineplan_dsl.spec.mistakes import counted
from lineplan_dsl.spec.quantities import Quantity

if TYPE_CHECKING:
    from pandas import DataFrame

_ON_GENERATED_LINES = tuple(
    f"lines.{name}"
    for name in ("max_duration", "max_per_pair", "min_stops", "max_stops", "terminal_ends")
)


def build_instance(
    spec: Spec,
    tables: Mapping[str, DataFrame] | None = None,
    warn: Warn | None = None,
    deadline: Deadline | None = None,
    *,
    for_given_plan: bool = False,
) -> Instance:
    """Read the tables, check everything and generate the pool.

    `tables` may hold `stations`, `connections`, `turns`, `tracks`, `demand`, `lines`, `start`,
    `trips`, `zones`, `counts`, `bands.BAND` and `counts.BAND`, each in place of the spec's file.
    Raises `OutOfTime` if the deadline passes.
    A given plan may have lines outside the pool, so what the pool lacks then goes unsaid.
    """
    sources = Sources(spec, warn)
    sources.pass_on(spec.warnings)
    frames = dict(tables or {})
    todays = frames.pop("start", spec["solve.start"])
    sources.read_tables(frames)
    data = build_network(sources)
    network_is_sound = not sources.mistakes
    trips = trips_by_band(sources, data)
    if not network_is_sound:  # following lines over it would only echo its mistakes
        look_up_in_statements(spec, data.finder)
        sources.mistakes.raise_if_any()

    data = with_zone_parts(sources, data, trips)
    builder = LineBuilder(spec, data.network)
    listed = listed_lines(sources, data.finder, builder)
    rule_builder = RuleBuilder(sources, data, builder, listed)
    rules, cost = rule_builder.build(), journey_cost(spec)
    bands = build_bands(sources, cost, builder.defaults)
    fixed, as_plan = fixed_trips(sources, data.finder, builder, listed, bands)
    sources.mistakes.raise_if_any()

    deadline = deadline or Deadline()
    generated, free = _generated_lines(sources, data, builder, bool(listed), deadline)
    pool = _joined(listed, generated)
    replaced = len(listed) + len(generated) - len(pool)
    if replaced and not free and not spec["network.feed"]:
        sources.warn(f"listed lines take the place of {counted(replaced, 'generated line')}")
    pool = _joined(pool, _variants(sources, builder, listed, rules, deadline))
    pool = _joined(pool, rule_builder.kept)
    reader = PlanReader(sources, data.finder, builder, pool, bands)
    start = None if todays is None else reader.read(todays)
    sources.mistakes.raise_if_any()
    pool = _joined(pool, (line.any_band for line in (start or Plan()).lines))
    if not pool:
        raise _empty_pool(spec, data.network)

    passengers, source = final_demand(sources, data, cost, trips, start, bands)
    bands = with_passengers(bands, passengers)
    demand, shortest = build_demand(
        sources, data.network, cost, passengers_a_year(bands, passengers)
    )
    must_connect = np.column_stack([demand.origin, demand.destination])[np.isfinite(shortest)]
    instance = Instance(
        network=data.network,
        demand=demand,
        pool=tuple([band.line(route) for band in bands for route in pool] or pool),
        budget=math.inf,
        directed=builder.directed,
        rules=(*rules, *rule_builder.against(start, pool)),
        allowed_frequencies=allowed_frequencies(spec),
        start=start,
        free=free,
        must_connect=must_connect if spec["rules.serve_all"] else None,
        bands=bands,
        source=source,
        fixed=as_plan,
    )
    measures = MeasureBuilder(sources, data, builder, instance)
    instance = _with_formulas(sources, instance, measures, rule_builder)
    measures.review_filters(is_whole_pool=not (for_given_plan or instance.has_unlisted_lines))
    sources.mistakes.raise_if_any()
    instance = replace(instance, timetabling=timetabling(sources, instance, fixed))
    review(sources, instance, shortest, with_pool=not for_given_plan)
    return instance


def _with_formulas(
    sources: Sources, instance: Instance, builder: MeasureBuilder, rule_builder: RuleBuilder
) -> Instance:
    """With all that may speak of `today`, or of the lines in the pool."""
    spec, gathering = sources.spec, sources.mistakes.gathering
    rules, limits, measures = list(instance.rules), list[JourneyLimit](), {}
    goal, budget, amount = instance.goal, 0.0, partial(_budget, spec, instance, builder)
    with gathering():
        weights = instance.weights * bool(instance.bands)
        budget = amount("lines.budget", list(Measure.built_in("cost", weights).sums))
        rules += rule_builder.budgets(amount)
    with gathering():
        goal = builder.measure(spec.objective)
    for name, quantity in spec.measures.items():
        with gathering():
            measures[name] = builder.measure(quantity)
    for comparison in spec.comparisons:
        with gathering():
            if comparison.is_on_journeys:
                limits += builder.journey_limits(comparison)
            else:
                rules += builder.rules(comparison)
    if (most := spec["rules.max_mean_journey"]) and goal.sums:
        text, place = f"max_mean_journey = {most:.10g} min", spec.place("rules.max_mean_journey")
        limits.append(JourneyLimit(text, most, place=place))
    instance = replace(instance, budget=budget, rules=tuple(rules), journey_limits=tuple(limits))
    return replace(instance, goal=goal, measures=measures)


def _budget(
    spec: Spec, instance: Instance, builder: MeasureBuilder, setting: str, costs: list[Rule]
) -> float:
    """`today` is the highest of these costs."""
    if not isinstance(given := spec[setting], Quantity):
        return float(given)
    today = instance.totals(costs, builder.start(spec.place(setting))).max()
    if (budget := float(given.constant + given.today * today)) < 0:
        cause = f"this budget comes to {budget:.6g}, since today's cost is {today:.6g}"
        raise InputError.of(cause, spec.place(setting), "it must be 0 or more")
    return budget


def _generated_lines(
    sources: Sources, data: NetworkData, builder: LineBuilder, has_listed: bool, deadline: Deadline
) -> tuple[list[Line], FreeLines | None]:
    spec = sources.spec
    if has_listed and not (spec.place("lines.detour") or spec["lines.free"]):
        for name, given in spec.assignments.items():
            if name.startswith(_ON_GENERATED_LINES):
                fix = "to generate lines beside the listed ones, set `lines.detour`"
                sources.warn(f"`{name}` has no effect on listed lines", given.place, fix)
        return [], None
    limits = path_limits(sources, data)
    sources.mistakes.raise_if_any()
    if not spec["lines.free"] or spec["lines.max_per_pair"]:
        return list(map(builder.line, generate_paths(sources, limits, deadline))), None
    every = few_paths(sources, limits, deadline)
    paths = sample_paths(limits, deadline) if every is None else every
    return list(map(builder.line, paths)), FreeLines(limits, builder.defaults, every is not None)


def _variants(
    sources: Sources,
    builder: LineBuilder,
    listed: list[Line],
    rules: Sequence[Rule],
    deadline: Deadline,
) -> list[Line]:
    """A line that a rule holds to one frequency is not for planning, so it has none."""
    if not (most := sources.spec["lines.variants"]):
        return []
    if not listed:
        cause = "`lines.variants` has no effect without listed lines"
        sources.warn(cause, sources.spec.place("lines.variants"))
    fixed = {rule.terms[0].filters for rule in rules if rule.least == rule.greatest > 0}
    varying = [x for x in listed if (Filter("line", ((x.name, x.path),)),) not in fixed]
    own = (sources.spec[f"lines.{x}"] for x in ("meet_within", "max_variant", "double_back"))
    return line_variants(varying, builder.defaults, VariantLimits(most, *own), deadline)


def _joined(pool: list[Line], more: Iterable[Line]) -> list[Line]:
    """The pool, with those further lines whose paths it does not have yet."""
    further = list(more)
    if not (pool and further):
        return pool or list({line.path: line for line in further}.values())
    paths = {line.path for line in pool}
    return pool + list({line.path: line for line in further if line.path not in paths}.values())


def _empty_pool(spec: Spec, network: Network) -> InputError:
    terminals = sum(bool(station.terminal_for) for station in network.stations)
    if terminals < spec["lines.terminal_ends"]:
        cause = f"the line pool is empty: the network has {counted(terminals, 'terminal')}"
        fix = "give at least two stations `terminal = yes`; if none has `terminal`, all are"
        return InputError.of(cause, spec.place("network.stations"), fix)
    return InputError.of(
        "the line pool is empty: no line joins two terminals of its service within the limits",
        spec.place("lines.detour"),
        "raise `lines.detour` or `lines.max_duration`, "
        "or look at the terminals, the turns and the limits on stops",
    )
