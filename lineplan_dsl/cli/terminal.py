"""Exit codes, and writing users' text where it cannot steer the terminal."""

import contextlib
import errno
import re
import shlex
import sys

from lineplan_dsl.runtime.diagnostics import Diagnostic

NO_FEASIBLE_PLAN = 1
BAD_INPUT = 2
INTERRUPTED = 130

_CONTROLS = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069]")


def printable(text: str) -> str:
    """One character for each control character, so that carets stay in their column."""
    return _CONTROLS.sub("?", text)


def show(text: str) -> None:
    """Write a result to standard output."""
    try:
        print(printable(text), flush=True)
    except OSError as error:
        if not _is_broken_pipe(error):
            raise


def _is_broken_pipe(error: OSError) -> bool:
    """Of an error in writing to a pipe. Windows calls it an invalid argument."""
    return isinstance(error, BrokenPipeError) or error.errno == errno.EINVAL


def shell_word(text: str) -> str:
    """Quoted for this system's shell; on Windows, for both of its shells if that can be done."""
    if sys.platform != "win32":
        return shlex.quote(text)
    if re.fullmatch(r"[\w.:\\/-]+", text):
        return text
    # PowerShell expands these between double quotes.
    return "'{}'".format(text.replace("'", "''")) if re.search("[$`]", text) else f'"{text}"'


def tell(text: str) -> None:
    """Write progress or an error to standard error. A closed stream never ends a run."""
    with contextlib.suppress(OSError):
        if sys.stderr:
            print(printable(text), file=sys.stderr, flush=True)


def warn(warning: Diagnostic) -> None:
    tell(warning.render("warning"))
