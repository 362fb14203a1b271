import dataclasses

import pytest

from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.methods.sparsify import sparsify
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.network import Connection, Network, Station, Turn
from lineplan_dsl.spec.loader import load_spec
from tests.random_instances import demand_of, line_over, with_cost


def row(passengers, *, terminals=range(6), closed=(), factor=None):
    """Stations 0 to 4 in a row, ten minutes apart, and 5 on its own."""
    stations = tuple(
        Station(str(i), str(i), frozenset({"rail"} if i in terminals else ())) for i in range(6)
    )
    turns = {(v + d, v, v - d): Turn(through=False) for v in closed for d in (1, -1)}
    connections = tuple(Connection(i, i + 1, "rail", 10.0, 1.0) for i in range(4))
    instance = Instance(Network(stations, connections, turns=turns), demand_of(passengers), (), 1.0)
    return with_cost(instance, unserved_factor=factor)


def pairs(instance):
    demand = sparsify(instance).demand
    columns = demand.origin, demand.destination, demand.passengers, demand.unserved_penalty
    return list(zip(*columns, strict=True))


def test_pairs_are_split_at_every_transfer():
    instance = row({(0, 4): 5, (1, 3): 2}, closed=(1, 3), factor=3.0)
    assert pairs(instance) == [(0, 1, 5, 30), (1, 3, 7, 60), (3, 4, 5, 30)]


def test_a_pair_that_a_slower_line_serves_directly_stays_whole():
    instance = row({(0, 2): 5}, closed=(1,))
    bypass = (*instance.network.connections, Connection(0, 2, "rail", 40.0, 1.0))
    network = dataclasses.replace(instance.network, connections=bypass)
    instance = dataclasses.replace(instance, network=network)
    assert len(pairs(instance)) == 2
    assert pairs(dataclasses.replace(instance, pool=(line_over(network, [8]),))) == [(0, 2, 5, 100)]


def test_through_stations_merge_into_the_busiest_but_terminals_stay():
    passengers = {(0, 1): 1, (0, 2): 4, (1, 2): 1, (0, 3): 2, (4, 1): 1}
    instance = row(passengers, terminals=(0, 3, 4))
    assert pairs(instance) == [(0, 2, 5, 100), (0, 3, 2, 100), (4, 2, 1, 100)]


def test_unreachable_pairs_and_empty_demand_stay_as_they_are():
    assert pairs(row({(0, 5): 2}, factor=3.0)) == [(0, 5, 2, 100)]
    assert pairs(row({}, factor=3.0)) == []


def test_the_randstad_keeps_about_as_many_pairs_as_in_the_paper(shared):
    spec = shared / "benchmark/randstad-ic-spr/dense-bmedium-tmedium-lsmall-fmedium.lp-spec"
    assert len(sparsify(build_instance(load_spec(spec))).demand) == pytest.approx(2969, rel=0.1)
