"""`lpdsl demand`."""

from pathlib import Path
from typing import Annotated

import typer

from lineplan_dsl.cli.parameters import Overrides, Scenario, SpecPath, with_scenario
from lineplan_dsl.cli.terminal import show, warn
from lineplan_dsl.runtime.diagnostics import InputError

_OUT = typer.Option(metavar="FILE", help="The table to write, or a file that ends in .omx.")
_BAND = typer.Option(metavar="NAME", help="Only this band, so that a spec can read the table.")


def demand(
    spec: SpecPath,
    out: Annotated[Path, _OUT],
    overrides: Overrides = None,
    scenario: Scenario = None,
    band: Annotated[str | None, _BAND] = None,
) -> None:
    """Write the matrix that a spec gives or estimates, for one period."""
    from lineplan_dsl.exports.demand import demand_file
    from lineplan_dsl.loading.build import build_instance
    from lineplan_dsl.runtime.files import write_atomically
    from lineplan_dsl.spec.loader import load_spec

    loaded = load_spec(spec, with_scenario(overrides, scenario))
    target = out / "demand.csv" if out.is_dir() else out
    if target.resolve() in loaded.files:
        cause = f"this would overwrite {target}, which the spec reads"
        raise InputError.of(cause, fix="choose another --out")
    if target.suffix.lower() in (".xlsx", ".xls", ".xlsm"):
        raise InputError.of("the demand cannot be written as a workbook", fix="name a .csv or .omx")
    instance = build_instance(loaded, warn=warn, for_given_plan=True)
    write_atomically(target, demand_file(instance, band, is_omx=target.suffix.lower() == ".omx"))
    show(f"Wrote {target}. The demand is {instance.source.text or 'empty'}.")
