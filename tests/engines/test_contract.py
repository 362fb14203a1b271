"""What drivers rely on, on every engine that starts here."""

import sys
from pathlib import Path

import numpy as np
import pytest
from pytest import approx

from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.engines.factory import check_available, open_engine
from lineplan_dsl.engines.interface import Status
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime
from lineplan_dsl.runtime.diagnostics import InputError
from tests.engine_models import COVER, SPLIT, engine_options, market_split, triangle

FOREVER = Deadline()
ENGINES = [(name, solver) for name in ("embedded", "double", "ampl") for solver in ("highs", "cbc")]


@pytest.fixture(scope="module", params=ENGINES, ids="-".join)
def opened(request):
    name, solver = request.param
    options = engine_options("embedded" if name == "embedded" else "ampl", solver)
    with pytest.MonkeyPatch.context() as patch:
        if name == "double":
            pytest.importorskip("amplpy")
            patch.setattr(sys, "path", [str(Path(__file__).parent / "double"), *sys.path])
        else:
            try:
                check_available(options)
            except InputError as error:
                pytest.skip(error.diagnostics[0].cause)
        with open_engine(options) as engine:
            yield engine


@pytest.fixture
def engine(opened):
    opened.load(COVER, triangle(), FOREVER)
    return opened


def test_the_relaxation_has_values_and_duals(engine):
    solution = engine.solve(FOREVER, relax=True)
    assert (solution.status, solution.objective) == (Status.OPTIMAL, approx(10))
    assert engine.values("buy") == approx({0: 0.5, 1: 0.5, 2: 0.5})
    assert engine.values("short") == {}
    assert engine.duals("covered") == approx({0: 3, 1: 1, 2: 4})


def test_the_mip_reports_its_incumbents_and_relaxing_it_is_undone(engine):
    seen = []
    engine.solve(FOREVER, relax=True, interior_point=True)
    solution = engine.solve(
        FOREVER, start={"buy": {0: 2, 2: 2}}, on_incumbent=lambda *event: seen.append(event)
    )
    assert (solution.objective, solution.bound) == (approx(11), approx(11, abs=2e-3))
    assert engine.values("buy") == {0: 1, 1: 1}
    assert seen[-1] == (approx(11), {"buy": {0: 1, 1: 1}})
    assert engine.solve(FOREVER, relax=True).objective == approx(10)


def test_columns_and_rows_come_and_go(engine):
    lists = {"BUNDLES_WITH": {0: [9], 1: [9], 2: [9]}}
    engine.update(ModelData({"BUNDLES": np.array([9])}, lists, {"price": {9: 6}}), FOREVER)
    assert engine.solve(FOREVER).objective == approx(8)
    engine.update(ModelData({"ITEMS": [3]}, {"BUNDLES_WITH": {3: [2]}}, {"need": {3: 2}}), FOREVER)
    assert engine.solve(FOREVER).objective == approx(2 + 2 * 7 + 4)
    engine.remove("BUNDLES", [9, 0], FOREVER)
    assert engine.values("buy") == {0: 1, 2: 2}
    assert engine.solve(FOREVER).objective == approx(2 + 2 * 7 + 5)
    engine.remove("ITEMS", [3], FOREVER)
    assert engine.solve(FOREVER).objective == approx(2 + 7 + 5)
    assert "set BUNDLES_WITH[0] := 2;" in engine.files()["model.dat"]


def test_bounds_costs_and_constants_move(engine):
    engine.update(ModelData(parameters={"most": {0: 0}}), FOREVER)
    assert engine.solve(FOREVER).objective == approx(14)
    engine.update(ModelData(parameters={"price": {2: 1}}, scalars={"fee": 0}), FOREVER)
    assert engine.solve(FOREVER).objective == approx(6)


@pytest.mark.parametrize("relax", [False, True])
def test_crossed_bounds_are_infeasible_until_they_are_lifted(engine, relax):
    engine.update(ModelData(parameters={"most": {0: -1}}), FOREVER)
    assert engine.solve(FOREVER, relax=relax).status is Status.INFEASIBLE
    engine.update(ModelData(parameters={"most": {0: 1}}), FOREVER)
    assert engine.solve(FOREVER, relax=relax).status is Status.OPTIMAL


def test_maximizing_with_scalars(opened):
    model = "var x integer >= 0; maximize gain: 3 * x + 1; subject to room: 2 * x <= 5;"
    opened.load(model, ModelData(), FOREVER)
    assert opened.solve(FOREVER, relax=True).objective == approx(8.5)
    assert opened.duals("room") == approx({(): 1.5})
    assert opened.solve(FOREVER).objective == approx(7)
    assert opened.values("x") == {(): 2}


def test_only_integrality_is_infeasible(opened):
    model = "var x integer >= 0; minimize least: x; subject to odd: 2 * x = 5;"
    opened.load(model, ModelData(), FOREVER)
    assert opened.solve(FOREVER).status is Status.INFEASIBLE


def test_a_time_limit_leaves_the_incumbent_and_a_bound(opened):
    opened.load(SPLIT, market_split(), FOREVER)
    solution = opened.solve(Deadline(0.4), start={"pick": {}})
    assert solution.status is Status.FEASIBLE
    assert solution.objective == approx(1 + sum(opened.values("miss").values()))
    assert solution.bound == approx(1, abs=0.1)


def test_past_the_deadline_nothing_is_lost(engine):
    engine.solve(FOREVER)
    assert engine.solve(Deadline(0)).status is Status.STOPPED
    assert engine.values("buy") == {0: 1, 1: 1}
    with pytest.raises(OutOfTime):
        engine.update(ModelData(scalars={"fee": 0}), Deadline(0))
    assert engine.solve(FOREVER).objective == approx(9)


def test_an_error_in_the_model_names_its_line(opened):
    with pytest.raises(InputError) as raised:
        opened.load("var x >= 0;\nminimize least: x;\ns.t. c: y >= 1;\n", ModelData(), FOREVER)
    [diagnostic] = raised.value.diagnostics
    assert (diagnostic.place.line, diagnostic.place.text) == (3, "s.t. c: y >= 1;")
    assert "y" in diagnostic.cause.split()


@pytest.mark.parametrize(("need", "status"), [(0, Status.OPTIMAL), (1, Status.INFEASIBLE)])
def test_a_model_without_columns(opened, need, status):
    model = "set S; param n; var x {S}; minimize o: 4; s.t. c: sum {s in S} x[s] >= n;"
    opened.load(model, ModelData({"S": []}, scalars={"n": need}), FOREVER)
    solution = opened.solve(FOREVER)
    assert (solution.status, solution.objective) == (status, None if need else 4)


@pytest.mark.parametrize("relax", [False, True])
def test_variables_and_constraints_without_instances(opened, relax):
    model = (
        "set S; var x integer >= 1; var y {S} integer; minimize o: x; s.t. cut {s in S}: y[s] >= x;"
    )
    opened.load(model, ModelData({"S": []}), FOREVER)
    assert opened.solve(FOREVER, relax=relax, start={"y": {}}).objective == approx(1)
    assert opened.values("y") == opened.duals("cut") == {}
