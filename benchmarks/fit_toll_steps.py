"""Fit the numbers of `StepRule` to moves from real searches.

    python benchmarks/fit_toll_steps.py SPEC... [--set NAME=VALUE] [--trials 2000]

The loss is the mean logarithm of the bound's shortfall after 4 to 96 steps. An evolution strategy
starts from today's numbers and sees half of the moves; the other half shows whether it gained.
"""

import argparse
from collections.abc import Iterator, Sequence
from copy import deepcopy
from pathlib import Path
from typing import NamedTuple

import numpy as np

from lineplan_dsl.assignment.flat_plan import FlatPlan, fill_legs
from lineplan_dsl.assignment.route_choice import Router, route_choice
from lineplan_dsl.assignment.tolls import Ascent, StepRule, ascend, ascend_repeatedly, new_ascent
from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.methods.job import Job
from lineplan_dsl.runtime.arrays import Singles
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.search.pool import index_pool
from lineplan_dsl.search.proposals import add_up, keeps_rules, propose
from lineplan_dsl.search.schedule import STEP_SIZES
from lineplan_dsl.search.warm_start import new_warm_start, warm_start_tolls
from lineplan_dsl.search.workspace import Workspace
from lineplan_dsl.solve import solve
from lineplan_dsl.spec.loader import load_spec

HORIZONS = np.array([4, 8, 16, 32, 64, 96])
MOVES_FOR_A_SPEC = 40
NEGLIGIBLE = 1e-5  # a shortfall, as a share of the bound
LONG_ASCENT = (1.0, 1.0, 0.5, 0.3, 0.1), 400


class Sample(NamedTuple):
    plan: FlatPlan
    router: Router
    ascent: Ascent
    first_tolls: Singles
    step_size: Singles
    best_bound: float


def samples(path: Path, overrides: Sequence[str]) -> Iterator[Sample]:
    """Neighbours of the plan that a short search finds, as the search would meet them."""
    spec = load_spec(path, [*overrides, "solve.iteration_limit=5000"])
    instance = build_instance(spec)
    plan = solve(Job(instance, spec.options, Deadline(), Progress())).plan
    assert plan is not None
    choice = route_choice(instance)
    space = Workspace(instance, index_pool(instance), plan, len(plan) + 8, seed=0)
    (current, candidate, *_), pool, proposer = space.plans, space.pool, space.proposer
    fill_legs(current, pool.table, choice.scale)
    router = choice.router(current)
    ascent = new_ascent(current, instance.network.arc_count, LONG_ASCENT[1])
    ascend_repeatedly(current, router, ascent, *LONG_ASCENT, Deadline())
    scratch, found = new_warm_start(len(ascent.step_size), len(pool.key)), 0

    for _ in range(1000 * MOVES_FOR_A_SPEC):
        propose(space.plans, space.trial, proposer, pool)
        stops = add_up(space.trial, proposer, pool)[1]
        is_new = space.plan_of(candidate) != space.plan_of(current)
        if is_new and stops <= len(current.station) and keeps_rules(proposer, pool):
            fill_legs(candidate, pool.table, choice.scale)
            warm_start_tolls(current, candidate, scratch, ascent.step_size, STEP_SIZES)
            start = candidate.toll.copy(), ascent.step_size.copy()
            bound = ascend_repeatedly(candidate, router, ascent, *LONG_ASCENT, Deadline())
            yield Sample(deepcopy(candidate), router, ascent, *start, bound)
            if (found := found + 1) == MOVES_FOR_A_SPEC:
                return


def loss(rule: StepRule, moves: Sequence[Sample]) -> float:
    shortfalls = []
    for plan, router, ascent, tolls, step_size, best in moves:
        plan.toll[:], ascent.step_size[:] = tolls, step_size
        ascend(plan, router, ascent._replace(rule=rule), HORIZONS[-1], np.inf, ascent.no_rise)
        shortfalls.append(np.maximum(0, 1 - ascent.history[HORIZONS - 1] / best))
    return float(np.log(np.array(shortfalls) + NEGLIGIBLE).mean())


def mutated(rule: StepRule, random: np.random.Generator) -> StepRule:
    """A few numbers changed by a factor: for those near 1, their distance from it."""
    changes = {}
    for name in random.choice(StepRule._fields, 3, replace=False):
        value, factor = getattr(rule, name), random.lognormal(0, 0.3)
        near_one = name.endswith(("growth", "damping"))
        value = 1 + (value - 1) * factor if near_one else value * factor
        changes[name] = min(value, 1.0) if name.endswith(("rate", "decay")) else value
    return rule._replace(**changes)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("specs", nargs="+", type=Path)
    parser.add_argument("--set", action="append", default=[])
    parser.add_argument("--trials", type=int, default=2000)
    arguments = parser.parse_args()
    moves = [move for spec in arguments.specs for move in samples(spec, arguments.set)]
    seen, unseen = moves[::2], moves[1::2]
    random, rule = np.random.default_rng(0), StepRule()
    least = loss(rule, seen)
    for _ in range(arguments.trials):
        if (tried := loss(trial := mutated(rule, random), seen)) < least:
            rule, least = trial, tried
    for name, value in rule._asdict().items():
        print(f"{name}: float = {value:.3g}")
    before, after = (np.exp(loss(each, unseen)) for each in (StepRule(), rule))
    print(f"Typical shortfall on unseen moves: {before:.2e} today, {after:.2e} fitted")


if __name__ == "__main__":
    main()
