"""Free lines, listed or not, against brute force over all paths."""

from dataclasses import replace

import numpy as np
import pytest

from lineplan_dsl.bound.lower_bound import LowerBound
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.search.neighbourhood import kinds
from lineplan_dsl.search.neighbourhood.moves import apply_move
from lineplan_dsl.search.neighbourhood.new_lines import line_over
from lineplan_dsl.search.neighbourhood.plans import copy_lines
from lineplan_dsl.search.neighbourhood.pool import index_pool
from lineplan_dsl.search.neighbourhood.proposals import propose
from lineplan_dsl.search.neighbourhood.reach import stranded_origins
from lineplan_dsl.search.neighbourhood.trial import add_up
from lineplan_dsl.search.neighbourhood.workspace import Workspace
from lineplan_dsl.solve import solve
from tests.brute_force import is_feasible, optimum
from tests.random_instances import job_for
from tests.specs import FORK, instance_of, route_of, warnings_of
from tests.street_grids import every_path, listed_and_unlisted, street_spec

RULES = """
rules { station C { min_frequency = 1 }, direct A -- E, max_lines = 3 }
lines { budget.default = 5 }
"""


def workspace(instance, plan=None):
    return Workspace(instance, index_pool(instance), plan or Plan(), 12, seed=3)


@pytest.mark.parametrize("seed", range(12))
def test_new_lines_are_the_pools_with_the_same_rows(seed):
    listed, unlisted = listed_and_unlisted(street_spec(seed, 7, 3) + RULES)
    space, known, found = workspace(unlisted), listed.pool_by_path, set()
    trial, entries = space.trial, space.pool.bands[0].entries
    for arcs in every_path(listed.network):
        space.set_lines(space.plans.current, Plan())
        index = line_over(np.array(arcs), trial.shaper.path, space.pool, trial.shaper.new_lines)
        assert (index >= 0) == listed.free.limits.allow(arcs)
        if index >= 0:
            trial.plan.bands[0].set_frequencies({index: 2})
            (line,) = space.plan_of(trial.plan).lines
            assert known[line.path] == line
            found.add(line)
            add_up(trial, trial.plan)
            table = unlisted.constraints_over([line], unlisted.constraints.limits)
            assert trial.totals == pytest.approx(table.totals(np.array([2])))
            assert entries.end[index] <= [*entries.first, len(entries.row)][index + 1]
    assert found == set(listed.pool)


@pytest.mark.parametrize("seed", range(12))
def test_the_search_and_the_bound_agree_with_brute_force(no_bound, seed):
    rules = ["", "rules { serve_all = yes }", "rules { min_lines = 2, direct A -- E }"][seed // 4]
    settings = "lines.budget=2.2", "lines.capacity=60", f"demand.waiting={seed % 2 / 10}"
    text = street_spec(seed, chords=1) + rules + "rules { max_lines = 2, frequencies = [1, 2] }"
    listed, unlisted = listed_and_unlisted(text, *settings)
    best = optimum(listed)
    for instance in (listed, unlisted):
        outcome = solve(job_for(instance, time_limit=3600.0, iteration_limit=6000))
        if best is None:
            assert outcome.plan is None
            continue
        assert is_feasible(listed, outcome.plan)
        assert set(outcome.plan.lines) <= set(listed.pool)
        assert outcome.score.value == pytest.approx(best[0], rel=1e-6)
    if best is not None:
        lower = LowerBound(unlisted, Progress())
        lower.raise_bound(Deadline(), 40)
        assert lower.bound <= best[0] * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(12))
def test_the_bound_on_unlisted_lines_knows_that_seats_are_short(seed):
    settings = "lines.budget=0.7", "lines.capacity=30", f"demand.waiting={seed % 2 / 10}"
    listed, unlisted = listed_and_unlisted(street_spec(seed, chords=1), *settings)
    lower = LowerBound(unlisted, Progress())
    lower.raise_bound(Deadline(), 40)
    assert (lower.trivial_bound + optimum(listed)[0]) / 2 < lower.bound <= optimum(listed)[0]


@pytest.mark.parametrize("capacity", ["60", "unlimited"])
def test_an_unlimited_budget_has_no_price(no_bound, capacity):
    text = street_spec(1, chords=1) + "rules { max_lines = 2, frequencies = [1] }"
    settings = "lines.budget=unlimited", f"lines.capacity={capacity}"
    listed, unlisted = listed_and_unlisted(text, *settings)
    outcome = solve(job_for(unlisted, time_limit=3600.0, iteration_limit=6000))
    assert outcome.score.value == pytest.approx(optimum(replace(listed, budget=99))[0], rel=1e-6)


