from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.search.start.construction import construct
from lineplan_dsl.spec.loader import parse_spec

STAR = """
    network { A -- X { time = 5 min }, B -- X { time = 5 min }, C -- X { time = 5 min } }
    demand { A -- B = 3, A -- C = 2, B -- C = 1 }
    lines { capacity = 100, budget = 9 }
"""


def test_spare_budget_buys_direct_lines_for_those_who_would_change(tmp_path):
    instance = build_instance(parse_spec(STAR, tmp_path))
    plan = construct(instance, Plan(), 9, Deadline())
    demand = instance.demand
    for ends in zip(demand.origin, demand.destination, strict=True):
        assert any(set(ends) <= set(line.stops) for line in plan.lines)
    assert set(plan.frequencies) == {1}
