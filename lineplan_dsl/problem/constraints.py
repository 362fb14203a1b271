"""The one table of constraints on a plan, which every method, model and check reads.

Each row says `least <= sum of (per_line * active + per_departure * frequency) <= greatest`, over
some lines. Each band's budget comes first, then the connections' limits, the rules, and the prices
that the objective puts on lines. Weights are negative only in signed rows. Two things are not
linear, and `totals` has them: whole vehicles, and counting a route once for all bands.
"""

from collections.abc import Iterable, Sequence
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.problem.arcs import forward
from lineplan_dsl.problem.line_table import tabulate_lines
from lineplan_dsl.problem.lines import Line
from lineplan_dsl.problem.measures import WEIGHTS, add_lines, entries_of, terms_of
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.objective import PASSENGER_TIME, Measure
from lineplan_dsl.problem.rules import Filter, Rule, Term
from lineplan_dsl.problem.service import WHOLE
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints

BUDGET = 0  # its row, or that of the first band
# Costs are sums of fractions, so a plan that spends its budget exactly may seem a hair over.
# Methods allow themselves half of this, so that their own rounding never tips a plan over.
TOLERANCE = 1e-6


class Constraints:
    """Over the pool, or over the lines of one plan. Frequencies are arrays by line."""

    def __init__(
        self,
        lines: Sequence[Line],
        network: Network,
        directed: bool,
        budget: float,
        rules: Sequence[Rule],
        bands: int = 0,
        other_arcs: Iterable[int] = (),
        goal: Measure = PASSENGER_TIME,
    ) -> None:
        """`other_arcs` get a row for their limit even if none of the lines uses them."""
        self.lines = table = tabulate_lines(network, lines)
        self._arc_count, self._directed, self._bands = network.arc_count, directed, bands
        used = np.append(table.arc[table.arc < network.arc_count], np.fromiter(other_arcs, int))
        self._arcs = np.unique(used if directed else forward(used)).tolist()
        limits = {arc: network.connection(arc).max_frequency for arc in self._arcs}
        self.limits = {arc: limit for arc, limit in limits.items() if limit is not None}
        spending = Rule("budget", (Term("cost"),), greatest=budget, name="cost")
        limiting = [
            Rule("", (Term(filters=(Filter.each_time("over", [arc]),)),), greatest=most)
            for arc, most in self.limits.items()
        ]
        budgets = [*map(spending.in_band, range(bands))] or [spending]
        limiting = [rule.in_band(band) for band in range(bands) for rule in limiting] or limiting
        self.rows = *budgets, *limiting, *rules, *(() if goal.is_cost else goal.prices)
        self.budget_rows = range(len(budgets))
        self.rule_rows = range(first := len(budgets) + len(limiting), first + len(rules))
        self.price_rows = range(self.rule_rows.stop, len(self.rows))
        self.price_rows = self.budget_rows if goal.is_cost else self.price_rows
        self.least = np.array([rule.least for rule in self.rows], float)
        self.greatest = np.array([rule.greatest for rule in self.rows], float)
        self.is_signed = np.array([rule.is_signed for rule in self.rows])
        self.terms = terms_of(self.rows, lines, network, directed, bool(bands))
        self.entries = entries_of(self.terms, table)

        routes: dict[Line, int] = {}
        numbers = (routes.setdefault(line.any_band, len(routes)) for line in lines)
        self.route = np.fromiter(numbers, np.int64) if bands else np.arange(len(lines))
        self._line = np.repeat(np.arange(len(lines)), np.diff(self.entries.first))
        self._row = self.entries.row[: len(self._line)]

    @cached_property
    def per_line(self) -> csr_array:
        """By line and row, like the next three."""
        return self._matrix(self.entries.per_line)

    @cached_property
    def per_route(self) -> csr_array:
        return self._matrix(self.entries.per_route)

    @cached_property
    def per_rounding(self) -> csr_array:
        return self._matrix(self.entries.per_rounding)

    @cached_property
    def per_departure(self) -> csr_array:
        return self._matrix(self.entries.per_departure)

    @cached_property
    def lines_in(self) -> list[list[int]]:
        """By row."""
        order = np.argsort(self._row, kind="stable")
        ends = np.searchsorted(self._row[order], np.arange(1, len(self.rows)))
        return [lines.tolist() for lines in np.split(self._line[order], ends)]

    def typical(self, frequency: float) -> Floats:
        """By row: the median of what its lines add or take off at this frequency, or else 1."""
        added = abs(self.per_line + self.per_route + frequency * self.per_departure).tocsc()
        added.eliminate_zeros()
        row = np.repeat(np.arange(len(self.rows)), counts := np.diff(added.indptr))
        ranked = np.append(added.data[np.lexsort((added.data, row))], 1.0)
        return np.asarray(ranked[np.where(counts > 0, added.indptr[:-1] + counts // 2, -1)])

    def totals(self, frequency: Floats | Ints) -> Floats:
        """Each row's sum."""
        totals, running = np.zeros(len(self.rows)), np.flatnonzero(frequency > 0)
        is_new_route = np.zeros(len(frequency), bool)
        is_new_route[running[np.unique(self.route[running], return_index=True)[1]]] = True
        add_lines(np.ascontiguousarray(frequency, float), is_new_route, self.entries, totals)
        return totals

    def ceilings_passed(self, frequency: Floats | Ints) -> Flags:
        """By row."""
        return np.asarray(self.totals(frequency) > self.greatest + TOLERANCE / 2)

    def room(
        self, frequency: Floats | Ints, tolerance: float = TOLERANCE / 2, *, alone: bool = False
    ) -> Floats:
        """The frequency that each line could gain under the ceilings.

        Signed rows count only if it gains that `alone`, since other lines might make room there.
        Where a row adds other things to whole vehicles, the room may be less.
        """
        entries, line, row = self.entries, self._line, self._row
        per_line, per_route, per_departure, per_rounding = (
            getattr(entries, name)[: len(row)] for name in WEIGHTS
        )
        left = self.greatest + tolerance - self.totals(frequency)
        left[self.is_signed & (not alone)] = np.inf
        left = left[row] - per_line * (frequency == 0)[line]
        if self._bands:
            left -= per_route * (np.bincount(self.route, frequency > 0) == 0)[self.route][line]
        if (whole := np.flatnonzero(per_rounding > 0)).size:
            each, weight = entries.rounded[line[whole]], per_rounding[whole]
            vehicles, more = each * frequency[line[whole]], left[whole] / weight
            more = np.where(np.isclose(per_departure[whole], weight * each), np.floor(more), more)
            left[whole] = weight * (more + np.ceil(vehicles - WHOLE) - vehicles + TOLERANCE / 2)
        room = np.where(left < 0, 0, np.inf)
        np.divide(left, per_departure, out=room, where=(per_departure > 0) & (left >= 0))
        return np.asarray(np.minimum.reduceat(room, entries.first[:-1]), float)

    @cached_property
    def lines_on(self) -> dict[int, list[int]]:
        """By connection: its arc or, unless lines are directed, its forward arc.

        Each band has the numbers after those of the band before.
        """
        shifts = (band * self._arc_count for band in self.budget_rows)
        lines_on = {shift + arc: list[int]() for shift in shifts for arc in self._arcs}
        for connection, line in self._passes[0].tolist():
            lines_on[connection].append(line)
        return lines_on

    @cached_property
    def passes(self) -> dict[tuple[int, int], int]:
        """By connection and line, where there are several."""
        keys, counts = self._passes
        several = zip(keys[counts > 1].tolist(), counts[counts > 1].tolist(), strict=True)
        return {(connection, line): count for (connection, line), count in several}

    @cached_property
    def _passes(self) -> tuple[Ints, Ints]:
        table, lines = self.lines, max(1, len(self.route))
        line = np.repeat(np.arange(len(self.route)), np.diff(table.first))
        arc = table.arc if self._directed else forward(table.arc)
        connection = arc + table.band[line] * self._arc_count * bool(self._bands)
        keys, counts = np.unique(
            (connection * lines + line)[arc < self._arc_count], return_counts=True
        )
        return np.column_stack(np.divmod(keys, lines)), counts

    def _matrix(self, weights: Floats) -> csr_array:
        cells = weights[: len(self._row)], self._row, self.entries.first
        return csr_array(cells, (len(self.route), len(self.rows)), copy=True)
