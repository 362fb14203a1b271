"""Doing the runs that a study's folder does not hold yet."""

from collections.abc import Callable, Generator, Sequence
from contextlib import closing, suppress
from dataclasses import dataclass

from lineplan_dsl.results.store import PLAN_FILE
from lineplan_dsl.studies.figures import Figures
from lineplan_dsl.studies.parcel import Parcel
from lineplan_dsl.studies.process import Reply
from lineplan_dsl.studies.runs import Run, one_line
from lineplan_dsl.studies.store import Store

Runner = Callable[[Sequence[Parcel]], Generator[tuple[Parcel, Reply], None, None]]


@dataclass(frozen=True)
class Row:
    run: Run
    figures: Figures


def complete(
    runs: Sequence[Run],
    store: Store,
    runner: Runner,
    say: Callable[[str], None],
    *,
    retry_failed: bool = False,
) -> None:
    """Store each missing run as it ends. Runs with the same input are done once; Ctrl-C returns."""
    distinct = {run.key: run for run in runs if run.parcel}.values()
    missing = {
        run.parcel: run
        for run in distinct
        if run.parcel and (not (stored := store.read(run)) or (retry_failed and stored.failed))
    }
    say(f"{len(missing):,} to run, {len(distinct) - len(missing):,} stored already.")
    if not missing:
        return
    with suppress(KeyboardInterrupt), closing(runner(list(missing))) as ended:
        for count, (parcel, reply) in enumerate(ended, 1):
            run = missing[parcel]
            elsewhere = store.write(run, reply.figures, reply.files)
            say(f"[{count}/{len(missing)}] {run.label}: {_outcome(reply.figures)}")
            if elsewhere:
                say(f"A file of its last try is open, so it is not stored. See {elsewhere}.")
            elif reply.figures.failed and PLAN_FILE in reply.files:
                say(f"The best plan that it found is in {store.folder_of(run) / PLAN_FILE}.")


def stored_rows(runs: Sequence[Run], store: Store) -> list[Row]:
    """In the order of `runs`, without those still to be done."""
    found = ((run, _refused(run) or store.read(run)) for run in runs)
    return [Row(run, figures) for run, figures in found if figures]


def _refused(run: Run) -> Figures | None:
    return Figures("failed", one_line(run.refusal), bad_input=True) if run.refusal else None


def _outcome(figures: Figures) -> str:
    if figures.objective is None:
        return f"{figures.status.replace('_', ' ')}: {figures.reason}"
    span = " a year," if figures.bands else ""
    value = figures.objective if figures.passenger_time_weight is None else figures.minimised
    return f"{value:,.1f}{span} in {figures.seconds:.1f} s"
