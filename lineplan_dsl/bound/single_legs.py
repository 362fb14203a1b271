"""Free lines, relaxed into lines of one leg on which passengers stay aboard as they please."""

import math
from collections import defaultdict
from dataclasses import replace

from lineplan_dsl.problem.arcs import forward
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.rules import Rule
from lineplan_dsl.problem.service import vehicles_needed

_NO_LINES = Plan()


def as_single_legs(instance: Instance, plan: Plan = _NO_LINES) -> tuple[Instance, Plan]:
    """Any plan, its free lines cut into legs, is feasible here and costs no more.

    A leg pays its share of a line's ends as if the line had the most stops allowed. Of the rules
    and prices, what survives the cutting is the departures over connections, and amounts such as
    kilometres, of which the legs have no more than their line.
    """
    assert instance.free is not None
    network, limits, defaults = instance.network, instance.free.limits, instance.free.defaults
    legs, ends = limits.max_stops - 1, defaults.turnaround - network.dwell
    everybody = (float(instance.demand.passengers.sum()) or 1.0) / min(1, instance.levels.least)

    def leg(arc: int) -> Line:
        minutes = defaults.network.connection(arc).time + network.dwell
        cost = vehicles_needed(minutes, min(ends, ends / legs), defaults.period, defaults.directed)
        line, fixed = defaults.line((arc,)), defaults.fixed_cost / legs
        seats = min(line.capacity, everybody)
        line = replace(line, variable_cost=cost, vehicles=cost, whole_vehicles=False)
        return replace(line, fixed_cost=fixed, capacity=seats)

    def is_free(line: Line) -> bool:
        usual = defaults.line(line.arcs)
        is_usual = line.capacity <= usual.capacity
        is_usual &= replace(line, capacity=usual.capacity, band=0) == usual
        return is_usual and limits.allow(line.arcs)

    arcs = [arc for arc in network.arcs if instance.directed or arc == forward(arc)]
    others = [line for line in instance.pool if not is_free(line)]
    departures = defaultdict[Line, float](float)
    for line, frequency in plan:
        arcs_on = line.arcs if instance.directed else map(forward, line.arcs)
        for piece in map(leg, arcs_on) if is_free(line) else [line]:
            departures[piece] += frequency
    relaxed = replace(
        instance,
        pool=(*map(leg, arcs), *others),
        rules=tuple(filter(None, map(_on_legs, instance.rules))),
        goal=replace(instance.goal, sums=tuple(map(_amounts, instance.goal.sums))),
        measures={},
        allowed_frequencies=None,
        start=None,
        free=None,
        must_connect=None,
    )
    return relaxed, Plan(tuple(departures), tuple(departures.values()))


def _on_legs(rule: Rule) -> Rule | None:
    if rule.measure == "departures" and len(rule.terms) == 1 and not rule.is_signed:
        (term,) = rule.terms
        if [each.kind for each in term.filters] == ["over"]:
            counts_each_leg = (
                term.filters[0].counts or len({*map(forward, term.filters[0].values)}) == 1
            )
            return rule if counts_each_leg else replace(rule, greatest=math.inf)
    return None if rule.is_signed or rule.greatest == math.inf else _amounts(rule)


def _amounts(rule: Rule) -> Rule:
    """A leg that matches these filters is part of a line that does."""
    terms = (
        term
        for term in rule.terms
        if term.measure not in ("lines", "departures")
        and all(each.kind in ("over", "calls_at") and not each.counts for each in term.filters)
    )
    return replace(rule, terms=tuple(terms), least=min(rule.least, 0))
