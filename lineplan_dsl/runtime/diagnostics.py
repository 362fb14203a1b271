"""Mistakes in what a user gave us, each with its place, cause and likely fix."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Self


@dataclass(frozen=True)
class Place:
    """Where in a file. Lines and columns count from 1; `text` is the line as written."""

    file: str
    line: int | None = None
    column: int | None = None
    width: int = 1
    text: str | None = None


@dataclass(frozen=True)
class Diagnostic:
    cause: str
    place: Place | None = None
    fix: str | None = None
    is_note: bool = False  # it only says what was understood

    def render(self, level: str = "error") -> str:
        rows = [f"{'note' if self.is_note else level}: {self.cause}"]
        if place := self.place:
            parts = (place.file, place.line, place.column)
            rows.append("  --> " + ":".join(str(part) for part in parts if part is not None))
            if place.text is not None:
                rows.append(f"   | {place.text}")
                if place.column is not None:
                    rows.append("   | " + " " * (place.column - 1) + "^" * place.width)
        if self.fix:
            rows.append(f"  help: {self.fix}")
        return "\n".join(rows)


Warn = Callable[[Diagnostic], None]


class InputError(Exception):
    """Bad input. The command line prints the diagnostics and exits with code 2."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = tuple(diagnostics)
        super().__init__(self.diagnostics)

    @classmethod
    def of(cls, cause: str, place: Place | None = None, fix: str | None = None) -> Self:
        return cls([Diagnostic(cause, place, fix)])

    def __str__(self) -> str:
        return "\n\n".join(diagnostic.render() for diagnostic in self.diagnostics)


def cause_of(error: BaseException) -> str:
    """In one line."""
    if isinstance(error, InputError):
        return error.diagnostics[0].cause
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename2 or error.filename}: {error.strerror}"
    return str(error).strip().rpartition("\n")[2].rstrip(".")


def explained(error: Exception) -> str:
    """In sentences, for a page."""
    if isinstance(error, InputError):
        parts = [error.diagnostics[0].cause, error.diagnostics[0].fix or ""]
    else:
        parts = [cause_of(error) if isinstance(error, OSError) else f"this failed: {error!r}"]
    return " ".join(f"{x[0].upper()}{x[1:]}{'.' * (x[-1] not in '.?')}" for x in parts if x)
