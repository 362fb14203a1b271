"""The DPTN's shortest journeys, against a search that follows every turn."""

from dataclasses import replace
from itertools import product

import networkx as nx
import numpy as np
import pytest

from lineplan_dsl.networks.dptn import build_dptn
from tests.search.test_walks import with_walks


def by_every_turn(network, transfer):
    """Nodes are stations before the first ride and after it, and the arcs just ridden."""
    graph, stations = nx.DiGraph(), range(len(network.stations))
    graph.add_nodes_from(product(("before", "after"), stations))
    walks = [*network.walks, *((end, start, time) for start, end, time in network.walks)]
    for (start, end, time), layer in product(walks, ("before", "after")):
        graph.add_edge((layer, start), (layer, end), weight=time)
    for arc in network.arcs:
        time = network.connection(arc).time
        graph.add_edge(("before", network.tail(arc)), ("arc", arc), weight=time)
        graph.add_edge(("after", network.tail(arc)), ("arc", arc), weight=transfer + time)
        graph.add_edge(("arc", arc), ("after", network.head(arc)), weight=0)
        for before in network.arcs:
            if network.head(before) == network.tail(arc) and network.runs_through(before, arc):
                graph.add_edge(("arc", before), ("arc", arc), weight=network.dwell + time)
    found = [nx.single_source_dijkstra_path_length(graph, ("before", start)) for start in stations]
    return [
        [min(each.get((layer, end), np.inf) for layer in ("before", "after")) for end in stations]
        for each in found
    ]


@pytest.mark.parametrize("closes_turns", [False, True])
@pytest.mark.parametrize("seed", range(6))
def test_they_are_the_shortest_whichever_origins_were_asked_for_before(seed, closes_turns):
    instance = with_walks(seed)
    network = instance.network if closes_turns else replace(instance.network, turns={})
    for transfer in 2.0, 9.0:
        cost = replace(instance.demand.cost, transfer_penalty=transfer)
        expected = np.array(by_every_turn(network, transfer))
        some = build_dptn(network, cost).shortest_journeys(np.array([1, 4]))
        assert some[[1, 4]] == pytest.approx(expected[[1, 4]])
        assert build_dptn(network, cost).shortest_journeys() == pytest.approx(expected)
