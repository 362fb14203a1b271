import pytest

from tests.import_sources import LINTIM, imported, refusal

CONCEPT = {"line-planning/Line-Concept.lin": "7; 1; 1; 2\n7; 2; 2; 2\n8; 1; 1; 0\n"}


def configured(text):
    return LINTIM | {"basis/Private-Config.cnf": text}


def test_times_are_converted_and_later_settings_win(tmp_path):
    result = imported("lintim", LINTIM, tmp_path)
    instance = result.instance()
    assert [(c.time, c.max_frequency) for c in instance.network.connections] == [(3, 6), (6, 4)]
    assert [station.name for station in instance.network.stations] == ["West", "Pier #2", "Östra"]
    assert (instance.network.dwell, instance.demand.cost.transfer_penalty) == (0.5, 4)
    assert result.spec()["lines.period"] == 30
    assert [(x.name, x.stops, x.variable_cost, x.capacity) for x in instance.pool] == [
        ("L7", (0, 1, 2), 10, 50),
        ("L8", (1, 0), 4, 50),
    ]
    assert [rule.least for rule in instance.rules] == [2]
    assert instance.budget == 1.25 * 2 * 4


def test_the_datasets_own_budget_and_driving_time_count(tmp_path):
    files = configured("lc_budget; 33\nean_model_weight_drive; AVERAGE_DRIVING_TIME\n")
    instance = imported("lintim", files, tmp_path).instance()
    assert (instance.budget, instance.network.connections[0].time) == (33, 4)


def test_a_line_concept_is_the_start_and_its_cost_the_budget(tmp_path):
    instance, plan = imported("lintim", LINTIM | CONCEPT, tmp_path).instance_and_plan()
    assert (plan.cost, instance.budget, instance.start) == (20, 20, plan)


def test_a_concept_that_breaks_a_limit_is_no_start(tmp_path):
    (tmp_path / "other.lin").write_text("8; 1; 1; 7\n")
    result = imported("lintim", LINTIM, tmp_path, "--plan", tmp_path / "other.lin")
    assert result.rows("plan", "line", "frequency") == [("L8", "7")]
    assert result.instance().start is None


def test_a_directed_network_keeps_its_directions_apart(tmp_path):
    files = configured("ptn_is_undirected; false\n") | {
        "basis/Edge.giv": "1; 1; 2; 1; 30; 30\n2; 2; 3; 1; 60; 60\n3; 3; 2; 1; 90; 90\n",
        "basis/Pool.giv": "7; 1; 1\n7; 2; 2\n8; 1; 3\n",
    }
    instance = imported("lintim", files, tmp_path).instance()
    assert instance.directed
    assert [(x.stops, x.duration) for x in instance.pool] == [((0, 1, 2), 9.5), ((2, 1), 9)]


def test_parallel_edges_stay_apart(tmp_path):
    files = LINTIM | {
        "basis/Edge.giv": LINTIM["basis/Edge.giv"] + "3; 3; 2; 2; 20; 20\n",
        "basis/Pool.giv": "7; 1; 1\n7; 2; 2\n8; 1; 1\n8; 2; 3\n",
    }
    assert [x.duration for x in imported("lintim", files, tmp_path).instance().pool] == [9.5, 5.5]


def test_without_pool_and_config_lines_are_generated_and_guesses_marked(tmp_path):
    files = {name: LINTIM[name] for name in ("basis/Stop.giv", "basis/Edge.giv", "basis/OD.giv")}
    result = imported("lintim", files, tmp_path)
    assert len(result.instance().pool) == 3
    rows = (result.folder / "instance.lp-spec").read_text().splitlines()
    assert all("GUESS" in row for row in rows if " = " in row and ".csv" not in row)


def test_a_line_with_a_loop_is_kept(tmp_path):
    files = LINTIM | {"basis/Pool.giv": "7; 1; 1\n7; 2; 1\n8; 1; 1\n"}
    result = imported("lintim", files, tmp_path)
    assert result.rows("lines", "line", "stops") == [("L7", "2|1|2"), ("L8", "2|1")]


@pytest.mark.parametrize(
    ("name", "text", "words"),
    [
        ("Private-Config.cnf", 'include; "Config.cnf"\n', ["includes itself"]),
        ("Private-Config.cnf", "time_units_per_minute; 0\n", ["more than 0", "Config.cnf:1"]),
        ("Edge.giv", "1; 2; 1; 1.5; 30; 50\n2; 2; 3; 2", ["lower bound is missing", "Edge.giv:2"]),
        ("Edge.giv", "1; 2; 9; 1; 3; 5\n2; 2; 3; 1,5; 3; 5\n", ["no stop '9'", "decimal point"]),
        ("OD.giv", "1; 3; -4\n", ["negative", "OD.giv:1"]),
        ("Load.giv", "1; 80; 7; 6\n", ["above the maximal"]),
        ("Pool.giv", "7; 1; 1\n7; 2; 2\n7; 3; 1\n", ["has reached stop 3", "Pool.giv:3"]),
        ("Pool-Cost.giv", "7; 3.5; 10\n", ["no cost: 8"]),
    ],
)
def test_a_broken_dataset_is_refused_with_place_and_cause(tmp_path, name, text, words):
    message = refusal("lintim", LINTIM | {f"basis/{name}": text}, tmp_path)
    assert all(word in message for word in words), message


def test_a_two_way_pool_cannot_be_made_one_way(tmp_path):
    assert "run both ways" in refusal("lintim", LINTIM, tmp_path, "--set", "lines.directed=yes")
    result = imported("lintim", LINTIM, tmp_path, "--set", "lines.directed=no")
    assert not result.instance().directed


def test_a_guessed_time_unit_reaches_the_terminal(tmp_path):
    files = {name: LINTIM[name] for name in ("basis/Stop.giv", "basis/Edge.giv", "basis/OD.giv")}
    assert "time_units_per_minute = 1 (GUESS)" in imported("lintim", files, tmp_path).messages


def test_fixed_lines_a_divisor_and_forbidden_edges_are_honoured_and_the_rest_named(tmp_path):
    settings = (
        "lc_respect_fixed_lines; true\nlc_respect_forbidden_edges; true\n"
        "lc_common_frequency_divisor; 3\nlc_maximal_frequency; 4\nlc_threads; 2\n"
    )
    files = LINTIM | {
        "basis/Config.cnf": LINTIM["basis/Config.cnf"] + settings,
        "basis/Load.giv": "1; 0; 4; 6\n2; 0; 1; 9\n",
        "basis/Edge-forbidden.giv": "2; 2; 3; 1; 1; 1\n",
        "line-planning/Fixed-Lines.lin": "9; 1; 1; 3\n",
    }
    result = imported("lintim", files, tmp_path)
    limits = result.rows("connections", "min_frequency", "max_frequency")
    assert limits[:2] == [("4", "9"), ("", "0")]
    instance = result.instance()
    assert instance.allowed_frequencies[:3] == (3, 6, 9)
    assert [(r.least, r.greatest) for r in instance.rules if "L9" in r.text] == [(3, 3)]
    assert "lc_maximal_frequency is not imported" in result.messages
    assert "lc_threads" not in result.messages


def test_edges_alone_make_a_dataset_for_the_cost_objective(tmp_path):
    files = {"basis/Edge.giv": LINTIM["basis/Edge.giv"], "basis/OD.giv": "1; 2; 0\n"}
    instance = imported("lintim", files, tmp_path).instance()
    assert [station.id for station in instance.network.stations] == ["1", "2", "3"]
    assert instance.goal.is_cost
