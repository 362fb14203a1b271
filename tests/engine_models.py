"""Small models for the tests of engines."""

import random

from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.spec.options import SolveOptions

COVER = """
set ITEMS;
set BUNDLES;
set BUNDLES_WITH {ITEMS} within BUNDLES;
param need {ITEMS};
param price {BUNDLES};
param most {BUNDLES} default 10;
param fee;
var buy {b in BUNDLES} integer, >= 0, <= most[b];
var short {ITEMS} >= 0;
minimize cost: fee + sum {b in BUNDLES} price[b] * buy[b] + sum {i in ITEMS} 100 * short[i];
subject to covered {i in ITEMS}: sum {b in BUNDLES_WITH[i]} buy[b] + short[i] >= need[i];
"""

# Market split: a feasible point is at hand, and a proof of optimality out of reach.
SPLIT = """
set ROWS;
set COLUMNS;
param weight {ROWS, COLUMNS};
param target {ROWS};
var pick {COLUMNS} binary;
var miss {ROWS} >= 0;
minimize missed: 1 + sum {i in ROWS} miss[i];
subject to split {i in ROWS}: sum {j in COLUMNS} weight[i, j] * pick[j] + miss[i] = target[i];
"""


def triangle():
    """A bundle for each pair of three items: the LP buys half of each, the MIP two."""
    return ModelData(
        sets={"ITEMS": [0, 1, 2], "BUNDLES": [0, 1, 2]},
        indexed_sets={"BUNDLES_WITH": {0: [0, 2], 1: [0, 1], 2: [1, 2]}},
        parameters={"need": {0: 1, 1: 1, 2: 1}, "price": {0: 4, 1: 5, 2: 7}},
        scalars={"fee": 2},
    )


def market_split():
    draw = random.Random(1)
    rows, columns = range(7), range(60)
    weight = {(i, j): draw.randrange(100) for i in rows for j in columns}
    target = {i: sum(weight[i, j] for j in columns) // 2 for i in rows}
    return ModelData({"ROWS": rows, "COLUMNS": columns}, {}, {"weight": weight, "target": target})


def engine_options(engine="embedded", solver="highs", threads=1, constraints=None):
    return SolveOptions(
        method="ptn",
        route_detour=15,
        max_routes=1000,
        time_limit=60,
        iteration_limit=None,
        engine=engine,
        solver=solver,
        threads=threads,
        seed=1,
        sparsify=False,
        constraints=constraints,
        templates=None,
    )
