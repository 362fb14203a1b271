"""The table of constraints, for the few routes of which a timetable may change the frequencies."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from lineplan_dsl.problem.connectivity import broken_cuts
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.runtime.arrays import Floats


class PlanRules:
    """Frequencies are by route and band."""

    def __init__(
        self, instance: Instance, lines: Sequence[Sequence[Line]], *, may_change: bool
    ) -> None:
        self._instance, self.may_change = instance, may_change
        self._lines = [line for route in lines for line in route]
        self._table = table = instance.constraints_over(self._lines)
        self._is_soft = np.array([row.limits_an_amount for row in table.rows], bool)
        # Against the largest of its measure, or a quiet band's limit would be a wall.
        soft = [table.rows[row] for row in np.flatnonzero(self._is_soft)]
        self._bands = [{term.band for term in row.terms} for row in soft]
        largest = {x.measure: x.greatest for x in sorted(soft, key=lambda x: x.greatest)}
        self._units = np.array([max(x.greatest, 0.3 * largest[x.measure]) for x in soft])
        todays = {
            line.any_band for line in (instance.start or instance.unfit_start or Plan()).lines
        }
        self._is_new = np.array(
            [bool(todays) and route[0].any_band not in todays for route in lines]
        )
        self._standing = lru_cache(256)(self._work_out)

    def plan(self, frequencies: Floats) -> Plan:
        levels = map(self._instance.levels.meant_by, frequencies.ravel().tolist())
        return Plan.of(sorted(zip(self._lines, levels, strict=True), key=lambda x: x[0].band))

    def _work_out(self, packed: bytes) -> tuple[bool, float, Floats]:
        table, soft = self._table, self._is_soft
        totals = table.totals(np.frombuffer(packed).copy())
        beyond = abs(totals - totals.clip(table.least, table.greatest))[~soft]
        goal = self._instance.goal
        price = totals[table.price_rows].max() if goal.sums and goal.per_minute else 0.0
        excess = 100 * (totals[soft] - TOLERANCE / 2 - table.greatest[soft]) / self._units
        return bool((beyond <= TOLERANCE / 2).all()), float(price), excess

    def allow(self, frequencies: Floats) -> bool:
        """By all but the ceilings on amounts, which have prices."""
        if not self._standing(frequencies.tobytes())[0]:
            return False
        return self._instance.must_connect is None or not broken_cuts(
            self._instance, self.plan(frequencies)
        )

    def price_and_excess(self, frequencies: Floats) -> tuple[float, Floats]:
        """In passenger minutes, and in per cent of each of those ceilings."""
        return self._standing(frequencies.tobytes())[1:]

    def bands_beyond(self, frequencies: Floats) -> set[int | None]:
        """Those in which one of these ceilings is passed."""
        excess = self.price_and_excess(frequencies)[1]
        return {band for at in np.flatnonzero(excess > 0) for band in self._bands[at]}

    def new_lines(self, frequencies: Floats) -> float:
        """What they must gain, in per cent."""
        count = np.count_nonzero(frequencies[self._is_new].any(axis=1))
        return 100 * self._instance.timetabling.min_gain * int(count)
