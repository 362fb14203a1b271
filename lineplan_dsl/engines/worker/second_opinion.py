"""What a plan that a solver doubts is worth, found without that solver."""

import numpy as np
from scipy import optimize, sparse

from lineplan_dsl.engines.data import Member
from lineplan_dsl.engines.interface import Values
from lineplan_dsl.engines.matrix import Block


def complete(
    block: Block, values: Values, seconds: float
) -> tuple[float, dict[str, dict[Member, float]]] | None:
    """The objective and values of the best point with these integers; None if none is found."""
    given = np.array([values.get(name, {}).get(key, 0.0) for name, key in block.columns])
    lower, upper = block.column_bounds
    lower = np.where(block.integer, np.maximum(lower, given), lower)
    upper = np.where(block.integer, np.minimum(upper, given), upper)
    cells = block.entry_values, (block.entry_rows, block.entry_columns)
    matrix = sparse.csr_array(cells, (len(block.rows), len(block.columns)))
    costs = np.array([name == block.objective for name, _ in block.rows], float) @ matrix
    found = optimize.milp(
        -costs if block.maximize else costs,
        bounds=optimize.Bounds(lower, upper),
        constraints=optimize.LinearConstraint(matrix, *block.row_bounds),
        options={"time_limit": seconds},
    )
    if not found.success:
        return None
    point = np.where(block.integer, given, found.x)
    completed: dict[str, dict[Member, float]] = {}
    for column in np.flatnonzero(point):
        name, key = block.columns[column]
        completed.setdefault(name, {})[key] = float(point[column])
    return float(costs @ point + block.offset), completed
