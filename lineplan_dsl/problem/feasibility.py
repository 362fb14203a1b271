"""Whether a plan may run."""

import numpy as np

from lineplan_dsl.problem.connectivity import broken_cuts
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan


def violations(instance: Instance, plan: Plan) -> list[str]:
    """Every way in which the plan breaks the budget, a frequency limit or a rule."""
    network, table = instance.network, instance.constraints_over(plan.lines)
    totals = table.totals(np.array(plan.frequencies, float))
    limits, rules = [], []
    for row in np.flatnonzero(abs(totals - totals.clip(table.least, table.greatest)) > TOLERANCE):
        rule, total = table.rows[row], f"{totals[row] + len(table.rows[row].unchanged):.10g}"
        when = instance.in_band(rule.band)
        if row in table.budget_rows:
            limits.append(f"the plan costs {total}{when}, and the budget is {rule.greatest:.10g}")
        elif row < table.rule_rows.start:
            (arc,) = rule.arcs
            ends = network.path_text((network.tail(arc), network.head(arc)), instance.directed)
            limits.append(
                f"connection {ends} has frequency {total}{when}, and its limit is {rule.greatest}"
            )
        elif not (rule.wants_any_service and 0 < totals[row] < rule.least):
            rules.append(
                f"the rule `{rule.text}` is broken{when}: the plan's {rule.measure} is {total}"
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


def journeys_too_long(instance: Instance, passenger_minutes: float) -> list[str]:
    """The one rule that only a score can check."""
    if instance.objective.allows(passenger_minutes):
        return []
    rule = f"max_mean_journey = {instance.max_mean_journey:.10g} min"
    mean = passenger_minutes / instance.demand.passengers.sum()
    return [f"the rule `{rule}` is broken: the mean journey is {mean:.8g} min"]
