import json
import random
from contextlib import suppress

import pytest

from lineplan_dsl import InputError, Sketch
from tests.commands import lpdsl
from tests.conftest import ROOT
from tests.stored_results import WEEK, WEEK_PLAN

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

# A -- B -- C -- D, with a longer way from A to C by E, and a branch from D to F.
RAIL = """
network {
  A -- B { time = 2 min }, B -- C { time = 2 min }, C -- D { time = 2 min }
  A -- E { time = 3 min }, E -- C { time = 3 min }, D -- F { time = 4 min }
}
demand { A -> D = 10, transfer_penalty = 5 min }
lines {
  capacity = 100, budget = 1
  line One = A -- B -- C { times = [1 min, 2 min] }
  line Two = D -- F
}
solve { start = "today.csv", iteration_limit = 300 }
"""
EASTGATE = "Eastgate", 52.99, -0.9578


@pytest.fixture
def rail(tmp_path):
    (tmp_path / "rail.lp-spec").write_text(RAIL)
    (tmp_path / "today.csv").write_text("line,frequency\nOne,2\nTwo,1\n")
    return Sketch(tmp_path / "rail.lp-spec")


@pytest.fixture(scope="module")
def town(imported_ashwick):
    return Sketch(imported_ashwick / "instance.lp-spec")


def routes(sketch):
    return {line.name: "".join(line.stops) for line in sketch.lines}


def stops(sketch, name):
    return next(line.stops for line in sketch.lines if line.name == name)


def evaluated(sketch, folder):
    folder.mkdir(exist_ok=True)
    for name, text in sketch.files(folder).items():
        (folder / name).write_text(text, "utf-8")
    code = int(bool(sketch.appraise().broken))
    ran = lpdsl("evaluate", folder / "scenario.lp-spec", folder / "plan.csv", "--json", code=code)
    return json.loads(ran.stdout)


@pytest.mark.parametrize(
    ("edit", "expected"),
    [
        (lambda x: x.extend("One", "F"), {"One*": "ABCDF", "Two": "DF"}),
        (lambda x: x.extend("One", "E", "A"), {"One*": "EABC", "Two": "DF"}),
        (lambda x: x.extend("One", "E", "C"), {"One*": "ABCE", "Two": "DF"}),
        (lambda x: x.shorten("One", "B", "A"), {"One*": "BC", "Two": "DF"}),
        (lambda x: x.extend("One", "F").shorten("One*", "D"), {"One*": "ABCD", "Two": "DF"}),
        (lambda x: x.reroute("One", "CEA"), {"One*": "AEC", "Two": "DF"}),
        (lambda x: x.reroute("One", "AC"), {"One*": "AEC", "Two": "DF"}),
        (lambda x: x.split("One", "B"), {"OneA": "AB", "OneB": "BC", "Two": "DF"}),
        (lambda x: x.join("One", "Two"), {"One+Two": "ABCDF"}),
        (lambda x: x.join("Two", "One"), {"Two+One": "FDCBA"}),
        (lambda x: x.remove("One").add_line(" New ", "AEF"), {"Two": "DF", "New": "AECDF"}),
        (lambda x: x.rename("Two", "2"), {"One": "ABC", "2": "DF"}),
    ],
)
def test_an_edit_gives_its_lines_and_leaves_the_old_sketch(rail, edit, expected):
    assert routes(edit(rail)) == expected
    assert routes(rail) == {"One": "ABC", "Two": "DF"}


@pytest.mark.parametrize(
    ("edit", "cause"),
    [
        (lambda x: x.remove("Tow"), "no line `Tow` runs"),
        (lambda x: x.extend("One", "Z"), "there is no stop `Z`"),
        (lambda x: x.extend("One", "F", "B"), "does not end at `B`"),
        (lambda x: x.extend("One", ("New", 1, 1)), "needs stations with `lat` and `lon`"),
        (lambda x: x.extend("One", ("a", 1, 1)), "a stop is called `a` already"),
        (lambda x: x.extend("One", ("New", float("nan"), 1)), "no latitude"),
        (lambda x: x.split("One", "A"), "ends at `A` already"),
        (lambda x: x.shorten("One", "F"), "does not call at `F`"),
        (lambda x: x.extend("One", "B"), "calls at `B` already"),
        (lambda x: x.reroute("One", "AED"), "does not call at `D`"),
        (lambda x: x.remove("Two").rename("One", "Two"), "the spec lists a line `Two`"),
        (lambda x: x.reroute("One", "AB"), "runs that way already"),
        (lambda x: x.join("One", "One"), "to itself"),
        (lambda x: x.add_line("two", "AB"), "called `two` already"),
        (lambda x: x.add_line("a\x00", "AB"), "printable"),
        (lambda x: x.add_line("New", "AA"), "two stops that lie apart"),
        (lambda x: x.set_headway("One", None), "would never run"),
        (lambda x: x.set_headway("One", 0), "no line can run every 0 min"),
        (lambda x: x.set_headway("One", 10, "night"), "no band `night`"),
        (lambda x: x.set_headway("One", 25).lock(["One"]).optimise(1), "no plan may choose"),
    ],
)
def test_an_edit_that_cannot_be_made_says_why(rail, edit, cause):
    with pytest.raises(InputError, match=cause):
        edit(rail)


