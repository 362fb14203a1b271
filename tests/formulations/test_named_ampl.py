"""The user's own AMPL by name, with its own data, variables and objective terms."""

import shutil
import subprocess
from pathlib import Path

import highspy
import pytest

import lineplan_dsl
from lineplan_dsl.search import tiny
from tests.commands import lpdsl
from tests.import_sources import write

SPEC = """
network {
  station A { name = "L'Aquila" }, station B, station C, station D
  A -- B { time = 10 min, length = 7, service = local }
  B -- C { time = 10 min, length = 9, service = local }
  B -- D { time = 6 min, length = 4, service = local }
  A -- C { time = 12 min, length = 15, service = fast }
}
demand { A -> C = 350, A -> B = 200, D -> C = 150, D -> A = 120 }
lines { capacity = 100, budget = 6, turnaround = 4 min, detour = 50%, line West = A -- B }
measures { depot = vehicles { ends_at = A } }
solve { iteration_limit = 4000, threads = 1, route_detour = all }
"""
# Each says in AMPL what the spec beside it does.
TWINS = {
    "subject to c: depot <= 1.5;": "rules { depot <= 1.5 }",
    """subject to c:
    sum {l in LINES_ENDING_AT['L''Aquila']} line_vehicles[l] * frequency[l] <= 1.5;""": (
        "rules { depot <= 1.5 }"
    ),
    """subject to c:
    frequency[line_named['West']] >= 2 * sum {l in LINES_OF_SERVICE['fast']} frequency[l];""": (
        "rules { departures { line = West } >= 2 * departures { service = fast } }"
    ),
    """param slots {STATION_IDS} default 99;
    subject to c {s in STATION_IDS}: sum {l in LINES_CALLING_AT[s]} frequency[l] <= slots[s];
    var use >= 1, <= 2;
    subject to d: use = sum {l in LINES_BETWEEN['C', 'A']} active[l] + 1;
    data; param slots := B 3; end;""": "rules { station B { max_frequency = 3 } }",
    "minimize co2: 5 + sum {l in LINES} 2 * 90 * line_length[l] * frequency[l];": (
        "solve { objective = passenger_time + 90 * kilometres + 5 }"
    ),
}


@pytest.fixture(autouse=True)
def in_a_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, {"s.lp-spec": SPEC}))


def solved(spec="", ampl=None, **settings):
    write(Path(), {"t.lp-spec": SPEC + spec, "own.mod": ampl or ""})
    settings = {f"solve.{name}": value for name, value in settings.items()}
    return lineplan_dsl.load(
        "t.lp-spec", settings | ({"solve.constraints": "own.mod"} if ampl else {})
    ).solve()


@pytest.mark.parametrize("method", ["auto", "cgn-bpc", "cgn-wait", "ptn-bdc"])
@pytest.mark.parametrize(("ampl", "spec"), TWINS.items(), ids=range(len(TWINS)))
def test_ampl_by_name_says_what_the_spec_does(ampl, spec, method, monkeypatch):
    monkeypatch.setattr(tiny, "_MOST_LINES", 0)
    expected, found = solved(spec, method="cgn-bpc"), solved(ampl=ampl, method=method)
    assert expected.minimised > solved().minimised
    assert found.minimised == pytest.approx(expected.minimised)
    assert found.minimised_bound is None or found.minimised_bound <= expected.minimised + 1e-6


def test_evaluate_names_the_constraint_that_a_plan_breaks():
    write(Path(), {"p.csv": "line,frequency\nWest,4\n", "own.mod": list(TWINS)[3]})
    said = lpdsl("evaluate", "s.lp-spec", "p.csv", "--set=solve.constraints=own.mod", code=1).stderr
    assert "`c['B'] in own.mod` is broken: the plan has 4 against 3" in said.replace(
        "c[B]", "c['B']"
    )


