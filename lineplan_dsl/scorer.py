"""Judging many plans quickly, for a heuristic of one's own."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from lineplan_dsl.assignment.estimate import Estimator
from lineplan_dsl.frames import pool_frame
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.service import plain
from lineplan_dsl.results.store import plan_columns
from lineplan_dsl.runtime.diagnostics import InputError

AnyPlan = pd.DataFrame | Mapping[int, Any] | ArrayLike


class Scorer:
    """A plan is a DataFrame like `Solution.lines`, or frequencies by row of `Problem.pool`.

    Those may be an array, a Series or a dictionary; with bands, each row has one for every band.
    """

    def __init__(self, instance: Instance, read: Callable[[pd.DataFrame], Plan]) -> None:
        self._instance, self._read = instance, read
        self._bands = [Estimator(part) for part in instance.by_band]
        self._columns = list(plan_columns([band.name for band in instance.bands])[1:-2])
        pool = pool_frame(instance)
        keys = pd.Series(list(zip(pool["service"], pool["stops"], strict=True)))
        self._row_of = {key: row for row, key in keys[~keys.duplicated(keep=False)].items()}
        self.estimate({0: 1})  # which compiles or loads the kernels

    def estimate(self, plan: AnyPlan) -> float:
        """Its passenger minutes. Where seats bind this errs low; `Problem.evaluate` is exact."""
        whole, weights = self._plan(plan), self._instance.weights
        minutes = [each.estimate(whole.in_band(band)) for band, each in enumerate(self._bands)]
        return float(np.dot(weights, minutes))

    def violations(self, plan: AnyPlan) -> list[str]:
        """Of the budget, the frequency limits and the spec's rules on lines."""
        return violations(self._instance, self._plan(plan))

    def _plan(self, plan: AnyPlan) -> Plan:
        routes, pool = self._instance.routes, self._instance.pool
        frequency = np.zeros((routes, len(self._bands)))
        try:
            if isinstance(plan, pd.DataFrame):
                if (rows := self._rows(plan)) is None:
                    return self._read(plan)
                for band, column in enumerate(self._columns):
                    np.add.at(frequency[:, band], rows, plan[column].to_numpy(float))
            elif isinstance(plan, Mapping | pd.Series):
                for row, value in dict[Any, Any](plan.items()).items():
                    frequency[range(routes).index(row)] = value
            else:
                frequency[:] = np.asarray(plan, float).reshape(routes, -1)
            if not (np.isfinite(frequency) & (frequency >= 0)).all():
                raise ValueError("a frequency is negative or missing")
        except (TypeError, ValueError) as error:
            fix = f"give frequencies for rows of `pool`, which has {routes:,}, or a table of lines"
            raise InputError.of(f"this is no plan: {error}", fix=fix) from None
        flat = frequency.T.ravel()
        return Plan.of((pool[line], plain(float(flat[line]))) for line in np.flatnonzero(flat))

    def _rows(self, plan: pd.DataFrame) -> list[Any] | None:
        """Of the pool, if the table has only its lines and as it spells them."""
        if not {"service", "stops", *self._columns} <= {*plan.columns}:
            return None
        rows = list(map(self._row_of.get, zip(plan["service"], plan["stops"], strict=True)))
        return None if None in rows or not rows else rows
