"""Bundles and cuts on a corridor, where many line sets overlap without nesting."""

import dataclasses
import itertools
import random

import pytest

from lineplan_dsl.instance.network import Connection, Network, Station
from lineplan_dsl.instance.problem import Instance
from lineplan_dsl.methods.benders import solve_benders
from lineplan_dsl.methods.mip import solve_mip
from tests.compact_models import model_optimum
from tests.random_instances import demand_of, job_for, line_over


def corridor(seed, size=6):
    rng = random.Random(seed)
    stations = tuple(Station(str(i), str(i), frozenset({"rail"})) for i in range(size))
    network = Network(stations, tuple(Connection(i, i + 1, "rail", 5, 5) for i in range(size - 1)))
    spans = list(itertools.combinations(range(size), 2))
    pool = []
    for start, end in rng.sample(spans, 9):
        line = line_over(network, range(2 * start, 2 * end, 2), capacity=rng.choice([4.0, 6.0]))
        pool.append(dataclasses.replace(line, variable_cost=end - start + 1.5 + rng.random()))
    demand = demand_of({span: rng.randint(1, 3) for span in spans}, transfer_penalty=12.0)
    return Instance(network, demand, tuple(pool), budget=15.0)


@pytest.mark.parametrize("seed", range(3))
def test_cuts_close_the_gap_to_the_compact_model_without_cutting_off_its_optimum(seed):
    instance = corridor(seed)
    basic = solve_mip(job_for(instance, "ptn-bdc"))
    full = solve_benders(job_for(instance, "ptn-fdc"))
    assert basic.estimate == pytest.approx(model_optimum("ptn-bdc", instance))
    assert full.estimate == pytest.approx(model_optimum("ptn-fdc", instance))
    assert full.bound == pytest.approx(full.estimate)
    assert basic.estimate < full.estimate - 1e-3