@pytest.mark.parametrize("exact", [False, True])
def test_the_figures_are_those_worked_out_by_hand(rail, exact):
    # The line keeps its own 1 + 2 minutes, and takes the connection's 2.
    found = rail.extend("One", "D").set_headway("One*", 5).appraise(exact=exact)
    assert (found.is_exact, found.solution is not None) == (exact, exact)
    dwells = 2 * rail.basis.ground.network.dwell
    assert found.measures["mean_journey"] == pytest.approx(5 + dwells, rel=1e-4)
    assert found.today["mean_journey"] > found.measures["mean_journey"]
    assert len(found.broken) == 1
    assert "the budget is 1" in found.broken[0]
    at_d = next(each for each in found.stations if each.id == "D")
    assert at_d.departures == (1, 13)


def test_a_headway_is_set_in_one_band_or_wherever_the_line_runs():
    week = Sketch(WEEK, WEEK_PLAN)

    def spur(sketch):
        return next(line.frequencies for line in sketch.lines if line.name == "Spur")

    assert spur(week) == (2, 0)
    assert spur(week.set_headway("Spur", 40)) == (1.5, 0)
    assert spur(week.set_headway("Spur", 60, "sunday").set_headway("Spur", None, "peak")) == (0, 1)


def test_a_ring_is_changed_both_ways_and_does_not_double_back(town):
    new = stops(town.extend("2", "Business Park", "Hospital"), "2*")
    assert new[:3] == new[:-4:-1] == ["Business Park", "Hospital", "College"]
    assert stops(town.shorten("1", "Canal Street", "Moor End"), "1*") == [
        *("Market Square", "Station", "Canal Street", "Station", "Market Square")
    ]
    joined = stops(town.join("2", "4"), "2+4")
    assert (joined[0], joined[9], joined) == ("Hospital", "Business Park", joined[::-1])


def test_a_drawn_line_keeps_to_its_clicks_and_uses_the_legs_that_were_drawn(town):
    # College lies on the way; the connections lead round by the centre.
    assert stops(town.add_line("X", ["Business Park", "Hospital"]), "X") == [
        *("Business Park", "College", "Hospital", "College", "Business Park")
    ]
    out = stops(town.add_line("X", ["Hospital", "Library", "College"]), "X")
    assert out[: out.index("Library")].count("College") == 0
    with_leg = town.add_line("X", ["Hospital", EASTGATE, "Business Park"])
    assert "Eastgate" in stops(with_leg.add_line("Y", ["Hospital", "Business Park"]), "Y")


def test_a_joined_line_is_locked_if_either_was(rail):
    assert rail.lock(["Two"]).join("One", "Two").lines[0].is_locked


@pytest.mark.parametrize(
    ("line", "at", "halves"),
    [
        ("A -> B -> C -> D -> A", "C", {"LA": "ABCA", "LB": "CDABC"}),
        ("A -> B -> C -> A { far_end = C }", "B", {"LA": "ABCA", "LB": "BCAB"}),
    ],
)
def test_the_parts_of_a_one_way_loop_return(line, at, halves, tmp_path):
    legs = ", ".join(f"{a} -> {b} {{ time = 2 min }}" for a, b in ("AB", "BC", "CD", "DA", "CA"))
    (tmp_path / "loop.lp-spec").write_text(
        f"network {{ {legs} }}\ndemand {{ A -> C = 1 }}\n"
        f"lines {{ capacity = 9, budget = 9, directed = yes, line L = {line} }}"
    )
    (tmp_path / "plan.csv").write_text("line,frequency\nL,1\n")
    assert routes(Sketch(tmp_path / "loop.lp-spec", tmp_path / "plan.csv").split("L", at)) == halves


