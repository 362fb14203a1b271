"""A first plan from the LP relaxation, which open solvers are slow to find by themselves."""

from collections import Counter
from collections.abc import Mapping

from lineplan_dsl.instance.lines import Plan
from lineplan_dsl.instance.problem import BUDGET_TOLERANCE, Instance
from lineplan_dsl.methods.mip.master import Master
from lineplan_dsl.runtime.deadline import Deadline

# Between two LPs the dive spends at least this share of the budget that is left.
_STRIDE = 0.12
_WHOLE = 1e-6


def dive(master: Master, deadline: Deadline) -> Plan | None:
    """Commit to the lines that the solved LP wants most and solve again, until it wants no more.

    If time runs out, the last LP is rounded. None if the plan falls short of a rule.
    """
    draft = _Draft(master.job.instance)
    frequencies = master.frequencies()
    while draft.grow(frequencies, _STRIDE):
        master.restrict(draft.frequencies, draft.ceilings())
        if master.relax(deadline) is None:
            break
        frequencies = master.frequencies()
    draft.grow(frequencies, 1.0)
    return draft.plan()


class _Draft:
    """A plan that only grows, and stays within the budget and every upper limit."""

    def __init__(self, instance: Instance) -> None:
        self.frequencies: dict[int, int] = {}
        self._instance = instance
        self._spare = instance.budget + BUDGET_TOLERANCE / 2
        self._on_arc: Counter[int] = Counter()
        self._under_rule = [0] * len(instance.rules)
        self._closed: set[int] = set()

    def grow(self, wanted: Mapping[int, float], stride: float) -> bool:
        """Raise lines towards `wanted` until `stride` of the spare budget is spent.

        False if no line is wanted beyond what it has.
        """
        floor = (1 - stride) * self._spare
        has_moved = False
        while line := self._most_wanted(wanted):
            has_moved = True
            self._raise_or_close(*line)
            if self._spare < floor:
                break
        return has_moved

    def ceilings(self) -> list[int]:
        """The greatest frequency that each pool line may still get."""
        return [
            cap if self._next_step(index) else self.frequencies.get(index, 0)
            for index, cap in enumerate(self._instance.frequency_caps)
        ]

    def plan(self) -> Plan | None:
        plan = Plan.from_pool(self._instance.pool, self.frequencies.items())
        return plan if all(r.total(plan) >= r.least for r in self._instance.rules) else None

    def _most_wanted(self, wanted: Mapping[int, float]) -> tuple[int, int] | None:
        """The line that lacks most, and its next frequency."""
        lacks = {
            index: lack
            for index, frequency in wanted.items()
            if (lack := frequency - self.frequencies.get(index, 0)) > _WHOLE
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
            and line.cost(step) - line.cost(current) <= self._spare
        )
        return step if is_possible else 0

    def _raise_or_close(self, index: int, step: int) -> None:
        instance = self._instance
        line, current = instance.pool[index], self.frequencies.get(index, 0)
        on_arc = self._on_arc + Counter({arc: step - current for run in line.runs for arc in run})
        limits = {arc: instance.network.connections[arc // 2].max_frequency for arc in line.arcs}
        under_rule = [
            total + rule.covers(line) * (not current if rule.counts_lines else step - current)
            for total, rule in zip(self._under_rule, instance.rules, strict=True)
        ]
        if any(limit is not None and on_arc[arc] > limit for arc, limit in limits.items()) or any(
            total > rule.greatest for total, rule in zip(under_rule, instance.rules, strict=True)
        ):
            self._closed.add(index)
            return
        self.frequencies[index] = step
        self._spare -= line.cost(step) - line.cost(current)
        self._on_arc, self._under_rule = on_arc, under_rule
