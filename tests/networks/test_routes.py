import math

import numpy as np
import pytest

from lineplan_dsl.networks.dptn import build_dptn
from lineplan_dsl.networks.routes import ModelTooLarge, enumerate_routes
from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.network import Connection, Network, Station, Turn
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime
from tests.random_instances import demand_of, random_instance


def listed(network, demand, detour=math.inf, with_transfers=True, max_routes=10**6, deadline=None):
    dptn = build_dptn(network, demand.cost)
    routes = enumerate_routes(
        dptn,
        demand,
        detour=detour,
        max_routes=max_routes,
        deadline=deadline or Deadline(),
        with_transfers=with_transfers,
    )
    return sorted(
        (routes.pair[r], tuple(routes.arcs(r)), routes.minutes[r]) for r in range(len(routes))
    )


def walks(network, penalty, arcs, minutes):
    """The plain twin: every walk that repeats no arc, by every choice of dwell or transfer."""
    yield arcs, minutes
    for arc in network.arcs_from[network.head(arcs[-1])]:
        stops = [network.dwell] * network.runs_through(arcs[-1], arc)
        stops += [penalty] * network.turn(arcs[-1], arc).transfer
        for stop in stops if arc not in arcs else ():
            time = network.connections[arc // 2].time
            yield from walks(network, penalty, (*arcs, arc), minutes + stop + time)


@pytest.mark.parametrize("seed", range(6))
@pytest.mark.parametrize("detour", [0, 7, math.inf])
def test_every_simple_route_within_the_detour_is_listed_and_only_true_walks(seed, detour):
    instance = random_instance(seed, forbid_transfers=True, one_way=seed % 2)
    network, demand = instance.network, instance.demand
    wanted = []
    for k, (origin, destination) in enumerate(zip(demand.origin, demand.destination, strict=True)):
        ending = [
            (k, arcs, minutes)
            for arc in network.arcs_from[origin]
            for arcs, minutes in walks(
                network, demand.cost.transfer_penalty, (arc,), network.connections[arc // 2].time
            )
            if network.head(arcs[-1]) == destination
        ]
        shortest = min((minutes for *_, minutes in ending), default=0)
        wanted += [w for w in ending if w[2] <= min(shortest + detour, demand.unserved_penalty[k])]

    def is_simple(route):
        arcs = route[1]
        return len({network.tail(arcs[0]), *map(network.head, arcs)}) == len(arcs) + 1

    found = listed(network, demand, detour)
    assert list(filter(is_simple, found)) == sorted(filter(is_simple, wanted))
    assert set(found) <= set(wanted)


def test_without_transfers_each_path_comes_once_at_its_quickest():
    instance = random_instance(2)
    demand = demand_of({(0, 4): 1, (3, 1): 1}, unserved_penalty=1000.0)
    quickest = {}
    for pair, arcs, minutes in listed(instance.network, demand):
        quickest.setdefault((pair, arcs), minutes)
    expected = [(*route, minutes) for route, minutes in quickest.items()]
    assert listed(instance.network, demand, with_transfers=False) == expected


def test_a_loop_gets_round_a_closed_turn():
    ends = [(0, 1), (1, 2), (1, 3), (3, 4), (4, 1)]
    network = Network(
        tuple(Station(str(i), str(i), frozenset()) for i in range(5)),
        tuple(Connection(start, end, "rail", 10.0, 1.0) for start, end in ends),
        turns=dict.fromkeys([(0, 1, 2), (2, 1, 0)], Turn(through=False, transfer=False)),
    )
    found = listed(network, demand_of({(0, 2): 1}), detour=0)
    assert [(arcs, minutes) for _, arcs, minutes in found] == [
        ((0, 4, 6, 8, 2), 50),
        ((0, 9, 7, 5, 2), 50),
    ]


def test_max_routes_is_the_greatest_number_allowed():
    instance = random_instance(3)
    count = len(listed(instance.network, instance.demand))
    assert len(listed(instance.network, instance.demand, max_routes=count)) == count
    with pytest.raises(ModelTooLarge, match=f"more than {count - 1:,} passenger routes"):
        listed(instance.network, instance.demand, max_routes=count - 1)


def test_enumeration_watches_the_deadline():
    instance = random_instance(3)
    with pytest.raises(OutOfTime):
        listed(instance.network, instance.demand, deadline=Deadline(0))


def test_a_connection_of_no_time_is_not_mistaken_for_none():
    stations = tuple(Station(str(i), str(i), frozenset()) for i in range(3))
    network = Network(stations, (Connection(0, 1, "rail", 0, 1), Connection(1, 2, "rail", 0, 1)))
    assert np.array_equal(build_dptn(network, JourneyCost(5)).journeys_from(0)[1:], [0, 0])
    assert listed(network, demand_of({(0, 2): 1}), detour=0) == [(0, (0, 2), 0)]
