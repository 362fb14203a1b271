"""Annealing a plan in groups of lines."""

import dataclasses

import numpy as np
import pytest

from lineplan_dsl.assignment.flat_plan import empty_plan, set_lines
from lineplan_dsl.assignment.paths.parts import cut_journeys
from lineplan_dsl.assignment.route_choice import route_choice
from lineplan_dsl.assignment.tolls import ascend, new_ascent
from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.line_table import tabulate_lines
from lineplan_dsl.search.parameters import PARAMETERS
from lineplan_dsl.solve import solve
from lineplan_dsl.spec.loader import load_spec, parse_spec
from lineplan_dsl.studies.synthetic import generate_network
from lineplan_dsl.studies.synthetic_files import write_network
from tests.random_instances import job_for, rule

A, B, C, D, E = range(5)


def parts(tmp_path, demand, groups_of_lines, capacity=45, walks=""):
    """Passengers and limits by group, first and last station, at no tolls."""
    spec = f"""
        network {{
          dwell = 1 min
          {walks}
          A -- B {{ time = 10 min }}, B -- C {{ time = 10 min }}
          C -- D {{ time = 10 min }}, D -- E {{ time = 10 min }}
        }}
        demand {{ transfer_penalty = 5 min, unserved_penalty = 100 min, {demand} }}
        lines {{
          capacity = {capacity}, budget = 99
          line P = A -- B -- C
          line Q = C -- D
          line R = D -- E
        }}
    """
    instance = build_instance(parse_spec(spec, tmp_path))
    choice, flat = route_choice(instance), empty_plan(3, 7)
    table = tabulate_lines(instance.network, instance.pool)
    set_lines(flat, dict.fromkeys(range(3), 1), table, choice.scale)
    router, trace = choice.router(flat), np.zeros((1, 2, len(flat.toll)), np.float32)
    ascent = new_ascent(router, flat, instance.network.arc_count, 2).replace(trace=trace)
    ascend(ascent, flat, 2, np.inf, ascent.no_rise)
    by_slot, rows = (
        np.repeat(groups_of_lines, [3, 2, 2]),
        np.tile(np.arange(5 + bool(walks)), (2, 1)),
    )
    passengers, limit = cut_journeys(flat, router, trace, by_slot, rows)
    return {
        cell: (passengers[cell], limit[cell]) for cell in zip(*passengers.nonzero(), strict=True)
    }


def test_a_journey_is_cut_where_it_changes_to_another_group(tmp_path):
    found = parts(tmp_path, "A -> E = 20, E -> B = 30", [0, 0, 1])
    # Each limit is the penalty less the rest of the journey, plus the transfer that labels count.
    assert found == {
        (0, A, D): pytest.approx((20, 100 - 15 + 5), rel=1e-3),
        (1, D, E): pytest.approx((20, 100 - 41 + 5), rel=1e-3),
        (1, E, D): pytest.approx((30, 100 - 30 + 5), rel=1e-3),
        (0, D, B): pytest.approx((30, 100 - 15 + 5), rel=1e-3),
    }


def test_a_journey_that_returns_to_a_group_has_two_parts_there(tmp_path):
    found = parts(tmp_path, "A -> E = 20, B -> A = 30", [0, -1, 0])
    assert found.keys() == {(0, A, C), (0, D, E), (0, B, A)}


def test_a_walk_ends_a_part(tmp_path):
    walks = "walk Z -- A { time = 2 min }, walk C -- D { time = 3 min }"
    found = parts(tmp_path, "Z -> E = 20, A -> B = 25, E -> D = 9", [0, 0, 0], walks=walks)
    # The journey takes 2 + 21 + 3 + 5 + 10 minutes.
    assert found == {
        (0, A, C): pytest.approx((20, 100 - 20 + 5), rel=1e-3),
        (0, D, E): pytest.approx((20, 100 - 31 + 5), rel=1e-3),
        (0, A, B): pytest.approx((25, 100 + 5), rel=1e-3),
        (0, E, D): pytest.approx((9, 100 + 5), rel=1e-3),
    }


def test_parts_hold_only_those_who_have_a_seat(tmp_path):
    found = parts(tmp_path, "A -> C = 40, B -> C = 20, C -> D = 10", [0, 1, 1], capacity=30)
    seated = {cell: passengers for cell, (passengers, _) in found.items()}
    assert seated == pytest.approx({(0, A, C): 20, (0, B, C): 10, (1, C, D): 10}, rel=1e-3)


@pytest.fixture
def in_groups(monkeypatch, tmp_path):
    monkeypatch.setattr(PARAMETERS, "lines_to_split", 1)
    monkeypatch.setattr(PARAMETERS, "fewest_whole_moves", np.inf)
    monkeypatch.setattr(PARAMETERS, "fewest_group_lines", 8)
    write_network(generate_network(125, 4000, 1), 1, tmp_path)
    return build_instance(load_spec(tmp_path / "instance.lp-spec"))


def searched(instance, moves):
    return solve(job_for(instance, time_limit=3600.0, iteration_limit=moves, threads=2))


def test_groups_bring_a_plan_near_its_bound_and_do_so_again(in_groups):
    first, outcome = searched(in_groups, 1), searched(in_groups, 20_000)
    assert not violations(in_groups, outcome.plan)
    assert outcome.score.value < 1.025 * outcome.bound < first.score.value
    assert searched(in_groups, 20_000).plan == outcome.plan


def test_groups_side_by_side_keep_a_rule_on_all_lines(in_groups):
    limit = rule("at most 16 lines", greatest=16, measure="lines")
    instance = dataclasses.replace(in_groups, rules=(limit,))
    assert not violations(instance, searched(instance, 4000).plan)
