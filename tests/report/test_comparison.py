from lineplan_dsl.report.comparison import compare
from tests.stored_results import sketch


def test_lines_are_matched_by_their_route_whatever_their_name_or_direction():
    before = sketch({"1": ("ABC", 1), "2": ("CD", 1), "3": ("EFGH", 1), "4": ("XY", 1)})
    after = sketch({"4": ("CBA", 1), "3": ("CD", 2), "2": ("EFGHI", 1), "1": ("YZ", 1)})
    changes = [
        (each.kind, each.before and each.before.name, each.after and each.after.name)
        for each in compare(before, after).lines
    ]
    assert changes == [
        ("added", None, "1"),
        ("dropped", "4", None),
        ("rerouted", "3", "2"),
        ("changed", "2", "3"),
        ("kept", "1", "4"),
    ]


def test_gains_and_losses_add_up_to_the_change_in_objective():
    lines = {"L": ("ABC", 1)}
    before = sketch(lines, minutes={"AB": 10, "AC": 45, "BC": 10, "CA": 25})
    after = sketch(lines, minutes={"AB": 10, "AC": 20, "BC": 30, "CA": 20})
    found = compare(before, after)
    assert [pair.total for pair in found.gains] == [-250, -50]
    assert [pair.total for pair in found.losses] == [200]
    by_origin = (station.passengers * station.delay for station in found.stations)
    assert sum(by_origin) == after.objective - before.objective
    assert not found.caveats


def test_different_demand_is_pointed_out():
    lines = {"L": ("ABC", 1)}
    found = compare(sketch(lines, minutes={"AB": 10}), sketch(lines, minutes={"AB": 9, "AC": 20}))
    assert "demand differs" in found.caveats[0]
    assert len(found.gains) == 1
