"""Sums over some of a plan's lines, and limits on them. `measures` works the sums out."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

from lineplan_dsl.runtime.diagnostics import Place

MEASURES = "lines", "departures", "vehicles", "hours", "kilometres", "cost"
OUTCOMES = "passenger_time", "mean_journey"  # of routing the passengers


class Filter(NamedTuple):
    """A line matches if it has one of the values.

    | `kind` | Values |
    | `line` | Of listed lines: a name, a `Line.path`, or the two as a pair |
    | `over` | Arcs |
    | `calls_at`, `ends_at`, `starts_at`, `finishes_at` | Stations |
    | `calls_later` | Stations, which a directed line calls at after those of the filter before |
    """

    kind: str
    values: tuple[Any, ...]
    counts: tuple[float, ...] = ()  # by value, for each time; without them a line counts once

    @classmethod
    def each_time(cls, kind: str, values: Iterable[Any]) -> Filter:
        return cls(kind, listed := tuple(values), (1.0,) * len(listed))


class Term(NamedTuple):
    """A multiple of a measure, over the lines that match all its filters."""

    measure: str = "departures"
    filters: tuple[Filter, ...] = ()
    weight: float = 1.0
    band: int | None = None  # without one, `lines` counts a route once for all bands

    @property
    def is_negative(self) -> bool:
        """For some line."""
        counts = [count for each in self.filters for count in each.counts] or [1.0]
        return min(self.weight * min(counts), self.weight * max(counts)) < 0


def scaled(terms: Iterable[Term], factor: float) -> tuple[Term, ...]:
    return tuple(term._replace(weight=factor * term.weight) for term in terms)


@dataclass(frozen=True)
class Rule:
    """Limits on a sum of terms. Where some count negative, it has only a ceiling."""

    text: str  # for messages, in the user's words
    terms: tuple[Term, ...] = (Term(),)
    least: float = 0
    greatest: float = math.inf
    band: int | None = None  # the one in which it holds
    place: Place | None = None
    where: str = ""  # such as "the station A", if its text stands for a rule at each
    name: str | None = None  # its own, or that of the measure which it limits
    wants_any_service: bool = False  # its floor is the least level, and a given plan may run less
    # What the user sees as its value: a noun for it, and its terms and constant.
    noun: str = ""
    shown: tuple[Term, ...] | None = None  # None for all its terms
    offset: float = 0.0
    is_negated: bool = False  # the user's floor is its ceiling

    @classmethod
    def between(cls, text: str, terms: Iterable[Term], least: float, greatest: float) -> list[Rule]:
        """For any weights and limits. There is none where every plan is within them."""
        own = tuple(term for term in terms if term.weight)
        opposite = cls(text, scaled(own, -1), -greatest, -least, is_negated=True)
        for rule in cls(text, own, least, greatest), opposite:
            if not rule.is_signed:
                is_met = rule.least <= 0 and rule.greatest == math.inf
                return [] if is_met else [replace(rule, least=max(0.0, rule.least))]
        both = cls(text, own, least, greatest), opposite
        return [replace(rule, least=-math.inf) for rule in both if rule.greatest < math.inf]

    def in_band(self, band: int) -> Rule:
        return replace(self, band=band, terms=tuple(x._replace(band=band) for x in self.terms))

    @property
    def label(self) -> str:
        return f"{self.text}, for {self.where}" if self.where else self.text

    @property
    def measure(self) -> str | None:
        """That of all its terms."""
        first, *others = {term.measure for term in self.terms} or {""}
        return None if others else first

    @property
    def is_total(self) -> bool:
        """Whether it is one measure of all lines, as it stands."""
        return [term._replace(measure="", band=None) for term in self.terms] == [Term("")]

    @property
    def counts_all_lines(self) -> bool:
        return self.measure == "lines" and self.is_total and self.terms[0].band is None

    @property
    def is_budget(self) -> bool:
        is_own_band = self.is_total and self.terms[0].band == self.band
        return self.measure == "cost" and is_own_band and self.least <= 0

    @property
    def is_signed(self) -> bool:
        """Whether some lines count negative, and so make room for others."""
        return any(term.is_negative for term in self.terms)

    @property
    def is_count(self) -> bool:
        """Of lines or departures, and not an amount such as vehicles or kilometres."""
        counts = {abs(x) for term in self.terms for each in term.filters for x in each.counts}
        return counts <= {1} and all(x.measure in ("lines", "departures") for x in self.terms)

    @property
    def limits_an_amount(self) -> bool:
        """Whether it is a ceiling on money, vehicles or the like, which any line can help meet."""
        is_amount = self.is_budget or (not self.is_count and self.least <= 0)
        return is_amount and 0 < self.greatest < math.inf

    @property
    def needs_lines(self) -> bool:
        """Whether the empty plan breaks it."""
        return self.least > 0 or self.greatest < 0

    @property
    def departures_needed(self) -> float:
        """Of one line. A plan that runs any line more often keeps this rule with fewer."""
        varying = [term for term in self.terms if term.measure != "lines"]
        if any(term.is_negative for term in varying):
            return math.inf
        if self.least <= 0 or not varying:
            return 0.0
        is_plain = all(term.measure == "departures" for term in varying)
        return self.least / min(term.weight for term in varying) if is_plain else math.inf


# The nouns of the two rules for which the search and the frequency caps have ways of their own.
CHANGES, SURPLUSES = "number of changes", ("surplus of starts", "surplus of ends")
