"""From a spec to a result, on one clock."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path

from lineplan_dsl.assignment.exact import score_plan
from lineplan_dsl.engines.factory import check_available
from lineplan_dsl.formulations.own_ampl import (
    OwnValues,
    held_to_own_ampl,
    review_for_evaluate,
    review_templates,
)
from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.methods.job import Job, Keep, Outcome, keep_nothing
from lineplan_dsl.methods.scoring import with_todays_journeys
from lineplan_dsl.problem.feasibility import journeys_too_long, violations
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.results.assemble import assemble, with_start
from lineplan_dsl.results.record import Result, Setting
from lineplan_dsl.results.recorder import Recorder
from lineplan_dsl.results.safekeeping import PlanKeeper
from lineplan_dsl.runtime.compilation import compiling_off_the_clock
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime
from lineplan_dsl.runtime.diagnostics import Diagnostic, Warn
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.solve import solve
from lineplan_dsl.spec.loader import Spec, load_spec
from lineplan_dsl.spec.options import SolveOptions
from lineplan_dsl.timing import solve_with_timetable, timetable_of_feed, with_verdict

# Even the shortest limit leaves time to read a network, since without one nothing can be said.
_READING_GRACE = 3.0  # seconds


def run_spec(
    path: Path | Spec,
    overrides: Sequence[str] = (),
    progress: Progress | None = None,
    deadline: Deadline | None = None,
    on_limit: Callable[[float], None] | None = None,
    keeper: PlanKeeper | None = None,
) -> Result:
    """Read and solve a spec within its time limit, counted from when `deadline` was made.

    A spec that is already loaded must hold its overrides. `on_limit` is told the time limit,
    in seconds, as soon as the spec is read.
    """
    deadline = deadline or Deadline()
    recorder = Recorder(progress or Progress(), deadline)
    recorder.stage("reading the spec")
    spec = path if isinstance(path, Spec) else load_spec(path, overrides)
    name, options = spec_name(spec.path or Path("spec")), spec.options
    if on_limit:
        on_limit(options.time_limit)
    check_available(options)
    recorder.stage("building the line pool")
    try:
        with compiling_off_the_clock(deadline, recorder):
            instance = build_instance(
                spec,
                warn=warning_to(recorder),
                deadline=deadline.at(options.time_limit + _READING_GRACE),
            )
    except OutOfTime:
        reason = "the run ended before the line pool was built; raise solve.time_limit"
        result = Result(name, options.method, "no_plan", 0.0, reasons=(reason,))
        result = _timed(result, recorder, deadline)
    else:
        review_templates(instance, options, warning_to(recorder))
        result = solve_instance(name, instance, options, recorder, deadline, keeper)
    return replace(result, overrides=tuple(overrides))


def solve_instance(
    name: str,
    instance: Instance,
    options: SolveOptions,
    recorder: Recorder,
    deadline: Deadline,
    keeper: PlanKeeper | None = None,
    on_plan: Keep = keep_nothing,
) -> Result:
    def keep(plan: Plan, *, at_once: bool, estimate: float | None = None) -> None:
        if keeper:
            keeper.keep(instance, plan, at_once=at_once)
        on_plan(plan, at_once=at_once, estimate=estimate)

    limit, recorder.as_minimised = options.time_limit, instance.goal.of
    if (needed := deadline.elapsed + _least_time(instance)) > limit + _READING_GRACE:
        recorder.warn(
            f"At this size, reading the spec and even a first plan take about {needed:.0f} s, "
            "so this run will pass solve.time_limit. A search needs several times as long."
        )
        limit = needed
    limit -= _writing_time(instance, limit)
    with compiling_off_the_clock(deadline, recorder):
        instance = with_todays_journeys(instance, options, deadline.at(limit).share(0.5), recorder)
        job = Job(instance, options, deadline.at(limit), recorder, keep)
        outcome = solve_with_timetable(job) if options.timetable else solve(job)
        result = with_start(assemble(name, options.method, instance, outcome), instance)
    result = with_verdict(result, instance, outcome.plan)
    return _timed(replace(result, settings=_settings(instance, options)), recorder, deadline)


def evaluate_plan(
    name: str,
    instance: Instance,
    plan: Plan,
    options: SolveOptions,
    recorder: Recorder,
    deadline: Deadline,
    warn: Warn | None = None,
) -> Result:
    """Check a plan and score it, feasible or not. Only `deadline` cuts the scoring short."""
    review_for_evaluate(instance, options, warn := warn or warning_to(recorder))
    own = held_to_own_ampl(instance, plan, options, deadline, warn) or OwnValues()
    broken = (*violations(instance, plan), *own.breaches)
    with compiling_off_the_clock(deadline, recorder):
        instance = with_todays_journeys(instance, options, deadline.share(0.5), recorder)
        recorder.stage("routing the passengers")
        score = score_plan(instance, plan, options, deadline, recorder.note)
        outcome = Outcome(plan, finished=score.exact, score=score, own=own)
        result = with_start(assemble(name, "evaluate", instance, outcome), instance)
    at_least = score.minutes * (1 if score.exact else score.lower / score.value)
    if broken := broken + tuple(journeys_too_long(instance, at_least)):
        result = replace(result, status="infeasible", reasons=broken)
    return _timed(replace(result, settings=_problem_settings(instance)), recorder, deadline)


def evaluate_feed(
    name: str, instance: Instance, path: Path, recorder: Recorder, deadline: Deadline, warn: Warn
) -> Result:
    """A result with a timetable, and no plan."""
    with compiling_off_the_clock(deadline, recorder):
        instance, timetable = timetable_of_feed(instance, path, warn, recorder)
    result = assemble(name, "evaluate", instance, Outcome(None, timetable=timetable))
    result = replace(result, settings=_problem_settings(instance))
    return _timed(with_verdict(result, instance, None), recorder, deadline)


def is_feed(path: Path) -> bool:
    return path.suffix.lower() == ".zip" or (path / "stop_times.txt").exists()


def warning_to(progress: Progress) -> Callable[[Diagnostic], None]:
    return lambda diagnostic: progress.note(diagnostic.render("warning"))


def spec_name(path: Path) -> str:
    """Imported specs are all called `instance`, so those go by their folder."""
    name = path.stem
    return (path.resolve().parent.name or name) if name == "instance" else name


def _least_time(instance: Instance) -> float:
    """Seconds to build one plan, route its passengers and write the result, roughly."""
    pairs = sum(len(part.demand) for part in instance.by_band)
    return 5.5e-6 * (pairs + sum(map(len, instance.network.onward)))


def _writing_time(instance: Instance, limit: float) -> float:
    """Seconds kept back for the result and its report."""
    views = 1 + len(instance.bands)
    maps = views * (0.3 + 0.005 * len(instance.network.stations))
    return min(maps, 0.05 * limit) + min(views * 3e-6 * len(instance.demand), 0.3 * limit)


def _timed(result: Result, recorder: Recorder, deadline: Deadline) -> Result:
    if deadline.interrupted and result.status == "no_plan":
        result = replace(result, reasons=("the run was interrupted before it found a plan",))
    kept = result.minimised_bound is not None or not result.has_plan  # a dropped bound was wrong
    return replace(
        result,
        seconds=round(deadline.elapsed, 3),
        interrupted=deadline.interrupted,
        history=tuple(m for m in recorder.history() if m.kind != "bound" or kept),
        notes=tuple(recorder.notes),
    )


def _problem_settings(instance: Instance) -> dict[str, Setting]:
    return {
        **instance.demand.cost.settings(instance.network),
        "lines.budget": instance.budget if instance.budget < math.inf else "unlimited",
        "lines.directed": instance.directed,
        "solve.objective": instance.goal.text,
    }


def _settings(instance: Instance, options: SolveOptions) -> dict[str, Setting]:
    limits = (x.most for x in instance.journey_limits if x.is_mean and x.origin is None)
    return _problem_settings(instance) | {
        "demand.sparsify": options.sparsify,
        "solve.method": options.method,
        "rules.max_mean_journey": min(limits, default=None),
        "lines.free": instance.free is not None,
        "solve.route_detour": "all" if math.isinf(options.route_detour) else options.route_detour,
        "solve.time_limit": None if math.isinf(options.time_limit) else options.time_limit,
        "solve.iteration_limit": options.iteration_limit,
        "solve.gap": None if options.gap is None else f"{100 * options.gap:.12g}%",
        "solve.engine": options.engine,
        "solve.solver": options.solver,
        "solve.threads": options.threads,
        "solve.seed": options.seed,
    }
