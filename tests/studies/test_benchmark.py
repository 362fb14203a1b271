import pickle
from pathlib import Path

import pytest

from lineplan_dsl.runtime.cores import available_cores
from lineplan_dsl.studies.benchmark import Benchmark
from lineplan_dsl.studies.best_known import read_best_known
from tests.study_cases import read_results, write_shuttle

BENCHMARK = ("benchmark", "set", "--out", "out")
HEADER = "network,instance,objective\n"


@pytest.fixture(autouse=True)
def instances(tmp_path):
    """The optima are 28,000, 26,000 and 24,000."""
    write_shuttle(tmp_path / "set/north", name="a-bsmall")
    write_shuttle(tmp_path / "set/north", "lines { budget = 2 }", name="a-bmedium")
    write_shuttle(tmp_path / "set/south", "lines { budget = 3 }", name="b-bmedium")
    rows = "north,a-bsmall,35000\nnorth,a-bmedium,25000\nsouth,b-bmedium,24000\n"
    (tmp_path / "set/best-known.csv").write_text(HEADER + rows)


def tables(markdown):
    for text in markdown.strip().split("\n\n"):
        header, _, *rows = (row[2:-2].split(" | ") for row in text.splitlines())
        yield [dict(zip(header, row, strict=True)) for row in rows]


def test_gaps_by_instance_and_network(lpdsl, solved):
    printed = lpdsl(*BENCHMARK, "--markdown").stdout
    runs, networks = tables(printed)
    assert [run["Gap"] for run in runs] == ["-20.00%", "+4.00%", "+0.00%"]
    assert [(each["Network"], each["Mean gap"], each["Worst gap"]) for each in networks] == [
        ("north", "-8.00%", "+4.00%"),
        ("south", "+0.00%", "+0.00%"),
    ]
    assert float(read_results("out")[0]["gap_to_best_known"]) == pytest.approx(-0.2)
    scored = lpdsl("evaluate", "set/north/a-bmedium.lp-spec", "out/plans/north/a-bmedium.csv")
    assert "26,000" in scored.stdout
    assert {parcel.threads for parcel in solved} == {available_cores()}

    assert lpdsl(*BENCHMARK, "--markdown").stdout == printed
    assert len(solved) == 3


def test_filters_limits_seeds_and_a_second_method(lpdsl, solved):
    limits = ("--time-limit", "south=7 s", "--time-limit", "1 min")
    lpdsl(*BENCHMARK, "--match", "*-bmedium", *limits)
    assert [parcel.spec["solve.time_limit"] for parcel in solved] == [60, 7]

    lpdsl(*BENCHMARK, "--network", "south", *limits, "--seed", 1, "--seed", 2, "--beside", "dptn")
    options = [parcel.spec.options for parcel in solved[2:]]
    assert [(each.method, each.seed, each.time_limit) for each in options] == [
        ("ptn", 2, 7),
        ("dptn", 1, 7),
        ("dptn", 2, 7),
    ]


def test_the_solver_never_sees_the_best_known_value(lpdsl, solved, tmp_path):
    lpdsl(*BENCHMARK, "--network", "south")
    (tmp_path / "set/best-known.csv").write_text(HEADER + "south,b-bmedium,1\n")
    lpdsl("benchmark", "set", "--out", "other")
    assert pickle.dumps(solved[0]) == pickle.dumps(solved[1])


def test_one_network_may_lie_in_the_folder_itself(lpdsl, solved, tmp_path):
    (tmp_path / "set/south/best-known.csv").write_text(HEADER + "south,b-bmedium,24000\n")
    lpdsl("benchmark", "set/south", "--out", "out")
    assert Path("out/plans/south/b-bmedium.csv").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--network", "nort"], "`north`"),
        (["--time-limit", "sout=5 s"], "`south`"),
        (["--time-limit", "south=5"], "no unit"),
        (["--match", "medium"], "no instance matches"),
        (["--beside", "ptn-bcd"], "ptn-bdc"),
    ],
)
def test_mistakes_stop_it_before_any_run(lpdsl, solved, options, message):
    assert message in lpdsl(*BENCHMARK, *options, code=2).stderr
    assert not solved


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("north,gone,1\n", "no spec"),
        ("north,a-bsmall,1\nnorth,a-bsmall,2\n", "twice"),
        ("../north,a-bsmall,1\n", "plain name"),
        ("north,a-bsmall,low\n", "best-known.csv:2"),
    ],
)
def test_mistakes_in_the_table(lpdsl, tmp_path, rows, message):
    (tmp_path / "set/best-known.csv").write_text(HEADER + rows)
    assert message in lpdsl(*BENCHMARK, code=2).stderr


def test_the_standard_set_has_fifteen_instances(shared):
    folder, warnings = shared / "benchmark", []
    entries = read_best_known(folder / "best-known.csv", warnings.append)
    assert len(Benchmark.select(folder, entries, (), ["*-bmedium-*"]).best_known) == 15
    assert not warnings