def test_own_variables_and_terms_are_in_the_result_and_auto_refuses_only_what_is_no_sum():
    ampl = """var extra >= 0; var each {s in STATION_IDS};
    subject to beyond: extra >= depot - 1;
    subject to calls {s in STATION_IDS}: each[s] = sum {l in LINES_CALLING_AT[s]} frequency[l];
    minimize rent: 300 * extra;"""
    found = solved(ampl=ampl, method="ptn-bdc")
    assert found.variables["extra"] == pytest.approx(found.measures["depot"] - 1)
    assert (
        found.variables["each"]["A"]
        == found.lines[found.lines.stops.str.contains("A")].frequency.sum()
    )
    assert found.minimised == pytest.approx(found.objective + 300 * found.variables["extra"])
    found.save("out")
    assert lineplan_dsl.read_solution("out").to_dict() | {"files": 0} == found.to_dict() | {
        "files": 0
    }
    with pytest.raises(lineplan_dsl.InputError, match="`extra` is no sum over lines"):
        solved(ampl=ampl)


def test_variables_that_need_passengers_come_from_the_model():
    found = solved(
        ampl="var left; subject to c: left = sum {k in OD_PAIRS} unserved[k] + 1;", method="ptn"
    )
    assert found.variables["left"] >= 1


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ("\nparam n := 1 2;", "own.dat:2"),
        ("shell 'ls';", "cannot stand in the data"),
        ("param n := 1", "has no end"),
    ],
)
def test_a_mistake_in_own_data_has_its_place(data, message):
    write(Path(), {"own.mod": "param n; subject to c: depot <= n;", "own.dat": data})
    settings = "--set=solve.constraints=own.mod", "--set=solve.data=own.dat"
    assert message in lpdsl("check", "s.lp-spec", *settings, code=2).stderr


def test_a_name_that_own_ampl_declares_itself_stays_its_own():
    ampl = """param line_length := 2; param depot := 1;
    subject to c: frequency[0] = line_length * depot;"""
    assert solved(ampl=ampl, method="ptn").lines.set_index("line").frequency["West"] == 2


def test_the_model_has_names_where_they_are_safe_and_quotes_the_rest():
    spec = """network { station "x'; shell \\"ls\\"; #" }
    measures { budget = lines, größe = hours, sum = hours }
    rules { depot <= 3, shuttles = lines >= 1 }"""
    write(
        Path(),
        {"t.lp-spec": SPEC + spec, "own.mod": "subject to c {s in STATION_IDS}: depot <= 9;"},
    )
    lpdsl("generate", "t.lp-spec", "--out", "ampl", "--set=solve.constraints=own.mod")
    model, data = (Path("ampl", name).read_text("utf-8") for name in ("model.mod", "model.dat"))
    for words in (
        "var depot;",
        "to depot_limit {",
        "to shuttles {",
        "var measure_budget;",
        "var measure_sum;",
    ):
        assert words in model
    assert "shell" not in model
    assert "West: A -- B (local)" in data
    lpdsl("run", "t.lp-spec", "--set=solve.constraints=own.mod", "--set=solve.method=dptn")


def test_a_price_joins_an_objective_from_the_users_template():
    text = (
        Path(lineplan_dsl.__file__).parents[1].joinpath("templates/enumerated.mod.j2").read_text()
    )
    write(Path(), {"own/enumerated.mod.j2": text.replace("passenger_minutes", "mine")})
    priced = "solve { objective = passenger_time + 90 * kilometres }"
    own, bundled = solved(priced, method="ptn", templates="own"), solved(priced, method="ptn")
    assert own.to_dict()["estimate"] == pytest.approx(bundled.to_dict()["estimate"])


@pytest.mark.parametrize("solver", ["highs", "cbc"])
@pytest.mark.parametrize("form", ["mps", "lp"])
def test_another_solver_solves_the_model_and_evaluate_reads_its_solution(form, solver):
    write(Path(), {"t.lp-spec": SPEC + "rules { depot <= 1.5 }, solve { method = cgn-wait }"})
    lpdsl("generate", "t.lp-spec", "--out", ".", "--format", form)
    assert "frequency_0_west_" in Path(f"model.{form}").read_text()
    if solver == "highs":
        highs = highspy.Highs()
        highs.readModel(f"model.{form}")
        highs.run()
        highs.writeSolution("found.sol", 0)
    elif shutil.which("cbc"):
        subprocess.run(["cbc", f"model.{form}", "solve", "solution", "found.sol"], check=True)
    else:
        pytest.skip("cbc is not installed")
    problem = lineplan_dsl.load("t.lp-spec")
    assert problem.evaluate("found.sol").objective == pytest.approx(problem.solve().objective)
    said = lpdsl("evaluate", "t.lp-spec", "found.sol", "--set=lines.detour=none", code=2).stderr
    assert "not in the pool" in said
