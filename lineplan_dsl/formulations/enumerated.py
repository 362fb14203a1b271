"""The models over enumerated routes: `ptn`, `ptn-bdc`, `ptn-fdc` and `dptn`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass

import numpy as np

from lineplan_dsl.engines.data import Member, ModelData
from lineplan_dsl.formulations.base import arc_label, base_data
from lineplan_dsl.formulations.bundles import Bundle, bundles
from lineplan_dsl.formulations.render import render_model
from lineplan_dsl.formulations.support import DirectRoute, direct_routes, lines_over_arcs
from lineplan_dsl.networks.dptn import Dptn, build_dptn
from lineplan_dsl.networks.routes import ModelTooLarge, Routes, enumerate_routes
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.spec.options import SolveOptions

# Members of all indexed sets together: near enough the matrix entries, which decide the memory.
MAX_ENTRIES = 6_000_000


@dataclass(frozen=True, eq=False)
class Formulation:
    model: str
    data: ModelData
    direct: Mapping[int, DirectRoute]  # empty unless the model tells direct routes from others


def formulate(
    name: str, instance: Instance, options: SolveOptions, deadline: Deadline
) -> Formulation:
    """Raises `ModelTooLarge` past a limit of size, and `OutOfTime` at the deadline."""
    model = render_model(name, instance, options)
    dptn = build_dptn(instance.network, instance.demand.cost)
    routes = enumerate_routes(
        dptn,
        instance.demand,
        detour=options.route_detour,
        max_routes=options.max_routes,
        deadline=deadline,
        with_transfers=name == "dptn",
    )
    data = base_data(instance, options)
    deadline.check()
    minutes = routes.minutes if name == "dptn" else _riding_times(instance, dptn, routes)
    _add_demand(data, instance)
    _add_routes(data, instance, routes, minutes)
    deadline.check()
    direct: Mapping[int, DirectRoute] = {}
    if name == "dptn":
        _add_dwells(data, instance, dptn, routes)
    elif name != "ptn":
        direct = direct_routes(instance, routes, deadline)
        _add_direct_routes(data, instance, direct)
        _add_bundles(data, bundles(direct, deadline))
    if name == "ptn-fdc":
        data.sets["CUTS"] = []
        data.indexed_sets |= {"CUT_ROUTES": {}, "CUT_LINES": {}}
    _check_size(_entries(data))
    return Formulation(model, data, direct)


def transfer_surcharge(instance: Instance) -> float:
    """The minutes that changing lines adds to a journey."""
    return instance.demand.cost.boarding(instance.network)


def _riding_times(instance: Instance, dptn: Dptn, routes: Routes) -> Floats:
    """What each route would take if one line ran all of it."""
    dwell = instance.network.dwell
    minutes = np.bincount(routes.leg_route, dptn.time[routes.leg_arc] + dwell, len(routes))
    return np.asarray(minutes - dwell, dtype=np.float64)


def _add_demand(data: ModelData, instance: Instance) -> None:
    demand, stations = instance.demand, instance.network.stations
    ends = zip(demand.origin.tolist(), demand.destination.tolist(), strict=True)
    data.sets["OD_PAIRS"] = list(range(len(demand)))
    data.parameters["passengers"] = dict(enumerate(demand.passengers.tolist()))
    data.parameters["unserved_penalty"] = dict(enumerate(demand.unserved_penalty.tolist()))
    data.labels["OD_PAIRS"] = {
        k: f"{stations[origin].id} -> {stations[destination].id}"
        for k, (origin, destination) in enumerate(ends)
    }


def _add_routes(data: ModelData, instance: Instance, routes: Routes, minutes: Floats) -> None:
    arcs, lines_over = instance.network.arcs, lines_over_arcs(instance)
    data.sets["ROUTES"] = list(range(len(routes)))
    data.sets["ARCS"] = list(arcs)
    data.indexed_sets |= {
        "ROUTES_OF": _grouped(np.arange(len(routes)), routes.pair, range(len(instance.demand))),
        "ROUTES_OVER": _grouped(routes.leg_route, routes.leg_arc, arcs),
        "LINES_OVER": {arc: lines_over.get(arc, []) for arc in arcs},
    }
    data.parameters["route_time"] = dict(enumerate(minutes.round(9).tolist()))
    data.labels["ARCS"] = {arc: arc_label(instance.network, arc) for arc in arcs}


def _add_dwells(data: ModelData, instance: Instance, dptn: Dptn, routes: Routes) -> None:
    network, lines_over = instance.network, lines_over_arcs(instance)
    turns = np.unique(routes.leg_turn[routes.leg_turn >= 0])
    dwells: list[int] = turns[~dptn.is_transfer[turns]].tolist()
    ends = {turn: (int(dptn.turn_from[turn]), int(dptn.turn_to[turn])) for turn in dwells}
    data.sets["DWELLS"] = dwells
    data.indexed_sets["ROUTES_THROUGH"] = _grouped(routes.leg_route, routes.leg_turn, dwells)
    data.indexed_sets["LINES_THROUGH"] = {
        turn: sorted(set(lines_over.get(arriving, ())).intersection(lines_over.get(leaving, ())))
        for turn, (arriving, leaving) in ends.items()
    }
    data.labels["DWELLS"] = {
        turn: f"{arc_label(network, arriving)}, then {arc_label(network, leaving)}"
        for turn, (arriving, leaving) in ends.items()
    }


def _add_direct_routes(
    data: ModelData, instance: Instance, direct: Mapping[int, DirectRoute]
) -> None:
    over: dict[int, list[int]] = defaultdict(list)
    for index, route in direct.items():
        for arc in route.arcs:
            over[arc].append(index)
    data.sets["DIRECT_ROUTES"] = list(direct)
    data.indexed_sets["DIRECT_ROUTES_OF"] = {
        pair: [route for route in routes if route in direct]
        for pair, routes in data.indexed_sets["ROUTES_OF"].items()
    }
    data.indexed_sets["DIRECT_ROUTES_OVER"] = {arc: over[arc] for arc in instance.network.arcs}
    data.scalars["transfer_surcharge"] = transfer_surcharge(instance)


def _add_bundles(data: ModelData, found: Iterable[Bundle]) -> None:
    entries = _entries(data)
    kept = []
    for bundle in found:
        entries += bundle.entries
        _check_size(entries)
        kept.append(bundle)
    data.sets["BUNDLES"] = list(range(len(kept)))
    data.indexed_sets |= {
        "INNER_BUNDLES": {b: bundle.inner for b, bundle in enumerate(kept)},
        "OWN_LINES": {b: bundle.own_lines for b, bundle in enumerate(kept)},
        "OWN_ROUTES": {b: bundle.own_routes for b, bundle in enumerate(kept)},
    }


def _grouped(values: Ints, keys: Ints, wanted: Iterable[int]) -> dict[Member, list[int]]:
    """For each wanted key, the values that have it."""
    order = np.argsort(keys, kind="stable")
    values, keys = values[order], keys[order]
    return {key: values[slice(*keys.searchsorted([key, key + 1]))].tolist() for key in wanted}


def _entries(data: ModelData) -> int:
    return sum(len(members) for sets in data.indexed_sets.values() for members in sets.values())


def _check_size(entries: int) -> None:
    if entries > MAX_ENTRIES:
        raise ModelTooLarge(f"the model would have more than {MAX_ENTRIES:,} coefficients")
