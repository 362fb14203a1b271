"""Running any method, and scoring what it finds."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lineplan_dsl.assignment.routing import EXACT
from lineplan_dsl.engines.own_files import read_own_ampl
from lineplan_dsl.formulations.generate import check_method_fits
from lineplan_dsl.formulations.own_ampl import for_the_search, held_to_own_ampl
from lineplan_dsl.methods.connecting import solve_connected
from lineplan_dsl.methods.job import OPTIMALITY_GAP, Job, Outcome
from lineplan_dsl.methods.scoring import before_scoring, judged_minutes, score_in_time
from lineplan_dsl.methods.sparsify import sparsify
from lineplan_dsl.paper.benders import solve_benders
from lineplan_dsl.paper.branch_price.driver import solve_branch_and_price
from lineplan_dsl.paper.mip.cgn_wait import solve_cgn_wait
from lineplan_dsl.paper.mip.driver import solve_mip
from lineplan_dsl.problem.feasibility import at_most_some, journeys_too_long, violations
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import UNLIMITED_SEATS, Line, Plan
from lineplan_dsl.problem.rules import CHANGES
from lineplan_dsl.runtime.deadline import OutOfTime
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.search.driver import solve_auto
from lineplan_dsl.search.least_cost import solve_least_cost
from lineplan_dsl.search.neighbourhood.pool import index_pool
from lineplan_dsl.search.start.first_plan import feasible_plan

_MODELS = {
    "ptn": solve_mip,
    "ptn-bdc": solve_mip,
    "ptn-fdc": solve_benders,
    "dptn": solve_mip,
    "dptn-bp": solve_branch_and_price,
    "dptn-bpc": solve_branch_and_price,
    "cgn-bp": solve_branch_and_price,
    "cgn-bpc": solve_branch_and_price,
    "cgn-wait": solve_cgn_wait,
}
_MUCH_UNSPENT = 0.1  # of the budget
_UNLIMITED = 100  # times all passengers
_GRACE_FOR_OWN_AMPL = 5.0  # seconds
_OUT_OF_TIME = "time ran out before any plan was found; raise solve.time_limit"


def solve(job: Job) -> Outcome:
    """The method's outcome, with its plan scored on the full demand."""
    given = job = replace(
        job, instance=replace(job.instance, has_own_ampl=job.options.has_own_ampl)
    )
    try:
        job = _with_feasible_start(_with_own_ampl_as_rules(job))
        outcome = _checked(job, _with_modest_capacities(job))
    except OutOfTime:
        outcome = Outcome(None, why_no_plan=_OUT_OF_TIME)
    if outcome.plan is not None and outcome.score is None:
        job.keep(outcome.plan, at_once=True)
        outcome = replace(outcome, score=score_in_time(job, outcome.plan))
    outcome = _no_worse_than_start(job, outcome)
    if outcome.plan is not None:
        job.keep(outcome.plan, at_once=True)
    if outcome.plan is None or outcome.score is None:
        return outcome
    plan, score, instance = outcome.plan, outcome.score, given.instance
    if too_slow := journeys_too_long(instance, score.minutes):
        return Outcome(None, why_no_plan=f"in the best plan found, {at_most_some(too_slow)}")
    outcome = _with_own_values(given, replace(outcome, files=outcome.files or score.files))
    own_term = (outcome.own.term or 0.0) / (instance.goal.per_minute or 1)
    minimised = instance.objective.minimised(plan, score.value) + own_term
    if job.instance.goal is not instance.goal:  # the search knew no constant in the user's term
        shift = minimised - job.instance.objective.minimised(plan, score.value)
        moved = {x: getattr(outcome, x) for x in ("bound", "estimate")}
        outcome = replace(outcome, **{x: y + shift for x, y in moved.items() if y is not None})
    job.progress.improved(score.value if instance.goal.is_cost else minimised, exact=score.exact)
    _explain_unspent_budget(job, plan)
    if given.instance.has_unlisted_lines and not job.instance.free:
        outcome = replace(outcome, bound=None, finished=False)
    return _with_checked_bound(job, outcome, minimised)


