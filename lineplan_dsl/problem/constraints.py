"""The one table of constraints on a plan, which every method, model and check reads.

Each row says `least <= sum of (per_line * active + per_departure * frequency) <= greatest`, over
some lines. The budget is the first row, then come the connections' limits, then the rules.
Weights are negative only in the rows of signed rules.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property
from itertools import compress
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.problem.arcs import forward
from lineplan_dsl.problem.lines import Line
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.rules import Rule
from lineplan_dsl.runtime.arrays import Floats, Ints

BUDGET = 0  # its row
# Costs are sums of fractions, so a plan that spends its budget exactly may seem a hair over.
# Methods allow themselves half of this, so that their own rounding never tips a plan over.
TOLERANCE = 1e-6
WHOLE = 1e-6  # a solver's value this near a whole number is that number


class Coefficients(NamedTuple):
    """The table as kernels read it. Line `l` has the entries `first[l]:end[l]`."""

    first: Ints  # with one more at the end
    end: Ints
    row: Ints  # by entry, like the next two; a line's first entry is in the budget
    per_line: Floats
    per_departure: Floats
    least: Floats  # by row
    greatest: Floats


class Constraints:
    """Over the pool, or over the lines of one plan. Frequencies are arrays by line."""

    def __init__(
        self,
        lines: Sequence[Line],
        network: Network,
        budget: float,
        rules: Sequence[Rule],
        allowed_frequencies: Sequence[int] | None,
        other_arcs: Iterable[int] = (),
    ) -> None:
        """`other_arcs` get a row for their limit even if none of the lines uses them."""
        self.lines_on, self.passes = _lines_on_connections(lines, other_arcs)
        limits = {arc: network.connection(arc).max_frequency for arc in self.lines_on}
        self.limits = {arc: limit for arc, limit in limits.items() if limit is not None}
        self.rows = (
            Rule("budget", greatest=budget, measure="cost"),
            *(Rule("", greatest=most, arcs=frozenset({arc})) for arc, most in self.limits.items()),
            *rules,
        )
        self.rule_rows = range(len(self.rows) - len(rules), len(self.rows))
        self.lines_in: list[Sequence[int]] = [
            range(len(lines)),
            *(self.lines_on[arc] for arc in self.limits),
            *map(list, lines_under(rules, lines, network)),
        ]
        self.least = np.array([rule.least for rule in self.rows], float)
        self.greatest = np.array([rule.greatest for rule in self.rows], float)
        self.allowed = np.array(allowed_frequencies or (), np.int64)  # empty where all are
        self.is_signed = np.array([rule.is_signed for rule in self.rows])

        weights = np.concatenate(
            [
                np.array([rule.weights(lines[line]) for line in members], float).reshape(-1, 2)
                for rule, members in zip(self.rows, self.lines_in, strict=True)
            ]
        )
        self.fixed_cost, self.variable_cost = weights[: len(lines)].T.copy()
        line = np.concatenate([np.array(members, np.int64) for members in self.lines_in])
        order = np.argsort(line, kind="stable")
        self._line = line[order]
        first = np.searchsorted(self._line, np.arange(len(lines) + 1))
        row = np.repeat(np.arange(len(self.rows)), list(map(len, self.lines_in)))[order]
        per_line, per_departure = weights[order].T.copy()
        self.coefficients = Coefficients(
            first, first[1:], row, per_line, per_departure, self.least, self.greatest
        )
        shape = len(lines), len(self.rows)
        self.per_line = csr_array((per_line, row, first), shape)
        self.per_departure = csr_array((per_departure, row, first), shape)

    def totals(self, frequency: Floats | Ints) -> Floats:
        """Each row's sum."""
        totals: Floats = (frequency > 0) @ self.per_line + frequency @ self.per_departure
        return totals

    def room(
        self, frequency: Floats | Ints, tolerance: float = TOLERANCE / 2, *, alone: bool = False
    ) -> Floats:
        """The departures that each line could gain under the ceilings.

        Signed rows count only if it gains them `alone`, since other lines might make room there.
        """
        first, _, row, per_line, per_departure, _, _ = self.coefficients
        left = self.greatest + tolerance - self.totals(frequency)
        left[self.is_signed & (not alone)] = np.inf
        left = left[row] - per_line * (frequency == 0)[self._line]
        room = np.where(left < 0, 0, np.inf)
        np.divide(left, per_departure, out=room, where=(per_departure > 0) & (left >= 0))
        return np.floor(np.minimum.reduceat(room, first[:-1]), dtype=float)

    def round_down(self, frequency: Floats) -> Floats:
        """The greatest allowed frequencies, or 0, that are no greater."""
        nudged = np.maximum(frequency + WHOLE, 0.0)
        if not len(self.allowed):
            return np.floor(nudged)
        return self._steps[np.searchsorted(self.allowed, nudged, side="right")]

    def next_above(self, frequency: Floats) -> Floats:
        """The least allowed frequencies that are greater; infinite where there is none."""
        if not len(self.allowed):
            return self.round_down(frequency) + 1
        return self._steps[np.searchsorted(self.allowed, frequency + WHOLE, side="right") + 1]

    @cached_property
    def _steps(self) -> Floats:
        return np.array([0, *self.allowed, np.inf])


def _lines_on_connections(
    lines: Sequence[Line], other_arcs: Iterable[int]
) -> tuple[dict[int, list[int]], dict[tuple[int, int], int]]:
    """Also, by connection and line, the passes where there are several.

    A connection goes by its arc for directed lines, and otherwise by its forward arc.
    """
    lines_on: dict[int, list[int]] = defaultdict(list, {arc: [] for arc in other_arcs})
    repeats: Counter[tuple[int, int]] = Counter()
    for index, line in enumerate(lines):
        for arc in line.arcs if line.directed else map(forward, line.arcs):
            if lines_on[arc][-1:] == [index]:
                repeats[arc, index] += 1
            else:
                lines_on[arc].append(index)
    return dict(sorted(lines_on.items())), {key: 1 + more for key, more in repeats.items()}


def lines_under(
    rules: Sequence[Rule], lines: Sequence[Line], network: Network
) -> Iterator[Iterator[int]]:
    """For each rule, the indices of the lines that it covers."""
    calling: dict[int, list[int]] = defaultdict(list)
    for index, line in enumerate(lines if rules else ()):
        for stop in set(line.stops):
            calling[stop].append(index)
    for rule in rules:
        stations = rule.stops[:1] or list(map(network.tail, rule.arcs or (rule.path or ())[:1]))
        nearby = sorted({line for station in stations for line in calling[station]})
        indices = nearby if stations else range(len(lines))
        yield compress(indices, map(rule.covers, map(lines.__getitem__, indices)))
