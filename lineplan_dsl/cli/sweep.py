"""`lpdsl sweep`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from lineplan_dsl.cli.parameters import Overrides, Scenario, with_scenario
from lineplan_dsl.cli.studies import PaperSolvers, RetryFailed, StudyFolder, conclude, show_listing
from lineplan_dsl.cli.terminal import show, tell
from lineplan_dsl.runtime.diagnostics import InputError

_MOST_ROWS_SHOWN = 100


def sweep(
    specs: Annotated[list[Path], typer.Argument(metavar="SPEC...", help="The .lp-spec files.")],
    out: StudyFolder,
    vary: Annotated[
        list[str] | None,
        typer.Option(
            metavar="BLOCK.NAME=A,B", help="Sweep a setting or a constant; any number of times."
        ),
    ] = None,
    overrides: Overrides = None,
    paper_solvers: PaperSolvers = False,
    jobs: Annotated[
        int | None,
        typer.Option(min=1, help="How many runs at a time.", show_default="one for each core"),
    ] = None,
    scheduler: Annotated[
        str | None, typer.Option(metavar="ADDRESS", help="Run on this Dask scheduler's workers.")
    ] = None,
    retry_failed: RetryFailed = False,
    scenario: Scenario = None,
) -> None:
    """Run every combination of the swept settings, on one spec or many."""
    from lineplan_dsl.runtime.cores import available_cores
    from lineplan_dsl.runtime.files import write_even_if_held
    from lineplan_dsl.studies.cluster import run_on_cluster
    from lineplan_dsl.studies.listing import run_listing
    from lineplan_dsl.studies.local import run_locally
    from lineplan_dsl.studies.report import render_sweep
    from lineplan_dsl.studies.runs import Planner
    from lineplan_dsl.studies.store import Store
    from lineplan_dsl.studies.study import complete, stored_rows
    from lineplan_dsl.studies.sweep import axis_override, plan_sweep
    from lineplan_dsl.studies.table import results_text

    if scheduler and jobs:
        fix = "give `dask worker --nthreads` the number of runs it may do at a time"
        raise InputError.of("--jobs does not apply with --scheduler", fix=fix)
    cores = available_cores()
    jobs = min(jobs or cores, cores)
    runner = (
        partial(run_on_cluster, address=scheduler, say=tell)
        if scheduler
        else partial(run_locally, jobs=jobs, cores=cores)
    )
    settings = [*with_scenario(overrides, scenario), *map(axis_override, vary or ())]
    runs = plan_sweep(specs, settings, Planner(cores // jobs), tell, paper_solvers=paper_solvers)
    store = Store(out)
    try:
        complete(runs, store, runner, tell, retry_failed=retry_failed)
    finally:
        rows = stored_rows(runs, store)
        table = store.write_table(results_text(rows))
        page = write_even_if_held(out / "report.html", render_sweep(rows, len(runs)))
    if len(rows) <= _MOST_ROWS_SHOWN:
        show_listing(run_listing(rows))
    for source in dict.fromkeys(filter(None, (row.figures.demand_source for row in rows))):
        show(f"The demand is {source}.")
    if len({row.figures.passengers_out_of_reach for row in rows} - {None}) > 1:
        tell(
            "warning: the runs have other trips in reach, so their objectives and mean journeys "
            "are those of other passengers; see passengers_out_of_reach in the table"
        )
    show(f"Wrote {table} and {page}.")
    conclude(rows, len(runs))
