import math
from pathlib import Path

import pytest
from pygments.token import Comment, Error, Keyword, Number

from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec import outline
from lineplan_dsl.spec.highlight import SpecLexer
from lineplan_dsl.spec.kinds import Factor
from lineplan_dsl.spec.loader import load_spec, parse_spec
from lineplan_dsl.spec.quoting import spelled_setting
from tests.settings_page import settings_page
from tests.specs import REQUIRED, spec_of

DOCS = Path(__file__).parents[2] / "docs" / "reference"


def test_defaults():
    spec = spec_of("")
    assert spec["demand.transfer_penalty"] == 15
    assert spec["demand.unserved_penalty"] == Factor(3)
    assert (spec["lines.period"], spec["lines.detour"], spec["network.dwell"]) == (60, 0.3, 0)
    options = spec.options
    assert (options.method, options.time_limit, options.route_detour) == ("auto", 60, 15)
    assert options.threads >= 1


@pytest.mark.parametrize(
    ("override", "value"),
    [
        ("network.dwell=90 s", 1.5),
        ("network.dwell = 2min", 2),
        ("lines.turnaround=1 h 30 min", 90),
        ("solve.time_limit=2 min", 120),
        ("solve.route_detour=all", math.inf),
        ("solve.method=PTN-FDC", "ptn-fdc"),
        ("solve.max_routes=1e5", 100_000),
        ("lines.detour=12.5 %", 0.125),
        ("lines.max_duration.night bus=1 h", 60),
        ("demand.unserved_penalty=2.5x", Factor(2.5)),
        ("demand.unserved_penalty=2 h", 120),
        ("demand.sparsify=yes", True),
        ("rules.frequencies=1,2,4", (1, 2, 4)),
    ],
)
def test_a_value_reads_alike_on_the_command_line_and_in_a_block(override, value):
    name = override.partition("=")[0].strip()
    assert spec_of("", override)[name] == value
    block, _, setting = name.partition(".")
    typed = override.partition("=")[2].replace("1,2,4", "[1, 2, 4]")
    assert spec_of(f"{block} {{ {spelled_setting(setting)} = {typed} }}")[name] == value


def test_blocks_merge_and_the_later_setting_wins():
    spec = spec_of("solve { seed = 2, threads = 3 }\nsolve\n{ seed = 4 }\nrules { max_lines = 3 }")
    assert (spec.options.seed, spec.options.threads) == (4, 3)
    assert spec_of("rules { max_lines = 3 }", "rules.max_lines=none")["rules.max_lines"] is None


def test_no_word_is_reserved_and_a_path_may_span_lines():
    spec = spec_of("network { station -- turn { time = 1 min } }\nlines { line 7 = a --\nb\n-- c }")
    assert [[stop.text for stop in statement.stops] for statement in spec.statements] == [
        ["station", "turn"],
        ["a", "b", "c"],
    ]


def test_files_are_relative_to_the_spec_that_names_them(tmp_path, monkeypatch):
    (tmp_path / "base").mkdir()
    (tmp_path / "base" / "net.lp-spec").write_text('network { connections = "c.csv" }\n' + REQUIRED)
    (tmp_path / "base" / "c.csv").touch()
    (tmp_path / "my plan.csv").touch()
    (tmp_path / "main.lp-spec").write_text('include "base\\net.lp-spec"\nlines { budget = 7 }')
    monkeypatch.chdir(tmp_path)
    spec = load_spec(tmp_path / "main.lp-spec", ["solve.start=my plan.csv"])
    assert spec["lines.budget"] == 7
    names = ["main.lp-spec", "base/net.lp-spec", "base/c.csv", "my plan.csv"]
    assert spec.files == tuple((tmp_path / name).resolve() for name in names)


@pytest.mark.parametrize(
    ("includes", "cause"),
    [
        (lambda i: [(i + 1) % 3], "circle: 0.lp-spec -> 1.lp-spec -> 2.lp-spec -> 0.lp-spec"),
        (lambda i: [i + 1], "nested more than 16 deep"),
        (lambda i: [i + 1] * 9 if i < 12 else [], "more than 256 files"),
    ],
)
def test_runaway_includes_are_refused(tmp_path, includes, cause):
    for i in range(20):
        text = "".join(f'include "{other}.lp-spec"\n' for other in includes(i))
        (tmp_path / f"{i}.lp-spec").write_text(text)
    with pytest.raises(InputError, match=cause):
        load_spec(tmp_path / "0.lp-spec")


def test_an_overlong_spec_is_refused():
    with pytest.raises(InputError, match="move the data into tables"):
        parse_spec("#" * (outline.MOST_CHARACTERS + 1), Path())


CLEAN = 'network {\n  "Zürich HB" -- Genève { time = 3 min }\n}\n' + REQUIRED


@pytest.mark.parametrize(
    "saved",
    [
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("cp1252"),
        CLEAN.replace("\n", "\r\n").encode(),
        CLEAN.replace("\n", "\r").encode(),
        CLEAN.replace('"Zürich HB"', "“Zürich HB”").replace("--", "–").encode("cp1252"),
        CLEAN.replace('"Zürich HB"', "„Zürich HB“").encode(),
        CLEAN.replace('"', "'").encode(),
        CLEAN.replace("3 min", "3\u00a0min").replace("è", "e\u0300").encode(),
    ],
)
def test_a_spec_as_people_save_it(tmp_path, saved):
    (tmp_path / "a.lp-spec").write_bytes(saved)
    (statement,) = load_spec(tmp_path / "a.lp-spec").statements
    assert [stop.text for stop in statement.stops] == ["Zürich HB", "Genève"]
    assert statement.attributes == {"time": 3}


def test_each_swept_value_works_as_an_override(tmp_path):
    (tmp_path / "a #1.csv").touch()
    text = """sweep {
      lines.budget = [110,
                      125]
      solve.time_limit = [1 min, 5 s]
      rules.frequencies = [[1, 2], 4, none]
      demand.table = ["a #1.csv"]
    }
    lines { capacity = 1 }"""
    sweep = parse_spec(text, tmp_path).sweep
    assert {
        name: [parse_spec(text, tmp_path, [f"{name}={value}"])[name] for value in values]
        for name, values in sweep.items()
    } == {
        "lines.budget": [110, 125],
        "solve.time_limit": [60, 5],
        "rules.frequencies": [(1, 2), (4,), None],
        "demand.table": [tmp_path / "a #1.csv"],
    }


def test_the_command_line_pins_or_adds_a_swept_setting():
    text = "sweep { solve.seed = [1, 2] }"
    assert spec_of(text, "solve.seed=5").sweep == {}
    assert spec_of(text, "sweep.solve.seed=[7, 8]").sweep == {"solve.seed": ("7", "8")}


def test_the_settings_page_is_current():
    assert (DOCS / "settings.md").read_text(encoding="utf-8") == settings_page()


def test_highlighting():
    text = "network { turn A -- B -- C, dwell = 2 min }, bands { a.window = 07:00-09:00 } # why ü"
    tokens = list(SpecLexer().get_tokens(text))
    expected = [(Keyword.Namespace, "network"), (Keyword, "turn"), (Number, "2 min")]
    expected += [(Keyword.Namespace, "bands"), (Number, "07:00-09:00")]
    assert {*expected, (Comment.Single, "# why ü")} <= set(tokens)
    assert Error not in {kind for kind, _ in tokens}
