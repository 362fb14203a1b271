"""Spiess and Florian's LP with seats, over flows by destination. The product has no such model."""

from collections import defaultdict
from itertools import product

from scipy.optimize import linprog
from scipy.sparse import dok_array

from lineplan_dsl.problem.trips import CALLS


def objective_with_waiting(instance, plan, tolls=None):
    """With `tolls` by (line, arc), seats are priced and not limited."""
    network, demand = instance.network, instance.demand
    cost, balance, limit = {}, defaultdict(dict), defaultdict(dict)
    supply, room = defaultdict(float), defaultdict(float)

    def flow(key, minutes, tail, head):
        cost[key] = minutes
        balance[tail][key] = 1
        if head is not None:
            balance[head][key] = -1

    columns = demand.origin, demand.destination, demand.passengers, demand.unserved_penalty
    for origin, goal, passengers, penalty in zip(*columns, strict=True):
        supply[goal, "first", origin] = passengers
        flow(("unserved", origin, goal), penalty, (goal, "first", origin), None)
    given = demand.cost
    kinds = {"first": (0, given.wait_weight * given.first_waiting * given.period)}
    kinds["change"] = given.transfer_penalty, given.wait_weight * given.waiting * given.period
    for goal in set(demand.destination):
        for *ends, minutes in network.walks:
            for kind, (here, there) in product(kinds, (ends, ends[::-1])):
                head = None if there == goal else (goal, kind, there)
                weighted = given.walk_weight * minutes
                flow(("walk", goal, kind, here, there), weighted, (goal, kind, here), head)
        for index, (line, frequency) in enumerate(plan):
            for way, run in enumerate(line.runs):
                for place, arc in enumerate(run):
                    here, there = network.tail(arc), network.head(arc)
                    leg = goal, index, way, place
                    minutes = network.connection(arc).time
                    minutes = line.times[~place if way else place] if line.times else minutes
                    minutes += tolls[index, arc] if tolls else 0
                    flow(("ride", leg), minutes, ("leaves", leg), ("arrives", leg))
                    if not tolls:
                        limit[leg[1:]]["ride", leg] = 1
                        room[leg[1:]] = line.capacity * frequency
                    station = None if there == goal else (goal, "change", there)
                    calls = [-x for x in line.calls[::-1]] if way else line.calls
                    if not calls or calls[place + 1] != CALLS["on"]:
                        flow(("alight", leg), 0, ("arrives", leg), station)
                    is_shut = bool(calls) and calls[place] == CALLS["off"]
                    at_end = place + 1 == len(run)
                    if not at_end or line.stops[0] == line.stops[-1]:
                        following = "leaves", (goal, index, way, (place + 1) % len(run))
                        stay = network.dwell + at_end * line.turnaround
                        flow(("stay", leg), stay, ("arrives", leg), following)
                    for kind, (penalty, wait) in () if is_shut else kinds.items():
                        node = goal, kind, here
                        flow((kind, leg), penalty, node, ("leaves", leg))
                        cost[node] = 1
                        limit[kind, leg] = {(kind, leg): wait, node: -frequency}

    column = {key: index for index, key in enumerate(cost)}

    def matrix(rows):
        entries = dok_array((len(rows), len(column)))
        for row, terms in enumerate(rows.values()):
            for key, value in terms.items():
                entries[row, column[key]] = value
        return entries

    ceilings = (matrix(limit), [room[row] for row in limit]) if limit else (None, None)
    return linprog([*cost.values()], *ceilings, matrix(balance), [supply[n] for n in balance]).fun
