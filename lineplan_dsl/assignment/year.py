"""The score of a plan in bands, from the score of one period in each."""

from collections.abc import Sequence
from dataclasses import astuple

import numpy as np

from lineplan_dsl.assignment.score import Minutes, Score, Shares
from lineplan_dsl.problem.demand import Demand, yearly
from lineplan_dsl.runtime.arrays import Floats


def over_the_year(
    demands: Sequence[Demand], weights: Sequence[float], scores: Sequence[Score]
) -> Score:
    """Loads stay with the bands. The files are those of the band with most passengers."""
    passengers = np.multiply(weights, [demand.passengers.sum() for demand in demands])
    shares = passengers @ [astuple(score.shares) for score in scores] / (passengers.sum() or 1)
    return Score(
        value=float(np.dot(weights, [score.value for score in scores])),
        lower=float(np.dot(weights, [score.lower for score in scores])),
        exact=all(score.exact for score in scores),
        shares=Shares(*shares.tolist()),
        parts=Minutes(*np.dot(weights, [astuple(score.parts) for score in scores]).tolist()),
        loads=(),
        uses=(),
        minutes=yearly_mean(demands, weights, [score.minutes for score in scores]),
        unserved=_yearly_sum(demands, weights, [score.unserved for score in scores]),
        transfers=_yearly_sum(demands, weights, [score.transfers for score in scores]),
        files=scores[int(passengers.argmax())].files,
        bands=tuple(scores),
    )


def yearly_mean(
    demands: Sequence[Demand], weights: Sequence[float], by_band: Sequence[Floats]
) -> Floats:
    """By OD pair of the year, over its passengers."""
    totals = [demand.passengers * each for demand, each in zip(demands, by_band, strict=True)]
    return _yearly_sum(demands, weights, totals) / yearly(demands, weights).passengers


def _yearly_sum(
    demands: Sequence[Demand], weights: Sequence[float], by_band: Sequence[Floats]
) -> Floats:
    year = yearly(demands, weights)
    total = np.zeros(len(year))
    for demand, weight, each in zip(demands, weights, by_band, strict=True):
        total[year.find(demand.origin, demand.destination)] += weight * each
    return total
