"""On the fork, 50 passengers go from A to C in 30 minutes, and A -- B -- C takes one vehicle."""

import pytest

from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.spec.loader import parse_spec
from tests.specs import FORK, instance_of, refusal_of, route_of, warnings_of

RING = "network { C -- D { time = 15 min } }\n"  # B -- C -- D -- B takes 40 minutes
EXPRESS = "network { A -- B { time = 6 min, service = express } }\n"


@pytest.mark.parametrize(
    ("rule", "levels"),
    [
        ("headways = [40 min, 2 h, 450 s, 120 min]", (0.5, 1.5, 8)),
        ("frequencies = [0.17, 0.333, 0.67, 0.7, 1.3, 2.0]", (1 / 6, 1 / 3, 2 / 3, 0.7, 1.3, 2)),
    ],
)
def test_levels(rule, levels):
    assert instance_of(f"{FORK} rules {{ {rule} }}").allowed_frequencies == levels


@pytest.mark.parametrize(
    ("spec", "plan", "frequency"),
    [
        ("", "frequency\nA|B|C,0.67", 2 / 3),
        ("", "frequency\nA|B|C,0.65", 0.65),
        ("", "frequency\nA|B|C,2.00000001\nB|D,1e-9", 2),
        ("", "frequency\nA|B|C,0.33\nC|B|A,0.33", 2 / 3),
        ("rules { headways = [3 h, 1 h] }", "frequency\nA|B|C,0.33", 1 / 3),
        ("rules { headways = [7 h] }", "frequency\nA|B|C,0.14", 1 / 7),
        ("rules { frequencies = [0.67] }", "headway\nA|B|C,1 h 30 min", 2 / 3),
        ("rules { frequencies = [7] }", "headway\nA|B|C,8.57", 7),
        ("", "Headway (s)\nA|B|C,450\nB|D,-", 8),
        ("", "headway (h:mm)\nA|B|C,2:00", 0.5),
        ("lines { period = 2 h }", "headway\nA|B|C,30", 4),
    ],
)
def test_a_plan_means_the_level_that_it_spells(evaluate, spec, plan, frequency):
    result, _ = evaluate(spec, "stops," + plan)
    assert [line.frequency for line in result.lines] == [frequency]


def test_a_headway_beside_a_frequency_is_not_read(evaluate):
    result, said = evaluate("", "stops,headway,frequency\nA|B|C,twice an hour,2")
    assert result.lines[0].frequency == 2
    assert 'ignored the column "headway"' in said and "rename" not in said


@pytest.mark.parametrize(
    ("plan", "message"),
    [
        ("headway\nA|B,30\nB|C,", "no frequency or headway --> plan.csv:3"),
        ("headway\nA|B,-5", "is negative --> plan.csv:2"),
        ("frequency\nA-B-C,1\nA-B-D,two", "is not a number --> plan.csv:3"),
        ("headway\nA|B,0:30", 'end the heading with "(h:mm)"'),
        ("headway\nA|B,1e9", "less than once in 1000 periods --> plan.csv:2"),
        ("frequency\nA|B,0.0001", "less than once in 1000 periods --> plan.csv:2"),
        ("frequency\nA|B,30 min", "is not a number --> plan.csv:2"),
    ],
)
def test_a_level_that_makes_no_sense(evaluate, plan, message):
    assert message in evaluate("", "stops," + plan, code=2)[1]


@pytest.mark.parametrize(
    ("rule", "code"),
    [
        ("keep A -- B -- C { frequency = 0.67 }", 0),
        ("keep A -- B -- C, direct A -- C", 0),
        ("keep A -- B -- C { min_frequency = 0.7 }", 1),
        ("connection A -- B { max_frequency = 1.33 }", 0),
        ("connection A -- B { max_frequency = 1.3 }", 1),
        ("headways = [1 h, 2 h]", 1),
    ],
)
def test_rules_take_fractions(evaluate, rule, code):
    evaluate(f"rules {{ {rule} }}", "stops,headway\nA|B|C,90\nA|B|D,90", code=code)


