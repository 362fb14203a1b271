"""A result's files, written and read."""

import json
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from lineplan_dsl.results.document import FORMAT_VERSIONS, from_document, to_json
from lineplan_dsl.results.journeys_file import JOURNEYS_FILE, abridged, restored
from lineplan_dsl.results.record import LineRecord, Result
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.runtime.files import (
    check_replaceable,
    check_writable,
    unused_name,
    write_atomically,
)
from lineplan_dsl.text.sheets import copy_for_excel, csv_text, marked_for_excel
from lineplan_dsl.text.stops import join_stops

RESULT_FILE = "result.json"
PLAN_FILE = "plan.csv"
REPORT_FILE = "report.html"
MAP_FILE = "map.svg"
_EXCEL_FILE = copy_for_excel(PLAN_FILE)
_LARGEST_RESULT = 500 * 2**20  # bytes
_NOT_A_RESULT = "give a folder that `lpdsl run` or `lpdsl evaluate --out` wrote, or its result.json"


def prepare_folder(folder: Path) -> None:
    """Create the folder and prove it writable, so that no run is lost at its very end."""
    try:
        check_writable(folder)
    except OSError as error:
        cause = "a file has that name" if isinstance(error, FileExistsError) else error.strerror
        raise InputError.of(
            f"cannot write to the folder {folder}: {cause}", fix="choose another with --out"
        ) from error
    for name in (RESULT_FILE, PLAN_FILE, JOURNEYS_FILE, REPORT_FILE, MAP_FILE):
        if (folder / name).is_dir():
            raise InputError.of(
                f"cannot write {folder / name}: a folder has that name",
                fix="move it, or choose another folder with --out",
            )


def store_result(
    result: Result, folder: Path, note: Callable[[str], None] = lambda _: None
) -> list[Path]:
    """Write `plan.csv`, `result.json` and the AMPL files; return the paths.

    Nothing changes if another program holds a file of the earlier run.
    """
    prepare_folder(folder)
    bands = [band.name for band in result.bands]
    contents: dict[str, str | bytes] = {}
    if result.has_plan:
        contents[PLAN_FILE] = table = plan_text(result.lines, bands)
        if not table.isascii():
            contents[_EXCEL_FILE] = marked_for_excel(table)
    result, journeys = abridged(result)
    contents |= {JOURNEYS_FILE: journeys} if journeys else {}
    contents |= {RESULT_FILE: to_json(result), **result.files}
    plan, earlier = folder / PLAN_FILE, _files_of_earlier_run(folder)
    check_replaceable([plan, *earlier, *(folder / name for name in contents)])
    if plan.exists() and not (earlier and result.lines):  # destroy no plan that is not replaced
        kept = plan.replace(unused_name(folder / "plan.previous.csv"))
        note(f"The earlier plan is kept as {kept}.")
    for name, content in contents.items():
        write_atomically(folder / name, content)
        while earlier:  # once the first is written, none may pass for this run's
            if (stale := earlier.pop()).name != name:
                stale.unlink(missing_ok=True)
    return [folder / name for name in contents]


def plan_columns(bands: Sequence[str]) -> tuple[str, ...]:
    return "line", *([f"frequency.{band}" for band in bands] or ["frequency"]), "service", "stops"


def plan_row(line: LineRecord) -> tuple[str | float, ...]:
    return line.name, *line.by_band, line.service, join_stops(line.stops)


def plan_text(lines: Iterable[LineRecord], bands: Sequence[str] = ()) -> str:
    return csv_text(plan_columns(bands), map(plan_row, lines))


def _files_of_earlier_run(folder: Path) -> list[Path]:
    """All but its plan."""
    try:
        names = [Path(name).name for name in _read_document(folder / RESULT_FILE)["files"]]
    except (InputError, KeyError, TypeError):
        return []
    names += RESULT_FILE, JOURNEYS_FILE, REPORT_FILE, MAP_FILE, _EXCEL_FILE
    paths = (folder / name for name in names)
    return [path for path in paths if path.is_file() and path.name != PLAN_FILE]


def result_file(path: Path) -> Path:
    return path / RESULT_FILE if path.is_dir() else path


def read_result(path: Path, *, with_files: bool = False) -> Result:
    """Read a `result.json`, or the one in a folder; its AMPL files only to store it again."""
    path = result_file(path)
    document = _read_document(path)
    try:
        result = restored(from_document(document), path.parent)
        beside = (path.with_name(Path(name).name) for name in document["files"] if with_files)
        files = {each.name: each.read_text("utf-8") for each in beside if each.is_file()}
        return replace(result, files=files)
    except (KeyError, IndexError, TypeError, ValueError, OverflowError) as error:
        cause = f"the key {error} is missing" if isinstance(error, KeyError) else error
        raise InputError.of(
            f"this result is damaged: {cause}",
            Place(str(path)),
            "make it again with `lpdsl evaluate SPEC plan.csv --out DIR`",
        ) from error


def _read_document(path: Path) -> dict[str, Any]:
    place = Place(str(path))
    try:
        if path.stat().st_size > _LARGEST_RESULT:
            raise InputError.of("a result may have at most 500 MB", place, _NOT_A_RESULT)
        document = json.loads(path.read_bytes())
    except OSError as error:
        cause = f"cannot read the result: {error.strerror}"
        raise InputError.of(cause, place, _NOT_A_RESULT) from error
    except (ValueError, RecursionError) as error:
        place = Place(str(path), getattr(error, "lineno", None))
        raise InputError.of("this is not a result: it is not JSON", place, _NOT_A_RESULT) from error
    if not isinstance(document, dict) or "format_version" not in document:
        raise InputError.of("this is not a result: it has no format_version", place, _NOT_A_RESULT)
    if document["format_version"] not in FORMAT_VERSIONS:
        raise InputError.of(
            f"this result has format version {document['format_version']!r}, "
            f"and this release reads up to version {FORMAT_VERSIONS[-1]}",
            place,
            "upgrade lineplan-dsl",
        )
    return document
