"""Whether a plan may run."""

from collections.abc import Iterable

import numpy as np

from lineplan_dsl.problem.connectivity import broken_cuts
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.rules import Rule
from lineplan_dsl.problem.standing import journey_standings, standings
from lineplan_dsl.runtime.arrays import Floats


def violations(instance: Instance, plan: Plan) -> list[str]:
    """Every way in which the plan breaks the budget, a frequency limit or a rule."""
    network, table = instance.network, instance.constraints_over(plan.lines)
    totals = table.totals(np.array(plan.frequencies, float))
    limits, rules = [], []
    broken = np.flatnonzero(abs(totals - totals.clip(table.least, table.greatest)) > TOLERANCE)
    for row in broken[broken < table.rule_rows.start]:
        rule, total = table.rows[row], f"{totals[row]:.10g}{instance.in_band(table.rows[row].band)}"
        if row in table.budget_rows:
            limits.append(f"the plan costs {total}, and the budget is {rule.greatest:.10g}")
        else:
            arc = list(table.limits)[(row - len(table.budget_rows)) % len(table.limits)]
            ends = network.path_text((network.tail(arc), network.head(arc)), instance.directed)
            limits.append(
                f"connection {ends} has frequency {total}, and its limit is {rule.greatest}"
            )
    if (broken >= table.rule_rows.start).any():
        for rule, value, limit, _, slack, _ in standings(instance, plan):
            assert isinstance(rule, Rule)
            is_excused = rule.text == "budget" or (
                rule.wants_any_service and 0 < value < rule.least
            )
            if slack < -TOLERANCE and not is_excused:
                found = f"the plan's {rule.noun} is {value:.10g}"
                found = (
                    found
                    if rule.noun
                    else f"the plan has {value:.10g} against {round(limit, 9):.10g}"
                )
                rules.append(
                    f"the rule `{rule.label}` is broken{instance.in_band(rule.band)}: {found}"
                )
    allowed = instance.levels.allowed
    levels = [_off_level(instance, *each) for each in plan if allowed and each[1] not in allowed]
    cuts = [
        f"the rule `{cut.text}` is broken{instance.in_band(cut.band)}: no line leads on"
        for cut in broken_cuts(instance, plan)
    ]
    return limits + levels + rules + cuts


def _off_level(instance: Instance, line: Line, frequency: float) -> str:
    name = line.name or instance.network.path_text(line.stops, line.directed)
    when, allowed, period = instance.in_band(line.band), instance.levels.allowed, instance.period
    if instance.levels.are_whole and frequency % 1 == 0:
        only = ", ".join(map(str, allowed))
        return f"line {name} has frequency {frequency}{when}, and the rules allow only {only}"
    only = ", ".join(f"{period / each:.4g}" for each in reversed(allowed))
    return (
        f"line {name} runs every {period / frequency:.4g} min{when}, "
        f"and the rules allow only every {only} min"
    )


def journeys_too_long(instance: Instance, by_pair: Floats) -> list[str]:
    """The rules that only a score can check, from the mean minutes of each OD pair."""
    found = zip(instance.journey_limits, journey_standings(instance, by_pair), strict=True)
    return [
        f"the rule `{limit.label}` is broken: the {'mean journey' if limit.is_mean else 'total'} "
        f"is {each.value:.8g} min, and its limit {limit.most:.8g} min"
        for limit, each in found
        if each.slack < 0
    ]


def at_most_some(reasons: Iterable[str]) -> str:
    listed = list(reasons)
    return "; ".join(listed[:3]) + f"; and {len(listed) - 3:,} more" * (len(listed) > 3)
