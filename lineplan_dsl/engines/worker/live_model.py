"""A HiGHS model that translated blocks are merged into. It stays an LP, and keeps its basis."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import highspy
import numpy as np

from lineplan_dsl.engines.data import Member
from lineplan_dsl.engines.matrix import Block, Indices, Name
from lineplan_dsl.engines.messages import Doomed, Refusal, Role
from lineplan_dsl.engines.worker.axis import Axis
from lineplan_dsl.runtime.arrays import Flags, Floats


def quiet_highs() -> Any:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    return highs


@dataclass(frozen=True)
class _Entries:
    rows: Indices
    columns: Indices
    values: Floats

    def where(self, chosen: Flags) -> "_Entries":
        return _Entries(self.rows[chosen], self.columns[chosen], self.values[chosen])


class LiveModel:
    def __init__(self, block: Block) -> None:
        self.highs = quiet_highs()
        self.rows, self.columns = Axis(), Axis()
        self.integer: Flags = np.zeros(0, bool)
        self.costs: Floats = np.zeros(0)
        self.offset = 0.0
        self.maximize = block.maximize
        self._objective = block.objective
        if block.maximize:
            self.highs.changeObjectiveSense(highspy.ObjSense.kMaximize)
        self.merge(block, {entity: (entity, Role.WHOLE) for entity, _ in block.rows})

    def merge(self, block: Block, roles: Mapping[str, tuple[str, Role]]) -> dict[str, list[Member]]:
        """Take a block in, and give the rows that gained more than new columns: they are stale."""
        names = [(roles[entity][0], key) for entity, key in block.rows]
        kinds = np.array([roles[entity][1] for entity, _ in block.rows], object)
        objective_name = self._objective and self._objective.partition("[")[0]
        objective = np.array([entity == objective_name for entity, _ in names], bool)
        rows = self.rows.find(names)
        whole, terms, known = kinds == Role.WHOLE, kinds == Role.TERMS, rows >= 0
        old_columns = len(self.columns)
        columns = self._name_columns(block, (kinds == Role.PROBE).any())
        entries = _Entries(block.entry_rows, columns[block.entry_columns], block.entry_values)

        def of(chosen_rows: Flags) -> _Entries:
            return entries.where(chosen_rows[entries.rows])

        gains = of(terms & known)
        fresh = gains.columns >= old_columns
        self._add_columns(block, columns >= old_columns, gains.where(fresh), rows)
        if objective.any():
            self._change_costs(of(objective), block.offset, replace=(objective & whole).any())
        self._rewrite_rows(of(whole & known), rows, np.flatnonzero(whole & known).tolist())
        self._change_limits(block, rows, known & (whole | (kinds == Role.LIMITS)))
        added = whole & ~known & ~objective
        self._add_rows(block, names, added, of(added))

        stale = terms & known & (np.nan_to_num(block.row_bounds, posinf=0, neginf=0) != 0).any(0)
        stale[gains.rows[~fresh]] = True
        grouped: dict[str, list[Member]] = {}
        for row in np.flatnonzero(stale).tolist():
            grouped.setdefault(names[row][0], []).append(names[row][1])
        return grouped

    def delete(self, doomed_rows: Doomed, doomed_columns: Doomed) -> None:
        if len(rows := self.rows.delete(doomed_rows)):
            _check(self.highs.deleteRows(len(rows), rows))
        if len(columns := self.columns.delete(doomed_columns)):
            _check(self.highs.deleteCols(len(columns), columns))
            self.integer = np.delete(self.integer, columns)
            self.costs = np.delete(self.costs, columns)

    def inherit_basis(self, earlier: "LiveModel") -> None:
        old = earlier.highs.getBasis()
        if not old.valid:
            return
        status = highspy.HighsBasisStatus
        of_column = [*old.col_status, status.kNonbasic]  # the last is for what was not found
        of_row = [*old.row_status, status.kBasic]
        basis = highspy.HighsBasis()
        basis.col_status = [of_column[at] for at in earlier.columns.find(self.columns.names)]
        basis.row_status = [of_row[at] for at in earlier.rows.find(self.rows.names)]
        basis.alien = True
        self.highs.setBasis(basis)

    def _name_columns(self, block: Block, rebound: bool) -> Indices:
        """Where each column of the block is, or will be, in the live model."""
        columns = self.columns.find(block.columns)
        old = columns >= 0
        if rebound and old.any():
            order = np.flatnonzero(old)[np.argsort(columns[old])]
            lower, upper = block.column_bounds[:, order].copy()
            _check(self.highs.changeColsBounds(len(order), columns[order], lower, upper))
        new = np.flatnonzero(~old)
        columns[new] = self.columns.extend([block.columns[at] for at in new.tolist()])
        return columns

    def _add_columns(self, block: Block, new: Flags, entries: _Entries, rows: Indices) -> None:
        if not (count := int(new.sum())):
            return
        first, height = len(self.costs), max(1, len(self.rows))
        # Two growing sums of one row may both hold a column.
        cells = (entries.columns.astype(np.int64) - first) * height + rows[entries.rows]
        cells, which = np.unique(cells, return_inverse=True)
        values = np.bincount(which, entries.values, len(cells))
        starts = np.searchsorted(cells // height, np.arange(count)).astype(np.int32)
        lower, upper = block.column_bounds[:, new].copy()
        indices = (cells % height).astype(np.int32)
        costs = np.zeros(count)
        _check(self.highs.addCols(count, costs, lower, upper, len(cells), starts, indices, values))
        self.costs = np.concatenate([self.costs, costs])
        self.integer = np.concatenate([self.integer, block.integer[new]])

    def _add_rows(self, block: Block, names: list[Name], new: Flags, entries: _Entries) -> None:
        if not len(added := np.flatnonzero(new)):
            return
        starts = np.searchsorted(entries.rows, added).astype(np.int32)
        lower, upper = block.row_bounds[:, new].copy()
        matrix = len(entries.values), starts, entries.columns, entries.values
        _check(self.highs.addRows(len(added), lower, upper, *matrix))
        self.rows.extend([names[row] for row in added.tolist()])

    def _change_costs(self, entries: _Entries, offset: float, *, replace: bool) -> None:
        costs = np.zeros_like(self.costs) if replace else self.costs.copy()
        np.add.at(costs, entries.columns, entries.values)
        if len(changed := np.flatnonzero(costs != self.costs).astype(np.int32)):
            _check(self.highs.changeColsCost(len(changed), changed, costs[changed]))
        self.costs = costs
        self.offset = offset + (0.0 if replace else self.offset)
        self.highs.changeObjectiveOffset(self.offset)

    def _change_limits(self, block: Block, rows: Indices, chosen: Flags) -> None:
        limits = block.row_bounds[:, chosen].tolist()
        for row, lower, upper in zip(rows[chosen].tolist(), *limits, strict=True):
            _check(self.highs.changeRowBounds(row, lower, upper))

    def _rewrite_rows(self, entries: _Entries, rows: Indices, chosen: list[int]) -> None:
        """Change coefficients in place, since deleting a row would cost the basis."""
        if not chosen:
            return
        live = np.sort(rows[chosen])
        _, starts, columns, values = self.highs.getRowsEntries(len(live), live)
        size = self.highs.getRows(len(live), live)[-1]
        old_rows = np.repeat(live, np.diff([*starts, size]))
        old = _by_cell(_Entries(old_rows, columns[:size], values[:size]))
        new = _by_cell(_Entries(rows[entries.rows], entries.columns, entries.values))
        for cell in sorted(old.keys() | new.keys()):
            if old.get(cell) != new.get(cell):
                _check(self.highs.changeCoeff(*cell, new.get(cell, 0.0)))


def _by_cell(entries: _Entries) -> dict[tuple[int, int], float]:
    cells = zip(entries.rows.tolist(), entries.columns.tolist(), strict=True)
    return dict(zip(cells, entries.values.tolist(), strict=True))


def _check(status: Any) -> None:
    if status == highspy.HighsStatus.kError:
        raise Refusal(
            "the model holds a number too large for the solver",
            fix="keep capacities, costs, demands and penalties below 1e15",
        )
