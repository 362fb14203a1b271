"""Constants, arithmetic, scenarios and comparisons, as a spec is read."""

import math
from pathlib import Path

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lineplan_dsl.spec.kinds import Factor
from lineplan_dsl.spec.loader import load_spec, parse_spec
from tests.specs import FORK, REQUIRED, instance_of, refusal_of, spec_of, warnings_of

CONSTANTS = "let n = 4, let walk = 90 s, let slack = 10%, let far = 3x, let some = [1, n]\n"


@pytest.mark.parametrize(
    ("setting", "formula", "value"),
    [
        ("lines.fixed_cost", "2 + 3 * n - 8 / 4", 12),
        ("lines.fixed_cost", "2*(n+1)-n/2", 8),
        ("lines.fixed_cost", "n -1", 3),
        ("lines.fixed_cost", "n – 1", 3),
        ("lines.fixed_cost", "2 × (n − 1) – (1)", 5),
        ("lines.fixed_cost", "- -n", 4),
        ("lines.fixed_cost", "1 h / walk", 40),
        ("lines.fixed_cost", "50% * n + 1e-1", 2.1),
        ("rules.max_lines", "0.1 * 30", 3),
        ("network.dwell", "walk", 1.5),
        ("network.dwell", "2 * walk + 1 min 30 s", 4.5),
        ("network.dwell", "n * 1 min - 50% * walk", 3.25),
        ("solve.time_limit", "2 * walk", 180),
        ("lines.detour", "2 * slack + 5%", 0.25),
        ("demand.unserved_penalty", "far", Factor(3)),
        ("demand.unserved_penalty", "n * walk", 6),
        ("rules.frequencies", "some", (1, 4)),
        ("rules.frequencies", "[1/2, some, 2 * n]", (0.5, 1, 4, 8)),
        ("rules.frequencies", "1..n", (1, 2, 3, 4)),
        ("rules.frequencies", "[0.5..1.5 step 0.5, 6]", (0.5, 1, 1.5, 6)),
        ("rules.headways", "10 min .. 0.5 h step 10 min", (10, 20, 30)),
    ],
)
def test_arithmetic_in_a_block_and_on_the_command_line(setting, formula, value):
    block, name = setting.split(".")
    expected = value if isinstance(value, Factor) else pytest.approx(value)
    assert spec_of(f"{block} {{ {name} = {formula} }}\n{CONSTANTS}")[setting] == expected
    assert spec_of(CONSTANTS, f"{setting}={formula}")[setting] == expected


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(
    st.recursive(
        st.sampled_from(["n", "2", "0.5", "7"]),
        lambda inner: st.builds(
            str.format,
            st.sampled_from(["{} + {}", "{}-{}", "({})*{}", "{}/n- {}", "-({} -{})"]),
            inner,
            inner,
        ),
        max_leaves=8,
    ).filter(lambda formula: "--" not in formula)
)
def test_arithmetic_is_pythons(formula):
    found = spec_of(f"let n = 4\nlines {{ fixed_cost = 1e6 + {formula} }}")["lines.fixed_cost"]
    assert found == pytest.approx(1e6 + eval(formula, {"n": 4}), abs=1e-6)


def test_constants_reach_the_data_and_the_last_definition_holds_everywhere():
    text = """let leg = 5 min, let people = 10
    network { A -- B { time = 2 * leg } }, demand { A -> B = people * 3 }
    let leg = 6 min"""
    instance = instance_of(text, "people=20")
    assert (instance.network.connections[0].time, instance.demand.passengers[0]) == (12, 60)


def test_names_that_look_like_arithmetic_or_new_words_stay_names():
    text = """let local = 2, let stops = [007, let-today, 4+23]
    network { 007 -- let-today { time = 1 min, service = local }, 4+23 -- each { time = 1 min }
              each -- today { time = 1 min }, let -- scenario { time = 1 min } }
    demand { 007 -> let-today = local } bands { measures { window = 07:00-08:00 } }
    rules { station each { min_frequency = 1 }, each station in stops { departures >= local } }"""
    instance = instance_of(text)
    assert [rule.where for rule in instance.rules[1:]] == [
        f"the station {name}" for name in ("007", '"let-today"', '"4+23"')
    ]
    assert instance.network.connections[0].service == "local"
    assert "hides the built-in" in warnings_of(FORK + "let hours = 3")


