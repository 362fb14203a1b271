"""The user's own constraints and objective terms as rules and prices, where they are on lines.

The translator hands over their rows. A variable that an equation defines is replaced by what it is.
"""

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from itertools import groupby
from typing import Any

from scipy.sparse import csr_array

from lineplan_dsl.engines.embedded import translated
from lineplan_dsl.engines.matrix import Block, Name
from lineplan_dsl.engines.own_files import read_own_ampl
from lineplan_dsl.formulations.cheapest import formulate_cheapest
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.rules import Filter, Rule, Term
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.spec.options import SolveOptions

_MEASURE_OF = {
    "frequency": "departures",
    "active": "lines",
    "in_use": "lines",
    "vehicles": "vehicles",
}
_CONSTANT: Name = "", ()
_Sum = dict[Name, float]  # by variable of the lines, or `_CONSTANT`


class BeyondLines(InputError):
    """Sound AMPL, which no sums over lines can stand for."""


def with_own_rows(instance: Instance, options: SolveOptions, deadline: Deadline) -> Instance:
    """Raises what the translator makes of anything that a model without passengers lacks."""
    own, place = read_own_ampl(options), Place(str(options.constraints))
    block = translated(*formulate_cheapest(instance, options), options, deadline)
    rows, rules, goal = _Rows(block, instance, place, deadline), list(instance.rules), instance.goal
    for name, total, least, greatest in rows.of(own.declared("subject", "s.t.", "var")):
        text, constant = f"{name} in {place.file}", total.get(_CONSTANT, 0.0)
        found = Rule.between(text, rows.terms(total), least - constant, greatest - constant)
        rules += (
            replace(rule, offset=constant, shown=rows.terms(total))
            for rule in found
            if rule.terms or _never_holds(rule)
        )
    if own.terms:
        total = rows.sum_of({("own_term", ()): 1.0})
        sums = goal.sums or (Rule(goal.text, (), -math.inf),)
        sums = tuple(replace(each, terms=(*each.terms, *rows.terms(total))) for each in sums)
        goal = replace(goal, sums=sums, constant=goal.constant + total.get(_CONSTANT, 0.0))
    return replace(instance, rules=tuple(rules), goal=goal)


def _never_holds(rule: Rule) -> bool:
    return rule.least > 1e-9 or rule.greatest < -1e-9


class _Rows:
    def __init__(self, block: Block, instance: Instance, place: Place, deadline: Deadline) -> None:
        self._block, self._instance, self._place = block, instance, place
        cells = block.entry_values, (block.entry_rows, block.entry_columns)
        self._matrix = csr_array(cells, shape=(len(block.rows), len(block.columns)))
        self._known: dict[Name, _Sum] = {x: {x: 1.0} for x in block.columns if x[0] in _MEASURE_OF}
        whole = {
            name for name, is_whole in zip(block.columns, block.integer, strict=True) if is_whole
        }
        equations = [row for row, (low, high) in enumerate(block.row_bounds.T) if low == high]
        while equations and (before := len(self._known)):
            deadline.check()
            equations = [row for row in equations if not self._defines(row, whole)]
            if len(self._known) == before:
                break

    def of(self, entities: list[str]) -> Iterator[tuple[str, _Sum, float, float]]:
        """These constraints, and the bounds of these variables."""
        block = self._block
        for names, bounds in (block.rows, block.row_bounds), (block.columns, block.column_bounds):
            for number, name in enumerate(names):
                if name[0] in entities:
                    cells = self._row(number) if names is block.rows else {name: 1.0}
                    index = f"[{str(name[1]).strip('()')}]" * (name[1] != ())
                    least, greatest = bounds[:, number].tolist()
                    yield name[0] + index, self.sum_of(cells), least, greatest

    def sum_of(self, cells: _Sum) -> _Sum:
        total: _Sum = defaultdict(float)
        for name, weight in cells.items():
            if name not in self._known:
                cause = f"the variable `{name[0]}` is no sum over lines"
                raise BeyondLines.of(cause, self._place)
            for part, share in self._known[name].items():
                total[part] += weight * share
        return {name: weight for name, weight in total.items() if abs(weight) > 1e-12}

    def terms(self, total: _Sum) -> tuple[Term, ...]:
        pool, has_bands = self._instance.pool, bool(self._instance.bands)

        def group(name: Any) -> tuple[str, int]:
            return name[0], pool[name[1]].band if has_bands and name[0] != "in_use" else -1

        lines: list[Any] = [x for x in total if x != _CONSTANT]
        lines = [x for x in lines if x[0] != "vehicles" or pool[x[1]].whole_vehicles]
        terms = []
        for (variable, band), names in groupby(sorted(lines, key=group), group):
            counts = {(pool[x[1]].name, pool[x[1]].path): total[x] for x in names}
            own = Filter("line", tuple(counts), tuple(counts.values()))
            terms.append(Term(_MEASURE_OF[variable], (own,), 1.0, None if band < 0 else band))
        return tuple(terms)

    def _row(self, row: int) -> _Sum:
        span, columns = slice(*self._matrix.indptr[row : row + 2]), self._block.columns
        cells = zip(
            self._matrix.indices[span].tolist(), self._matrix.data[span].tolist(), strict=True
        )
        return {columns[column]: weight for column, weight in cells}

    def _defines(self, row: int, whole: set[Name]) -> bool:
        """Whether this equation has nothing more to tell."""
        cells = self._row(row)
        unknown = [name for name in cells if name not in self._known]
        if len(unknown) != 1 or unknown[0] in whole:
            return not unknown
        weight = cells.pop(unknown[0])
        rest = self.sum_of({name: -other / weight for name, other in cells.items()})
        constant = rest.get(_CONSTANT, 0.0) + self._block.row_bounds[0, row] / weight
        self._known[unknown[0]] = rest | {_CONSTANT: float(constant)}
        return True
