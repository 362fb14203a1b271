"""Giving the user's own AMPL an effect in every command, or saying that it has none."""

import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.engines.factory import check_available, open_engine
from lineplan_dsl.engines.interface import Engine, EngineError, Status
from lineplan_dsl.engines.own_files import OwnAmpl, read_own_ampl
from lineplan_dsl.formulations.cheapest import formulate_cheapest
from lineplan_dsl.formulations.generate import CHEAPEST, first_model, model_of
from lineplan_dsl.formulations.own_rows import BeyondLines, with_own_rows
from lineplan_dsl.formulations.own_templates import without_effect
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.objective import PASSENGER_TIME
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, Warn, cause_of
from lineplan_dsl.spec.options import ENUMERATED_MODELS, SolveOptions

_MORE_TIME = "raise solve.time_limit"
_PASSENGERS = r"\b(\w*flow|unserved|board|ride|OD_PAIRS|\w*ROUTES\w*|ARCS|LEGS)\b"
_A_MODEL = "choose a method that solves a model, such as ptn-bdc"


@dataclass(frozen=True)
class OwnValues:
    """Of the user's own AMPL, for one plan."""

    variables: Mapping[str, float | Mapping[str, float]] = field(default_factory=dict)
    term: float | None = None  # what it adds to the objective, if that depends on the lines alone
    breaches: tuple[str, ...] = ()


def own_values(engine: Engine, own: OwnAmpl) -> OwnValues:
    """From the last solve. An indexed variable has only its values that are not 0."""
    variables: dict[str, float | Mapping[str, float]] = {}
    for name in own.declared("var"):
        found = {key: round(value, 9) for key, value in engine.values(name).items()}
        by_index = {re.sub(r"[()']|(?<=,) ", "", str(key)): x for key, x in found.items()}
        is_indexed = re.search(rf"\bvar\s+{name}\s*{{", own.model)
        variables[name] = by_index if is_indexed else found.get((), 0.0)
    return OwnValues(variables)


def for_the_search(instance: Instance, options: SolveOptions, deadline: Deadline) -> Instance:
    """With the user's AMPL as rules and prices. Raises `BeyondLines` if it cannot be."""
    instance = replace(instance, has_own_ampl=True)
    if options.templates:
        cause = "method auto searches without a model, so it cannot honour solve.templates"
        raise BeyondLines.of(cause, fix=_A_MODEL)
    try:
        return with_own_rows(instance, options, deadline)
    except BeyondLines as error:
        why, place = cause_of(error), error.diagnostics[0].place
    except InputError as error:
        why, place = "it speaks of passengers", error.diagnostics[0].place
        own = read_own_ampl(options)
        if not re.search(_PASSENGERS, own.model) or not place or place.file == "model.mod":
            raise
    fix = f"{_A_MODEL}, or constrain only `frequency`, `active` and the measures"
    raise BeyondLines.of(f"method auto cannot honour solve.constraints: {why}", place, fix)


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
    try:
        if options.method == "auto" and instance.objective.needs_passengers:
            for_the_search(instance, options, deadline)
            return
        check_available(options)
        model, data = first_model(instance, options, deadline)
        with open_engine(options) as engine:
            engine.load(model, data, deadline)
    except BeyondLines as refusal:
        warn(refusal.diagnostics[0])
    except OutOfTime:
        warn(Diagnostic("your own AMPL is not checked, since time ran out", fix=_MORE_TIME))
    except (InputError, EngineError) as error:
        if isinstance(error, InputError) and error.diagnostics[0].place:
            raise
        warn(Diagnostic(f"your own AMPL is not checked: {cause_of(error)}"))


def review_for_evaluate(instance: Instance, options: SolveOptions, warn: Warn) -> None:
    for finding in without_effect(options, [_scoring_model(instance)], "evaluate"):
        warn(finding)


def held_to_own_ampl(
    instance: Instance, plan: Plan, options: SolveOptions, deadline: Deadline, warn: Warn
) -> OwnValues | None:
    """As far as a model without passengers can tell."""
    if (file := options.constraints) is None:
        return None
    place: Place | None = Place(str(file))
    bare, options = _around(instance, plan), replace(options, templates=None)
    try:
        with open_engine(options) as engine:
            engine.load(*_model_of_plan(bare, plan, options), deadline)
            if (status := engine.solve(deadline).status) is Status.STOPPED:
                raise OutOfTime
            term, found = (
                engine.values("own_term").get((), 0.0),
                own_values(engine, read_own_ampl(options)),
            )
    except OutOfTime:
        why, fix = "time ran out", _MORE_TIME
    except (InputError, EngineError) as error:
        why, fix = cause_of(error), "only constraints that have no passengers can be checked"
        place = (error.diagnostics[0].place if isinstance(error, InputError) else None) or place
    else:
        if status is not Status.INFEASIBLE:
            has_term = bool(read_own_ampl(options).terms)
            return OwnValues({**found.variables, "own_term": term}, term) if has_term else found
        breaches = [f"the plan breaks your own constraints in {file.name}"]
        with suppress(InputError, EngineError, OutOfTime):
            named = violations(with_own_rows(bare, options, deadline), plan)
            breaches = [each for each in named if file.name in each] or breaches
        return OwnValues(breaches=tuple(breaches))
    warn(Diagnostic(f"the plan is not held to solve.constraints: {why}", place, fix))
    return None


def _around(instance: Instance, plan: Plan) -> Instance:
    """With the plan's lines and frequencies, and no rules."""
    routes = dict.fromkeys(x.any_band for x in (*instance.pool[: instance.routes], *plan.lines))
    pool = tuple(instance.line_in(b, x) for b in range(len(instance.weights)) for x in routes)
    fractions = tuple(sorted(set(plan.frequencies))) * any(f % 1 for f in plan.frequencies)
    bare = replace(instance, pool=pool, rules=(), goal=PASSENGER_TIME)
    return replace(bare, allowed_frequencies=fractions or None)


def _model_of_plan(bare: Instance, plan: Plan, options: SolveOptions) -> tuple[str, ModelData]:
    """The plan is its only point, and only the user's constraints can refuse that."""
    (model, data), pool = formulate_cheapest(bare, options), bare.pool
    if read_own_ampl(options).terms:  # then the model holds to its budget
        data.scalars["budget"] = max(data.scalars["budget"], plan.cost)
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