SCENARIOS = """
let slots = 8
rules { tunnel = departures <= slots }
scenario growth { let slots = 10, lines { fixed_cost = slots } }
scenario "no limit" { rules { tunnel = none } }
sweep { slots = 4..6, scenario = [base, growth] }
"""


def test_a_scenario_comes_after_the_base_and_before_the_command_line():
    def found(*overrides):
        spec = spec_of(SCENARIOS, *overrides)
        return spec["lines.fixed_cost"], [each.right.constant for each in spec.comparisons]

    assert found() == found("scenario=base") == (0, [8])
    assert found("scenario=growth") == (10, [10])
    assert found("slots=3", "scenario=growth") == (3, [3])
    assert found('scenario="no limit"') == (0, [])


def test_sweeps_reach_constants_and_scenarios():
    assert spec_of(SCENARIOS).sweep == {"slots": ("4", "5", "6"), "scenario": ("base", "growth")}
    assert spec_of(SCENARIOS, "slots=2", "scenario=growth").sweep == {}
    text = "let a = [A], let b = [A, B]\nsweep { a = [b, [B]], lines.budget = 2..3 }"
    assert spec_of(text).sweep == {"a": ("b", "[B]"), "lines.budget": ("2", "3")}


def test_a_scenario_may_include_a_file(tmp_path):
    (tmp_path / "more.lp-spec").write_text("lines { fixed_cost = 2 }")
    (tmp_path / "a.lp-spec").write_text(REQUIRED + 'scenario s { include "more.lp-spec" }')
    specs = (load_spec(tmp_path / "a.lp-spec", each) for each in ([], ["scenario=s"]))
    assert [spec["lines.fixed_cost"] for spec in specs] == [0, 2]


@pytest.mark.parametrize(
    ("rule", "limits"),
    [
        ("hours <= 90 min", [(0, 1.5)]),
        ("3 >= vehicles", [(0, 3)]),
        ("2 * vehicles + 1 <= 7", [(0, 6)]),
        ("-vehicles >= -3", [(0, 3)]),
        ("1 <= lines <= 4", [(1, math.inf), (0, 4)]),
        ("5 min * departures <= 1 h", [(0, 60)]),
        ("lines == departures", [(-math.inf, 0), (-math.inf, 0)]),
        ("departures >= 0", []),
        ("vehicles\n  + lines <=\n  9", [(0, 9)]),
    ],
)
def test_a_comparison_becomes_limits(rule, limits):
    rules = instance_of(FORK + f"rules {{ {rule} }}").rules
    assert [(rule.least, rule.greatest) for rule in rules] == limits


