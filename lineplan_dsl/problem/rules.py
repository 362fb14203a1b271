"""Limits on a sum over some of a plan's lines. `measures` works the sums out."""

import math
from dataclasses import dataclass
from typing import NamedTuple

from lineplan_dsl.runtime.diagnostics import Place


class Measure(NamedTuple):
    """What a line adds by running at all, with each departure, and for each unit of its cost."""

    per_line: float = 0
    per_departure: float = 0
    per_cost: float = 0
    counts_each: bool = False  # pass or call; or else the line counts once
    starting: int = 0  # in place of calls: the count for starting there, less that for ending


MEASURES = {
    "frequency": Measure(per_departure=1, counts_each=True),
    "number of lines": Measure(per_line=1),
    "cost": Measure(per_cost=1),
    "number of changes": Measure(per_line=1, counts_each=True),
    "surplus of starts": Measure(per_departure=1, counts_each=True, starting=1),
    "surplus of ends": Measure(per_departure=1, counts_each=True, starting=-1),
}


@dataclass(frozen=True)
class Rule:
    """Limits on a measure of the lines that meet every condition set."""

    text: str  # for messages, in the user's words
    least: float = 0
    greatest: float = math.inf
    measure: str = "frequency"
    path: tuple[int, ...] | None = None  # the line is this `Line.path`
    name: str | None = None  # the line has this name
    arcs: frozenset[int] = frozenset()  # it runs over one of these
    stops: tuple[int, ...] = ()  # or else calls at this one or these two, a directed line in order
    band: int | None = None  # it runs in this band; or else a route counts once for all bands
    place: Place | None = None
    # The lines against which changes count, by name and path. The sum takes 1 off for each that
    # runs, so it is the changes less the number of these lines.
    unchanged: frozenset[tuple[str | None, tuple[int, ...]]] = frozenset()
    wants_any_service: bool = False  # its floor is the least level, and a given plan may run less

    @property
    def covers_all_lines(self) -> bool:
        return not any((self.path, self.name, self.arcs, self.stops))

    @property
    def counts_all_lines(self) -> bool:
        return self.measure == "number of lines" and self.covers_all_lines

    @property
    def is_budget(self) -> bool:
        return self.measure == "cost" and self.covers_all_lines and not self.least

    @property
    def is_signed(self) -> bool:
        """Whether some lines count negative, and so make room for others. Then it has no floor."""
        return self.measure == "number of changes" or MEASURES[self.measure].starting != 0

    @property
    def needs_lines(self) -> bool:
        """Whether the empty plan breaks it."""
        return self.least > 0 or self.greatest < 0
