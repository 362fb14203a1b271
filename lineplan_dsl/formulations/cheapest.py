"""The model of the cheapest plan that meets the rules, and its data."""

import math
from dataclasses import replace

import numpy as np

from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.formulations.base import base_data
from lineplan_dsl.formulations.names import has_price
from lineplan_dsl.formulations.render import render_model
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.objective import PASSENGER_TIME
from lineplan_dsl.spec.options import SolveOptions


def formulate_cheapest(instance: Instance, options: SolveOptions) -> tuple[str, ModelData]:
    """Over the pool. The budget caps no frequency, so that a plan can show what it would take."""
    bare = without_passengers(instance)
    if not (instance.has_own_ampl or has_price(bare, options)):  # or nothing would cap them
        bare = replace(bare, budget=math.inf)
    data = base_data(bare, options)
    data.scalars["budget"] = instance.spendable
    return render_model("cheapest", bare, options), data


def without_passengers(instance: Instance) -> Instance:
    nobody = instance.without_waiting().demand.take(np.zeros(0, np.int64))
    bands = tuple(replace(band, demand=nobody) for band in instance.bands)
    goal = PASSENGER_TIME if instance.goal.per_minute else instance.goal
    freed = replace(instance, start=None, free=None, must_connect=None, journey_limits=())
    return replace(freed, demand=nobody, bands=bands, goal=goal)
