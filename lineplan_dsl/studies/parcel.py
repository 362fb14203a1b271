"""A run's whole input in one object, which can be recognised again and sent to another machine."""

import hashlib
import json
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.spec.contents import Assignment, Spec
from lineplan_dsl.tables import companions, file_and_part

_LARGEST_FILE = 500 * 10**6  # bytes


@dataclass(frozen=True)
class Attachment:
    """The file or folder that a setting names, as it was when the study began."""

    contents: Mapping[str, bytes]  # by path within the folder that holds it
    digest: str


class Attachments:
    """Reads each file once, however many runs use it."""

    def __init__(self) -> None:
        self._read: dict[Path, Attachment] = {}

    def of(self, spec: Spec) -> dict[str, Attachment]:
        paths = {name: spec[name] for name in spec.assignments if isinstance(spec[name], Path)}
        for path in paths.values():
            if path not in self._read:
                self._read[path] = _attach(path)
        return {name: self._read[path] for name, path in paths.items()}


def _attach(path: Path) -> Attachment:
    if path.is_dir():
        files = {Path(path.name, file.name).as_posix(): file for file in sorted(path.glob("*.j2"))}
    else:
        file = file_and_part(path)[0]
        files = {each.name: each for each in (file, *companions(file))}
    contents = {name: _contents(file) for name, file in files.items()}
    digests = {name: hashlib.sha256(data).hexdigest() for name, data in contents.items()}
    return Attachment(contents, _digest([path.name, digests]))


def _contents(file: Path) -> bytes:
    try:
        if file.stat().st_size > _LARGEST_FILE:
            raise InputError.of("a file may have at most 500 MB", Place(str(file)))
        return file.read_bytes()
    except OSError as error:
        raise InputError.of(f"cannot read this file: {error.strerror}", Place(str(file))) from None


@dataclass(frozen=True, eq=False)
class Parcel:
    spec: Spec  # with its includes and overrides worked in
    attachments: Mapping[str, Attachment]  # by setting
    overrides: tuple[str, ...]
    threads: int

    def fingerprint(self) -> str:
        """Changes with any setting, statement or table; not with comments, spacing or folders.

        Stored runs are found by it, so it must stay the same from release to release.
        """
        settings = {name: self.spec[name] for name in self.spec.assignments}
        if settings.get("solve.seed") == 1:
            del settings["solve.seed"]  # the default, so that adding seeds keeps the first run
        settings |= {name: attachment.digest for name, attachment in self.attachments.items()}
        statements = [
            [
                each.kind,
                [stop.text for stop in each.stops],
                each.one_way,
                each.attributes,
            ]
            for each in self.spec.statements
        ]
        formulas = [dict(self.spec.measures), [[x.name, x.text, x] for x in self.spec.comparisons]]
        return _digest([settings, statements, *formulas * any(formulas)])

    def unpack(self, folder: Path) -> Spec:
        """Write the attachments, and give the spec that reads them there."""
        assignments = dict(self.spec.assignments)
        for name, attachment in self.attachments.items():
            home = self._home(name, folder)
            home.mkdir(parents=True)
            for file, data in attachment.contents.items():
                (home / file).parent.mkdir(exist_ok=True)
                (home / file).write_bytes(data)
            assignments[name] = replace(assignments[name], value=home / self.spec[name].name)
        assignments["solve.threads"] = Assignment(self.threads, Place("the sweep"))
        return replace(self.spec, assignments=assignments)

    def with_original_paths(self, message: str, folder: Path) -> str:
        for name in self.attachments:
            message = message.replace(str(self._home(name, folder)), str(self.spec[name].parent))
        return message

    def _home(self, setting: str, folder: Path) -> Path:
        """By number, since a band's name may hold what no folder's can."""
        return folder / str(list(self.attachments).index(setting)) / "files"


def _digest(value: object) -> str:
    text = json.dumps(value, sort_keys=True, default=lambda x: getattr(x, "key", None) or vars(x))
    return hashlib.sha256(text.encode()).hexdigest()[:20]
