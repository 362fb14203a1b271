"""The AMPL files of a method, without solving anything."""

import dataclasses
from contextlib import closing

from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.engines.embedded import EmbeddedEngine
from lineplan_dsl.engines.files import model_files
from lineplan_dsl.formulations.cgn_wait import formulate_cgn_wait
from lineplan_dsl.formulations.cheapest import formulate_cheapest
from lineplan_dsl.formulations.enumerated import formulate
from lineplan_dsl.formulations.names import line_tag
from lineplan_dsl.formulations.route_master import initial_master
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.options import ENUMERATED_MODELS, SolveOptions

CHEAPEST = "cheapest"

_COMMENT = {"ampl": "#", "mps": "*", "lp": "\\"}
_OF_LINES = "frequency", "active", "vehicles"


def generate_files(
    instance: Instance, options: SolveOptions, deadline: Deadline, form: str = "ampl"
) -> dict[str, str]:
    """The first model that the method solves: as `ampl`'s three files, or as `mps` or `lp`."""
    instance, notes = dataclasses.replace(instance, has_own_ampl=options.has_own_ampl), []
    model = model_of(instance, options)
    if options.method == "auto" and model != CHEAPEST:
        notes.append(f"method = auto searches without a model of its own; this is {model}")
    text, data = first_model(instance, options, deadline)
    if instance.has_unlisted_lines:
        notes.append("The free lines are too many to list, so LINES is a sample of them")
    if (instance if model == "cgn-wait" else instance.without_waiting()).has_assumed_caps:
        notes.append("Nothing limits some lines' frequencies, so their frequency_cap is assumed")
    if instance.must_connect is not None:
        notes.append("Of serve_all, only the stations are here; a run adds cuts for the journeys")
    if instance.journey_limits:
        notes.append("The rules on journeys are left out, since only the search can keep them")
    heading = "".join(f"{_COMMENT[form]} {note}.\n" for note in notes)
    if form == "ampl":
        return model_files(heading + text, data, options.solver)
    lines = range(len(instance.pool))
    tags = {
        (x, line): tag for line in lines for tag in [line_tag(instance, line)] for x in _OF_LINES
    }
    with closing(EmbeddedEngine(options)) as engine:
        engine.load(text, data, deadline)
        return {f"model.{form}": heading + engine.written(form, dict(tags.items()), deadline)}


def model_of(instance: Instance, options: SolveOptions) -> str:
    """The method, or what stands in for one that has no model for this instance."""
    if instance.objective.is_price_alone:
        return CHEAPEST
    if options.method == "auto":
        return "cgn-wait" if beyond_the_paper(instance) else "ptn-bdc"
    return options.method


def beyond_the_paper(instance: Instance) -> list[str]:
    """The settings that the paper's models can neither honour nor leave out."""
    beyond = {
        "bands": bool(instance.bands),
        "fractional frequencies (rules.headways)": not instance.levels.are_whole,
        "lines.whole_vehicles": instance.has_whole_vehicles,
    }
    return [name for name, is_used in beyond.items() if is_used]


def check_method_fits(instance: Instance, method: str) -> None:
    if method not in ("auto", "cgn-wait") and (beyond := beyond_the_paper(instance)):
        cause = f"method {method} cannot honour {' or '.join(beyond)}"
        raise InputError.of(cause, fix="use method = auto or, on a small instance, cgn-wait")


def first_model(
    instance: Instance, options: SolveOptions, deadline: Deadline
) -> tuple[str, ModelData]:
    options = dataclasses.replace(options, method=model_of(instance, options))
    if options.method == CHEAPEST:
        return formulate_cheapest(instance, options)
    check_method_fits(instance, options.method)
    if options.method == "cgn-wait":
        formulation = formulate_cgn_wait(instance, options)
        return formulation.model, formulation.data
    instance = instance.without_waiting()
    if options.method in ENUMERATED_MODELS:
        formulation = formulate(options.method, instance, options, deadline)
        return formulation.model, formulation.data
    return initial_master(instance, options, deadline)
