"""The paper's approximate models for a fixed plan, as plain LPs over all simple paths."""

import functools
from collections import defaultdict
from itertools import pairwise, product

import numpy as np
from scipy.optimize import linprog

from tests.brute_force import maximal_plans


def model_optimum(model, instance):
    return min(model_value(model, instance, plan) for plan in maximal_plans(instance))


def model_value(model, instance, plan):
    """`ptn-fdc` is the compact model that assigns direct passengers to lines."""
    seats = {instance.pool_index[line]: line.capacity * frequency for line, frequency in plan}
    demand = instance.demand
    columns = [(k, penalty, ()) for k, penalty in enumerate(demand.unserved_penalty)]
    columns += _columns(model, instance)
    users = defaultdict(list)
    serves = np.zeros((len(demand), len(columns)))
    for column, (pair, _, resources) in enumerate(columns):
        serves[pair, column] = 1
        for resource in resources:
            users[resource].append(column)
    uses = np.zeros((len(users), len(columns)))
    for row, members in enumerate(users.values()):
        uses[row, members] = 1
    limits = [sum(seats.get(line, 0) for line in lines) for _, lines in users]
    costs = [minutes for _, minutes, _ in columns]
    return linprog(costs, uses, limits, serves, demand.passengers).fun


@functools.cache
def _columns(model, instance):
    """(pair, minutes, resources); a resource is a name and the lines whose seats it pools."""
    network, demand = instance.network, instance.demand
    surcharge = demand.cost.transfer_penalty - network.dwell

    def lines(*arcs):
        runs = ((i, run) for i, line in enumerate(instance.pool) for run in line.runs)
        return frozenset(i for i, run in runs if set(arcs) <= set(run))

    routes = [
        (k, path)
        for k, ends in enumerate(zip(demand.origin, demand.destination, strict=True))
        for path in _paths(network, (ends[0],), ends[1])
    ]
    bundles = {(arc, lines(*path)) for _, path in routes for arc in path}
    columns = []
    for k, path in routes:
        minutes = sum(network.connections[arc // 2].time + network.dwell for arc in path)
        minutes -= network.dwell
        pooled = [(("arc", arc), lines(arc)) for arc in path]
        if model == "ptn":
            columns.append((k, minutes, pooled))
        elif model == "dptn":
            for stays in product([True, False], repeat=len(path) - 1):
                turns = zip(pairwise(path), stays, strict=True)
                dwells = [(turn, lines(*turn)) for turn, stay in turns if stay]
                columns.append((k, minutes + surcharge * stays.count(False), pooled + dwells))
        else:
            columns.append((k, minutes + surcharge, pooled))
        if model == "ptn-bdc" and lines(*path):
            holding = [(arc, s) for arc, s in bundles if arc in path and lines(*path) <= s]
            columns.append((k, minutes, pooled + holding))
        if model == "ptn-fdc":
            for line in lines(*path):
                columns.append((k, minutes, pooled + [(arc, (line,)) for arc in path]))
    return columns


def _paths(network, stops, destination):
    if stops[-1] == destination:
        yield ()
        return
    for arc in network.arcs_from[stops[-1]]:
        if network.head(arc) not in stops:
            for rest in _paths(network, (*stops, network.head(arc)), destination):
                yield (arc, *rest)
