"""`lpdsl run`."""

import re
from pathlib import Path
from typing import Annotated

import typer

from lineplan_dsl.cli.parameters import AsJson, Overrides, Scenario, SpecPath, with_scenario

_OUT = typer.Option(
    metavar="DIR", help="Where to write. Default: out/NAME, after spec and scenario."
)


def run(
    spec: SpecPath,
    out: Annotated[Path | None, _OUT] = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
    scenario: Scenario = None,
) -> None:
    """Find a line plan, and write it with its report.

    Ctrl-C ends the search early and keeps the best plan.
    """
    from lineplan_dsl.cli.progress import showing_progress
    from lineplan_dsl.cli.summary import conclude
    from lineplan_dsl.report.folder import write_result
    from lineplan_dsl.results.safekeeping import keeping_plan
    from lineplan_dsl.results.store import prepare_folder
    from lineplan_dsl.run import run_spec, spec_name
    from lineplan_dsl.runtime.deadline import Deadline
    from lineplan_dsl.runtime.interrupts import interruptible

    folder = out or Path(
        "out", spec_name(spec) + re.sub(r"\W", "-", f" {scenario}") * bool(scenario)
    )
    deadline = Deadline()
    with (
        interruptible(deadline),
        keeping_plan(folder) as keeper,
        showing_progress(deadline) as progress,
    ):

        def begin(limit: float) -> None:
            prepare_folder(folder)
            progress.set_limit(limit)

        result = run_spec(
            spec, with_scenario(overrides, scenario), progress, deadline, begin, keeper
        )
        progress.stage("writing the result")
        written = write_result(result, folder, progress.note, keeper.discard)
    conclude(result, written, as_json=as_json)
