"""From a template to the text of an AMPL model."""

import re
import traceback
from collections.abc import Callable
from itertools import dropwhile
from pathlib import Path

import jinja2
from jinja2 import meta
from jinja2.sandbox import SandboxedEnvironment

from lineplan_dsl.engines.incremental.syntax import TOKEN
from lineplan_dsl.engines.own_files import without_end
from lineplan_dsl.formulations.names import Names
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place
from lineplan_dsl.runtime.resources import bundled
from lineplan_dsl.spec.options import SolveOptions
from lineplan_dsl.text.decoding import read_text

SUFFIX = ".mod.j2"
BASE = "base" + SUFFIX
# Under this prefix a user's template reaches the bundled one that it replaces.
_BUNDLED = "bundled/"


def render_model(name: str, instance: Instance, options: SolveOptions) -> str:
    """The model of `templates/NAME.mod.j2`.

    The user's template folder comes first, and their own constraints follow any model that
    extends the base.
    """
    environment, names = _environment(options.templates), Names(instance, options)
    try:
        model = _render(environment, name, _features(instance, names))
        takes_constraints = _extends_base(environment, name + SUFFIX)
    except InputError:
        raise
    except Exception as error:  # a user's template can raise whatever Python can
        if options.templates is None:
            raise
        raise InputError([_template_fault(error, options.templates)]) from error
    if options.constraints is None or not takes_constraints:
        return model
    own = f"{without_end(model)}\n### Your own constraints\n\n{names.own.model.strip()}\n"
    terms = " ".join(f"{sign} {term}" for term, sign in reversed(names.own.terms.items()))
    return own + f"\nsubject to own_terms: own_term = {terms.removeprefix('+ ')};\n" * bool(terms)


def _features(instance: Instance, names: Names) -> dict[str, object]:
    """A model has only the parts that its instance needs."""
    return {
        "has_rules": bool(names.sums),
        "has_allowed_frequencies": instance.allowed_frequencies is not None,
        "has_fractions": not instance.levels.are_whole,
        "has_whole_vehicles": instance.has_whole_vehicles,
        "has_one_way_calls": instance.has_one_way_calls,
        "has_bands": bool(instance.bands),
        "has_sums": names.has_sums,
        "has_price": bool(names.prices),
        "has_own_term": bool(names.own.terms),
        "measures": names.measures,
        "named_rules": names.rules,
        "looked_up": names.lookups,
    }


def _adding(objective: str, term: str) -> str:
    """So that a term joins the objective of every model, even one from the user's template."""
    words = list(dropwhile(lambda word: word[1] != "minimize", TOKEN.finditer(objective)))
    ends = [word.start() for word in words if word[1] == ";"]
    if not (term and ends):
        return objective
    return f"{objective[: ends[0]]}\n    + {term}{objective[ends[0] :]}"


def _render(environment: jinja2.Environment, name: str, features: dict[str, object]) -> str:
    text = environment.get_template(name + SUFFIX).render(features)
    return re.sub(r"\n{3,}", "\n\n", text).strip() + "\n"


def template_path(name: str, own_folder: Path | None) -> Path:
    if own_folder is not None and (own_folder / name).is_file():
        return own_folder / name
    return bundled("templates") / name.removeprefix(_BUNDLED)


def _environment(own_folder: Path | None) -> jinja2.Environment:
    def source(name: str) -> tuple[str, str, Callable[[], bool]] | None:
        path = template_path(name, own_folder)
        return (read_text(path), str(path), lambda: True) if path.is_file() else None

    environment = SandboxedEnvironment(
        loader=jinja2.FunctionLoader(source),
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    environment.filters["adding"] = _adding
    return environment


def _extends_base(environment: jinja2.Environment, name: str) -> bool:
    if name.removeprefix(_BUNDLED) == BASE:
        return True
    assert environment.loader is not None
    source, _, _ = environment.loader.get_source(environment, name)
    parents = meta.find_referenced_templates(environment.parse(source))
    return any(_extends_base(environment, parent) for parent in parents if parent)


def _template_fault(error: Exception, folder: Path) -> Diagnostic:
    # Jinja rewrites tracebacks so that frames name the template and its line.
    frames = traceback.extract_tb(error.__traceback__)
    own = [frame for frame in frames if Path(frame.filename).is_relative_to(folder)]
    place = Place(own[-1].filename, own[-1].lineno) if own else Place(str(folder))
    if isinstance(error, RecursionError):
        fix = f'to build on the template you replace, extend "{_BUNDLED}NAME{SUFFIX}"'
        return Diagnostic("this template extends or includes itself", place, fix)
    if isinstance(error, jinja2.TemplateNotFound):
        return Diagnostic(f"there is no template named {error.name}", place)
    return Diagnostic(f"this template cannot be rendered: {error}", place)
