"""Tolls on seats and cuts: the multipliers of a Lagrangian relaxation."""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass

import numpy as np

from lineplan_dsl.formulations.route_master import MasterData
from lineplan_dsl.networks.pricing import OwnTolls, Route
from lineplan_dsl.runtime.arrays import Floats


@dataclass(frozen=True, eq=False)
class Duals:
    """With seats and cuts paid for by tolls, the problem splits into routes and lines.

    All passengers' least costs plus `line_part` are a lower bound, at the node where the tolls
    were found and at every node below it.
    """

    tolls: Floats  # by segment
    own_tolls: OwnTolls  # from the cuts, which charge their own OD pair only
    line_part: float  # at most the least that the lines can make of the tolls

    def cost(self, route: Route) -> float:
        total = route.time + sum(map(self.tolls.item, route.segments))
        if own := self.own_tolls.get(route.pair):
            total += sum(own.get(segment, 0.0) for segment in route.segments)
        return float(total)

    def toward(self, other: Duals, weight: float) -> Duals:
        """The mixture with `weight` of the other. The lines' optimum is concave, so it bounds."""
        own: dict[int, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        for duals, share in ((self, 1 - weight), (other, weight)):
            for pair, tolls in duals.own_tolls.items():
                for segment, toll in tolls.items():
                    own[pair][segment] += share * toll
        return Duals(
            (1 - weight) * self.tolls + weight * other.tolls,
            dict(own),
            (1 - weight) * self.line_part + weight * other.line_part,
        )


def cost_covering_tolls(data: MasterData) -> Duals:
    """Tolls at which no line, even full, earns more than it costs; so all earn at most the budget.

    Any multiple of them is a first guess at the duals, and a far better one than the master's own
    while most lines have no route and so no toll.
    """
    instance = data.instance
    running_time = np.array([segment.running_time for segment in data.graph.segments])
    seat_minutes = (running_time @ data.serving) * [line.capacity for line in instance.pool]
    unit_cost = [
        line.variable_cost + line.fixed_cost / max(cap, 1)
        for line, cap in zip(instance.pool, instance.frequency_caps, strict=True)
    ]
    fare = np.divide(unit_cost, seat_minutes, out=np.zeros(len(unit_cost)), where=seat_minutes > 0)
    lowest = [min(map(fare.item, segment.lines)) for segment in data.graph.segments]
    return Duals(running_time * lowest, {}, -instance.spendable)
