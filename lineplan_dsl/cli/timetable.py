"""`lpdsl timetable`."""

from pathlib import Path
from typing import Annotated

import typer

from lineplan_dsl.cli.parameters import AsJson, Overrides
from lineplan_dsl.runtime.diagnostics import InputError

_RESULT = typer.Argument(metavar="RESULT", help="A result.json, or its folder.")
_OUT = typer.Option(metavar="DIR", help="Where to write. Default: in the result's place.")
_SETTINGS = "solve.time_limit", "solve.iteration_limit", "solve.threads", "solve.seed"


def timetable(
    result: Annotated[Path, _RESULT],
    out: Annotated[Path | None, _OUT] = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Time a stored plan's trips, and chain them into vehicles' blocks.

    The lines and headways stay as they are. --set solve.time_limit=... says how long to search.
    """
    from lineplan_dsl.cli.progress import showing_progress
    from lineplan_dsl.cli.summary import conclude
    from lineplan_dsl.report.folder import write_result
    from lineplan_dsl.results.rebuilding import options_with
    from lineplan_dsl.results.store import prepare_folder, read_result, result_file
    from lineplan_dsl.runtime.compilation import compiling_off_the_clock
    from lineplan_dsl.runtime.deadline import Deadline
    from lineplan_dsl.runtime.interrupts import interruptible
    from lineplan_dsl.timing import with_timetable

    deadline, options = Deadline(), options_with(overrides or [])
    for name in (text.partition("=")[0].strip().lower() for text in overrides or []):
        if name not in _SETTINGS:
            fix = f"change it in the spec; here, only {', '.join(_SETTINGS)} can be set"
            raise InputError.of(f"a stored plan has its own `{name}`", fix=fix)
    stored, folder = read_result(result, with_files=True), out or result_file(result).parent
    prepare_folder(folder)
    with interruptible(deadline), showing_progress(deadline) as progress:
        progress.set_limit(options.time_limit)
        with compiling_off_the_clock(deadline, progress):
            timed = with_timetable(
                stored, options, deadline.at(0.95 * options.time_limit), progress
            )
        written = write_result(timed, folder, progress.note)
    conclude(timed, written, as_json=as_json)
