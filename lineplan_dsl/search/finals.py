"""From the search's estimates to one plan with its exact score."""

from collections.abc import Sequence
from dataclasses import replace

from lineplan_dsl.assignment.route_choice import route_choice
from lineplan_dsl.assignment.routing import EXACT
from lineplan_dsl.assignment.score import Score
from lineplan_dsl.methods.job import Job
from lineplan_dsl.methods.scoring import score_in_time
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.search.chain import Chain, Elite
from lineplan_dsl.search.pool import Pool
from lineplan_dsl.search.schedule import Schedule
from lineplan_dsl.search.waste import without_waste

_MOST_FINALISTS = 6
_MOST_QUENCH_MOVES = 10_000


def pick_winner(job: Job, pool: Pool, finalists: Sequence[Elite]) -> tuple[Elite, Score]:
    """Estimates err low, so scoring stops at the first that is no better than a score."""
    instance, began = job.instance, job.deadline.elapsed
    winner, best = finalists[0], score_in_time(job, finalists[0].plan)
    needed, error = job.deadline.elapsed - began, best.value - winner.estimate
    for rank, elite in enumerate(finalists[1:], start=1):
        to_beat = instance.rank(winner.plan, best.value)
        if instance.rank(elite.plan, elite.estimate) >= to_beat:
            break
        keeps_broken_limit = elite.estimate + 2 * error <= instance.good_enough < best.value
        if (rank >= _MOST_FINALISTS or job.deadline.remaining < needed) and not keeps_broken_limit:
            continue
        if instance.rank(elite.plan, (score := score_in_time(job, elite.plan)).value) < to_beat:
            winner, best = elite, score
    deadline = job.deadline.with_grace(1)
    if instance.demand.counts_waiting:
        if instance.minimises_cost:
            instance = replace(instance, budget=winner.plan.cost)
        lean = _quenched(instance, pool, winner, deadline.within(deadline.remaining - needed))
    else:
        lean = Elite(without_waste(instance, winner.plan, best, deadline), winner.estimate)
    if lean.plan != winner.plan and job.deadline.remaining + 1 > needed:
        score = score_in_time(job, lean.plan)
        is_as_good = score.value <= best.value * (1 + EXACT)
        if is_as_good and not best.value <= instance.good_enough < score.value:
            return lean, score
    return winner, best


def _quenched(instance: Instance, pool: Pool, elite: Elite, deadline: Deadline) -> Elite:
    """Wander among plans as good as this one, towards the start plan's lines and fewer lines."""
    if not elite.plan or deadline.expired:
        return elite
    choice, moves = (
        route_choice(instance),
        min(_MOST_QUENCH_MOVES, 100 * len(elite.plan) ** 2 + 500),
    )
    schedule = replace(Schedule.of(elite.plan, choice, 1, deadline.remaining, moves), quench=True)
    chain = Chain(choice, pool, schedule, elite.plan, seed=0)
    chain.begin(deadline)
    while not deadline.expired and chain.advance(1.0, moves):
        pass
    chain.confirm_challenger()
    return chain.best()
