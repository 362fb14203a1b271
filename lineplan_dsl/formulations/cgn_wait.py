"""The data of `cgn-wait.mod.j2`."""

from collections.abc import Sequence

import numpy as np

from lineplan_dsl.engines.data import Member, ModelData
from lineplan_dsl.formulations.base import arc_label, base_data
from lineplan_dsl.formulations.enumerated import Formulation
from lineplan_dsl.formulations.render import render_model
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.options import SolveOptions

MAX_BOARDINGS = 500_000
_FIRST, _CHANGE = 1, 2


def boarding_variables(instance: Instance) -> int:
    """The model's size, near enough."""
    choices = sum(
        len(line.arcs) * len(line.runs) * len(_frequencies(instance, cap))
        for line, cap in zip(instance.pool, instance.frequency_caps.tolist(), strict=True)
    )
    return 2 * len(np.unique(instance.demand.destination)) * choices


def formulate_cgn_wait(instance: Instance, options: SolveOptions) -> Formulation:
    if (size := boarding_variables(instance)) > MAX_BOARDINGS:
        raise InputError.of(
            f"cgn-wait would need {size:,} boarding variables, and its limit is {MAX_BOARDINGS:,}",
            fix=options.or_auto("shrink the pool and set rules.frequencies"),
        )
    data = base_data(instance)
    _add_legs(data, instance)
    _add_walks(data, instance)
    _add_demand(data, instance)
    return Formulation(render_model("cgn-wait", instance, options), data, {})


def _frequencies(instance: Instance, cap: int) -> Sequence[int]:
    allowed = instance.allowed_frequencies
    return range(1, cap + 1) if allowed is None else [f for f in allowed if f <= cap]


def _add_legs(data: ModelData, instance: Instance) -> None:
    network, caps = instance.network, instance.frequency_caps.tolist()
    legs: list[tuple[int, int]] = []  # each one's line and arc
    after: dict[int, int] = {}
    turnaround: dict[Member, float] = {}
    for index, line in enumerate(instance.pool):
        for run in line.runs if caps[index] else ():
            first, last = len(legs), len(legs) + len(run) - 1
            legs += [(index, arc) for arc in run]
            after |= {leg: leg + 1 for leg in range(first, last)}
            if line.is_ring:
                after[last], turnaround[first] = first, line.turnaround
    before = {leg: earlier for earlier, leg in after.items()}
    leaving: dict[Member, list[int]] = {s: [] for s in range(len(network.stations))}
    arriving: dict[Member, list[int]] = {s: [] for s in leaving}
    for leg, (_, arc) in enumerate(legs):
        leaving[network.tail(arc)].append(leg)
        arriving[network.head(arc)].append(leg)
    data.sets |= {"STATIONS": list(leaving), "LEGS": list(range(len(legs)))}
    data.indexed_sets |= {
        "FREQUENCIES": {line: list(_frequencies(instance, cap)) for line, cap in enumerate(caps)},
        "LEGS_FROM": leaving,
        "LEGS_TO": arriving,
        "LEG_BEFORE": {leg: [before[leg]] if leg in before else [] for leg in range(len(legs))},
        "LEG_AFTER": {leg: [after[leg]] if leg in after else [] for leg in range(len(legs))},
    }
    data.parameters |= {
        "line_of": {leg: line for leg, (line, _) in enumerate(legs)},
        "start_of": {leg: network.tail(arc) for leg, (_, arc) in enumerate(legs)},
        "time": {leg: network.connection(arc).time for leg, (_, arc) in enumerate(legs)},
    }
    if turnaround:
        data.parameters["turnaround"] = turnaround
    data.scalars["dwell"] = network.dwell
    data.labels["STATIONS"] = {s: station.id for s, station in enumerate(network.stations)}
    data.labels["LEGS"] = {
        leg: f"line {line}, {arc_label(network, arc)}" for leg, (line, arc) in enumerate(legs)
    }


def _add_walks(data: ModelData, instance: Instance) -> None:
    network, stations = instance.network, range(len(instance.network.stations))
    _, tail, head, time = network.walk_arcs
    data.sets["WALKS"] = list(range(len(time)))
    data.indexed_sets["WALKS_FROM"] = {s: np.flatnonzero(tail == s).tolist() for s in stations}
    data.indexed_sets["WALKS_TO"] = {s: np.flatnonzero(head == s).tolist() for s in stations}
    data.parameters["walking_time"] = dict(enumerate(time.tolist()))
    data.labels["WALKS"] = {
        walk: network.path_text(ends, directed=True)
        for walk, ends in enumerate(zip(tail, head, strict=True))
    }


def _add_demand(data: ModelData, instance: Instance) -> None:
    demand, stations = instance.demand, range(len(instance.network.stations))
    pairs = list(zip(demand.origin.tolist(), demand.destination.tolist(), strict=True))
    passengers = dict(zip(pairs, demand.passengers.tolist(), strict=True))
    destinations = sorted({destination for _, destination in pairs})
    bound_for = np.bincount(demand.destination, demand.passengers).tolist()
    anywhere = {(d, s): bound_for[d] for d in destinations for s in stations if s != d}
    first = anywhere if instance.network.walks else {(d, s): n for (s, d), n in passengers.items()}
    data.sets |= {"DESTINATIONS": destinations, "KINDS": [_FIRST, _CHANGE]}
    data.parameters |= {
        "passengers": dict(passengers.items()),
        "unserved_penalty": dict(zip(pairs, demand.unserved_penalty.tolist(), strict=True)),
        "boarding_penalty": {_FIRST: 0, _CHANGE: demand.transfer_penalty},
        "lone_wait": {_FIRST: demand.first_wait, _CHANGE: demand.change_wait},
        "most_boarding": {(_FIRST, *key): count for key, count in first.items()}
        | {(_CHANGE, *key): count for key, count in anywhere.items()},
    }
