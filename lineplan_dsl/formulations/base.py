"""The data of `base.mod.j2`: lines, connection limits, budget and rules."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

import numpy as np

from lineplan_dsl.engines.data import Member, ModelData
from lineplan_dsl.engines.interface import Values
from lineplan_dsl.formulations.names import Names
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Line, Plan
from lineplan_dsl.problem.network import Network
from lineplan_dsl.problem.rules import Rule
from lineplan_dsl.problem.service import whole_vehicles
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.spec.options import SolveOptions


def base_data(instance: Instance, options: SolveOptions) -> ModelData:
    """`LINES` are all pool indices; `CONNECTIONS` are the keys of `Constraints.lines_on`.

    What an instance does not use has no data, since a user's older copy of a model lacks it.
    """
    pool, caps, network = instance.pool, instance.frequency_caps.tolist(), instance.network
    table, arcs = instance.constraints, instance.network.arc_count
    lines_on, passes, names = table.lines_on, table.passes, Names(instance, options)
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
        "greatest_total": dict(greatest_totals(instance).items()),
    }
    if passes:
        data.parameters["passes"] = dict(passes.items())
    data.labels["LINES"] = {
        i: line_label(network, line) + instance.in_band(line.band) for i, line in enumerate(pool)
    }
    data.labels["CONNECTIONS"] = {
        key: arc_label(network, key % arcs, directed=instance.directed)
        + instance.in_band(key // arcs)
        for key in lines_on
    }
    if names.sums:
        _add_sums(data, instance, names.sums)
    names.add_to(data)
    if instance.allowed_frequencies is not None:
        levels = level_members(instance)
        data.sets["ALLOWED_FREQUENCIES"] = list(levels.values())
        if not instance.levels.are_whole:
            data.parameters["level_frequency"] = {level: f for f, level in levels.items()}
    if instance.has_whole_vehicles:
        data.parameters["is_rounded"] = {i: int(x.whole_vehicles) for i, x in enumerate(pool)}
    if instance.bands:
        _add_bands(data, instance)
    return data


def greatest_totals(instance: Instance) -> dict[int, float]:
    """By connection: its limit, or else all that its lines can run."""
    table, caps = instance.constraints, instance.frequency_caps.tolist()
    return {
        key: table.limits.get(
            key % instance.network.arc_count,
            sum(caps[line] * table.passes.get((key, line), 1) for line in lines),
        )
        for key, lines in table.lines_on.items()
    }


def level_members(instance: Instance) -> dict[float, int]:
    """By allowed frequency. Members are integers, so where some are fractions all go by rank."""
    levels = instance.levels
    return {f: int(f) if levels.are_whole else rank for rank, f in enumerate(levels.allowed, 1)}


def plan_values(instance: Instance, plan: Plan) -> Values:
    """A plan of pool lines as the base model's integer variables, less any useless frequency."""
    frequencies, pool = pool_frequencies(instance, plan), instance.pool
    values: dict[str, dict[Member, float]] = {
        "frequency": dict(frequencies.items()),
        "active": dict.fromkeys(frequencies, 1.0),
    }
    if levels := level_members(instance):
        values["runs_at"] = {(line, levels[f]): 1.0 for line, f in frequencies.items()}
    if instance.has_whole_vehicles:
        needed = {line: pool[line].variable_cost * f for line, f in frequencies.items()}
        values["vehicles"] = {
            x: whole_vehicles(n) * pool[x].whole_vehicles for x, n in needed.items()
        }
    if instance.bands:
        values["in_use"] = {int(instance.constraints.route[line]): 1.0 for line in frequencies}
    return values


def frequencies_in(instance: Instance, integers: Values) -> Mapping[int, float]:
    """The reverse. Frequencies that may be fractions are no integer variables."""
    if instance.levels.are_whole:
        return whole_keys(integers.get("frequency", {}))
    chosen = cast(Mapping[tuple[int, int], float], integers.get("runs_at", {}))
    return {
        line: instance.levels.allowed[rank - 1] for (line, rank), x in chosen.items() if x > 0.5
    }


