"""Writing files so that nothing is lost, whatever other programs have open."""

import errno
import itertools
import os
import sys
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_HELD = "it is open in another program, or read-only"


def write_atomically(path: Path, content: str | bytes) -> None:
    """The file is either whole or as it was. An error names it or its folder, never the draft."""
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = _draft_in(path.parent)
    try:
        with _blaming(path.parent):
            draft.write_bytes(content.encode() if isinstance(content, str) else content)
        with _blaming(path, _HELD):
            draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()


def write_even_if_held(path: Path, content: str | bytes) -> Path:
    """Where it was written: under another name, if this file cannot be replaced."""
    try:
        write_atomically(path, content)
    except PermissionError:
        path = unused_name(path)
        write_atomically(path, content)
    return path


def check_writable(folder: Path) -> None:
    """Create it and try a file. On Windows `tempfile` would try two billion names in vain."""
    folder.mkdir(parents=True, exist_ok=True)
    with _blaming(folder):
        draft = _draft_in(folder)
        draft.write_bytes(b"")
        draft.unlink()


def check_replaceable(paths: Iterable[Path]) -> None:
    """Windows will not rename a file that Excel has open, even to its own name."""
    for path in filter(Path.is_file, paths):
        with _blaming(path, _HELD):
            path.replace(path)
            if sys.platform == "win32" and not os.access(path, os.W_OK):
                raise PermissionError(errno.EACCES, _HELD)


def numbered_names(path: Path) -> Iterator[Path]:
    """`plan.csv`, `plan-2.csv` and so on."""
    yield path
    yield from (path.with_stem(f"{path.stem}-{number}") for number in itertools.count(2))


def unused_name(path: Path) -> Path:
    return next(each for each in numbered_names(path) if not os.path.lexists(each))


def _draft_in(folder: Path) -> Path:
    return folder / f".{uuid.uuid4().hex[:12]}.part"


@contextmanager
def _blaming(path: Path, if_refused: str | None = None) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        cause = if_refused if isinstance(error, PermissionError) else None
        raise type(error)(error.errno, cause or error.strerror or str(error), str(path)) from None
