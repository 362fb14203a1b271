"""`lpdsl benchmark`."""

from functools import partial
from pathlib import Path
from typing import Annotated

import typer

from lineplan_dsl.cli.parameters import Overrides
from lineplan_dsl.cli.studies import PaperSolvers, RetryFailed, StudyFolder, conclude, show_listing
from lineplan_dsl.cli.terminal import tell, warn


def benchmark(
    folder: Annotated[
        Path,
        typer.Argument(
            metavar="FOLDER", help="Holds NETWORK/NAME.lp-spec, or Mandl's and Mumford's networks."
        ),
    ],
    out: StudyFolder,
    best_known: Annotated[
        Path | None,
        typer.Option(
            metavar="TABLE",
            help="The network, instance and objective of each.",
            show_default="FOLDER/best-known.csv",
        ),
    ] = None,
    network: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Only this network; repeatable.")
    ] = None,
    match: Annotated[
        list[str] | None,
        typer.Option(
            metavar="PATTERN", help="Only instances named like '*-bmedium-*'; repeatable."
        ),
    ] = None,
    time_limit: Annotated[
        list[str] | None,
        typer.Option(metavar="[NETWORK=]TIME", help="For all networks or one; repeatable."),
    ] = None,
    seed: Annotated[
        list[int] | None, typer.Option(min=0, metavar="N", help="Run with this seed; repeatable.")
    ] = None,
    beside: Annotated[
        list[str] | None,
        typer.Option(metavar="METHOD", help="Also run this method, such as ptn-bdc; repeatable."),
    ] = None,
    paper_solvers: PaperSolvers = False,
    overrides: Overrides = None,
    markdown: Annotated[bool, typer.Option("--markdown", help="Print Markdown tables.")] = False,
    retry_failed: RetryFailed = False,
) -> None:
    """Solve instances one at a time, and compare with their best known objectives."""
    from lineplan_dsl.runtime.cores import available_cores
    from lineplan_dsl.studies import standings
    from lineplan_dsl.studies.benchmark import (
        Benchmark,
        keep_best_plans,
        read_time_limits,
        variants,
    )
    from lineplan_dsl.studies.best_known import read_best_known
    from lineplan_dsl.studies.local import run_locally
    from lineplan_dsl.studies.route_design import import_standard_problems
    from lineplan_dsl.studies.runs import Planner
    from lineplan_dsl.studies.store import Store
    from lineplan_dsl.studies.study import complete, stored_rows

    table, entries = best_known or folder / "best-known.csv", []
    if not (best_known or table.exists()):
        entries = import_standard_problems(folder, out / "instances", warn)
    folder, entries = (
        (out / "instances", entries) if entries else (folder, read_best_known(table, warn))
    )
    chosen = Benchmark.select(folder, entries, network or (), match or ())
    limits = read_time_limits(time_limit or (), entries)
    tries = variants(overrides or (), beside or (), seed or (), paper_solvers=paper_solvers)
    cores = available_cores()
    runs = chosen.runs(Planner(cores), overrides or (), limits, tries)
    store = Store(out)
    try:
        runner = partial(run_locally, jobs=1, cores=cores)
        complete(runs, store, runner, tell, retry_failed=retry_failed)
    finally:
        rows = stored_rows(runs, store)
        tell(f"Wrote {store.write_table(standings.benchmark_text(chosen, rows))}.")
        keep_best_plans(rows, store, tell)
    show_listing(standings.instance_listing(chosen, rows), markdown=markdown)
    show_listing(standings.network_listing(chosen, rows), markdown=markdown)
    conclude(rows, len(runs))
