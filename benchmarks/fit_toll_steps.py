"""Fit the numbers of `StepRule` to moves from real searches.

    python benchmarks/fit_toll_steps.py SPEC... [--set NAME=VALUE] [--trials 2000]

The loss is the mean logarithm of the bound's shortfall after 4 to 96 steps. An evolution strategy
starts from today's numbers and sees half of the moves; the other half shows whether it gained.
"""

import argparse
from collections.abc import Iterator, Sequence
from copy import deepcopy
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple, cast

import numpy as np

from lineplan_dsl.assignment.flat_plan import FlatPlan, fill_legs
from lineplan_dsl.assignment.route_choice import route_choice
from lineplan_dsl.assignment.tolls import Ascent, StepRule, ascend, ascend_repeatedly, new_ascent
from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.methods.job import Job
from lineplan_dsl.runtime.arrays import Singles
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.search.annealing.warm_start import new_warm_start, warm_start_tolls
from lineplan_dsl.search.neighbourhood.pool import index_pool
from lineplan_dsl.search.neighbourhood.proposals import propose
from lineplan_dsl.search.neighbourhood.trial import keeps_rules
from lineplan_dsl.search.neighbourhood.workspace import Workspace
from lineplan_dsl.search.parameters import PARAMETERS
from lineplan_dsl.solve import solve
from lineplan_dsl.spec.loader import load_spec

NAMES = [each.name for each in fields(cast(Any, StepRule))]
HORIZONS = np.array([4, 8, 16, 32, 64, 96])
MOVES_FOR_A_SPEC = 40
NEGLIGIBLE = 1e-5  # a shortfall, as a share of the bound
LONG_ASCENT = (1.0, 1.0, 0.5, 0.3, 0.1), 400


class Sample(NamedTuple):
    plan: FlatPlan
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
    plans, pool = space.plans, space.pool
    current, candidate = plans.current.bands[0], plans.candidate.bands[0]
    fill_legs(current, pool.table, choice.scale)
    ascent = new_ascent(choice.router(current), current, instance.network.arc_count, LONG_ASCENT[1])
    ascend_repeatedly(ascent, current, *LONG_ASCENT, Deadline())
    scratch, found = new_warm_start(len(ascent.step_size), len(pool.key)), 0

    for _ in range(1000 * MOVES_FOR_A_SPEC):
        fits = propose(space.proposer)
        if fits and plans.candidate.key[0] != plans.current.key[0] and keeps_rules(space.trial):
            fill_legs(candidate, pool.table, choice.scale)
            warm_start_tolls(current, candidate, scratch, ascent.step_size, PARAMETERS.step_sizes)
            start = candidate.toll.copy(), ascent.step_size.copy()
            bound = ascend_repeatedly(ascent, candidate, *LONG_ASCENT, Deadline())
            yield Sample(deepcopy(candidate), ascent, *start, bound)
            if (found := found + 1) == MOVES_FOR_A_SPEC:
                return


def loss(rule: StepRule, moves: Sequence[Sample]) -> float:
    shortfalls = []
    for plan, ascent, tolls, step_size, best in moves:
        plan.toll[:], ascent.step_size[:] = tolls, step_size
        ascend(ascent.replace(rule=rule), plan, HORIZONS[-1], np.inf, ascent.no_rise)
        shortfalls.append(np.maximum(0, 1 - ascent.history[HORIZONS - 1] / best))
    return float(np.log(np.array(shortfalls) + NEGLIGIBLE).mean())


def mutated(rule: StepRule, random: np.random.Generator) -> StepRule:
    """A few numbers changed by a factor: for those near 1, their distance from it."""
    changes = {}
    for name in random.choice(NAMES, 3, replace=False):
        value, factor = getattr(rule, name), random.lognormal(0, 0.3)
        near_one = name.endswith(("growth", "damping"))
        value = 1 + (value - 1) * factor if near_one else value * factor
        changes[name] = min(value, 1.0) if name.endswith(("rate", "decay")) else value
    return rule.replace(**changes)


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
    for name in NAMES:
        value = getattr(rule, name)
        print(f"{name}: float = {value:.3g}")
    before, after = (np.exp(loss(each, unseen)) for each in (StepRule(), rule))
    print(f"Typical shortfall on unseen moves: {before:.2e} today, {after:.2e} fitted")


if __name__ == "__main__":
    main()
