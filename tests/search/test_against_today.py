"""`max_changes`, `balanced` and variants: what a plan may make of the start plan."""

import itertools
import random
from collections import Counter

import pytest

from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.search import tiny
from lineplan_dsl.search.neighbourhood.kinds import SWAP_TAILS
from lineplan_dsl.search.neighbourhood.moves import apply_move
from lineplan_dsl.search.neighbourhood.pool import index_pool
from lineplan_dsl.search.neighbourhood.workspace import Workspace
from lineplan_dsl.solve import solve
from tests.brute_force import plan_objective
from tests.random_instances import job_for
from tests.specs import FORK, instance_of, refusal_of, route_of, routes_of

PATHS = "AB", "BA", "ABC", "CBA", "CBD", "DB"
TODAY = {"AB": 2, "BA": 1, "CBD": 1}


def town(folder, seed, *overrides, listed=True):
    rng = random.Random(seed)
    rows = "".join(f"{frequency},{'|'.join(path)}\n" for path, frequency in TODAY.items())
    (folder / "today.csv").write_text("frequency,stops\n" + rows)
    trips = [f"{a} -> {b} = {rng.randint(1, 60)}" for a, b in itertools.permutations("ABCD", 2)]
    lines = [f"line {path} = {' -> '.join(path)}" for path in PATHS if listed]
    text = f"""{FORK}
        demand {{ {", ".join(trips)}, unserved_penalty = 80 min }}
        lines {{ directed = yes, {", ".join(lines)} }}
        solve {{ start = "today.csv" }}
    """
    return instance_of(text, "lines.budget=1.4", "lines.capacity=50", *overrides, base=folder)


def keeps(plan, changes, balanced):
    """From the words of the rules alone. `plan` has frequencies by stops."""

    def surplus(lines):
        found = Counter()
        for path, frequency in lines.items():
            found.update({path[0]: frequency})
            found.subtract({path[-1]: frequency})
        return found

    is_balanced = all(abs(n) <= abs(surplus(TODAY)[stop]) for stop, n in surplus(plan).items())
    return len(plan.keys() ^ TODAY.keys()) <= changes and (is_balanced or not balanced)


def by_stops(instance, plan):
    return {route_of(instance, line): frequency for line, frequency in plan}


@pytest.mark.parametrize(
    ("seed", "changes", "balanced"), [(0, 0, False), (1, 2, False), (2, 9, True), (3, 3, True)]
)
def test_every_method_finds_the_best_plan_within_the_rules(
    tmp_path, monkeypatch, seed, changes, balanced
):
    instance = town(tmp_path, seed, f"rules.max_changes={changes}", f"rules.balanced={balanced}")
    vectors = itertools.product(*(range(int(1.4 / x.variable_cost) + 1) for x in instance.pool))
    plans = [Plan.from_pool(instance.pool, enumerate(vector)) for vector in vectors]
    plans = [plan for plan in plans if plan.cost <= 1.4]
    allowed = [plan for plan in plans if keeps(by_stops(instance, plan), changes, balanced)]
    for plan in plans[::7]:
        assert (plan in allowed) == (not violations(instance, plan))
    best = min(plan_objective(instance, plan) for plan in allowed if plan.cost > 0.9)
    monkeypatch.setattr(tiny, "_MOST_LINES", 0)
    for method in ("auto", "cgn-bpc", "cgn-wait", "ptn-bdc"):
        outcome = solve(job_for(instance, method, time_limit=3600.0, iteration_limit=3000))
        assert outcome.plan in allowed
        assert method == "ptn-bdc" or outcome.score.value == pytest.approx(best, rel=1e-6)
        assert (outcome.bound or 0) <= best * (1 + 1e-6)


@pytest.mark.parametrize("budget", [1.4, 0.8])
def test_unlisted_lines_keep_the_rules_too_even_if_today_is_too_dear(tmp_path, budget):
    rules = "rules.max_changes=3", "rules.balanced=yes", f"lines.budget={budget}"
    instance = town(tmp_path, 5, "lines.free=yes", "lines.max_pool=1", *rules, listed=False)
    assert instance.has_unlisted_lines
    plan = solve(job_for(instance, time_limit=3600.0, iteration_limit=3000)).plan
    assert keeps(by_stops(instance, plan), 3, True)
    assert by_stops(instance, plan) != TODAY


def test_a_broken_limit_is_named_with_the_number_of_changes(tmp_path):
    instance = town(tmp_path, 0, "rules.max_changes=1")
    assert "number of changes is 4" in violations(instance, Plan(instance.pool[2:3], (1,)))[0]
    assert "solve.start" in str(refusal_of(FORK, "rules.max_changes=1"))


CROSS = """
network {
  A -- X { time = 5 min }, B -- X { time = 5 min }, C -- X { time = 5 min }, D -- X { time = 5 min }
  dwell = 1 min
}
demand { A -- C = 10 }
lines { variants = 100, turnaround = 10 min }
"""
RINGS = """lines {
  directed = yes
  line "1" = A -> X -> B -> X -> A { far_end = B, colour = "#FF0000" }
  line "2" = C -> X -> D -> X -> C { far_end = D }
}"""


def test_variants_join_the_arms_of_lines_that_meet():
    two_way = CROSS + "lines { line P = A -- X -- B, line Q = C -- X }"
    assert routes_of(instance_of(two_way)) == ["AX", "AXB", "AXC", "BX", "BXC", "CX"]
    closed = two_way + "\nnetwork { turn A -- X -- C { through = no } }"
    assert "AXC" not in routes_of(instance_of(closed))
    assert len(instance_of(two_way + "\nrules { keep Q { frequency = 2 } }").pool) == 2


def test_variants_of_rings_go_out_and_back_at_the_cost_of_both_ways():
    instance = instance_of(CROSS + RINGS)
    assert routes_of(instance) == ["AXBXA", "AXCXA", "AXDXA", "BXCXB", "BXDXB", "CXDXC"]
    assert [line.variable_cost for line in instance.pool] == pytest.approx([2 * 21 / 60] * 6)
    assert {(x.label, x.colour, x.far_end) for x in instance.pool[2:]} == {("1+2", "#ff0000", 2)}


def test_rings_swap_their_tails():
    instance = instance_of(CROSS + RINGS)
    today, found = Plan(instance.pool[:2], (1, 1)), set()
    space = Workspace(instance, index_pool(instance), today, 6, seed=1)
    for _ in range(300):
        space.set_lines(space.plans.candidate, today)
        if apply_move(SWAP_TAILS, 0, space.trial):
            found.add(tuple(sorted(by_stops(instance, space.plan_of(space.plans.candidate)))))
    assert found == {("AXCXA", "BXDXB"), ("AXDXA", "BXCXB")}
