"""One run of a study: a spec with one value for each swept setting."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.loader import load_spec
from lineplan_dsl.studies.parcel import Attachments, Parcel
from lineplan_dsl.studies.solvers import solver_name


@dataclass(frozen=True)
class Source:
    path: Path
    name: str  # distinct within the study
    network: str


@dataclass(frozen=True)
class Run:
    source: Source
    settings: Mapping[str, str]  # the swept ones, as a spec would write them
    parcel: Parcel | None = None  # None if the spec is refused with these settings
    refusal: InputError | None = None
    key: str = ""  # the same for two runs with the same input
    method: str = ""
    solver: str = ""

    @property
    def label(self) -> str:
        settings = (f"{name}={value}" for name, value in self.settings.items())
        return " ".join([self.source.name, *settings])


class Planner:
    """Makes runs, with `threads` threads unless their spec sets a number."""

    def __init__(self, threads: int) -> None:
        self._threads = threads
        self._attachments = Attachments()

    def run(self, source: Source, overrides: Sequence[str], settings: Mapping[str, str]) -> Run:
        overrides = (*overrides, *(f"{name}={value}" for name, value in settings.items()))
        try:
            spec = load_spec(source.path, overrides)
            attachments = self._attachments.of(spec)
        except InputError as error:
            return Run(source, settings, refusal=error)
        parcel = Parcel(spec, attachments, overrides, spec["solve.threads"] or self._threads)
        shown = {
            name: _seen_from(source.path.parent, spec[name]) if name in attachments else value
            for name, value in settings.items()
        }
        method = spec["solve.method"]
        solver = solver_name(method, spec["solve.route_detour"])
        return Run(source, shown, parcel, None, parcel.fingerprint(), method, solver)


def _seen_from(folder: Path, path: Path) -> str:
    try:
        return os.path.relpath(path, folder)
    except ValueError:  # it is on another drive
        return str(path)


def require_a_sound_run(runs: Sequence[Run]) -> None:
    """Where every run is refused, the mistake is the command's."""
    if runs[0].refusal and all(run.refusal for run in runs):
        raise runs[0].refusal


def one_line(error: InputError) -> str:
    """The first mistake, for a table's cell."""
    first, *others = error.diagnostics
    parts = (first.place.file, first.place.line) if first.place else ()
    where = ":".join(str(part) for part in parts if part is not None)
    text = f"{where}: {first.cause}" if where else first.cause
    text += f" ({first.fix})" if first.fix else ""
    return " ".join(text.split()) + (f"; and {len(others)} more" if others else "")