@pytest.mark.parametrize(
    ("rules", "is_warned_of"),
    [
        ("keep A -- B { frequency = 0.5 }", True),
        ("keep A -- B { frequency = 0.5 }, headways = [2 h]", False),
        ("keep A -- B { min_frequency = 3 }, frequencies = [1, 2]", True),
        ("station B { frequency = 3 }, frequencies = [1, 2]", False),
        ("station B { frequency = 1.5 }", True),
        ("station B { min_frequency = 1.5 }", False),
    ],
)
def test_a_rule_between_the_levels_is_warned_of(rules, is_warned_of):
    assert ("no frequency" in warnings_of(f"{FORK} rules {{ {rules} }}")) == is_warned_of


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rules { headways = [10, 20] }", "has no unit"),
        ("rules { headways = [0 min] }", "above 0"),
        ("rules { headways = [2000 h] }", "longer than 1000 periods"),
        ("rules { headways = [1 h], frequencies = [1] }", "keep one of them"),
        ("lines { layover = 5 min }", "expected a percentage"),
        ("demand { wait_weight = 0 }", "from 0.01 to 100"),
        ("lines { capacity.expres = 5 }\n" + EXPRESS, "did you mean `express`?"),
        ("lines { line L = A -- B -- C { times = [4 min] } }", "has 2 legs, and 1 time"),
        ("lines { line L = A -- B { times = [4] } }", "has no unit"),
    ],
)
def test_mistakes_in_the_spec(text, message):
    mistake = refusal_of(f"{text}\n{FORK}").diagnostics[0]
    assert message in f"{mistake.cause} {mistake.fix}"
    assert mistake.place.line == 1


@pytest.mark.parametrize(
    ("lines", "headway", "vehicles"),
    [
        ("line L = A -- B -- C, layover = 10%, turnaround = 2 min", 15, 66 / 15),
        ("line L = A -- B -- C, layover = 10%, turnaround = 5 min", 15, 70 / 15),
        ("line L = A -- B -- C, layover = 10%, whole_vehicles = yes", 15, 5),
        ("line L = A -- B -- C, whole_vehicles = yes, fixed_cost = 0.5", 20, 3.5),
        ("line L = A -- B -- C, whole_vehicles = yes", 120, 1),
        ("line L = A -- B -- C { variable_cost = 0.3 }, whole_vehicles = yes", 30, 0.6),
        ("line L = A -- B -- C { times = [4 min, 6 min] }, layover = 50%", 10, 3),
        ("line L = B -- C -- D -- B, layover = 10%", 20, 88 / 20),
        ("line L = B -> C -> D -> B, directed = yes, layover = 10%, whole_vehicles = yes", 20, 3),
        (  # 20 minutes out and a turnaround of 2, then 15 and 5 back, and 2 again
            "line L = B -> C -> D -> B { far_end = C }, directed = yes, layover = 10%",
            10,
            44 / 10,
        ),
        (  # 35 and a tenth of it, then 5 and the least turnaround
            "line L = B -> C -> D -> B { far_end = D }, directed = yes, layover = 10%, "
            "turnaround = 1 min",
            10,
            44.5 / 10,
        ),
    ],
)
def test_vehicles(evaluate, lines, headway, vehicles):
    result, _ = evaluate(f"{RING} lines {{ {lines} }}", f"line,headway\nL,{headway}")
    assert result.cost == pytest.approx(vehicles)


def test_those_who_stay_aboard_a_ring_sit_out_its_layover(evaluate):
    spec = "lines { directed = yes, layover = 10% }\ndemand { A -> C = 0, D -> C = 1 }"
    result, _ = evaluate(RING + spec, "stops,frequency\nB|C|D|B,1")
    assert result.objective == pytest.approx(5 + 4 + 20)


def test_weights_multiply_waits_and_walks_and_so_change_the_route(evaluate):
    spec = "network { walk B -- C { time = 12 min } }\ndemand { waiting = 0.5, wait_weight = 3 }"
    plan = "stops,headway\nA|B|C,10"
    assert evaluate(spec, plan)[0].objective == pytest.approx(50 * (3 * 5 + 10 + 12))
    result, _ = evaluate(spec, plan, "--set", "demand.walk_weight=2")
    assert result.objective == pytest.approx(50 * (3 * 5 + 10 + 20))


@pytest.mark.parametrize(
    "text",
    [
        "demand { wait_weight = 2 }",
        "demand { walk_weight = 2 }",
        "lines { whole_vehicles = yes, line L = A -- B -- C { variable_cost = 1 } }",
    ],
)
def test_a_setting_without_effect_is_warned_of(text):
    assert "has no effect" in warnings_of(FORK + text)


def test_a_line_has_its_own_capacity_or_the_least_of_its_services():
    lines = """network { turn A -- B -- C { service_change = yes } }
    lines {
      capacity.Express = 600
      line X = A -- B { service = express }, line Y = A -- B { service = express, capacity = 7 }
      line M = A -- B -- C { service = [express, default] }, line L = B -- C
    }"""
    assert [x.capacity for x in instance_of(FORK + EXPRESS + lines).pool] == [600, 7, 100, 100]


