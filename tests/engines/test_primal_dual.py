import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_array

from lineplan_dsl.engines import primal_dual
from lineplan_dsl.engines.primal_dual import PrimalDualLp
from lineplan_dsl.runtime.deadline import Deadline


@pytest.mark.parametrize(("seed", "threads"), [(0, 1), (1, 1), (2, 1), (3, 1), (4, 1), (0, 3)])
def test_steps_reach_the_optimum_that_a_solver_finds(monkeypatch, seed, threads):
    monkeypatch.setattr(primal_dual, "_ENTRIES_A_THREAD", 1)
    random = np.random.default_rng(seed)
    group = np.repeat(np.arange(8), random.integers(1, 5, 8))
    members = np.equal.outer(np.arange(8), group) * 1.0
    matrix = random.integers(-1, 4, (len(group), 5)) * (random.random((len(group), 5)) < 0.6) * 1.0
    matrix[group == 0, 0] = 2  # a row that a whole group shares
    share = 1 / np.bincount(group)[group]
    cost, limit, price = random.random(len(group)), share @ matrix + 0.1, np.zeros(5)

    model = PrimalDualLp(group, cost, csr_array(matrix), limit, np.full(5, 0.1), np.full(5, 0.1))
    for _ in range(30):
        model.iterate(share, price, 500, Deadline(), threads)

    solved = linprog(cost, A_ub=matrix.T, b_ub=limit, A_eq=members, b_eq=np.ones(8))
    assert cost @ share == pytest.approx(solved.fun, abs=1e-5)
    assert members @ share == pytest.approx(1)
    assert (share @ matrix <= limit + 1e-5).all()
