"""The data of `cgn-wait.mod.j2`. Each band has stations, legs and walks of its own."""

from collections import defaultdict
from typing import Any

import numpy as np

from lineplan_dsl.engines.data import Member, ModelData
from lineplan_dsl.formulations.base import arc_label, base_data, level_members
from lineplan_dsl.formulations.enumerated import Formulation
from lineplan_dsl.formulations.render import render_model
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.options import SolveOptions

MAX_BOARDINGS = 500_000
_FIRST, _CHANGE = 1, 2


def boarding_variables(instance: Instance) -> int:
    """The model's size, near enough."""
    destinations = [len(np.unique(part.demand.destination)) for part in instance.by_band]
    return 2 * sum(
        destinations[line.band % len(destinations)]
        * len(line.arcs)
        * len(line.runs)
        * len(instance.levels.up_to(cap))
        for line, cap in zip(instance.pool, instance.frequency_caps.tolist(), strict=True)
    )


def formulate_cgn_wait(instance: Instance, options: SolveOptions) -> Formulation:
    if (size := boarding_variables(instance)) > MAX_BOARDINGS:
        raise InputError.of(
            f"cgn-wait would need {size:,} boarding variables, and its limit is {MAX_BOARDINGS:,}",
            fix=options.or_auto("shrink the pool and set rules.frequencies"),
        )
    builder = _Builder(instance)
    for band, part in enumerate(instance.by_band):
        builder.add_band(band, part)
    return Formulation(render_model("cgn-wait", instance, options), builder.data(options), {})


class _Builder:
    def __init__(self, instance: Instance) -> None:
        self._instance = instance
        self._sets: dict[str, list[int]] = {
            "STATIONS": [],
            "DESTINATIONS": [],
            "LEGS": [],
            "WALKS": [],
        }
        if instance.has_one_way_calls:
            self._sets |= {"NO_BOARDING": [], "NO_ALIGHTING": []}
        self._indexed: dict[str, dict[Member, Any]] = defaultdict(dict)
        self._parameters: dict[str, dict[Member, float]] = defaultdict(dict)
        self._labels: dict[str, dict[Member, str]] = defaultdict(dict)

    def add_band(self, band: int, part: Instance) -> None:
        before = {name: len(members) for name, members in self._sets.items()}
        for station in part.network.stations:
            number = self._add("STATIONS", station.id + self._instance.in_band(band))
            for name in ("LEGS_FROM", "LEGS_TO", "WALKS_FROM", "WALKS_TO"):
                self._indexed[name][number] = []
        self._add_legs(part, before["STATIONS"], band * len(part.pool))
        self._add_walks(part, before["STATIONS"])
        self._add_demand(part, before["STATIONS"])
        if self._instance.bands:
            for name in ("STATIONS", "LEGS", "WALKS"):
                self._indexed[f"{name}_IN"][band] = self._sets[name][before[name] :]
            destinations = self._sets["DESTINATIONS"][before["DESTINATIONS"] :]
            self._parameters["band_of"] |= dict.fromkeys(destinations, band)

    def data(self, options: SolveOptions) -> ModelData:
        instance, cost = self._instance, self._instance.demand.cost
        data, members = base_data(instance, options), level_members(instance)
        data.sets |= {**self._sets, "KINDS": [_FIRST, _CHANGE]}
        data.indexed_sets |= self._indexed
        data.indexed_sets["FREQUENCIES"] = {
            line: [members.get(f, int(f)) for f in instance.levels.up_to(cap)]
            for line, cap in enumerate(instance.frequency_caps.tolist())
        }
        data.parameters |= self._parameters
        data.parameters["boarding_penalty"] = {_FIRST: 0, _CHANGE: cost.transfer_penalty}
        data.parameters["lone_wait"] = {_FIRST: cost.first_wait, _CHANGE: cost.change_wait}
        data.scalars["dwell"] = instance.network.dwell
        data.labels |= self._labels
        return data

    def _add(self, name: str, label: str) -> int:
        self._sets[name].append(number := len(self._sets[name]))
        self._labels[name][number] = label
        return number

    def _add_legs(self, part: Instance, stations: int, lines: int) -> None:
        """After so many stations and lines of earlier bands."""
        network, caps, values = part.network, self._instance.frequency_caps, self._parameters
        before, after = self._indexed["LEG_BEFORE"], self._indexed["LEG_AFTER"]
        for index, line in enumerate(part.pool, lines):
            for run, step in zip(line.runs if caps[index] else (), (1, -1), strict=False):
                way = line.leg_times(network)[::step]
                legs = [
                    self._add("LEGS", f"line {index}, {arc_label(network, arc)}") for arc in run
                ]
                for place, (leg, arc, time) in enumerate(zip(legs, run, way, strict=True)):
                    start, end = stations + network.tail(arc), stations + network.head(arc)
                    self._indexed["LEGS_FROM"][start].append(leg)
                    self._indexed["LEGS_TO"][end].append(leg)
                    values["line_of"][leg], values["start_of"][leg] = index, start
                    values["time"][leg] = time
                    before[leg], after[leg] = legs[:place][-1:], legs[place + 1 :][:1]
                for place, call in enumerate(line.calls[::step]):
                    if call == step:
                        self._sets["NO_ALIGHTING"].append(legs[place - 1])
                    elif call:
                        self._sets["NO_BOARDING"].append(legs[place])
                if line.is_ring:
                    before[legs[0]], after[legs[-1]] = legs[-1:], legs[:1]
                    values["turnaround"][legs[0]] = line.turnaround

    def _add_walks(self, part: Instance, stations: int) -> None:
        _, *walks = part.demand.cost.walks(part.network)
        for tail, head, time in zip(*(each.tolist() for each in walks), strict=True):
            walk = self._add("WALKS", part.network.path_text((tail, head), directed=True))
            self._indexed["WALKS_FROM"][stations + tail].append(walk)
            self._indexed["WALKS_TO"][stations + head].append(walk)
            self._parameters["walking_time"][walk] = time

    def _add_demand(self, part: Instance, stations: int) -> None:
        demand, values = part.demand, self._parameters
        ends = (stations + demand.origin).tolist(), (stations + demand.destination).tolist()
        pairs = list(zip(*ends, strict=True))
        passengers = dict(zip(pairs, demand.passengers.tolist(), strict=True))
        destinations, bound_for = sorted(set(ends[1])), np.bincount(ends[1], demand.passengers)
        own = self._sets["STATIONS"][stations:]
        anywhere = {(d, s): float(bound_for[d]) for d in destinations for s in own if s != d}
        first = anywhere if part.network.walks else {(d, s): n for (s, d), n in passengers.items()}
        self._sets["DESTINATIONS"] += destinations
        values["passengers"] |= passengers.items()
        values["unserved_penalty"] |= zip(pairs, demand.unserved_penalty.tolist(), strict=True)
        for kind, most in ((_FIRST, first), (_CHANGE, anywhere)):
            values["most_boarding"] |= {(kind, *key): count for key, count in most.items()}
