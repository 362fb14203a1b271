"""The data of the routing LP."""

from collections.abc import Iterator

import numpy as np

from lineplan_dsl.engines.data import Member, ModelData
from lineplan_dsl.networks.commodities import Commodities, Routes
from lineplan_dsl.networks.plan_graph import PlanGraph
from lineplan_dsl.runtime.arrays import Floats


def routing_model(graph: PlanGraph, commodities: Commodities) -> str:
    """The template. In the plain one, all passengers of a route ride each of its legs."""
    return "routing" if commodities.are_pairs and not graph.demand.counts_waiting else "strategies"


def routing_data(
    graph: PlanGraph,
    commodities: Commodities,
    routes: Routes,
    first_id: int,
    free_seats: Floats,
    settled_minutes: float,
) -> ModelData:
    """What new commodities and new routes, numbered from `first_id`, add to the model."""
    new_pairs = commodities.number.tolist()
    ids = range(first_id, first_id + len(routes))
    routes_of: dict[Member, list[int]] = {pair: [] for pair in new_pairs}
    for route, pair in zip(ids, routes.commodity.tolist(), strict=True):
        routes_of.setdefault(pair, []).append(route)
    by_leg, legs = routes.legs.tocsc(), np.flatnonzero(graph.seats).tolist()
    users = np.split(by_leg.indices + first_id, by_leg.indptr[1:-1])
    data = ModelData(
        sets={"OD_PAIRS": new_pairs, "ROUTES": list(ids)},
        indexed_sets={
            "ROUTES_OF": routes_of,
            "ROUTES_ON": {leg: users[leg].tolist() for leg in legs},
        },
        parameters={
            "passengers": dict(zip(new_pairs, commodities.passengers.tolist(), strict=True)),
            "unserved_penalty": dict(
                zip(new_pairs, commodities.unserved_penalty.tolist(), strict=True)
            ),
            "time": dict(zip(ids, routes.minutes.tolist(), strict=True)),
            "free_seats": {leg: max(0.0, float(free_seats[leg])) for leg in legs},
        },
        scalars={"settled_minutes": settled_minutes},
        labels={"OD_PAIRS": dict(zip(new_pairs, _pair_labels(graph, commodities), strict=True))},
    )
    if routing_model(graph, commodities) == "strategies":
        entries = routes.legs.tocoo()
        keys = zip(entries.col.tolist(), (entries.row + first_id).tolist(), strict=True)
        data.parameters["share_on"] = dict(zip(keys, entries.data.tolist(), strict=True))
    return data


def add_legs(data: ModelData, graph: PlanGraph) -> None:
    """Complete the first data: the legs never change."""
    legs = np.flatnonzero(graph.seats).tolist()
    data.sets["LEGS"] = legs
    data.labels["LEGS"] = {leg: _leg_label(graph, leg) for leg in legs}


def _pair_labels(graph: PlanGraph, commodities: Commodities) -> Iterator[str]:
    demand, names = graph.demand, [station.id for station in graph.network.stations]
    others = (commodities.pair[:, 1:] >= 0).sum(axis=1)
    for pair, count in zip(commodities.pair[:, 0].tolist(), others.tolist(), strict=True):
        label = f"{names[demand.origin[pair]]} -> {names[demand.destination[pair]]}"
        yield f"{label} and {count} more" if count else label


def _leg_label(graph: PlanGraph, leg: int) -> str:
    slot = leg % len(graph.lines.station)
    line = np.searchsorted(graph.lines.first, slot, side="right")
    ends = [graph.network.stations[stop].id for stop in graph.lines.station[slot : slot + 2]]
    return f"line {line} of the plan, {' -> '.join(ends if leg == slot else ends[::-1])}"
