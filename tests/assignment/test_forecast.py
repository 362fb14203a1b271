"""Forecasts against the change in the exact objective."""

import pytest

from lineplan_dsl.assignment.exact import score_plan
from lineplan_dsl.assignment.flat_plan import empty_plan, set_lines
from lineplan_dsl.assignment.route_choice import route_choice
from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.problem.line_table import tabulate_lines
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.spec.loader import parse_spec
from tests.random_instances import solve_options

SPEC = """
    network {
      A -- X { time = 20 min }, B -- X { time = 20 min }
      X -- C { time = 20 min }, X -- D { time = 20 min }
    }
    demand {
      waiting = 0.5, first_waiting = %s, transfer_penalty = 5 min
      A -> C = 10, A -> D = 40, D -> A = 25, B -> C = 30, X -> C = 7
    }
    lines {
      capacity = 1000, budget = 99
      line AC = A -- X -- C
      line BD = B -- X -- D
      line AD = A -- X -- D
      line BC = B -- X -- C
    }
"""
AC, BD, AD, BC = range(4)


@pytest.mark.parametrize("first_waiting", [0.5, 0.25])
@pytest.mark.parametrize(
    ("after", "error"),
    [
        ({AC: 5, BD: 4}, 1e-3),
        ({AC: 4, BD: 3}, 1e-3),
        ({AD: 4, BC: 4}, 1e-3),
        ({AC: 4, BD: 4, AD: 1}, 0.25),  # those who now ride through still count at their change
    ],
)
def test_a_forecast_is_exact_unless_a_line_draws_people_from_a_change(
    tmp_path, first_waiting, after, error
):
    instance, before = build_instance(parse_spec(SPEC % first_waiting, tmp_path)), {AC: 4, BD: 4}
    choice, table = route_choice(instance), tabulate_lines(instance.network, instance.pool)
    flats, objectives = [empty_plan(4, 12), empty_plan(4, 12)], []
    for flat, lines in zip(flats, (before, after), strict=True):
        set_lines(flat, lines, table, choice.scale)
        plan = Plan.from_pool(instance.pool, lines.items())
        objectives.append(score_plan(instance, plan, solve_options(), Deadline()).value)
    forecaster = choice.forecaster(choice.router(flats[0]), flats[0])
    forecaster.prepare(flats[0])
    change = forecaster.change(*flats)
    assert change == pytest.approx(objectives[1] - objectives[0], rel=error)
