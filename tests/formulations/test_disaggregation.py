"""Bundles and cuts on a corridor, where many line sets overlap without nesting."""

import itertools
import random

import pytest

from lineplan_dsl.paper.benders import solve_benders
from lineplan_dsl.paper.mip import solve_mip
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.network import Connection, Network, Station
from tests.compact_models import model_optimum
from tests.random_instances import demand_of, job_for, line_over


def corridor(seed, size=6):
    rng = random.Random(seed)
    stations = tuple(Station(str(i), str(i), frozenset({"rail"})) for i in range(size))
    network = Network(stations, tuple(Connection(i, i + 1, "rail", 5, 5) for i in range(size - 1)))
    journeys = [(a, b) for a, b in itertools.combinations(range(size), 2) if b > a + 1]
    # One long line and cheap shuttles; the lines in between are nearly too dear.
    costs = {(0, size - 1): 6.0} | {(i, i + 1): 1.5 for i in (1, 2, 3)}
    costs |= {span: rng.uniform(6, 11) for span in rng.sample(journeys, 7) if span not in costs}
    pool = tuple(
        line_over(network, range(2 * start, 2 * end, 2), costs=(cost, 0.0), capacity=8.0)
        for (start, end), cost in costs.items()
    )
    passengers = {journey: rng.randint(1, 4) for journey in journeys}
    return Instance(network, demand_of(passengers, transfer_penalty=12.0), pool, budget=11.0)


def test_cuts_close_the_gap_to_the_compact_model_without_cutting_off_its_optimum():
    tightened = 0
    for instance in map(corridor, range(6)):
        basic = solve_mip(job_for(instance, "ptn-bdc"))
        full = solve_benders(job_for(instance, "ptn-fdc"))
        assert basic.estimate == pytest.approx(model_optimum("ptn-bdc", instance))
        assert full.estimate == pytest.approx(model_optimum("ptn-fdc", instance))
        assert full.bound == pytest.approx(full.estimate)
        tightened += basic.estimate < full.estimate - 1e-3
    assert tightened >= 3