def _with_own_ampl_as_rules(job: Job) -> Job:
    """For the search, which has no model to append it to."""
    instance, options = job.instance, job.options
    if not (
        options.has_own_ampl and options.method == "auto" and instance.objective.needs_passengers
    ):
        return job
    job.progress.stage("translating your own AMPL")
    instance = replace(for_the_search(instance, options, job.deadline), free=None)
    job = replace(job, options=replace(options, constraints=None, data=None))
    if job.instance.has_unlisted_lines:
        job.progress.warn(
            f"Your own AMPL knows a sample of {len(instance.pool):,} free lines, so auto chooses "
            "from those and proves no bound. Rules in the spec hold for all free lines."
        )
        job = replace(job, progress=_EstimatesOnly(job.progress))
    return replace(job, instance=instance)


def _with_own_values(job: Job, outcome: Outcome) -> Outcome:
    """Those of the method's model stand where the user's AMPL needs its passengers."""
    assert outcome.plan is not None
    deadline, doubts = job.deadline.with_grace(_GRACE_FOR_OWN_AMPL), list[Diagnostic]()
    own = read_own_ampl(job.options)
    if not own.declared("var"):
        return outcome
    found = held_to_own_ampl(job.instance, outcome.plan, job.options, deadline, doubts.append)
    if found and not found.breaches:
        return replace(outcome, own=found)
    if own.terms:
        job.progress.note(
            "Your own objective term cannot be worked out from the plan alone, so it is part of "
            "the estimate but not of what the result calls minimised."
        )
    return replace(outcome, bound=None) if own.terms else outcome


def _checked(job: Job, outcome: Outcome) -> Outcome:
    """No method is taken at its word that its plan may run, or that no plan can."""
    plan, instance = outcome.plan, job.instance
    if plan is None:
        is_in_doubt = instance.has_own_ampl and instance.has_assumed_caps
        return replace(outcome, finished=False) if is_in_doubt else outcome
    if broken := violations(instance, plan):
        why = f"the plan of method {job.options.method} may not run: {'; '.join(broken[:3])}"
    elif not (plan or outcome.finished):  # methods set out from the empty plan
        limit = "time_limit" if job.options.iteration_limit is None else "iteration_limit"
        why = f"the run ended before it found a line worth running; raise solve.{limit}"
    else:
        return outcome
    return replace(outcome, plan=None, score=None, estimate=None, finished=False, why_no_plan=why)


def _explain_unspent_budget(job: Job, plan: Plan) -> None:
    instance = job.instance
    if instance.goal.sums or instance.budget == math.inf:
        return
    if instance.demand.counts_waiting or plan.cost >= (1 - _MUCH_UNSPENT) * instance.budget:
        return
    table, frequency = instance.constraints_over(plan.lines), np.array(plan.frequencies, float)
    more = instance.levels.next_above(frequency) - frequency
    if plan and (more <= table.room(frequency, alone=True)).any():
        job.progress.note(
            f"The plan leaves {1 - plan.cost / instance.budget:.0%} of the budget unspent. Waiting "
            "is not counted, so a departure buys only seats. To count it, set demand.waiting = 0.5."
        )


def _with_checked_bound(job: Job, outcome: Outcome, objective: float) -> Outcome:
    """Tolerances can leave a bound a hair above an optimal plan's objective; more is a fault."""
    if outcome.bound is None or outcome.bound <= objective:
        return outcome
    if outcome.bound - objective <= OPTIMALITY_GAP * max(abs(objective), 1):
        return replace(outcome, bound=objective)
    job.progress.note(
        f"The bound {outcome.bound:,.10g} is above the plan's objective {objective:,.10g}, so it "
        "is wrong and is dropped. The plan and its objective stand. Please report this."
    )
    return replace(outcome, bound=None, finished=False)


