"""Giving the user's own AMPL an effect in every command, or saying that it has none."""

from dataclasses import replace

from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.engines.factory import check_available, open_engine
from lineplan_dsl.engines.interface import EngineError, Status
from lineplan_dsl.formulations.cheapest import formulate_cheapest
from lineplan_dsl.formulations.generate import CHEAPEST, first_model, model_of
from lineplan_dsl.formulations.own_templates import without_effect
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, Warn, cause_of
from lineplan_dsl.spec.options import ENUMERATED_MODELS, SolveOptions

_MORE_TIME = "raise solve.time_limit"


def review_templates(instance: Instance, options: SolveOptions, warn: Warn) -> None:
    """Warn of those that a run would not use."""
    if (method := model_of(instance, options)) == CHEAPEST:
        models, user = [CHEAPEST], "the search for the cheapest plan"
    else:
        models = [method if method in (*ENUMERATED_MODELS, "cgn-wait") else "route_master"]
        user = f"method {method}"
        models += ["disaggregation"] * (method == "ptn-fdc") + [CHEAPEST] * instance.needs_lines
    for finding in without_effect(options, [*models, _scoring_model(instance)], user):
        warn(finding)


def check_own_ampl(
    instance: Instance, options: SolveOptions, deadline: Deadline, warn: Warn
) -> None:
    """Translate the method's first model. Only a mistake in the user's AMPL is an error."""
    review_templates(instance, options, warn)
    if options.method == "auto" and instance.objective.needs_passengers:
        cause = "method auto refuses solve.constraints and solve.templates, so they are not checked"
        warn(Diagnostic(cause, fix="choose a method that solves a model, such as ptn-bdc"))
        return
    try:
        check_available(options)
        model, data = first_model(instance, options, deadline)
        with open_engine(options) as engine:
            engine.load(model, data, deadline)
    except OutOfTime:
        warn(Diagnostic("your own AMPL is not checked, since time ran out", fix=_MORE_TIME))
    except (InputError, EngineError) as error:
        if isinstance(error, InputError) and error.diagnostics[0].place:
            raise
        warn(Diagnostic(f"your own AMPL is not checked: {cause_of(error)}"))


def own_breaches(
    instance: Instance, plan: Plan, options: SolveOptions, deadline: Deadline, warn: Warn
) -> list[str]:
    """Hold a given plan to `solve.constraints`, as far as a model without passengers can."""
    for finding in without_effect(options, [_scoring_model(instance)], "evaluate"):
        warn(finding)
    if options.constraints is None:
        return []
    place: Place | None = Place(str(options.constraints))
    try:
        with open_engine(options) as engine:
            engine.load(*_model_of_plan(instance, plan, options), deadline)
            status = engine.solve(deadline).status
        if status is Status.STOPPED:
            raise OutOfTime
    except OutOfTime:
        why, fix = "time ran out", _MORE_TIME
    except (InputError, EngineError) as error:
        why, fix = cause_of(error), "evaluate checks those on `frequency` and `active` only"
        place = (error.diagnostics[0].place if isinstance(error, InputError) else None) or place
    else:
        breach = f"the plan breaks your own constraints in {options.constraints.name}"
        return [breach] if status is Status.INFEASIBLE else []
    warn(Diagnostic(f"the plan is not held to solve.constraints: {why}", place, fix))
    return []


def _model_of_plan(instance: Instance, plan: Plan, options: SolveOptions) -> tuple[str, ModelData]:
    """The plan is its only point, and only the user's constraints can refuse that."""
    pool = (*instance.pool, *(line for line in plan.lines if line not in instance.pool_index))
    fractions = tuple(sorted(set(plan.frequencies))) * any(f % 1 for f in plan.frequencies)
    bare = replace(instance, pool=pool, rules=(), allowed_frequencies=fractions or None)
    model, data = formulate_cheapest(bare, replace(options, templates=None))
    chosen, given = bare.by_pool_index(plan), data.parameters
    frequency = [chosen.get(line, 0) for line in range(len(pool))]
    passes, caps, totals = given.get("passes", {}), given["frequency_cap"], given["greatest_total"]
    given["least_frequency"] = given["greatest_frequency"] = dict(enumerate(frequency))
    given["frequency_cap"] = {line: max(caps[line], f) for line, f in enumerate(frequency)}
    given["greatest_total"] = {
        arc: max(totals[arc], sum(passes.get((arc, i), 1) * frequency[i] for i in lines))
        for arc, lines in bare.constraints.lines_on.items()
    }
    return model, data


def _scoring_model(instance: Instance) -> str:
    return "strategies" if instance.demand.counts_waiting else "routing"
