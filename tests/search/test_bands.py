"""Bands and service levels, against an independent LP, brute force and `cgn-wait`."""

import math
import random
from dataclasses import replace

import numpy as np
import pytest

from lineplan_dsl.bound.lower_bound import LowerBound
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.search.annealing.chain import Chain
from lineplan_dsl.search.annealing.schedule import Scheduler
from lineplan_dsl.search.neighbourhood.pool import index_pool
from lineplan_dsl.solve import solve
from tests.assignment.test_exact import score
from tests.random_instances import job_for
from tests.random_weeks import Week
from tests.specs import FORK, instance_of
from tests.street_grids import listed_and_unlisted, street_spec


def searched(instance, moves=4000):
    return solve(job_for(instance, time_limit=3600.0, iteration_limit=moves))


@pytest.mark.parametrize("seed", range(16))
def test_a_random_plan_has_the_objective_of_the_lp_and_the_cost_worked_by_hand(seed):
    week, rng = Week(seed, stations=6, routes=5, bands=3), random.Random(seed)
    instance = week.instance()
    for idle in (0.2, 0.5, 0.9):
        frequencies = tuple(
            tuple(rng.choice(week.levels) if rng.random() > idle else 0 for _ in week.routes)
            for _ in week.bands
        )
        found = score(instance, plan := week.plan(instance, frequencies))
        assert found.exact
        assert found.value == pytest.approx(week.objective(frequencies), rel=1e-6)
        assert sum(vars(found.parts).values()) == pytest.approx(found.value)
        by_band = list(map(week.minutes, week.bands, frequencies))
        assert [band.value for band in found.bands] == pytest.approx(by_band, rel=1e-6)
        assert plan.cost == pytest.approx(max(map(week.cost, week.bands, frequencies)))
        assert (not violations(instance, plan)) == week.is_feasible(frequencies)


@pytest.mark.parametrize("seed", range(8))
def test_cgn_wait_the_search_and_the_bound_agree_with_brute_force(annealing_only, no_bound, seed):
    week = Week(seed)
    instance, best = week.instance(), week.optimum()
    exact = solve(job_for(instance, "cgn-wait"))
    assert exact.finished
    assert exact.estimate == pytest.approx(best, rel=1e-4)
    for outcome in (exact, searched(instance)):
        assert week.is_feasible(week.frequencies(outcome.plan))
        assert outcome.score.value == pytest.approx(best, rel=1e-4)
    lower = LowerBound(instance, Progress())
    lower.raise_bound(Deadline(), 40)
    assert lower.trivial_bound < lower.bound <= best * (1 + 1e-9)


@pytest.mark.parametrize("seed", range(8))
def test_the_search_finds_the_optimum_of_cgn_wait(annealing_only, no_bound, seed):
    instance = Week(seed, stations=6, routes=6, bands=2).instance()
    exact = solve(job_for(instance, "cgn-wait", time_limit=600.0))
    assert exact.finished
    assert searched(instance, 20_000).score.value == pytest.approx(exact.score.value, rel=1e-4)


@pytest.mark.parametrize("seed", range(1, 4))
def test_one_long_line_gives_way_to_two_frequent_ones(annealing_only, no_bound, seed):
    """No price on cost favours them. The optimum is that of `cgn-wait`, which is slow here."""
    instance = Week(5, stations=6, routes=7, bands=3).instance()
    outcome = solve(job_for(instance, time_limit=3600.0, iteration_limit=50_000, seed=seed))
    assert outcome.score.value == pytest.approx(31_804_974, rel=1e-6)


@pytest.mark.parametrize("seed", range(4))
def test_the_cheapest_plan_counts_its_dearest_band(seed):
    week = Week(seed)
    text = week.text + "rules { keep R0 { min_frequency = 1 }, keep R1 }"
    instance = instance_of(text, "solve.objective=cost", "lines.budget=unlimited")
    instance = replace(instance, rules=tuple(x for x in instance.rules if x.measure != "cost"))
    least = min(level for level in week.levels if level >= 1), week.levels[1], 0, 0
    outcome = solve(job_for(instance))
    assert outcome.plan.cost == pytest.approx(max(week.cost(band, least) for band in week.bands))
    assert outcome.bound == pytest.approx(outcome.plan.cost)


@pytest.mark.parametrize("seed", range(4))
def test_free_lines_reach_the_optimum_of_the_same_lines_listed(annealing_only, seed):
    text = """
        bands {
          peak { window = 07:00-09:00, time_factor = 1.2 }
          sunday { window = 09:00-19:00, days = sunday, scale = 0.4, budget = 2 }
        }
        lines { whole_vehicles = yes, layover = 20% }
        rules { max_lines = 2, headways = [30 min, 90 min] }
    """
    settings = "lines.budget=3", "lines.capacity=60", "demand.waiting=0.2"
    listed, unlisted = listed_and_unlisted(street_spec(seed, chords=1) + text, *settings)
    exact = solve(job_for(listed, "cgn-wait", time_limit=600.0))
    assert exact.finished
    outcome = searched(unlisted, 20_000)
    assert not violations(listed, outcome.plan)
    assert outcome.score.value == pytest.approx(exact.score.value, rel=1e-4)
    assert outcome.bound <= exact.score.value * (1 + 1e-9)


def test_a_move_in_one_band_routes_no_passenger_of_another():
    week = Week(0, bands=3)
    instance = week.instance("rules.max_lines=4")
    start = week.plan(instance, [(week.levels[1], 0, 0, 0)] * 3)
    schedule = Scheduler(instance).schedule(start, 1, math.inf, 1000)
    chain, counts = Chain(index_pool(instance), schedule, start, 1), set()
    chain.begin(Deadline())
    chain.space.proposer.in_all_bands = 0.0
    chain.search.confirm_at = chain.search.reevaluate_at = math.inf
    for move in range(1, 200):
        for band in chain.bands:
            band.ascent.history[0] = np.nan  # each ascent writes it
        chain.search.confirm_at = chain.search.reevaluate_at = math.inf
        chain.advance(0.5, move)
        routed = [not np.isnan(band.ascent.history[0]) for band in chain.bands]
        assert all(band.is_changed for band, was in zip(chain.bands, routed, strict=True) if was)
        counts.add(sum(routed))
    assert counts == {0, 1}
    tries, acceptances = chain.space.proposer.tries, chain.space.proposer.acceptances
    assert (acceptances <= tries).all() and acceptances.any()


@pytest.mark.parametrize(
    ("text", "named"),
    [
        ("bands { peak { window = 07:00-09:00 } }", "bands"),
        ("rules { headways = [40 min] }", "rules.headways"),
        ("lines { whole_vehicles = yes }", "lines.whole_vehicles"),
    ],
)
@pytest.mark.parametrize("method", ["ptn", "ptn-fdc", "cgn-bpc"])
def test_the_papers_models_refuse_by_name_what_they_cannot_honour(method, text, named):
    with pytest.raises(InputError, match=f"{method} cannot honour .*{named}"):
        solve(job_for(instance_of(FORK + text), method))


@pytest.mark.parametrize("method", ["ptn-bdc", "dptn-bp", "cgn-bpc"])
def test_they_take_whole_headways_layovers_and_capacities(method):
    text = FORK + "rules { headways = [15 min, 30 min] } lines { layover = 50% }"
    settings = "lines.capacity.default=20", "lines.budget=6"
    plan = solve(job_for(instance_of(text, *settings), method)).plan
    # A -- B -- C takes 30 min, and 15 more at each end.
    assert (plan.frequencies, plan.cost) == ((4,), pytest.approx(6))
