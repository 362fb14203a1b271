"""Gathering mistakes, so that they are reported together, and guessing what was meant."""

import difflib
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place
from lineplan_dsl.spec.tree import Body, Entry, Formula, Items, Phrase

MOST_MISTAKES = 50
STRAY_FIXES = {
    ";": "separate entries with a line end or a comma",
    ":": "write `name = value`",
    "[": "write `name = [a, b]`",
    "-": "join stations with `--`, or with `->` for one direction",
    ">": "join stations with `--`, or with `->` for one direction",
    "/": "start a comment with `#`, and put a file name in quotes",
    "(": "attributes go between `{` and `}`, and lists between `[` and `]`",
    "==": "write `name = value`",
    **dict.fromkeys(("<=", ">="), "a comparison is a rule, and stands in the `rules` block"),
}


class TooManyMistakes(InputError):
    """Reading stopped early."""


class Mistakes:
    def __init__(self) -> None:
        self._found: dict[Diagnostic, None] = {}

    def __bool__(self) -> bool:
        return bool(self._found)

    def add(self, cause: str, place: Place | None = None, fix: str | None = None) -> None:
        self._found[Diagnostic(cause, place, fix)] = None
        if len(self._found) >= MOST_MISTAKES:
            stop = Diagnostic(f"stopped after {MOST_MISTAKES} mistakes; there may be more")
            raise TooManyMistakes([*self.in_reading_order(), stop])

    @contextmanager
    def gathering(self) -> Iterator[None]:
        """Note an input error raised inside, and go on after the block."""
        try:
            yield
        except TooManyMistakes:
            raise
        except InputError as error:
            for mistake in error.diagnostics:
                self.add(mistake.cause, mistake.place, mistake.fix)

    def raise_if_any(self) -> None:
        if self._found:
            raise InputError(self.in_reading_order())

    def in_reading_order(self) -> list[Diagnostic]:
        files: dict[str, int] = {}

        def position(mistake: Diagnostic) -> tuple[bool, int, int, int]:
            place = mistake.place or Place("")
            file = files.setdefault(place.file, len(files))
            return place.line is None, file, place.line or 0, place.column or 0

        return sorted(self._found, key=position)


def unexpected(text: str, place: Place, fix: str | None = None) -> InputError:
    fix = fix or STRAY_FIXES.get(text, "put such a name in quotes")
    return InputError.of(f"unexpected `{text}`", place, fix)


def stray_part(value: Formula | Items) -> InputError:
    """For where a plain value or entry is due."""
    parts = value.parts if isinstance(value, Formula) else (value,)
    odd = [part for part in parts if not isinstance(part, Phrase)]
    part = next((part for part in odd if not isinstance(part, Body)), odd[0])
    text = str(part)[: 1 if isinstance(part, Items | Body) else None]
    is_window = text == "-" and re.search(r"\d:\d\d", str(value))
    fix = "write a window without spaces, as in `07:00-09:00`" if is_window else None
    return unexpected(text, part.place, fix)


def plain_entry(entry: Entry | Formula) -> Entry:
    if isinstance(entry, Formula):
        raise stray_part(entry)
    return entry


def nearest(word: str, known: Iterable[str], most: int = 1, cutoff: float = 0.6) -> list[str]:
    spellings = {name.casefold(): name for name in known}
    matches = difflib.get_close_matches(word.casefold()[:100], spellings, most, cutoff)
    return [spellings[match] for match in matches]


def did_you_mean(word: str, known: Iterable[str]) -> str:
    """A fix for an unknown word: the nearest known one, or else the choice."""
    names = list(known)
    if match := nearest(word, names):
        return f"did you mean `{match[0]}`?"
    return f"choose from {some_of(names, 12)}" if names else "remove it"


def some_of(names: Iterable[str], most: int = 5) -> str:
    listed = list(names)
    shown = ", ".join(f"`{name}`" for name in listed[:most])
    return shown if len(listed) <= most else f"{shown} and {len(listed) - most:,} more"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}" if number == 1 else f"{number:,} {noun}s"
