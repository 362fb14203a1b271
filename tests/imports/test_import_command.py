import io
import random
import shutil

import pandas as pd
import pytest

from lineplan_dsl.loading.build import build_instance
from tests.import_sources import (
    BENCHMARK,
    LINTIM,
    TNDP,
    Imported,
    attempt,
    feed,
    imported,
    refusal,
    write,
)


def test_tndp_links_become_connections(tmp_path):
    instance = imported("tndp", TNDP, tmp_path).instance()
    assert [connection.time for connection in instance.network.connections] == [4, 6]
    assert instance.demand.passengers.sum() == 650
    (line,) = instance.pool
    assert line.capacity * instance.frequency_caps[0] >= 350


@pytest.mark.parametrize("options", [[], ["--excel"]])
def test_tables_are_marked_for_excel_only_on_request(tmp_path, options):
    files = {"nodes.txt": "id,terminal\nZürich,1\nBern,1\n"}
    files["links.txt"] = "from,to,travel_time\nZürich,Bern,56\n"
    files["demand.txt"] = "from,to,demand\nZürich,Bern,10\n"
    result = imported("tndp", files, tmp_path, *options)
    assert result.instance().network.stations[0].id == "Zürich"
    marks = {path.read_bytes().startswith(b"\xef\xbb\xbf") for path in result.folder.glob("*.csv")}
    assert marks == {bool(options)}
    assert ("--excel" in result.messages) != bool(options)


def test_tndp_names_an_unknown_node(tmp_path):
    message = refusal("tndp", TNDP | {"tiny_demand.txt": "from,to,demand\n1,9,5\n"}, tmp_path)
    assert "no node '9'" in message
    assert "tiny_demand.txt:2" in message


def test_a_large_mesh_gets_a_small_pool(tmp_path):
    cells = [(x, y) for x in range(13) for y in range(10)]
    links = [(a, b) for a in cells for b in ((a[0] + 1, a[1]), (a[0], a[1] + 1)) if b in cells]
    files = {
        "nodes.txt": "id,terminal\n" + "".join(f"{x}_{y},1\n" for x, y in cells),
        "links.txt": "from,to,travel_time\n"
        + "".join(f"{a[0]}_{a[1]},{b[0]}_{b[1]},2\n" for a, b in links),
        "demand.txt": "from,to,demand\n0_0,12_9,10\n",
    }
    assert len(imported("tndp", files, tmp_path).instance().pool) == 130 * 129 // 2


def test_set_replaces_a_guess_and_adds_settings(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, {"my demand.csv": "origin,destination,passengers\n1,2,7\n"}))
    overrides = [
        *("lines.capacity=42", "demand.table=my demand.csv", "lines.max_per_pair=none"),
        *("rules.frequencies=1,2", "sweep.lines.budget=[3, 4]"),
    ]
    result = imported("tndp", TNDP, tmp_path, *(f"--set={override}" for override in overrides))
    instance = result.instance()
    assert (instance.pool[0].capacity, instance.allowed_frequencies) == (42, (1, 2))
    assert instance.demand.passengers.tolist() == [7]
    assert result.spec().sweep == {"lines.budget": ("3", "4")}
    assert result.spec()["lines.max_per_pair"] is None
    assert "lines.capacity" not in result.messages


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--set", "lines.capacty=4"], "capacity"),
        (["--set", "network.dwell=6 min"], "below the dwell"),
        (["--set", "solve.start=nowhere.csv"], "nowhere.csv"),
        (["--date", "2026-01-05"], "--date is for gtfs"),
    ],
)
def test_bad_options_write_nothing(tmp_path, options, cause):
    assert cause in refusal("tndp", TNDP, tmp_path, *options)


@pytest.mark.parametrize("kind", ["benchmark", "lintim", "tndp", "gtfs"])
def test_a_missing_or_empty_source_is_refused(tmp_path, kind):
    assert "no such" in refusal(kind, tmp_path / "nowhere", tmp_path)
    assert str(tmp_path) in refusal(kind, tmp_path, tmp_path)


def test_only_untouched_files_are_replaced_without_force(tmp_path):
    imported("tndp", TNDP, tmp_path)
    result = imported("tndp", TNDP, tmp_path, "--set", "lines.budget=9")
    assert result.spec()["lines.budget"] == 9
    edited = result.folder / "demand.csv"
    edited.write_text("mine")
    assert "demand.csv" in imported("tndp", TNDP, tmp_path, code=2).messages
    assert (edited.read_text(), result.spec()["lines.budget"]) == ("mine", 9)
    assert len(imported("tndp", TNDP, tmp_path, "--force").rows("demand")) == 3


def test_a_users_own_file_is_not_replaced(tmp_path):
    write(tmp_path / "out", {"stations.csv": "mine"})
    assert "--force" in imported("tndp", TNDP, tmp_path, code=2).messages
    assert [path.name for path in (tmp_path / "out").iterdir()] == ["stations.csv"]


def damaged(text, chance):
    at = chance.randrange(len(text))
    junk = ["", "0", "-1", "1e999", "nan", '"', ";", ",", "\n", " ", "\0", "é", "9" * 30, ":"]
    rest = chance.choice([text[at:], text[at + 1 :], text[at + 4 :], ""])
    return text[:at] + chance.choice(junk) + rest


