import dataclasses
import random

import pytest

from lineplan_dsl.bound.band_bound import BandBound
from lineplan_dsl.bound.lower_bound import LowerBound
from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.search.start.construction import construct
from lineplan_dsl.spec.loader import load_spec, parse_spec
from tests.assignment.test_exact import score
from tests.brute_force import is_feasible, optimum
from tests.random_instances import KINDS, random_instance, random_plan, with_waiting


def proven(instance, rounds=30):
    lower = LowerBound(instance, Progress())
    lower.raise_bound(Deadline(), rounds)
    return lower


@pytest.mark.parametrize("kind", KINDS)
def test_the_bound_holds_against_brute_force_and_closes_much_of_the_trivial_gap(kind):
    closed = trivial_gap = 0
    for seed in range(6):
        instance = random_instance(
            seed,
            rules=seed % 3 == 1,
            allowed_frequencies=(1, 3) if seed == 5 else None,
            forbid_transfers=seed % 2 == 0,
            **KINDS[kind],
        )
        if (best := optimum(instance)) is not None:
            lower = proven(instance)
            assert lower.trivial_bound <= lower.bound <= best[0] * (1 + 1e-9)
            closed += lower.bound - lower.trivial_bound
            trivial_gap += best[0] - lower.trivial_bound
    assert closed > trivial_gap / 2


@pytest.mark.parametrize("seed", range(4))
def test_the_bound_holds_from_any_plan_and_goes_on_where_it_paused(seed):
    instance = with_waiting(random_instance(seed), seed) if seed % 2 else random_instance(seed)
    plan, bounds = random_plan(instance, random.Random(seed)), []
    for pieces in ([30], [1, 9, 20]):
        lower = LowerBound(instance, Progress())
        lower.start_from(plan, instance.budget, 60)
        assert all(lower.raise_bound(Deadline(), rounds) for rounds in pieces)
        bounds.append(lower.bound)
    assert lower.trivial_bound < bounds[0] == bounds[1] <= optimum(instance)[0] * (1 + 1e-9)


@pytest.mark.parametrize("kind", KINDS)
def test_branching_closes_most_of_the_gap_that_is_left_and_never_passes_the_optimum(kind):
    before = after = 0
    for seed in range(4):
        instance = random_instance(seed, rules=seed == 1, **KINDS[kind])
        instance = with_waiting(instance, seed) if seed == 3 else instance
        if (best := optimum(instance)) is not None:
            lower = proven(instance, rounds=37)  # the last before it may branch
            before += best[0] - lower.bound
            lower.raise_bound(Deadline(), 100)
            after += best[0] - lower.bound
            assert lower.bound <= best[0] * (1 + 1e-9)
    assert after < before / 2


@pytest.mark.parametrize("kind", KINDS)
def test_a_dive_keeps_the_limits_and_leaves_the_bound_alone(kind):
    for seed, allowed in enumerate([None, None, (1, 3)]):
        instance = random_instance(seed, allowed_frequencies=allowed, **KINDS[kind])
        lower = proven(instance, rounds=18)
        assert (plan := lower.dive(Deadline(), 1)) and is_feasible(instance, plan)
        lower.raise_bound(Deadline(), 2)
        assert lower.bound == proven(instance, rounds=20).bound


def test_a_dive_gives_a_better_start_than_greed(shared):
    spec = shared / "benchmark/switzerland-small/dense-bmedium-tmedium-lsmall-fmedium.lp-spec"
    instance = build_instance(load_spec(spec))
    plan = proven(instance, rounds=18).dive(Deadline(), 1)
    dived, greedy = (construct(instance, x, instance.budget, Deadline()) for x in (plan, Plan()))
    assert score(instance, dived).value < score(instance, greedy).value


def test_the_bound_knows_that_trains_are_whole(tmp_path):
    spec = """
        network { A -- B { time = 10 min }, C -- D { time = 10 min } }
        demand { unserved_penalty = 30 min, A -> B = 15, C -> D = 15 }
        lines {
          capacity = 10, budget = 3
          line L1 = A -- B { variable_cost = 1 }
          line L2 = C -- D { variable_cost = 1 }
        }
    """
    # One and a half trains on each would carry everybody; whole ones leave five behind.
    lower = proven(build_instance(parse_spec(spec, tmp_path)), rounds=60)
    assert lower.trivial_bound == 300
    assert lower.bound == pytest.approx(25 * 10 + 5 * 30, rel=1e-3)


def test_lines_that_cannot_run_count_for_nothing():
    instance = random_instance(2)
    cheapest = min(line.cost(1) for line in instance.pool)
    instance = dataclasses.replace(instance, budget=cheapest)
    assert 0.9 <= proven(instance).bound / optimum(instance)[0] <= 1 + 1e-9


def test_the_bound_halves_the_trivial_gap_of_a_published_plan(shared):
    spec = shared / "benchmark/switzerland-small/dense-bmedium-tmedium-lsmall-fmedium.lp-spec"
    lower, published = proven(build_instance(load_spec(spec)), rounds=50), 6713176.88
    assert 0 < published - lower.bound < (published - lower.trivial_bound) / 2


def test_a_few_rounds_without_a_gain_do_not_end_a_rising_bound():
    lower = BandBound(random_instance(0))
    lower._best = [lower.trivial_bound + gain for gain in (-9, 1, 2, 3, 4, 5, 6, 6, 6, 6, 6)]
    lower._times = list(range(len(lower._best)))
    assert lower.gain_a_second == pytest.approx(0.6)
