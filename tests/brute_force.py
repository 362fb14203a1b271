"""The true problem solved in the plainest way, sharing no code with the product's models."""

import functools
from collections import Counter

import networkx as nx
import numpy as np
from scipy.optimize import linprog

from lineplan_dsl.problem.lines import Plan
from tests.waiting_lp import objective_with_waiting


def plan_objective(instance, plan):
    """The optimum of the routing LP over every journey that visits no station twice."""
    demand = instance.demand
    if not len(demand):
        return 0.0
    if (
        demand.counts_waiting
        or instance.network.walks
        or any(x.revisits or x.calls for x in plan.lines)
    ):
        return objective_with_waiting(instance, plan)
    seats = {
        (index, arc): line.capacity * frequency
        for index, (line, frequency) in enumerate(plan)
        for run in line.runs
        for arc in run
    }
    row_of = {leg: row for row, leg in enumerate(seats)}
    pairs = zip(demand.origin, demand.destination, strict=True)
    pair_of = {pair: k for k, pair in enumerate(pairs)}
    columns = [(k, (), penalty) for k, penalty in enumerate(demand.unserved_penalty)]
    for origin in set(demand.origin):
        for end, legs, minutes in _journeys(instance, seats, (origin,), (), 0.0):
            if (origin, end) in pair_of:
                columns.append((pair_of[origin, end], legs, minutes))
    serves, uses = np.zeros((len(demand), len(columns))), np.zeros((len(seats), len(columns)))
    for column, (pair, legs, _) in enumerate(columns):
        serves[pair, column] = 1
        uses[[row_of[leg] for leg in legs], column] = 1
    costs = [minutes for _, _, minutes in columns]
    return linprog(costs, uses, list(seats.values()), serves, demand.passengers).fun


def is_feasible(instance, plan):
    rules = (rule.least <= _total(rule, plan) <= rule.greatest + 1e-6 for rule in instance.rules)
    return _within_limits(instance, plan) and all(rules) and _connects(instance, plan)


def _connects(instance, plan):
    if instance.must_connect is None:
        return True
    network, graph = instance.network, nx.DiGraph()
    graph.add_nodes_from(range(len(network.stations)))
    arcs = (arc for line in plan.lines for run in line.runs for arc in run)
    graph.add_edges_from((network.tail(arc), network.head(arc)) for arc in arcs)
    graph.add_edges_from(ends for a, b, _ in network.walks for ends in ((a, b), (b, a)))
    return all(nx.has_path(graph, *pair) for pair in instance.must_connect.tolist())


def feasible_plans(instance):
    """Every plan within the budget, the connection limits and the rules."""
    return [_plan(instance, vector) for vector in _feasible_vectors(instance)]


def maximal_plans(instance):
    """The feasible plans that no other contains. More service never hurts, so one is optimal."""
    vectors = np.array(_feasible_vectors(instance))
    return [_plan(instance, v) for v in vectors if (vectors >= v).all(axis=1).sum() == 1]


@functools.cache
def optimum(instance):
    """The least objective and a plan that has it, or None where no plan is feasible."""
    scored = ((plan_objective(instance, plan), plan) for plan in maximal_plans(instance))
    return min(scored, key=lambda entry: entry[0], default=None)


def _journeys(instance, seats, stops, legs, minutes):
    network = instance.network
    for line, arc in seats:
        if network.tail(arc) != stops[-1] or network.head(arc) in stops:
            continue
        total = minutes + network.connections[arc // 2].time
        if legs:
            total += network.dwell if legs[-1][0] == line else instance.demand.cost.transfer_penalty
        longer = (*legs, (line, arc))
        yield network.head(arc), longer, total
        yield from _journeys(instance, seats, (*stops, network.head(arc)), longer, total)


def covers(rule, line):
    """For lines that call nowhere twice."""
    return any(_matches(term, line) for term in rule.terms)


def _matches(term, line):
    stops = line.stops
    for kind, values, _ in term.filters:
        own = {
            "line": [line.name, line.path, (line.name, line.path)],
            "over": [arc for run in line.runs for arc in run],
            "starts_at": stops[:1],
            "finishes_at": stops[-1:],
        }.get(kind, stops)
        if not (found := [each for each in own if each in values]):
            return False
        if kind == "calls_at" and line.directed:
            stops = stops[stops.index(found[0]) :]
    return True


def _total(rule, plan):
    return sum(
        term.weight * {"departures": f, "lines": 1, "cost": line.cost(f)}[term.measure]
        for term in rule.terms
        for line, f in plan
        if _matches(term, line)
    )


def _plan(instance, vector):
    return Plan.from_pool(instance.pool, enumerate(map(int, vector)))


def _within_limits(instance, plan):
    totals = Counter()
    for line, frequency in plan:
        totals.update([arc for run in line.runs for arc in run] * frequency)
    limits = {arc: instance.network.connections[arc // 2].max_frequency for arc in totals}
    allowed = instance.allowed_frequencies
    ceilings = [rule for rule in instance.rules if not rule.is_signed]  # no more lines mend these
    return (
        plan.cost <= instance.budget + 1e-6
        and all(limit is None or totals[arc] <= limit for arc, limit in limits.items())
        and all(_total(rule, plan) <= rule.greatest + 1e-6 for rule in ceilings)
        and (allowed is None or set(plan.frequencies) <= set(allowed))
    )


def _feasible_vectors(instance):
    vectors = [()]
    for line in instance.pool:
        most = int(instance.budget / line.variable_cost + 1e-6)
        longer = ((*vector, frequency) for vector in vectors for frequency in range(most + 1))
        vectors = [v for v in longer if _within_limits(instance, _plan(instance, v))]
    return [vector for vector in vectors if is_feasible(instance, _plan(instance, vector))]
