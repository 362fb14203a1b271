"""`lpdsl generate`."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from lineplan_dsl.cli.parameters import Overrides, Scenario, SpecPath, with_scenario
from lineplan_dsl.cli.terminal import show, warn


class Format(StrEnum):
    AMPL, MPS, LP = "ampl", "mps", "lp"


def generate(
    spec: SpecPath,
    out: Annotated[Path, typer.Option(metavar="DIR", help="Where to write.")],
    overrides: Overrides = None,
    scenario: Scenario = None,
    form: Annotated[
        Format, typer.Option("--format", help="For AMPL, or any solver.")
    ] = Format.AMPL,
) -> None:
    """Write the model, and solve nothing."""
    from lineplan_dsl.formulations.generate import generate_files
    from lineplan_dsl.formulations.own_ampl import review_templates
    from lineplan_dsl.loading.build import build_instance
    from lineplan_dsl.results.store import prepare_folder
    from lineplan_dsl.runtime.deadline import Deadline
    from lineplan_dsl.runtime.files import write_atomically
    from lineplan_dsl.spec.loader import load_spec

    loaded = load_spec(spec, with_scenario(overrides, scenario))
    instance = build_instance(loaded, warn=warn)
    review_templates(instance, loaded.options, warn)
    prepare_folder(out)
    files = generate_files(instance, loaded.options, Deadline(), form.value)
    for name, text in files.items():
        write_atomically(out / name, text)
    show("\n".join(str(out / name) for name in files))
