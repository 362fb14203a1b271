"""What the parser makes of a spec, before any of it has a meaning."""

from __future__ import annotations

from dataclasses import dataclass, replace
from itertools import pairwise

from lineplan_dsl.runtime.diagnostics import Place
from lineplan_dsl.spec.quoting import quoted

BOTH_WAYS = "--"
ONE_WAY = "->"


@dataclass(frozen=True)
class Name:
    text: str
    place: Place
    quoted: bool = False
    link: str | None = None  # what joins it to the name before: BOTH_WAYS, ONE_WAY or only space
    after_dash: bool = False  # its link is a word processor's, which may also be a minus

    def __str__(self) -> str:
        return quoted(self.text) if self.quoted else self.text


@dataclass(frozen=True)
class Phrase:
    """Names in a row: `2 min`, `station A`, `A -- B -- C`."""

    names: tuple[Name, ...]

    @property
    def text(self) -> str:
        return " ".join(f"{n.link} {n.text}" if n.link else n.text for n in self.names)

    @property
    def is_path(self) -> bool:
        return any(name.link for name in self.names)

    @property
    def place(self) -> Place:
        return _span(self.names[0].place, self.names[-1].place)

    def __str__(self) -> str:
        return " ".join(f"{name.link} {name}" if name.link else str(name) for name in self.names)


@dataclass(frozen=True)
class Items:
    """A list in square brackets."""

    values: tuple[Value, ...]
    place: Place

    def __str__(self) -> str:
        return f"[{', '.join(map(str, self.values))}]"


@dataclass(frozen=True)
class Body:
    """Entries between braces."""

    entries: tuple[Entry | Formula, ...]
    place: Place

    def __str__(self) -> str:
        return f"{{ {', '.join(map(str, self.entries))} }}"


@dataclass(frozen=True)
class Symbol:
    text: str
    place: Place

    def __str__(self) -> str:
        return self.text


@dataclass(frozen=True)
class Formula:
    """Anything that is no plain value or entry, with its parts in a row."""

    parts: tuple[Phrase | Items | Body | Symbol, ...]

    @property
    def place(self) -> Place:
        return _span(self.parts[0].place, self.parts[-1].place)

    @property
    def compares(self) -> bool:
        """Rightly or not."""
        return any(isinstance(part, Symbol) and part.text[0] in "<>=!≤≥" for part in self.parts)

    @property
    def begins_as_arithmetic(self) -> bool:
        return not any(isinstance(part, Items | Body) for part in self.parts[:2])

    def __str__(self) -> str:
        words = list(map(str, self.parts))
        gaps = (" " * (one != "(" and other != ")") for one, other in pairwise(words))
        return words[0] + "".join(map(str.__add__, gaps, words[1:]))


Value = Phrase | Items | Formula


@dataclass(frozen=True)
class Entry:
    head: Phrase
    value: Value | None
    body: Body | None

    @property
    def whole_value(self) -> Value:
        """With the body as its filters."""
        assert self.value is not None
        if self.body is None or isinstance(self.value, Formula):
            return self.value
        return Formula((self.value, self.body))

    def __str__(self) -> str:
        value = "" if self.value is None else f" = {self.value}"
        return f"{self.head}{value}" + (f" {self.body}" if self.body else "")


def _span(first: Place, last: Place) -> Place:
    if first.line != last.line or first.column is None or last.column is None:
        return first
    return replace(first, width=last.column + last.width - first.column)
