"""The part of `serve_all` that is no sum over lines: every OD pair keeps a journey."""

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import breadth_first_order, connected_components

from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.rules import Filter, Rule, Term


def broken_cuts(instance: Instance, plan: Plan) -> list[Rule]:
    """For each part of the plan that somebody cannot leave, the rule that a line must lead out.

    Every plan that connects all pairs meets these rules.
    """
    if instance.must_connect is None:
        return []
    if instance.bands:
        parts = enumerate(instance.by_band)
        return [cut.in_band(b) for b, part in parts for cut in broken_cuts(part, plan.in_band(b))]
    network, stations = instance.network, len(instance.network.stations)
    served = {arc for line in plan.lines for run in line.runs for arc in run}
    tail, head = (np.array([*map(end, served)], np.int64) for end in (network.tail, network.head))
    tail, head = np.append(tail, network.walk_arcs.tail), np.append(head, network.walk_arcs.head)
    graph = csr_array((np.ones(len(tail)), (tail, head)), shape=(stations, stations))
    part = connected_components(graph, connection="strong")[1]
    origin, destination = instance.must_connect.T
    apart = part[origin] != part[destination]
    origin, destination = origin[apart], destination[apart]
    cuts = []
    for first in np.unique(part[origin], return_index=True)[1]:
        reached = np.zeros(stations, bool)
        reached[breadth_first_order(graph, origin[first], return_predecessors=False)] = True
        for lost in np.flatnonzero((part[origin] == part[origin[first]]) & ~reached[destination])[
            :1
        ]:
            inside = np.flatnonzero(reached)
            leaving = (arc for stop in inside for arc in network.arcs_from[stop])
            arcs = Filter.each_time(
                "over", (arc for arc in leaving if not reached[network.head(arc)])
            )
            ends = network.path_text((origin[lost], destination[lost]), directed=True)
            text = f"serve_all = yes, for the journey {ends}"
            cuts.append(Rule(text, (Term(filters=(arcs,)),), min(1, instance.levels.least)))
    return cuts
