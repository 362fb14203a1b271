"""What `lpdsl sweep` and `lpdsl benchmark` share."""

from __future__ import annotations

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lineplan_dsl.cli.terminal import BAD_INPUT, INTERRUPTED, NO_FEASIBLE_PLAN, show, tell

if TYPE_CHECKING:
    from lineplan_dsl.studies.listing import Listing
    from lineplan_dsl.studies.study import Row

StudyFolder = Annotated[
    Path, typer.Option("--out", metavar="DIR", help="Where runs are stored and found again.")
]
PaperSolvers = Annotated[
    bool, typer.Option("--paper-solvers", help="Run each of the paper's 16 solver variants.")
]
RetryFailed = Annotated[
    bool, typer.Option("--retry-failed", help="Do stored runs again if they failed.")
]
_MOST_REASONS = 10


def show_listing(listing: Listing, *, markdown: bool = False) -> None:
    from lineplan_dsl.cli.summary import table_text

    if listing.rows:
        text = table_text(listing.left, listing.right, listing.rows)
        show((listing.markdown() if markdown else text) + "\n")


def conclude(rows: Sequence[Row], planned: int) -> None:
    """Say which runs failed, and exit with an error if runs are left or none has a plan."""
    failed = [row for row in rows if row.figures.failed]
    for row in failed[:_MOST_REASONS]:
        tell(f"failed: {row.run.label}: {row.figures.reason}")
    if failed:
        tell(f"{len(failed):,} of {planned:,} runs failed; --retry-failed does them again.")
    if len(rows) < planned:
        tell(f"Stopped after {len(rows):,} of {planned:,} runs; the same command does the rest.")
        raise typer.Exit(INTERRUPTED)
    if all(row.figures.objective is None for row in rows):
        only_bad_input = all(row.figures.bad_input for row in rows)
        raise typer.Exit(BAD_INPUT if only_bad_input else NO_FEASIBLE_PLAN)