@pytest.mark.parametrize("seed", range(5))
def test_a_long_walk_through_plans_keeps_their_lines_and_sees_who_is_stranded(seed):
    text = street_spec(seed, 9, 9) + "rules { serve_all = yes }"
    listed, unlisted = listed_and_unlisted(text, "lines.budget=unlimited")
    space, seen, verdicts = workspace(unlisted), set(), set()
    current, candidate = space.plans.current, space.plans.candidate
    for _ in range(3000):
        before = space.plan_of(current)
        propose(space.proposer)
        assert space.plan_of(current) == before
        plan = space.plan_of(candidate)
        seen.update(plan.lines)
        is_stranded = any("journey" in text for text in violations(listed, plan))
        origins = stranded_origins(candidate.bands[0], space.pool.table, space.reach[0])
        assert (origins > 0) == is_stranded
        verdicts.add(is_stranded)
        if len(plan) < 12 and (len(plan) >= len(before) or not is_stranded):
            space.set_lines(current, plan)
    assert seen <= set(listed.pool)
    assert len(seen) > min(len(listed.pool) / 2, len(space.pool.key))
    assert verdicts == {True, False}


def outcomes(edges, kind, stops, limits=""):
    links = ", ".join(f"{a} -- {b} {{ time = 5 min }}" for a, b in edges.split())
    text = f"network {{ {links} }} demand {{ A -- C = 9 }} lines {{ free = yes, {limits} }}"
    listed, unlisted = listed_and_unlisted(text)
    (line,) = (line for line in listed.pool if route_of(listed, line) == stops)
    space, found = workspace(unlisted, Plan((line,), (1,))), set()
    for _ in range(1500):
        copy_lines(space.plans.current, space.trial.plan)
        if apply_move(kind, 0, space.trial):
            found.update(route_of(listed, x) for x in space.plan_of(space.trial.plan).lines)
    return found


def test_reshaping_cuts_and_grows_ends():
    assert outcomes("AB BC CD", kinds.RESHAPE, "BC") == {"ABC", "BCD"} | {"ABCD"}
    assert outcomes("AB BC CD", kinds.RESHAPE, "ABC", "min_stops = 3, max_stops = 3") == {"BCD"}


def test_rerouting_takes_another_way_between_two_stops():
    assert outcomes("AB BC CD DE BX XD", kinds.REROUTE, "ABCDE") == {"ABXDE"}


def test_reversing_turns_a_stretch_round():
    limits = "min_stops = 6"
    assert "ABDCEF" in outcomes("AB BC CD DE EF BD CE", kinds.REVERSE, "ABCDEF", limits)
    assert outcomes("AB BC CD DE EF BF", kinds.REVERSE, "ABCDEF", limits) == {"ABFEDC"}


def test_ends_that_nobody_rides_are_cut_off():
    text = """
        network { A -- B { time = 5 min }, B -- C { time = 5 min }, C -- D { time = 5 min } }
        demand { B -- C = 10 }
        lines { free = yes }
    """
    _, unlisted = listed_and_unlisted(text)
    plan = solve(job_for(unlisted, iteration_limit=2000)).plan
    assert [route_of(unlisted, line) for line in plan.lines] == ["BC"]


def test_a_model_chooses_from_the_sample_and_proves_no_bound():
    instance = instance_of(street_spec(0) + "rules { serve_all = yes }", "lines.max_pool=3")
    outcome = solve(job_for(instance, "ptn-bdc"))
    assert instance.has_unlisted_lines
    assert is_feasible(instance, outcome.plan)
    assert outcome.bound is None


@pytest.mark.parametrize("limit", ["lines.max_stops=3", "lines.max_duration=12 min"])
def test_the_sample_of_a_large_grid_calls_at_every_station(limit):
    steps = [(n, n + step) for n in range(900) for step in (1, 30) if (n + 1) % 30 or step > 1]
    links = ", ".join(f"s{a} -- s{b} {{ time = {1 + a % 3} min }}" for a, b in steps if b < 900)
    text = f"network {{ {links} }} demand {{ s0 -- s9 = 1 }} lines {{ free = yes, max_pool = 9 }}"
    instance = instance_of(text, limit)
    assert {stop for line in instance.pool for stop in line.stops} == set(range(900))
    assert all(instance.free.limits.allow(line.arcs) for line in instance.pool)


def test_tracks_need_a_detour_to_matter():
    text = FORK + "network { track A -- C { length = 1 } } lines { free = yes }"
    assert "tracks have no effect" in warnings_of(text)
