"""From the demand block to OD pairs and their penalties."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from lineplan_dsl.demand.pairs import to_demand
from lineplan_dsl.loading.demand_table import pairs_in, table_matrix
from lineplan_dsl.loading.gravity import gravity_matrix, zone_matrix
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
from lineplan_dsl.tables import Table

GUESS = "a guess by a gravity model"


@dataclass(frozen=True, eq=False)
class Trips:
    matrix: Floats  # between zones, if there are any, or else between stations
    text: str = ""  # as in `DemandSource`, like the next
    is_guess: bool = False
    external: float = 0.0  # of places that the matrix lacks

    @property
    def total(self) -> float:
        return float(self.matrix.sum()) + self.external

    def times(self, factor: float) -> "Trips":
        return replace(self, matrix=factor * self.matrix, external=factor * self.external)


def file_name(table: Table) -> str:
    """Without its folder, which a result that is sent on should not give away."""
    return Path(table.name).name


def listed_trips(sources: Sources, data: NetworkData, name: str) -> Trips:
    matrix, external = table_matrix(sources, data.places, name)
    return Trips(matrix, f"from {file_name(sources.tables[name])}", external=external)


def given_trips(sources: Sources, data: NetworkData, *, is_needed: bool, is_fitted: bool) -> Trips:
    """The gravity model, the table, then the statements. Counts may make up for all three."""
    spec, has_table = sources.spec, "demand" in sources.tables
    has_model = _has_model(sources, data, is_needed=is_needed, is_fitted=is_fitted)
    trips = Trips(np.zeros((len(data.places.names),) * 2))
    if has_model and data.network.zoning:
        trips = Trips(zone_matrix(sources, data, journey_cost(spec)), f"{GUESS} on the zones", True)
    elif has_model:
        trips = Trips(gravity_matrix(sources, data), GUESS, True)
    if has_table:
        listed = listed_trips(sources, data, "demand").times(spec["demand.scale"])
        trips = _replaced(sources, data, trips, listed) if has_model else listed
    elif (place := spec.place("demand.scale")) and "counts" not in sources.tables:
        fix = "a band has a `scale` of its own" if spec.bands else None
        sources.warn("`scale` has no effect without a `table`", place, fix)
    _apply_statements(sources, data, trips.matrix)
    if spec.stated("trips"):
        trips = replace(trips, text=f"{trips.text}, and from the spec".removeprefix(", and "))
    is_empty = is_needed and not (trips.matrix.any() or (is_fitted and not trips.text))
    if is_empty and spec.needs_passengers and not sources.mistakes:
        sources.mistakes.add(
            f"the demand is empty: nobody travels between two different {data.places.noun}s",
            spec.place("demand.table") or Place(str(spec.path or "<spec>")),
            "in the `demand` block, give a `table`, pairs such as `A -> B = 120`, `counts` "
            "or `gravity.total`; or give zones with a population",
        )
    return trips


def _has_model(sources: Sources, data: NetworkData, *, is_needed: bool, is_fitted: bool) -> bool:
    spec, zoning = sources.spec, data.network.zoning
    total, exponent = (spec.place(f"demand.gravity.{x}") for x in ("total", "exponent"))
    is_given = "demand" in sources.tables or bool(spec.stated("trips"))
    if exponent and (zoning or not total):
        where = "on zones" if zoning else "without `gravity.total`"
        sources.warn(f"`gravity.exponent` has no effect {where}", exponent)
    if total and ((is_fitted and is_needed and not zoning) or (zoning and is_given)):
        other = "the trips that are given" if zoning else "`counts`"
        sources.warn(f"`gravity.total` has no effect beside {other}", total, "set it to `none`")
        return False
    if zoning is None or is_given:
        return total is not None
    has_people = bool(zoning.population.any() or zoning.jobs.any())
    return total is not None or (is_needed and (is_fitted or has_people))


def _replaced(sources: Sources, data: NetworkData, model: Trips, listed: Trips) -> Trips:
    given = listed.matrix > 0
    if zeros := sources.tables["demand"].zeros:
        origin, destination = pairs_in(zeros, data.finder)
        known = (origin >= 0) & (destination >= 0)
        given[origin[known], destination[known]] = True
    if given.any():
        pairs = counted(int(np.count_nonzero(given)), "OD pair")
        cause = f"the table replaces the gravity model's demand for {pairs}"
        sources.warn(cause, sources.spec.place("demand.table"))
    text = f"partly {GUESS}, and partly {listed.text}"
    matrix = np.where(given, listed.matrix, model.matrix)
    return Trips(matrix, text, True) if model.matrix[~given].any() else listed


def _apply_statements(sources: Sources, data: NetworkData, matrix: Floats) -> None:
    for statement in sources.spec.stated("trips"):
        if (stops := data.places.in_statement(statement)) is None:
            continue
        if stops[0] == stops[1] and not data.network.zoning:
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
