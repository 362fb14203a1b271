"""From the demand block to OD pairs and their penalties."""

import numpy as np

from lineplan_dsl.loading.demand_table import pairs_in, table_matrix
from lineplan_dsl.loading.gravity import gravity_matrix
from lineplan_dsl.loading.network_builder import NetworkData
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.networks.dptn import build_dptn
from lineplan_dsl.problem.demand import Demand
from lineplan_dsl.problem.journey_cost import SCORING_SETTINGS, JourneyCost
from lineplan_dsl.problem.network import Network
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.diagnostics import Place
from lineplan_dsl.spec.contents import Spec
from lineplan_dsl.spec.kinds import Factor
from lineplan_dsl.spec.mistakes import counted, some_of


def passenger_matrix(sources: Sources, data: NetworkData, *, is_needed: bool) -> Floats:
    """Passengers by origin and destination: the gravity model, the table, then the statements."""
    stations = len(data.network.stations)
    has_model = sources.spec["demand.gravity.total"] is not None
    matrix = gravity_matrix(sources, data) if has_model else np.zeros((stations, stations))
    if not has_model and (place := sources.spec.place("demand.gravity.exponent")):
        sources.warn("`gravity.exponent` has no effect without `gravity.total`", place)
    if "demand" in sources.tables:
        listed = table_matrix(sources, data, "demand", sources.spec["demand.scale"])
        given = listed > 0
        if has_model and (zeros := sources.tables["demand"].zeros):
            origin, destination = pairs_in(zeros, data.finder)
            known = (origin >= 0) & (destination >= 0)
            given[origin[known], destination[known]] = True
        if has_model and given.any():
            pairs = counted(int(np.count_nonzero(given)), "OD pair")
            cause = f"the table replaces the gravity model's demand for {pairs}"
            sources.warn(cause, sources.spec.place("demand.table"))
        matrix = np.where(given, listed, matrix)
    elif place := sources.spec.place("demand.scale"):
        fix = "a band has a `scale` of its own" if sources.spec.bands else None
        sources.warn("`scale` has no effect without a `table`", place, fix)
    _apply_statements(sources, data, matrix)
    if is_needed and sources.spec.needs_passengers and not matrix.any() and not sources.mistakes:
        sources.mistakes.add(
            "the demand is empty: nobody travels between two different stations",
            sources.spec.place("demand.table") or Place(str(sources.spec.path or "<spec>")),
            "in the `demand` block, give a `table`, pairs such as `A -> B = 120`, "
            "or `gravity.total`",
        )
    return matrix


def _apply_statements(sources: Sources, data: NetworkData, matrix: Floats) -> None:
    for statement in sources.spec.stated("trips"):
        if (stops := data.finder.in_statement(statement)) is None:
            continue
        if stops[0] == stops[1]:
            sources.warn("trips within one station are left out", statement.place)
            continue
        pairs = [stops] if statement.one_way else [stops, stops[::-1]]
        if earlier := max(matrix[pair] for pair in pairs):
            cause = f"`{statement.text}` replaces the {earlier:g} passengers given before"
            sources.warn(cause, statement.place)
        for pair in pairs:
            matrix[pair] = statement.attributes["passengers"]


def journey_cost(spec: Spec) -> JourneyCost:
    settings = {name: spec[name] for name in SCORING_SETTINGS}
    if isinstance(unserved := spec["demand.unserved_penalty"], Factor):
        settings["demand.unserved_penalty"] = f"{unserved.times!r}x"
    if settings["demand.first_waiting"] is None:
        settings["demand.first_waiting"] = spec["demand.waiting"]
    return JourneyCost.from_settings(settings)


def to_demand(network: Network, cost: JourneyCost, matrix: Floats) -> tuple[Demand, Floats]:
    """Also each pair's shortest journey; infinite if the DPTN has none."""
    origin, destination = (indices.astype(np.int64) for indices in np.nonzero(matrix))
    dptn = build_dptn(network, cost)
    shortest = dptn.shortest_journeys(origin)[origin, destination]
    journeys = dptn.shortest_journeys() if np.isinf(shortest).any() else np.zeros(1)
    longest = journeys[np.isfinite(journeys)].max()
    penalty = cost.unserved(np.where(np.isinf(shortest), longest, shortest))
    return Demand(origin, destination, matrix[origin, destination], penalty, cost), shortest


def build_demand(
    sources: Sources, network: Network, cost: JourneyCost, matrix: Floats
) -> tuple[Demand, Floats]:
    """The same with warnings, and with every transfer allowed where the DPTN has no journey."""
    demand, shortest = to_demand(network, cost, matrix)
    origin, destination, passengers = demand.origin, demand.destination, demand.passengers
    cut_off, penalty = np.isinf(shortest), demand.unserved_penalty

    def pairs_among(chosen: np.ndarray) -> str:
        first = np.flatnonzero(chosen)[:3]
        ids = [station.id for station in network.stations]
        examples = some_of(f"{ids[origin[i]]} -> {ids[destination[i]]}" for i in first)
        return (
            f"{counted(int(chosen.sum()), 'OD pair')} with {passengers[chosen].sum():,.6g} "
            f"passengers ({examples}{', ...' if chosen.sum() > len(first) else ''})"
        )

    if cut_off.any():  # plans are scored with every transfer allowed
        anyhow = build_dptn(network, cost, every_transfer=True)
        shortest[cut_off] = anyhow.shortest_journeys(origin)[origin, destination][cut_off]
    if (apart := np.isinf(shortest)).any():
        sources.warn(
            f"the network offers no journey for {pairs_among(apart)}; "
            f"each one left unserved costs {penalty[apart][0]:g} min",
            fix="look for a missing connection",
        )
    if (cut_off & ~apart).any():
        sources.warn(
            f"every journey of {pairs_among(cut_off & ~apart)} changes at a turn with "
            "`transfer = no`; only the paper's enumerated routes keep off such a turn",
            fix="plans are scored with that transfer; to rule it out, split the station in two",
        )
    if (not_worth_it := ~apart & (penalty <= shortest)).any():
        sources.warn(
            f"being unserved costs no more than travelling for {pairs_among(not_worth_it)}",
            sources.spec.place("demand.unserved_penalty"),
            "raise `demand.unserved_penalty` if they should be served",
        )
    return demand, shortest
