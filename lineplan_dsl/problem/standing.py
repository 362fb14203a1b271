"""How a plan stands against each limit and rule, in the user's terms."""

from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from lineplan_dsl.problem.constraints import TOLERANCE, Constraints
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.objective import JourneyLimit
from lineplan_dsl.problem.rules import Rule
from lineplan_dsl.problem.service import WHOLE
from lineplan_dsl.runtime.arrays import Flags, Floats

_CLOSE = 0.005  # a journey this near its limit, as a share, is held back by it


class Standing(NamedTuple):
    rule: Rule | JourneyLimit
    value: float
    limit: float  # the nearer one
    relation: str
    slack: float  # below 0 if it is broken
    binds: bool  # it is met exactly, or keeps a line from its next level, up or down


def standings(instance: Instance, plan: Plan) -> Iterator[Standing]:
    """Of the budgets and the rules over lines."""
    table = instance.constraints_over(plan.lines)
    frequency, rows = np.array(plan.frequencies, float), [*table.budget_rows, *table.rule_rows]
    totals, rules = table.totals(frequency), [table.rows[row] for row in rows]
    shown = instance.totals([replace(x, terms=x.shown or x.terms) for x in rules], plan)
    blocks = _blocks_a_step(instance, table, frequency, totals)
    for row, rule, value in zip(
        rows, rules, (shown + [x.offset for x in rules]).tolist(), strict=True
    ):
        has_floor = rule.least > 0 or rule.least == rule.greatest
        above, below = (
            totals[row] - (rule.least if has_floor else -np.inf),
            rule.greatest - totals[row],
        )
        if (slack := float(min(above, below))) < np.inf:
            is_ceiling = (below <= above) != rule.is_negated
            relation = "==" if rule.least == rule.greatest > 0 else "<=" if is_ceiling else ">="
            limit = value + (slack if is_ceiling else -slack)
            yield Standing(
                rule, value, limit, relation, slack, slack <= TOLERANCE or bool(blocks[row])
            )


def journey_standings(instance: Instance, by_pair: Floats) -> Iterator[Standing]:
    """From the minutes of each OD pair's mean journey."""
    values = journey_values(instance, by_pair).tolist() if instance.journey_limits else []
    for limit, value in zip(instance.journey_limits, values, strict=True):
        slack = limit.most + WHOLE * abs(limit.most) - value
        yield Standing(limit, value, limit.most, "<=", slack, slack <= _CLOSE * limit.most)


def journey_values(instance: Instance, by_pair: Floats) -> Floats:
    """By limit."""
    demand, stations = instance.demand, len(instance.network.stations)
    origin = instance.network.counts_at[demand.origin]
    minutes = np.bincount(origin, demand.passengers * by_pair, stations)
    return np.asarray(
        np.append(minutes, minutes.sum())[instance.limited_origins] / instance.limit_units
    )


def _blocks_a_step(
    instance: Instance, table: Constraints, frequency: Floats, totals: Floats
) -> Flags:
    levels, blocks = instance.levels, np.zeros(len(totals), bool)
    for step in levels.next_above(frequency), levels.round_down(frequency - 2 * WHOLE):
        for line in np.flatnonzero(np.isfinite(step)):
            after = table.totals(np.where(np.arange(len(step)) == line, step, frequency))
            blocks |= abs(after - after.clip(table.least, table.greatest)) > TOLERANCE
    return blocks
