"""The move loop: propose a change, screen it, evaluate it with tolls, and accept it or not."""

import numpy as np

from lineplan_dsl.runtime.compilation import compact_kernel, lean_kernel
from lineplan_dsl.search.annealing.acceptance import accept, confirm_challenger, reevaluate
from lineplan_dsl.search.annealing.evaluation import evaluate
from lineplan_dsl.search.annealing.limits import judge_journeys
from lineplan_dsl.search.annealing.screening import screen
from lineplan_dsl.search.annealing.state import Search
from lineplan_dsl.search.neighbourhood.trial import keeps_rules


@compact_kernel
def anneal(search: Search, until_steps: float, until_moves: float) -> None:
    """Simulated annealing, until the toll steps or the moves reach their limit."""
    plans = search.plans
    for band in search.bands:
        band.is_forecast_ready = False
    while True:
        if plans.challenger.value < plans.best.value and search.steps >= search.confirm_at:
            confirm_challenger(search, -np.inf)
        if search.steps >= until_steps or search.moves >= until_moves:
            return
        if _propose(search) and screen(search):
            is_accepted = evaluate(search) and judge_journeys(search) and accept(search)
            if not is_accepted and search.steps > search.reevaluate_at:
                reevaluate(search)


@lean_kernel
def _propose(search: Search) -> bool:
    """Whether there is a candidate that differs from the current plan, and keeps the rules."""
    search.steps += search.parameters.steps_in_a_proposal
    fits, differs = search.propose(), False
    for number, band in enumerate(search.bands):
        band.is_changed = search.plans.candidate.key[number] != search.plans.current.key[number]
        differs |= band.is_changed
    if not (fits and differs):
        return False
    is_allowed = keeps_rules(search.proposer.trial)
    search.proposals += 1
    search.blocked += not is_allowed
    return is_allowed