def test_capacities_for_every_service_need_no_general_one(tmp_path):
    text = FORK + EXPRESS + "lines { budget = 9, capacity.express = 600 }"
    instance = build_instance(parse_spec(text, tmp_path, ["lines.capacity.default=80"]))
    assert {line.capacity for line in instance.pool} == {80, 600}
    with pytest.raises(InputError, match="no capacity is given for `default`"):
        build_instance(parse_spec(text, tmp_path))
    with pytest.raises(InputError) as refusal:
        parse_spec(text.replace("600", "many"), tmp_path)
    assert len(refusal.value.diagnostics) == 1


@pytest.mark.parametrize("directed", ["no", "yes"])
def test_own_times_hold_both_ways(evaluate, directed):
    spec = f"""demand {{ B -> A = 1, C -> B = 10 }}
    lines {{ directed = {directed}, line L = A -- B -- C {{ times = [4 min, 25 min] }} }}"""
    plan = "stops,frequency\nC|B|A,1" + "\nA|B|C,1" * (directed == "yes")
    assert evaluate(spec, plan)[0].objective == pytest.approx(50 * 29 + 4 + 10 * 25)


@pytest.mark.parametrize(
    ("other", "times"),
    [("D -- B { times = [2 min] }", (2, 4, 6)), ("B -- D", (5, 4, 6))],
)
def test_a_variant_takes_the_times_of_its_parts(other, times):
    lines = f"line L = C -- B -- A {{ times = [6 min, 4 min] }}, line M = {other}, variants = 9"
    instance = instance_of(f"{FORK} lines {{ {lines} }}")
    by_leg = dict(zip(("BD", "AB", "BC"), times, strict=True))
    ids = [station.id for station in instance.network.stations]
    assert {"ABD", "CBD"} <= {route_of(instance, line) for line in instance.pool}
    for line in instance.pool:
        legs = zip(line.stops, line.stops[1:], strict=False)
        expected = tuple(by_leg["".join(sorted(ids[stop] for stop in leg))] for leg in legs)
        assert line.leg_times(instance.network) == expected


def from_table(tmp_path, table, more=""):
    (tmp_path / "lines.csv").write_text(table)
    return f'{FORK} lines {{ table = "lines.csv", {more} }}'


@pytest.mark.parametrize(
    ("table", "times"),
    [
        ("stops,times\nA|B|C,4 | 6.5\nB|D,\nA|B,3", [(4, 6.5), (), (3,)]),
        ("stops;Running times (s)\nA|B|C;90|0:02:30\nB|D;30,0", [(1.5, 2.5), (0.5,)]),
        ("stops;times\n;s\nA|B|C;90|4,500 min", [(1.5, 4.5)]),
        ("stops,times\nA|B,3", [(3,)]),
    ],
)
def test_times_in_the_lines_table(tmp_path, table, times):
    assert [x.times for x in instance_of(from_table(tmp_path, table), base=tmp_path).pool] == times


@pytest.mark.parametrize(
    "column",
    [
        "times\nA|B|C,06:00-22:00\nB|D,peak only",
        "times (per day)\nA|B|C,12\nB|D,8",
        "times\nA|B|C,06:00|07:00\nB|D,08:00",
        "running times\nA|B|C,30\nB|D,5",
    ],
)
def test_a_column_of_other_times_is_ignored_as_it_always_was(tmp_path, column):
    text = from_table(tmp_path, "stops," + column)
    assert [line.duration for line in instance_of(text, base=tmp_path).pool] == [30, 5]
    assert "one for each leg, as in 4|6" in warnings_of(text, base=tmp_path)


@pytest.mark.parametrize(
    ("cell", "message"),
    [
        ("4", "has 2 legs, and 1 time"),
        ("4|6|", "has an empty entry"),
        ("4|six", "is not a time"),
        ("4|-6", "is negative"),
        ("4|1.200 s", "could be 0.02 or 20 minutes"),
    ],
)
def test_mistakes_in_the_times_of_a_table(tmp_path, cell, message):
    text = from_table(tmp_path, f"stops,times\nA|B|D,1|2\nA|B|C,{cell}")
    (mistake,) = refusal_of(text, base=tmp_path).diagnostics
    assert message in mistake.cause
    assert (mistake.place.line, mistake.place.column) == (3, 7)


def test_a_tables_times_do_not_pass_to_other_stops(tmp_path):
    table = "line,stops,times\nL,A|B|C,4|6"
    same = from_table(tmp_path, table, "line L = A -- B -- C { capacity = 5 }")
    assert instance_of(same, base=tmp_path).pool[0].times == (4, 6)
    other = from_table(tmp_path, table, "line L = C -- B -- A")
    assert "are for other stops" in str(refusal_of(other, base=tmp_path))