def _with_feasible_start(job: Job) -> Job:
    start = job.instance.start
    broken = violations(job.instance, start) if start is not None else []
    if start and not job.instance.levels.allowed and any(f % 1 for f in start.frequencies):
        broken.append(
            "some frequencies are fractions, and plans have those only with rules.headways"
        )
    if not broken:
        return job
    is_mended = job.instance.needs_lines or any(x.noun == CHANGES for x in job.instance.rules)
    verdict = "cannot run as it is" if is_mended else "is not used"
    job.progress.warn(f"The start plan {verdict}: {'; '.join(broken[:3])}.")
    return replace(job, instance=replace(job.instance, start=None, unfit_start=start))


def _with_modest_capacities(job: Job) -> Outcome:
    """A capacity that means "unlimited" would let a solver seat everybody in a rounding error."""
    instance = job.instance
    everybody = max(float(part.demand.passengers.sum()) for part in instance.by_band) or 1.0
    everybody /= min(1, instance.levels.least)
    # The user's own constraints may count seats.
    huge = UNLIMITED_SEATS if instance.has_own_ampl else _UNLIMITED * everybody
    if all(line.capacity < huge for line in instance.pool):
        return _find_plan(job)
    pool = tuple(x if x.capacity < huge else replace(x, capacity=everybody) for x in instance.pool)
    start, unfit = (
        plan and _translated(plan, instance.pool, pool)
        for plan in (instance.start, instance.unfit_start)
    )
    modest = replace(instance, pool=pool, start=start, unfit_start=unfit)

    def keep(plan: Plan, *, at_once: bool, estimate: float | None = None) -> None:
        job.keep(_translated(plan, pool, instance.pool), at_once=at_once, estimate=estimate)

    outcome = _find_plan(replace(job, instance=modest, keep=keep))
    return replace(outcome, plan=outcome.plan and _translated(outcome.plan, pool, instance.pool))


def _translated(plan: Plan, pool: Sequence[Line], other_pool: Sequence[Line]) -> Plan:
    twin = dict(zip(pool, other_pool, strict=True))
    return replace(plan, lines=tuple(twin.get(line, line) for line in plan.lines))


def _find_plan(job: Job) -> Outcome:
    instance, options, objective = job.instance, job.options, job.instance.objective
    if options.gap and (
        options.method != "auto" or options.sparsify or not objective.needs_passengers
    ):
        job.progress.warn("solve.gap is not used: it needs method auto, routing all OD pairs.")
        job = replace(job, options=replace(options, gap=None))
    if not objective.needs_passengers:
        if (outcome := solve_least_cost(job)).bound is None:
            _tell_of_assumed_caps(job, instance.without_waiting())
        return outcome
    check_method_fits(instance, options.method)
    if instance.journey_limits:
        if options.method != "auto":
            cause = (
                f"method {options.method} cannot keep the rule `{instance.journey_limits[0].text}`"
            )
            raise InputError.of(cause, instance.journey_limits[0].place, "use solve.method = auto")
        if options.sparsify:
            job.progress.warn("The demand is not sparsified, since the limit on journeys is exact.")
            job = replace(job, options=replace(job.options, sparsify=False))
    if objective.is_price_alone:
        return solve_auto(job)  # the price of a good plan limits the frequencies
    sees_waiting = options.method in ("auto", "cgn-wait")
    _tell_of_assumed_caps(job, instance if sees_waiting else instance.without_waiting())
    method = solve_auto if options.method == "auto" else _solve_model
    if method is solve_auto and not job.options.sparsify:
        return solve_auto(job)  # it scores its own finalists
    job = replace(job, deadline=before_scoring(job))
    if not job.options.sparsify:
        return method(job)
    sparse = sparsify(job.instance, job.deadline)
    pairs, remaining = len(job.instance.demand), len(sparse.demand)
    job.progress.note(f"Sparsifying leaves {remaining:,} of {pairs:,} OD pairs.")
    outcome = method(replace(job, instance=sparse, progress=_EstimatesOnly(job.progress)))
    # A bound or a score for another demand says nothing certain about this one.
    statistics = {**outcome.statistics, "od_pairs": remaining}
    statistics.pop("trivial_bound", None)
    return replace(outcome, bound=None, score=None, statistics=statistics)


