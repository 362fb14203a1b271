"""From the current plan to a candidate: which moves to make, and how each has fared."""

import numpy as np

from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.rules import CHANGES
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel
from lineplan_dsl.runtime.structs import Struct
from lineplan_dsl.search.neighbourhood.crossover import recombine, restore
from lineplan_dsl.search.neighbourhood.draws import one_of, uniform
from lineplan_dsl.search.neighbourhood.kinds import FILL, RECOMBINE, RESTORE
from lineplan_dsl.search.neighbourhood.moves import apply_move, fill
from lineplan_dsl.search.neighbourhood.new_lines import SPARE, forget_unheld
from lineplan_dsl.search.neighbourhood.plans import Plans, copy_lines
from lineplan_dsl.search.neighbourhood.trial import Trial, add_up
from lineplan_dsl.search.parameters import PARAMETERS, Odds

_MOST_TRIES = 12  # for one candidate


class Proposer(Struct):
    plans: Plans
    trial: Trial  # of the candidate
    odds: Floats  # by move, cumulative
    two_moves: float  # the chance of a second
    in_all_bands: float  # that of making one in every band
    start: Ints  # the lines of the start plan
    tries: Ints  # by move, like the next two
    made: Ints  # for the last candidate
    acceptances: Ints
    surplus: Ints  # scratch, by arc


def new_proposer(instance: Instance, plans: Plans, trial: Trial) -> Proposer:
    odds, start = np.cumsum(_odds(instance)), instance.start or instance.unfit_start or Plan()
    return Proposer(
        plans,
        trial,
        odds / odds[-1],
        PARAMETERS.two_moves if instance.pays_for_service else PARAMETERS.two_moves_without_budget,
        PARAMETERS.in_all_bands,
        np.unique([instance.pool_index[x] % instance.routes for x in start.lines]).astype(np.int64),
        tries=np.zeros(len(odds), np.int64),
        made=np.zeros(len(odds), np.int64),
        acceptances=np.zeros(len(odds), np.int64),
        surplus=np.zeros(instance.network.arc_count + 2, np.int64),
    )


def _odds(instance: Instance) -> Odds:
    is_small = instance.routes <= PARAMETERS.small_pool
    odds = PARAMETERS.small_pool_odds if is_small else PARAMETERS.pool_odds
    if instance.free:
        odds = PARAMETERS.few_free_odds if instance.free.all_in_pool else PARAMETERS.free_odds
    if any(rule.noun == CHANGES for rule in instance.rules):
        odds = odds._replace(restore=PARAMETERS.restore_odds)
    more = PARAMETERS.level_odds * (len(instance.bands) > 1 or not instance.levels.are_whole)
    return odds._replace(
        fill=(odds.fill + more // 2) * (instance.budget < np.inf),
        shift=odds.shift + more,
        drop=odds.drop + more,
        increase=odds.increase + more,
    )


@compact_kernel
def propose(proposer: Proposer) -> bool:
    """One move or two, the second often on a line that the first has made. Then `add_up`."""
    trial, state = proposer.trial, proposer.trial.random_state
    if trial.shaper.new_lines.vacancies < SPARE and trial.pool.listed < len(trial.pool.key):
        forget_unheld(proposer.plans, trial.pool, trial.shaper.new_lines)
    copy_lines(proposer.plans.current, trial.plan)
    if len(trial.plan.bands) > 1:
        trial.band = one_of(len(trial.plan.bands), state)
        trial.in_all_bands = uniform(state) < proposer.in_all_bands
    for kind in range(len(proposer.made)):
        proposer.made[kind] = 0
    plan, wanted, made = trial.plan.bands[trial.band], 1 + (uniform(state) < proposer.two_moves), 0
    for _ in range(_MOST_TRIES):
        kind, roll = 0, uniform(state)
        while roll >= proposer.odds[kind]:
            kind += 1
        position = one_of(plan.lines, state)
        if made and uniform(state) < 0.5:
            position = max(0, plan.lines - 1 - one_of(2, state))
        if kind == FILL:
            is_made = fill(position, trial)
        elif kind == RECOMBINE:
            is_made = recombine(trial, proposer.plans.donor, proposer.surplus)
        elif kind == RESTORE:
            is_made = restore(trial, proposer.start)
        else:
            is_made = apply_move(kind, position, trial)
        proposer.tries[kind] += 1
        proposer.made[kind] += is_made
        made += is_made and (kind != RESTORE or uniform(state) < 0.2)  # mostly, it only makes room
        if made == wanted:
            break
    return add_up(trial, trial.plan)
