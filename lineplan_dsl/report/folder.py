"""The folder that a run leaves: its stored result, and the report on it."""

import tempfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from lineplan_dsl.report.page import render_report
from lineplan_dsl.report.town_map import family_colours, is_town
from lineplan_dsl.report.transit_map import draw, render_map
from lineplan_dsl.report.views import View
from lineplan_dsl.results.record import Result
from lineplan_dsl.results.store import MAP_FILE, REPORT_FILE, store_result
from lineplan_dsl.runtime.diagnostics import InputError, cause_of
from lineplan_dsl.runtime.files import unused_name, write_even_if_held


def write_result(
    result: Result,
    folder: Path,
    note: Callable[[str], None] = lambda _: None,
    on_stored: Callable[[], None] = lambda: None,
) -> list[Path]:
    """Into this folder or, failing that, another. `on_stored` is called before the report."""
    stored = _store_anywhere(result, folder, note)
    on_stored()
    try:
        return stored + write_report(result, stored[0].parent)
    except BaseException as error:
        what = "plan" if result.has_plan else "result"
        error.add_note(f"The {what} is in {stored[0]}. `lpdsl report` can draw it.")
        raise


def write_report(result: Result, folder: Path) -> list[Path]:
    colours = View.of_town(result, family_colours(result)).colours if is_town(result) else []
    drawing = draw(result, dict(enumerate(colours)))
    return [
        write_even_if_held(folder / REPORT_FILE, render_report(result, drawing)),
        write_even_if_held(folder / MAP_FILE, render_map(result, drawing)),
    ]


def _store_anywhere(result: Result, folder: Path, note: Callable[[str], None]) -> list[Path]:
    try:
        return store_result(result, folder, note)
    except (OSError, InputError) as error:
        others = lambda: unused_name(folder / "new"), lambda: tempfile.mkdtemp(prefix="lpdsl-")
        for other in others:
            with suppress(OSError, InputError):
                stored = store_result(result, Path(other()))
                note(f"{cause_of(error)}. So the new result is in {stored[0].parent}.")
                return stored
        raise