def _tell_of_assumed_caps(job: Job, instance: Instance) -> None:
    if instance.has_assumed_caps:
        job.progress.warn(
            "Nothing limits how often some lines may run, so frequencies stop at "
            f"{instance.frequency_caps.max():,}. What a model proves holds only under that cap. "
            "Set lines.budget, rules.frequencies or a max_frequency."
        )


def _solve_model(job: Job) -> Outcome:
    """A model chooses from the pool. What it cannot see it leaves out, and says so."""
    instance, name = job.instance, job.options.method
    if instance.demand.counts_waiting and name != "cgn-wait":
        job.progress.warn(
            f"Method {name} cannot see waiting, so it is an approximation here: its estimate "
            "leaves waiting out, and its plan is scored with it. "
            f"Use {'cgn-wait' if instance.has_own_ampl else 'auto or cgn-wait'}."
        )
        instance = instance.without_waiting()
    blind_spot = ""
    if instance.has_unlisted_lines:
        blind_spot = f"chooses from a sample of {len(instance.pool):,} free lines"
    elif instance.network.walks and name != "cgn-wait":
        blind_spot = "cannot see walks"
    elif instance.has_revisits and name != "cgn-wait":
        blind_spot = "cannot see every ride on a ring, or on a line that calls somewhere twice"
    elif instance.has_one_way_calls and name != "cgn-wait":
        blind_spot = "cannot see where a line only picks up or only sets down"
    elif instance.has_own_times and not name.startswith("cgn"):
        blind_spot = "cannot see the lines' own times"
    if blind_spot:
        advice = "" if instance.has_own_ampl else " Use auto."
        job.progress.warn(f"Method {name} {blind_spot}, so it proves no bound here.{advice}")
    job = replace(job, instance=replace(instance, free=None) if instance.free else instance)
    if instance.must_connect is not None and instance.start is None:
        start = feasible_plan(job, index_pool(job.instance)).plan
        job = replace(job, instance=replace(job.instance, start=start))
    if not blind_spot:
        return solve_connected(_MODELS[name], job)
    outcome = solve_connected(_MODELS[name], replace(job, progress=_EstimatesOnly(job.progress)))
    is_unproven = outcome.plan is None and instance.has_unlisted_lines
    return replace(outcome, bound=None, finished=outcome.finished and not is_unproven)


class _EstimatesOnly(Progress):
    """On a sparsified demand or with a blind spot, a value is an estimate, and no bound holds."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress

    def stage(self, text: str) -> None:
        self._progress.stage(text)

    def note(self, text: str) -> None:
        self._progress.note(text)

    def warn(self, text: str) -> None:
        self._progress.warn(text)

    def improved(self, value: float, *, exact: bool) -> None:
        self._progress.improved(value, exact=False)


def _no_worse_than_start(job: Job, outcome: Outcome) -> Outcome:
    """A model may misjudge the start plan, so the exact scores decide."""
    start = job.instance.start
    if start is None or job.options.has_own_ampl or (not start and outcome.plan is None):
        return outcome
    is_start = start == outcome.plan
    score = outcome.score if is_start and outcome.score else score_in_time(job, start)
    if score.exact:
        statistics = {**outcome.statistics, "start_objective": score.value}
        outcome = replace(outcome, statistics=statistics)
    if is_start or (outcome.plan is None and journeys_too_long(job.instance, score.minutes)):
        return outcome
    # With waiting many plans tie, and a change that gains nothing is not worth making.
    margin = 1 - EXACT if job.instance.demand.counts_waiting else 1
    if outcome.plan is not None and outcome.score is not None:
        rank, minutes = job.instance.objective.rank, judged_minutes(job.instance, outcome.score)
        if rank(outcome.plan, minutes) <= rank(start, margin * judged_minutes(job.instance, score)):
            return outcome
    job.progress.note("No better plan than the start plan was found.")
    return replace(outcome, plan=start, score=score, estimate=None, why_no_plan=None)