def test_a_budget_may_be_left_out_where_something_else_holds_service_back():
    for text in "solve { objective = passenger_time + 9 * hours }", "rules { vehicles <= 3 }":
        assert parse_spec("lines { capacity = 1 }, " + text, Path())["lines.budget"] == math.inf


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rules { vehicles + 3 min <= 9 }", "minutes cannot be added to `vehicles`"),
        ("rules { vehicles <= 9 min }", "minutes cannot be compared with `vehicles`"),
        ("rules { mean_journey <= 30 }", "a plain number cannot be compared with `mean_journey`"),
        ("measures { x = mean_journey + vehicles }", "cannot be added to `mean_journey`"),
        ("lines { budget = today - 10% }", "multiply by it"),
        ("let a = 2 min * 3 min", "minutes cannot be multiplied by minutes"),
        ("let a = 2 / 3 min", "cannot be divided by minutes"),
        ("let a = 0, let b = 1 / a", "divides by zero"),
        ("let a = 1e9 * 1e9", "too large"),
        ("measures { x = vehicles * hours }", "`vehicles` cannot be multiplied by `hours`"),
        ("rules { hours / lines <= 2 }", "nothing can be divided by `lines`"),
        ("let a = a + 1", "`a` is defined by itself"),
        ("let a = b, let b = [1, a]", "a -> b -> a"),
        ("measures { x = 2 * y, y = x }", "x -> y -> x"),
        ("let a = 2 * vehicles", "depends on the plan"),
        ("let fleet = 2\nlines { fixed_cost = flete }", "did you mean `fleet`"),
        ("let n = 2\nnetwork { dwell = n }", "has no unit"),
        ("let n = [1, 2]\nlines { fixed_cost = 2 * n }", "is a list"),
        ("let 2n = 2", "cannot be the name of a constant"),
        ("lines { let n = 2 }", "`let` cannot stand in a block"),
        ("lines { fixed_cost = (1 + 2 }", "`)` is missing"),
        ("lines { fixed_cost = 1 + }", "a number or a name is missing after `+`"),
        ("lines { fixed_cost = today }", "`today` has no meaning here"),
        ("lines { budget.default = today }", "`solve.start`, which is not set"),
        ("measures { cost = lines }", "is built in"),
        ("measures { x = 2 vehicles }", "put `*`"),
        ("rules { vehicle <= 2 }", "did you mean `vehicles`"),
        ("rules { vehicles < 2 }", "compare with `<=`"),
        ("rules { vehicles = 2 }", "compare it with `<=`"),
        ("rules { vehicles { line = A -- B } = 2 }", "compare with `<=`"),
        ("rules { 1 <= 2 }", "compares no measure"),
        ("rules { hours - today <= 2 }", "value of the other side"),
        ("rules { mean_journey >= 2 min }", "only an upper limit"),
        ("rules { passenger_time <= 9 * hours }", "cannot have another measure"),
        ("rules { mean_journey { calls_at = A } <= 9 min }", "takes no filters"),
        ("rules { lines { end_at = A } <= 2 }", "did you mean `ends_at`"),
        ("rules { lines { ends_at = X } <= 2 }", "unknown station `X`"),
        ("rules { lines { ends_at = [] } <= 2 }", "this list is empty"),
        ("rules { lines { service = ferry } <= 2 }", "no connection has the service `ferry`"),
        ("rules { lines { over = A -- C } <= 2 }", "no connection leads"),
        ("rules { lines { over = A -- B -- C } <= 2 }", "is no connection"),
        ("rules { lines { band = peak } <= 2 }", "has no band `peak`"),
        ("rules { lines { line = West } <= 2 }", "no listed line is called `West`"),
        ("rules { lines { calls_at = D, line = A -- B } <= 2 }", "no line in the pool matches"),
        ("rules { kilometres <= 2 }", "needs the lengths"),
        ("rules { each stop { lines <= 2 } }", "`each` cannot go over `stop`"),
        ("rules { each station A { lines <= 2 } }", "does not fit"),
        ("rules { each station }", "does not fit"),
        ("rules { each station { keep A -- B } }", "only comparisons"),
        ("rules { each connection { mean_journey <= 2 min } }", "has no `mean_journey`"),
        ("vehicles <= 3", "put it in `rules"),
        ("lines { vehicles <= 3 }", "stands in the `rules` block"),
        ("solve { objective = -passenger_time }", "cannot be maximised"),
        ("solve { objective = 3 }", "the same for every plan"),
        ("solve { objective = costs }", "did you mean `cost`"),
        ("scenario a { lines { budgt = 1 } }", "did you mean `budget`"),
        ("scenario a { scenario b { } }", "cannot stand in a scenario"),
        ("rules { lines { ends_at = A } }", "`lines` is a measure"),
        ("scenario base { }", "without any scenario"),
        ("sweep { scenario = [grow] }", "has no scenario `grow`"),
        ("rules { frequencies = 0.5..2 }", "needs a `step`"),
        ("rules { frequencies = 4..2 }", "must rise"),
        ("rules { frequencies = 1..1e9 }", "more than 10,000 values"),
        ("let a = [1..9000], let b = [a, a]\nrules { frequencies = b }", "more than 10,000 values"),
        ("lines { fixed_cost = " + "(" * 9000 + "1" + ")" * 9000 + " }", "more than 50 deep"),
        ("".join(f"let a{n} = a{n + 1} + 1\n" for n in range(60)) + "let a60 = 1", "50 deep"),
        ("rules { each station {" + "lines <= 1\n" * 12_600 + "} }", "50,000 rules"),
    ],
    ids=lambda text: text[:40],
)
def test_the_message_names_the_cause(text, message):
    assert message in str(refusal_of(FORK + text))


def test_a_mistake_within_a_word_is_pointed_at():
    (mistake,) = refusal_of(FORK + "let n = 1\nrules { lines <= n+slots }").diagnostics
    assert mistake.place.text[mistake.place.column - 1 :][: mistake.place.width] == "slots"


def test_a_mistake_of_syntax_leaves_the_formulas_around_it_whole():
    text = """scenario s { rules {
      each station { lines { calls_at = A } + hours <= 2 }
      lines { calls_at = B } <= 3
      max_lines = ;
    } }"""
    assert [each.place.line for each in refusal_of(text).diagnostics] == [4]