def test_a_new_stop_is_reached_along_the_streets_and_goes_with_its_last_line(town, tmp_path):
    new = town.extend("2", EASTGATE, "Hospital")
    stored = evaluated(new, tmp_path / "new")
    there, back = (x for x in stored["connections"] if "Eastgate" in (x["from"], x["to"]))
    bend = [52.996, -0.9545]  # of the Eastern Way
    for leg in there, back:
        assert not leg["is_estimate"]
        assert any(leg["shape"][at : at + 2] == pytest.approx(bend) for at in range(0, 40, 2))
    assert "Eastgate" not in new.remove("2*").files(tmp_path)["scenario.lp-spec"]


@pytest.mark.parametrize("zones", [True, False])
def test_a_new_leg_moves_no_passenger(ashwick, zones):
    ashwick.write_text(ashwick.read_text() + "zones { table = none }" * (not zones))
    sketch = Sketch(ashwick)
    today = sketch.extend("2", "Business Park", "Hospital").appraise().today
    assert today == pytest.approx(sketch.appraise().measures)


def random_edit(sketch, draw):
    known, line = sketch.basis.ground.network.stops, draw.choice(sketch.lines or [None])
    name = f'"N|é\\ {draw.randrange(10**6)} {{#'

    def anywhere():
        x, number = draw.choice(known), draw.random()
        return (f"{name}{number}", x.lat + 0.003, x.lon) if x.lat and number < 0.3 else x.id

    if line is None or draw.random() < 0.2:
        return sketch.add_line(name, [anywhere(), anywhere()])
    on_it, band = (
        draw.choice(line.stops),
        draw.choice([None, *(x.name for x in sketch.basis.bands)]),
    )
    kind, *arguments = draw.choice(
        [
            ("extend", anywhere()),
            ("add_stop", anywhere()),
            ("shorten", on_it),
            ("split", on_it),
            ("reroute", [on_it, anywhere(), draw.choice(line.stops)]),
            ("join", draw.choice(sketch.lines).name),
            ("set_headway", draw.choice([15, 30, 40]), band),
            ("rename", name),
        ]
    )
    return getattr(sketch.lock([line.name]), kind)(line.name, *arguments)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("network", ["town", "regional/regional", "week"])
def test_the_command_line_gives_the_same_figures(town, network, seed, tmp_path):
    sketch = town if network == "town" else Sketch(ROOT / f"instances/{network}.lp-spec")
    draw = random.Random(seed)
    for _ in range(12):
        with suppress(InputError):
            sketch = random_edit(sketch, draw)
    assert sketch.lines != sketch.basis.first
    exact, rough = sketch.appraise(), sketch.appraise(exact=False)
    stored = evaluated(sketch, tmp_path / "a folder")
    assert stored["measures"] == pytest.approx(exact.measures)
    assert stored["reasons"] == list(exact.broken)
    assert [x["stops"] for x in stored["lines"]] == [list(x.stops) for x in exact.result.lines]
    for measure in "vehicles", "hours":
        assert rough.measures[measure] == pytest.approx(exact.measures[measure])


def test_optimising_keeps_what_is_locked_and_pays_for_it_elsewhere(town):
    mine = town.extend("2", EASTGATE, "Hospital").lock(["2*", "1"])
    assert mine.appraise().measures["hours"] > mine.appraise().today["hours"]
    proposal = mine.optimise(3)
    _, *locked = mine.files(".")["plan.csv"].splitlines()[:3]
    assert all(row in proposal.files(".")["plan.csv"].splitlines() for row in locked)
    assert {line.name for line in proposal.lines if line.is_locked} == {"1", "2*"}
    found = proposal.appraise()
    assert found.measures["hours"] <= found.today["hours"]
    assert all("station Eastgate" in reason for reason in found.broken)
    assert found.solution.timetable
    assert proposal.lock([]).timetable
    assert not proposal.set_headway("1", 30).timetable


def test_a_search_can_be_followed_and_stopped():
    heard = []

    def follow(text, better):
        heard.append((text, better))
        return better

    proposal = Sketch(ROOT / "instances/regional/regional.lp-spec").optimise(1e5, follow)
    assert "left" in heard[0][0]
    best = next(better for _, better in heard if better)
    assert not best.appraise().broken
    assert not proposal.appraise().broken


def test_a_lock_holds_in_each_band_for_the_command_line_too(tmp_path):
    sketch = Sketch(WEEK, WEEK_PLAN).lock(["Spur"])
    evaluated(sketch, tmp_path)
    assert 'keep "Spur" { by_band = [2, 0] }' in (tmp_path / "scenario.lp-spec").read_text()
    (tmp_path / "other.csv").write_text(
        sketch.set_headway("Spur", 60, "sunday").files(".")["plan.csv"]
    )
    ran = lpdsl("evaluate", tmp_path / "scenario.lp-spec", tmp_path / "other.csv", code=1)
    assert "is broken in the band sunday" in ran.output
