import math

import pytest

from tests.brute_force import covers
from tests.specs import FORK, instance_of, refusal_of, route_of, routes_of


def limits(text, *overrides):
    instance = instance_of(FORK + text, *overrides)
    return [
        (
            rule.least,
            " ".join(
                sorted(route_of(instance, line) for line in instance.pool if covers(rule, line))
            ),
            rule.greatest,
        )
        for rule in instance.rules
    ]


@pytest.mark.parametrize(
    ("rule", "expected"),
    [
        ("keep C -- B -- A", (1, "ABC", math.inf)),
        ("keep A -- B { frequency = 2 }", (2, "AB", 2)),
        ("forbid A -- B", (0, "AB", 0)),
        ("connection D -- B { min_frequency = 2, max_frequency = 3 }", (2, "ABD BD CBD", 3)),
        ("station C { max_frequency = 4 }", (0, "ABC BC CBD", 4)),
        ("direct B -- A", (1, "AB ABC ABD", math.inf)),
        ("max_lines = 2", (0, "AB ABC ABD BC BD CBD", 2)),
    ],
)
def test_what_each_rule_covers(rule, expected):
    assert limits(f"rules {{ {rule} }}") == [expected]


def test_directed_rules_hold_for_each_direction_they_name():
    text = "rules { direct A -- C, connection D -> B { max_frequency = 1 } }"
    assert limits(text, "lines.directed=yes") == [
        (1, "ABC", math.inf),
        (1, "CBA", math.inf),
        (0, "DB DBA DBC", 1),
    ]


def test_the_least_frequency_of_a_connection_is_a_rule():
    assert limits("network { B -- D { min_frequency = 2 } }") == [(2, "ABD BD CBD", math.inf)]


def test_a_name_picks_one_of_two_lines_over_the_same_stops():
    instance = instance_of(FORK + "lines { line S = A -- B, line L = A -- B }\nrules { keep L }")
    assert [covers(instance.rules[0], line) for line in instance.pool] == [False, True]


def test_a_kept_path_joins_the_pool():
    instance = instance_of(FORK + "lines { line L = A -- B }\nrules { keep B -- C, keep B -- A }")
    assert routes_of(instance) == ["AB", "BC"]


def test_allowed_frequencies_are_sorted():
    assert instance_of(FORK + "rules { frequencies = [4, 1, 2] }").allowed_frequencies == (1, 2, 4)


@pytest.mark.parametrize(
    ("rule", "message"),
    [
        ("keep L9", "no listed line is called `L9`"),
        ("station A", "sets no limit"),
        ("station A { min_frequency = 3, max_frequency = 2 }", "above the greatest"),
        ("connection A -- C { min_frequency = 1 }", "no connection leads"),
        ("direct A -- A", "two different stations"),
        ("direct A -> C", "lines.directed"),
    ],
)
def test_rules_that_make_no_sense(rule, message):
    assert message in str(refusal_of(FORK + f"rules {{ {rule} }}"))
