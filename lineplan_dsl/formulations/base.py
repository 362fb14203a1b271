"""The data of `base.mod.j2`: lines, connection limits, budget and rules."""

from collections.abc import Mapping
from typing import cast

import numpy as np

from lineplan_dsl.engines.data import Member, ModelData
from lineplan_dsl.engines.interface import Values
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.arrays import Floats

_WEIGHTS = "rule_line_weight", "rule_frequency_weight"


def base_data(instance: Instance) -> ModelData:
    """`LINES` are all pool indices; `CONNECTIONS` are the keys of `Constraints.lines_on`."""
    pool, caps, network = instance.pool, instance.frequency_caps.tolist(), instance.network
    table = instance.constraints
    lines_on, limits, passes = table.lines_on, table.limits, table.passes
    data = ModelData(scalars={"budget": instance.spendable})
    data.sets["LINES"] = list(range(len(pool)))
    data.sets["CONNECTIONS"] = list(lines_on)
    data.indexed_sets["LINES_ON"] = dict(lines_on.items())
    data.parameters = {
        "capacity": {i: line.capacity for i, line in enumerate(pool)},
        "variable_cost": {i: line.variable_cost for i, line in enumerate(pool)},
        "fixed_cost": {i: line.fixed_cost for i, line in enumerate(pool)},
        "frequency_cap": dict(enumerate(caps)),
        "greatest_frequency": dict(enumerate(caps)),
        "greatest_total": {
            arc: limits.get(arc, sum(caps[i] * passes.get((arc, i), 1) for i in lines))
            for arc, lines in lines_on.items()
        },
    }
    if passes:
        data.parameters["passes"] = dict(passes.items())
    data.labels["LINES"] = {i: line_label(network, line) for i, line in enumerate(pool)}
    data.labels["CONNECTIONS"] = {
        arc: arc_label(network, arc, directed=instance.directed) for arc in lines_on
    }
    if instance.rules:
        _add_rules(data, instance)
    if instance.allowed_frequencies is not None:
        data.sets["ALLOWED_FREQUENCIES"] = list(instance.allowed_frequencies)
    return data


def plan_values(instance: Instance, plan: Plan) -> Values:
    """A plan of pool lines as the base model's integer variables, less any useless frequency."""
    frequencies = pool_frequencies(instance, plan)
    values: dict[str, dict[Member, float]] = {
        "frequency": dict(frequencies.items()),
        "active": dict.fromkeys(frequencies, 1.0),
    }
    if instance.allowed_frequencies is not None:
        values["runs_at"] = dict.fromkeys(frequencies.items(), 1.0)
    return values


def pool_frequencies(instance: Instance, plan: Plan) -> dict[int, int]:
    """By pool index, held to the frequency caps."""
    frequencies, caps = instance.by_pool_index(plan), instance.frequency_caps.tolist()
    return {i: min(frequency, caps[i]) for i, frequency in frequencies.items() if caps[i]}


def whole_keys(values: Mapping[Member, float]) -> Mapping[int, float]:
    """The values or duals of an entity with a single index, typed as such."""
    return cast(Mapping[int, float], values)


def dense(values: Mapping[Member, float], size: int) -> Floats:
    """The same, as an array."""
    array = np.zeros(size)
    array[np.array(list(values), np.int64)] = list(values.values())
    return array


def line_label(network: Network, line: Line) -> str:
    stops = network.path_text(line.stops, line.directed)
    return stops if line.name is None else f"{line.name}: {stops}"


def arc_label(network: Network, arc: int, *, directed: bool = True) -> str:
    ends = network.path_text((network.tail(arc), network.head(arc)), directed)
    return f"{ends} ({network.connection(arc).service})"


def _add_rules(data: ModelData, instance: Instance) -> None:
    table, rules = instance.constraints, dict(enumerate(instance.rules))
    rows = slice(table.rule_rows.start, None)
    # MathProg has no infinite data, so a missing floor or ceiling is one that cannot bind.
    caps = instance.frequency_caps
    reachable = (caps > 0) @ abs(table.per_line) + caps @ abs(table.per_departure)
    greatest = np.where(np.isinf(table.greatest), reachable, table.greatest)
    least = np.where(np.isinf(table.least), -reachable, table.least)
    data.sets["RULES"] = list(rules)
    data.indexed_sets["LINES_UNDER"] = dict(enumerate(table.lines_in[rows]))
    data.labels["RULES"] = {r: rule.text for r, rule in rules.items()}
    data.parameters |= {
        "rule_least": dict(enumerate(least[rows].tolist())),
        "rule_greatest": dict(enumerate(greatest[rows].tolist())),
        "counts_lines": {r: int(rule.measure == "number of lines") for r, rule in rules.items()},
    }
    # Only weights other than the model's defaults: a user's older copy of it declares none.
    for r, lines in enumerate(table.lines_in[rows]):
        counts = data.parameters["counts_lines"][r]
        for line in lines:
            if (weights := rules[r].weights(instance.pool[line])) != (counts, 1 - counts):
                for name, weight in zip(_WEIGHTS, weights, strict=True):
                    cast(dict[Member, float], data.parameters.setdefault(name, {}))[r, line] = (
                        weight
                    )
