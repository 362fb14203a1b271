import dataclasses

import pytest

from lineplan_dsl.methods.conflicts import plan_within_rules
from lineplan_dsl.paper.mip import solve_mip
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.diagnostics import Place
from tests.brute_force import feasible_plans, is_feasible
from tests.random_instances import job_for, random_instance, rule

INSTANCE = random_instance(0)
FIRST, SECOND, THIRD = INSTANCE.pool[:3]


def keep(line, least=1):
    return rule(f"keep {line.name}", least=least, line=line.path)


def why(*rules, **changes):
    instance = dataclasses.replace(INSTANCE, rules=rules, **changes)
    outcome = plan_within_rules(job_for(instance))
    assert outcome.plan is None
    assert outcome.finished
    return outcome.why_no_plan


@pytest.mark.parametrize("seed", range(12))
def test_the_plan_is_the_cheapest_or_the_rules_named_are_a_minimal_conflict(seed):
    instance = random_instance(seed, rules=True, allowed_frequencies=(1, 3) if seed % 2 else None)
    outcome = plan_within_rules(job_for(instance))
    if plans := feasible_plans(instance):
        assert is_feasible(instance, outcome.plan)
        assert outcome.plan.cost == pytest.approx(min(plan.cost for plan in plans))
        return
    named = [rule for rule in instance.rules if f"  {rule.text}" in outcome.why_no_plan]
    assert not feasible_plans(dataclasses.replace(instance, rules=tuple(named)))
    for dropped in named:
        rest = tuple(rule for rule in named if rule is not dropped)
        assert feasible_plans(dataclasses.replace(instance, rules=rest))


def test_ceilings_alone_need_no_line():
    instance = dataclasses.replace(INSTANCE, rules=(rule("none", greatest=0),))
    assert plan_within_rules(job_for(instance)).plan == Plan()


def test_contradicting_rules_are_named_with_their_places():
    forbid = rule("forbid it", greatest=0, line=FIRST.path, place=Place("city.lp-spec", 7))
    assert why(keep(FIRST), keep(SECOND), forbid).splitlines() == [
        "these rules cannot hold together, whatever the budget:",
        "  keep L0",
        "  forbid it (city.lp-spec:7)",
    ]


def test_the_budget_that_rules_need_is_given():
    needed = FIRST.cost(1) + SECOND.cost(1)
    message = why(keep(FIRST), keep(SECOND), budget=needed - 0.5)
    assert f"need a budget of {needed:g}, and it is {needed - 0.5:g}" in message
    message = why(keep(FIRST), keep(SECOND), budget=0.0)
    assert f"a budget of {SECOND.cost(1):g}" in message
    assert f"all the rules together need {needed:g}" in message


def test_other_causes_are_named():
    assert "no line in the pool" in why(rule("keep X", least=1, line="X"))
    exactly_two = dataclasses.replace(keep(FIRST, 2), greatest=2)
    assert "allowed frequencies (1, 3)" in why(exactly_two, allowed_frequencies=(1, 3))
    connections = INSTANCE.network.connections
    limited = next(
        line for line in INSTANCE.pool if any(connections[a // 2].max_frequency for a in line.arcs)
    )
    assert "max_frequency" in why(keep(limited, 9))


def test_a_method_reports_the_conflict():
    instance = dataclasses.replace(INSTANCE, rules=(keep(THIRD),), budget=0.0)
    assert "keep L2" in solve_mip(job_for(instance, "dptn")).why_no_plan
