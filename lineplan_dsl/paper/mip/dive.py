"""First plans from the LP relaxation, which open solvers are slow to find by themselves.

Branch-and-price has the paper's dive, which solves an LP for each line and may step back. The LPs
here hold every route and are too slow for that, so this one commits to several lines at a time.
"""

import random
from collections.abc import Mapping
from contextlib import suppress

import numpy as np

from lineplan_dsl.formulations.base import pool_frequencies
from lineplan_dsl.paper.mip.master import Master
from lineplan_dsl.problem.constraints import BUDGET, TOLERANCE
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.service import WHOLE
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime

# Between two LPs a dive spends at least this share of the budget that is left.
_FIRST_STRIDE = 0.12
_LATER_STRIDE = 0.25
# The least and the greatest share of the best plan's lines that a later dive chooses anew.
_DROPPED = (0.15, 0.45)


def dive(master: Master, deadline: Deadline) -> Plan | None:
    """Commit to the lines that the solved LP wants most and solve again, until it wants no more.

    If time runs out, the last LP is rounded. None if the plan falls short of a rule.
    """
    draft = _Draft(master.job.instance)
    frequencies = master.frequencies()
    with suppress(OutOfTime):
        while draft.grow(frequencies, _FIRST_STRIDE):
            master.restrict(draft.frequencies, draft.ceilings())
            if master.relax(deadline) is None:
                break
            frequencies = master.frequencies()
    draft.grow(frequencies, 1.0)
    return draft.plan()


def dive_again(master: Master, deadline: Deadline) -> None:
    """Drop some lines of the best plan and dive from the rest, for as long as that pays.

    A dive's last choices are poor, since little budget is left to make them with.
    """
    rng = random.Random(master.job.options.seed)
    failures = 0
    while master.plan and failures < 2 * len(master.plan) and not deadline.expired:
        draft = _part_of(master.job.instance, master.plan, rng)
        before = master.estimate
        while True:
            master.restrict(draft.frequencies, draft.ceilings())
            objective = master.relax(deadline)
            if objective is None or objective >= (1 - WHOLE) * before:
                break
            if not draft.grow(master.frequencies(), _LATER_STRIDE):
                if (plan := draft.plan()) is not None:
                    master.appraise(plan, deadline)
                break
        failures = 0 if master.estimate < before else failures + 1


def _part_of(instance: Instance, plan: Plan, rng: random.Random) -> "_Draft":
    """The plan without some lines, most of them near one another."""
    frequencies = pool_frequencies(instance, plan)
    near = set(rng.choice(plan.lines).stops)
    order = sorted(
        frequencies, key=lambda i: rng.random() + 0.5 * near.isdisjoint(instance.pool[i].stops)
    )
    draft = _Draft(instance)
    for index in order[1 + int(rng.uniform(*_DROPPED) * len(order)) :]:
        draft.raise_or_close(index, frequencies[index])
    return draft


class _Draft:
    """A plan that only grows, and stays within the budget and every upper limit."""

    def __init__(self, instance: Instance) -> None:
        self.frequencies: dict[int, int] = {}
        self._instance = instance
        self._left = instance.constraints.greatest + TOLERANCE / 2  # by row
        self._left[instance.constraints.is_signed] = np.inf  # later lines may make room there
        self._closed: set[int] = set()

    def grow(self, wanted: Mapping[int, float], stride: float) -> bool:
        """Raise lines towards `wanted` until `stride` of the spare budget is spent.

        False if no line is wanted beyond what it has.
        """
        floor = (1 - stride) * self._left[BUDGET]
        has_grown = False
        while line := self._most_wanted(wanted):
            has_grown = True
            self.raise_or_close(*line)
            if self._left[BUDGET] < floor:
                break
        return has_grown

    def ceilings(self) -> list[int]:
        """The greatest frequency that each pool line may still get."""
        return [
            cap if self._next_step(index) else self.frequencies.get(index, 0)
            for index, cap in enumerate(self._instance.frequency_caps.tolist())
        ]

    def plan(self) -> Plan | None:
        plan = Plan.from_pool(self._instance.pool, self.frequencies.items())
        return None if violations(self._instance, plan) else plan

    def _most_wanted(self, wanted: Mapping[int, float]) -> tuple[int, int] | None:
        """The line that lacks most, and its next frequency."""
        lacks = {
            index: lack
            for index, frequency in wanted.items()
            if (lack := frequency - self.frequencies.get(index, 0)) > WHOLE
            and self._next_step(index)
        }
        if not lacks:
            return None
        index = max(lacks, key=lacks.__getitem__)
        return index, self._next_step(index)

    def _next_step(self, index: int) -> int:
        """The line's next frequency up, or 0 if it cannot have it."""
        line, current = self._instance.pool[index], self.frequencies.get(index, 0)
        steps = self._instance.allowed_frequencies or (current + 1,)
        step = next((frequency for frequency in steps if frequency > current), 0)
        is_possible = (
            index not in self._closed
            and step <= self._instance.frequency_caps[index]
            and line.cost(step) - line.cost(current) <= self._left[BUDGET]
        )
        return int(step) if is_possible else 0

    def raise_or_close(self, index: int, step: float) -> None:
        """Give a line a higher frequency or, if a limit forbids it, never try it again."""
        table, current = self._instance.constraints.entries, self.frequencies.get(index, 0)
        entries, left = slice(table.first[index], table.end[index]), self._left.copy()
        added = table.per_line[entries] * (not current)
        np.subtract.at(
            left, table.row[entries], added + table.per_departure[entries] * (step - current)
        )
        if (left < 0).any():
            self._closed.add(index)
        else:
            self.frequencies[index], self._left = int(step), left