@pytest.mark.parametrize(
    ("kind", "files", "options"),
    [
        ("lintim", LINTIM, []),
        ("tndp", TNDP, []),
        ("gtfs", feed(), []),
        ("benchmark", BENCHMARK, ["--instance", "dense-bsmall-tsmall-lsmall-fmedium"]),
    ],
)
def test_any_damage_ends_in_a_result_or_a_diagnostic(tmp_path, kind, files, options):
    chance = random.Random(1)
    source = write(tmp_path / "source", files)
    codes = set()
    for _ in range(30):
        name = chance.choice(list(files)[:8])
        write(source, {name: damaged(files[name], chance)})
        codes.add(attempt(kind, source, tmp_path / "out", *options).exit_code)
        write(source, {name: files[name]})
    assert codes == {0, 2}


def test_tndp_keeps_or_names_every_further_column(tmp_path):
    files = TNDP | {
        "tiny_nodes.txt": "id,population\n1,10\n2,20\n3,30\n",
        "tiny_links.txt": "from,to,travel_time,length,one_way\n1,2,4,1,no\n2,3,6,2,yes\n",
    }
    result = imported("tndp", files, tmp_path)
    assert result.rows("stations", "population") == [("10",), ("20",), ("30",)]
    assert "left out: length, one_way" in result.messages


def trips(passengers, ends="1,2"):
    return f"origin,destination,passengers\n{ends},{passengers}\n"


def sent_on(result):
    """The folder alone, somewhere else."""
    shutil.rmtree("mine")
    return Imported(result.folder.rename(result.folder.with_name("elsewhere")), result.messages)


def test_files_named_by_set_travel_with_the_folder(tmp_path, monkeypatch):
    files = {"mine/a/demand.csv": trips(7), "mine/b/Demand.csv": trips(8)}
    files["mine/models/ptn.mod.j2"] = '{% include "parts/first.mod" %}'
    files |= {"mine/models/parts/first.mod": "# first", "mine/models/private.txt": ""}
    monkeypatch.chdir(write(tmp_path, files))
    with pd.ExcelWriter("mine/book.xlsx") as book:
        for count in (5, 6):
            pd.read_csv(io.StringIO(trips(count))).to_excel(book, sheet_name=f"Year {count}")
    swept = '["mine/a/demand.csv", "mine/b/Demand.csv", "mine/book.xlsx#Year 5", none]'
    settings = "demand.table=mine/book.xlsx#Year 6", f"sweep.demand.table={swept}"
    options = [f"--set={each}" for each in (*settings, "solve.templates=mine/models")]
    imported("tndp", TNDP, tmp_path, *options)
    result = sent_on(imported("tndp", TNDP, tmp_path, "--excel", *options))
    assert tmp_path.name not in (result.folder / "instance.lp-spec").read_text()
    assert result.instance().demand.passengers.tolist() == [6]
    tables = result.spec().sweep["demand.table"][:3]
    specs = [result.spec(overrides=[f"demand.table={table}"]) for table in tables]
    assert [build_instance(spec).demand.passengers[0] for spec in specs] == [7, 8, 5]
    assert len(result.rows("demand")) == 3
    copied = result.spec()["solve.templates"].rglob("*.*")
    assert {file.name for file in copied} == {"ptn.mod.j2", "first.mod"}


def test_every_spec_of_a_benchmark_finds_the_copy(tmp_path, monkeypatch):
    monkeypatch.chdir(write(tmp_path, {"mine/d.csv": trips(7, "A,C")}))
    files = {f"{net}/{name}": text for net in "xy" for name, text in BENCHMARK.items()}
    options = "--instance", "dense-bsmall-tsmall-lsmall-*", "--set", "demand.table=mine/d.csv"
    result = sent_on(imported("benchmark", files, tmp_path, *options))
    for name in ("x/instance", "y/dense-bsmall-tsmall-lsmall-fhigh"):
        assert result.instance(name).demand.passengers.sum() == 7


@pytest.mark.parametrize(("name", "read"), [("d.csv", "d.csv"), ("demand.csv", "own/demand.csv")])
def test_a_named_file_in_the_folder_stays_unless_it_would_be_replaced(tmp_path, name, read):
    out = write(tmp_path / "out", {name: trips(7)})
    result = imported("tndp", TNDP, tmp_path, "--force", f"--set=demand.table={out / name}")
    assert f'table = "{read}"' in (out / "instance.lp-spec").read_text()
    assert result.instance().demand.passengers.tolist() == [7]


def test_an_earlier_imports_template_does_not_linger(tmp_path):
    folder = write(tmp_path / "models", {"ptn.mod.j2": ""})
    imported("tndp", TNDP, tmp_path, f"--set=solve.templates={folder}")
    (folder / "ptn.mod.j2").unlink()
    result = imported("tndp", TNDP, tmp_path, f"--set=solve.templates={folder}")
    assert not list(result.spec()["solve.templates"].glob("*.j2"))


@pytest.mark.parametrize(
    ("kind", "files", "ends"),
    [
        ("gtfs", feed(), "A,C"),
        ("lintim", LINTIM | {"basis/OD.giv": ""}, "1,3"),
        ("tndp", TNDP, "1,3"),
    ],
)
def test_a_given_demand_is_the_only_one_spoken_of(tmp_path, kind, files, ends):
    table = write(tmp_path, {"d.csv": trips(7, ends)}) / "d.csv"
    result = imported(kind, files, tmp_path, f"--set=demand.table={table}")
    said = result.messages + (result.folder / "instance.lp-spec").read_text()
    assert not [words for words in ("gravity", "nobody travels", "OD pairs") if words in said]
    assert not result.instance().goal.is_cost
