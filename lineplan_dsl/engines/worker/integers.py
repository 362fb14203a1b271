"""The integer side of a live model, for either solver."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from lineplan_dsl.engines.interface import Values
from lineplan_dsl.engines.matrix import Indices
from lineplan_dsl.engines.messages import Incumbent
from lineplan_dsl.engines.worker.live_model import LiveModel, quiet_highs
from lineplan_dsl.runtime.arrays import Floats


def integer_copy(model: LiveModel) -> Any:
    """The MIP in a HiGHS of its own, so that solving it leaves the LP's basis alone."""
    highs = quiet_highs()
    highs.passModel(model.highs.getLp())
    columns = np.flatnonzero(model.integer).astype(np.int32)
    highs.changeColsIntegrality(len(columns), columns, np.ones(len(columns), np.uint8))
    return highs


def start_point(model: LiveModel, start: Values) -> tuple[Indices, Floats]:
    """The integer columns of the variables that `start` names; what it leaves out is zero."""
    names = model.columns.names
    columns = [at for at in np.flatnonzero(model.integer).tolist() if names[at][0] in start]
    values = [start[names[at][0]].get(names[at][1], 0.0) for at in columns]
    return np.array(columns, np.int32), np.array(values, float)


def incumbent(model: LiveModel, objective: float, point: ArrayLike) -> Incumbent:
    values = np.array(point, float)
    values[model.integer] = values[model.integer].round()
    names = model.columns.names
    integers = frozenset(names[at][0] for at in np.flatnonzero(model.integer).tolist())
    return Incumbent(objective, model.columns.nonzeros(values), integers)
