"""The model of the cheapest plan that meets the rules, and its data."""

import math
from dataclasses import replace

import numpy as np

from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.formulations.base import base_data
from lineplan_dsl.formulations.render import render_model
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.spec.options import SolveOptions


def formulate_cheapest(instance: Instance, options: SolveOptions) -> tuple[str, ModelData]:
    """Over the pool. The budget caps no frequency, so that a plan can show what it would take."""
    budget = instance.budget if instance.has_own_ampl else math.inf  # or nothing would cap them
    nobody = instance.without_waiting().demand.take(np.zeros(0, np.int64))
    bands = tuple(replace(band, demand=nobody) for band in instance.bands)
    freed = replace(instance, budget=budget, start=None, free=None, must_connect=None)
    unlimited = replace(freed, demand=nobody, bands=bands)
    data = base_data(unlimited)
    data.scalars["budget"] = instance.spendable
    return render_model("cheapest", unlimited, options), data
