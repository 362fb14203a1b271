import pytest

from tests.import_sources import BENCHMARK, SOLUTION, imported, refusal, write

SOLVED = "sparse-bsmall-tlarge-lsmall-flow"


def paths(instance):
    ids = [station.id for station in instance.network.stations]
    named = ("".join(ids[stop] for stop in line.stops) for line in instance.pool)
    return {min(path, path[::-1]) for path in named}


def test_a_network_gives_162_instances(tmp_path):
    result = imported("benchmark", BENCHMARK, tmp_path)
    assert len(list(result.folder.glob("*-b*.lp-spec"))) == 162
    spec = result.spec("sparse-blarge-tsmall-lmedium-fhigh")
    names = "budget", "fixed_cost", "max_duration.sprinter", "leg_rounding"
    assert [spec[f"lines.{name}"] for name in names] == [32, 2, 60, "down"]
    assert (spec["demand.transfer_penalty"], spec["demand.table"].name) == (5, "demand-sparse.csv")
    assert result.spec()["lines.budget"] == 21


def test_turns_follow_the_tracks(tmp_path):
    result = imported("benchmark", BENCHMARK, tmp_path, "--instance", "dense-bmedium-*-fmedium")
    assert len(list(result.folder.glob("*-b*.lp-spec"))) == 9
    assert result.rows("turns", "from", "via", "to", "through", "transfer") == [
        ("A", "X", "B", "no", "yes"),
        ("C", "X", "S", "no", "no"),
    ]
    assert paths(result.instance()) == {"AXC", "BXC", "SX"}
    assert result.rows("stations", "id", "lat")[-1] == ("X", "47.1")


def test_service_changes_are_off_unless_asked_for(tmp_path):
    result = imported("benchmark", BENCHMARK, tmp_path, "--instance", SOLVED, "--service-changes")
    assert paths(result.instance()) == {"AXC", "BXC", "SX", "AXS"}


def test_a_solution_file_chooses_the_instance_and_gives_its_plan(tmp_path):
    write(tmp_path, {"mine.txt": SOLUTION})
    result = imported("benchmark", BENCHMARK, tmp_path, "--plan", tmp_path / "mine.txt")
    instance, plan = result.instance_and_plan()
    assert result.rows(f"plans/{SOLVED}", "frequency", "stops") == [("2", "A|X|C")]
    assert (instance.budget, plan.cost) == (10, pytest.approx(2.9333, abs=1e-4))


def test_the_whole_repository_becomes_a_benchmark_folder(tmp_path):
    files = {f"instances/{n}/{k}": v for n in ("Tiny", "Tiny-2") for k, v in BENCHMARK.items()}
    files["bestSolutions/solutionFiles/Tiny_sparse_Bsmall_TPlarge_LGsmall_LAlow.txt"] = SOLUTION
    result = imported("benchmark", files, tmp_path, "--instance", SOLVED)
    assert result.rows("best-known", "network", "instance", "objective") == [
        ("tiny", SOLVED, "1687")
    ]
    assert (result.folder / "tiny" / "plans" / f"{SOLVED}.csv").is_file()
    assert result.instance(f"tiny-2/{SOLVED}").budget == 10


@pytest.mark.parametrize(
    ("changed", "options", "words"),
    [
        ({}, ["--instance", "huge"], ["no instance is called"]),
        ({"connections.txt": BENCHMARK["connections.txt"][:60]}, [], ["connections.txt:4"]),
        ({"connections.txt": "0 A X 10 6 8 2 1 0\n"}, [], ["no connection '1'"]),
        ({"connections.txt": "6 X C 10 6 8 2 7 4"}, [], ["do not lead from X to C"]),
        ({"ODMatrix/dense.txt": "A J 5\n"}, [], ["no station 'J'", "dense.txt:1"]),
        ({"budget/small.txt": ""}, [], ["budget is missing", "small.txt:1"]),
    ],
)
def test_a_broken_network_is_refused_with_place_and_cause(tmp_path, changed, options, words):
    message = refusal("benchmark", BENCHMARK | changed, tmp_path, *options)
    assert all(word in message for word in words), message


@pytest.mark.parametrize(
    ("text", "cause"), [(SOLUTION[:99], "LinePlan"), ("# LinePlan\n1 0 2\n", "0 ends at X")]
)
def test_a_broken_solution_is_refused(tmp_path, text, cause):
    write(tmp_path, {"mine.txt": text})
    assert cause in refusal("benchmark", BENCHMARK, tmp_path, "--plan", tmp_path / "mine.txt")
