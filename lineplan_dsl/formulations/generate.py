"""The AMPL files of a method, without solving anything."""

import dataclasses

from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.engines.files import model_files
from lineplan_dsl.formulations.cgn_wait import formulate_cgn_wait
from lineplan_dsl.formulations.cheapest import formulate_cheapest
from lineplan_dsl.formulations.enumerated import formulate
from lineplan_dsl.formulations.route_master import initial_master
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.spec.options import ENUMERATED_MODELS, SolveOptions

# The most faithful model that is whole without a driver to add columns or cuts.
MODEL_FOR_AUTO = "ptn-bdc"


def generate_files(instance: Instance, options: SolveOptions, deadline: Deadline) -> dict[str, str]:
    """`model.mod`, `model.dat` and `model.run` of the first model that the method solves."""
    instance, notes = dataclasses.replace(instance, has_own_ampl=options.has_own_ampl), []
    if options.method == "auto" and not instance.minimises_cost:
        notes.append(f"method = auto searches without a model of its own; this is {MODEL_FOR_AUTO}")
        options = dataclasses.replace(options, method=MODEL_FOR_AUTO)
    files = model_files(*first_model(instance, options, deadline), options.solver)
    if instance.has_unlisted_lines:
        notes.append("The free lines are too many to list, so LINES is a sample of them")
    sees_waiting = options.method == "cgn-wait" and not instance.minimises_cost
    if (instance if sees_waiting else instance.without_waiting()).has_assumed_caps:
        notes.append("Nothing limits some lines' frequencies, so their frequency_cap is assumed")
    if instance.must_connect is not None:
        notes.append("Of serve_all, only the stations are here; a run adds cuts for the journeys")
    if instance.max_mean_journey is not None:
        notes.append("max_mean_journey is left out, since only the search can keep it")
    return files | {"model.mod": "".join(f"# {note}.\n" for note in notes) + files["model.mod"]}


def first_model(
    instance: Instance, options: SolveOptions, deadline: Deadline
) -> tuple[str, ModelData]:
    if instance.minimises_cost:
        return formulate_cheapest(instance, options)
    if options.method == "cgn-wait":
        formulation = formulate_cgn_wait(instance, options)
        return formulation.model, formulation.data
    instance = instance.without_waiting()
    if options.method in ENUMERATED_MODELS:
        formulation = formulate(options.method, instance, options, deadline)
        return formulation.model, formulation.data
    return initial_master(instance, options, deadline)