def pool_frequencies(instance: Instance, plan: Plan) -> dict[int, float]:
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
    services = ", ".join(dict.fromkeys(network.connection(arc).service for arc in line.arcs))
    label = stops if line.name is None else f"{line.name}: {stops}"
    return f"{label if len(label) < 150 else label[:70] + ' ... ' + label[-70:]} ({services})"


def arc_label(network: Network, arc: int, *, directed: bool = True) -> str:
    ends = network.path_text((network.tail(arc), network.head(arc)), directed)
    return f"{ends} ({network.connection(arc).service})"


def _add_bands(data: ModelData, instance: Instance) -> None:
    table = instance.constraints
    lines_in: dict[Member, list[int]] = {band.number: [] for band in instance.bands}
    lines_along: dict[Member, list[int]] = defaultdict(list)
    for index, (line, route) in enumerate(zip(instance.pool, table.route.tolist(), strict=True)):
        lines_in[line.band].append(index)
        lines_along[route].append(index)
    data.sets |= {"BANDS": list(lines_in), "LINE_ROUTES": list(lines_along)}
    data.indexed_sets |= {"LINES_IN": lines_in, "LINES_ALONG": dict(lines_along)}
    data.parameters["route_of"] = dict(enumerate(table.route.tolist()))
    data.parameters["weight"] = dict(enumerate(instance.weights))
    data.labels["BANDS"] = {band.number: band.name for band in instance.bands}


def _add_sums(data: ModelData, instance: Instance, sums: Sequence[Rule]) -> None:
    table, rules = instance.constraints, dict(enumerate(sums))
    if len(sums) > len(instance.rules):
        table = replace(instance, rules=tuple(sums), free=None).constraints
    rows = slice(table.rule_rows.start, table.rule_rows.stop)
    # MathProg has no infinite data, so a missing floor or ceiling is one that cannot bind.
    caps, by_running = (
        instance.frequency_caps,
        (table.per_line, table.per_route, table.per_rounding),
    )
    reachable = sum((caps > 0) @ abs(each) for each in by_running) + caps @ abs(table.per_departure)
    greatest = np.where(
        np.isinf(table.greatest), np.maximum(reachable, table.least), table.greatest
    )
    least = np.where(np.isinf(table.least), np.minimum(-reachable, greatest), table.least)
    counts = {r: int(x.measure == "lines" and not instance.bands) for r, x in rules.items()}
    under = dict(enumerate(table.lines_in[rows]))
    data.sets["RULES"] = list(rules)
    data.indexed_sets["LINES_UNDER"] = dict(under.items())
    data.labels["RULES"] = {
        r: rule.label + instance.in_band(rule.band) for r, rule in rules.items()
    }
    data.parameters |= {
        "rule_least": dict(enumerate(least[rows].tolist())),
        "rule_greatest": dict(enumerate(greatest[rows].tolist())),
        "counts_lines": dict(counts.items()),
    }
    is_first_band = np.arange(len(instance.pool)) < instance.routes
    weights = {
        "rule_line_weight": (table.per_line, counts),
        "rule_frequency_weight": (table.per_departure, {r: 1 - x for r, x in counts.items()}),
        "rule_route_weight": (table.per_route * is_first_band[:, None], {}),
        "rule_rounding_weight": (table.per_rounding, {}),
    }
    for name, (matrix, usual) in weights.items():
        by_rule, unusual = matrix.T.tocsr()[rows], dict[Member, float]()
        for r, lines in under.items() if usual or matrix.count_nonzero() else ():
            own = by_rule[[r]].toarray()[0, lines]
            unusual |= {
                (r, lines[x]): float(own[x]) for x in np.flatnonzero(own != usual.get(r, 0))
            }
        if unusual:
            data.parameters[name] = unusual
