"""Free lines, relaxed into lines of one leg on which passengers stay aboard as they please."""

from collections import defaultdict
from dataclasses import replace

from lineplan_dsl.problem.arcs import forward
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.service import vehicles_needed

_NO_LINES = Plan()


def as_single_legs(instance: Instance, plan: Plan = _NO_LINES) -> tuple[Instance, Plan]:
    """Any plan, its free lines cut into legs, is feasible here and costs no more.

    A leg pays its share of a line's ends as if the line had the most stops allowed. Only rules on
    the departures over connections survive the cutting.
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
        return replace(
            line, variable_cost=cost, fixed_cost=fixed, capacity=seats, whole_vehicles=False
        )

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
        rules=tuple(r for r in instance.rules if r.arcs and r.measure == "frequency"),
        allowed_frequencies=None,
        start=None,
        free=None,
        must_connect=None,
    )
    return relaxed, Plan(tuple(departures), tuple(departures.values()))
