"""The folder of a study: one subfolder for each run, named by a digest of the run's input."""

import json
from collections.abc import Mapping
from dataclasses import asdict, fields
from pathlib import Path

from lineplan_dsl.results.journeys_file import JOURNEYS_FILE
from lineplan_dsl.results.store import PLAN_FILE, RESULT_FILE, prepare_folder
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.runtime.files import write_atomically, write_even_if_held
from lineplan_dsl.studies.figures import Figures
from lineplan_dsl.studies.runs import Run
from lineplan_dsl.text.sheets import copy_for_excel, marked_for_excel

FORMAT_VERSION = 1
KEPT_FILES = (PLAN_FILE, JOURNEYS_FILE, RESULT_FILE)
_STUDY_FILE = "study.json"
_RUN_FILE = "run.json"
_FIGURES = tuple(figure.name for figure in fields(Figures))


class Store:
    def __init__(self, folder: Path) -> None:
        self.folder = folder
        prepare_folder(folder)
        marker = folder / _STUDY_FILE
        if marker.exists():
            _check_version(marker)
        else:
            write_atomically(marker, json.dumps({"format_version": FORMAT_VERSION}) + "\n")

    def folder_of(self, run: Run) -> Path:
        return self.folder / "runs" / run.key

    def read(self, run: Run) -> Figures | None:
        """None if the run is missing, incomplete or damaged, and so has to be done."""
        folder = self.folder_of(run)
        try:
            document = json.loads((folder / _RUN_FILE).read_bytes())
            if not all((folder / name).stat().st_size for name in document["files"]):
                return None
            return Figures(**{name: document[name] for name in _FIGURES if name in document})
        except (OSError, ValueError, KeyError, TypeError):
            return None

    def write(self, run: Run, figures: Figures, files: Mapping[str, bytes]) -> Path | None:
        """`run.json` comes last: a run without it never happened.

        If another program holds one of its files, this returns where the new one went instead.
        """
        folder = self.folder_of(run)
        kept = [name for name in KEPT_FILES if name in files]
        for name in kept:
            if (path := write_even_if_held(folder / name, files[name])).name != name:
                return path
        document = {
            "format_version": FORMAT_VERSION,
            "spec": run.source.name,
            "overrides": run.parcel.overrides if run.parcel else (),
            "files": kept,
            **asdict(figures),
        }
        write_atomically(folder / _RUN_FILE, json.dumps(document, indent=2) + "\n")
        return None

    def write_table(self, text: str) -> Path:
        """`results.csv`, or a numbered one if another program holds that."""
        path = write_even_if_held(self.folder / "results.csv", text)
        copy = path.with_name(copy_for_excel(path.name))
        if not text.isascii() or copy.exists():
            write_even_if_held(copy, marked_for_excel(text))
        return path


def _check_version(marker: Path) -> None:
    try:
        version = json.loads(marker.read_bytes())["format_version"]
    except (ValueError, KeyError, TypeError):
        raise InputError.of(
            "this file is damaged, or not one that lpdsl wrote",
            Place(str(marker)),
            "delete it to go on with this folder, or choose another with --out",
        ) from None
    if version != FORMAT_VERSION:
        raise InputError.of(
            f"this folder has format version {version!r}, "
            f"and this release reads version {FORMAT_VERSION}",
            Place(str(marker)),
            "upgrade lineplan-dsl, or choose another folder with --out",
        )
