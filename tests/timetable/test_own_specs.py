"""Timetables for specs that no feed stands behind."""

import numpy as np
import pandas as pd
import pytest

from lineplan_dsl import InputError, from_frames
from lineplan_dsl.timetable.moves import Focus
from lineplan_dsl.timetable.sampling import Sample

SHORT = {"solve.timetable": True, "solve.iteration_limit": 3000, "solve.threads": 1}
CHAIN = pd.DataFrame({"from": ["A", "B"], "to": ["B", "C"], "time": [12, 17]})
TWO_LINES = """
demand { A -- C = 60, waiting = 0.5, transfer_penalty = 5 min, unserved_penalty = 200 min }
lines { capacity = 80, turnaround = 3 min, line West = A -- B, line East = B -- C }
"""
DAY = "bands { day { window = 07:00-10:00 } }\n"


def solved(spec, budget, **tables):
    settings = SHORT | {"lines.budget": budget}
    return from_frames(CHAIN, spec=spec, settings=settings, **tables).solve()


def test_a_connection_is_met_both_ways():
    solution = solved(TWO_LINES + "rules { headways = [60 min] }", 4)
    assert solution.mean_journey == 30 + 12 + 5 + 30 + 17
    assert solution.timetable["mean_journey"] == pytest.approx(30 + 12 + 5 + 1 + 17)
    assert solution.timetable["hours"] == pytest.approx(2 * 29 / 60)


def test_one_hour_foretells_what_a_move_does_to_the_day(monkeypatch):
    pairs, loss = [], Sample.loss

    def checked(sample, move, after):
        if (guess := loss(sample, move, after)) is not None:
            judge, day = sample._judge, [Focus(0, 0, 1)]
            change = judge.ride(after, day) - judge.ride(sample._draft, day)
            pairs.append((guess, judge.per_cent(change)))
        return guess

    monkeypatch.setattr(Sample, "loss", checked)
    bands = "bands { a { window = 06:00-12:00, scale = 3 }, b { window = 12:00-22:00 } }\n"
    rules = "rules { keep West { frequency = 4 }, keep East { frequency = 4 } }"
    solved(TWO_LINES + bands + rules, 9)
    guess, exact = np.array(pairs).T
    assert np.median(abs(guess - exact)) < 0.1 * np.median(abs(exact))


def test_lines_on_a_trunk_take_turns():
    spec = """
    demand { A -- B = 60, waiting = 0.5 }
    lines { capacity = 80, line Short = A -- B, line Long = A -- B -- C }
    rules { keep Short { frequency = 1 }, keep Long { frequency = 1 } }
    """
    assert solved(spec, 9).timetable["mean_journey"] == pytest.approx(15 + 12)


@pytest.mark.parametrize("seed", range(1, 5))
def test_the_plan_gives_way_where_the_blocks_need_more_vehicles(seed):
    spec = TWO_LINES + DAY + "rules { headways = [20 min, 30 min, 60 min] }\n"
    spec += f"solve {{ seed = {seed} }}"
    alone = from_frames(CHAIN, spec=spec, settings={"lines.budget": 2.9})
    solution = solved(spec, 2.9)
    assert alone.solve(SHORT | {"solve.timetable": False}).cost > 2
    assert (solution.status, solution.timetable["vehicles"]) == ("feasible", 2)
    assert solution.lines["frequency.day"].all()
    assert len(solution.lines) == 2


def test_a_fleet_that_cannot_do_it_is_said_to():
    solution = solved(TWO_LINES + DAY + "rules { keep West, keep East }", 1.5)
    assert solution.status == "infeasible"
    assert "takes 2 vehicles, and the budget allows 1" in solution.reasons[0]


@pytest.mark.parametrize("is_table", [False, True])
def test_a_fixed_trip_runs_as_it_is_and_counts(is_table):
    spec = TWO_LINES + DAY + "rules { headways = [60 min] }\n"
    row = {"line": ["School"], "stops": ["A|B|C"], "leaves": ["07:42"]}
    if is_table:
        solution = solved(spec, 4, trips=pd.DataFrame(row))
    else:
        solution = solved(spec + "lines { trip School = A -> B -> C { leaves = 07:42 } }", 4)
    (school,) = solution.trips.query("line == 'School'").itertuples()
    assert (school.leaves, school.arrives) == (pd.Timedelta("07:42:00"), pd.Timedelta("08:11:00"))
    hours = pytest.approx(255 * 7 * 29 / 60)
    assert (solution.timetable["hours"], solution.measures["hours"]) == (hours, hours)


def test_no_trip_runs_just_beside_a_fixed_one_of_its_route():
    spec = """
    demand { B -> C = 60, waiting = 0.5 }
    lines {
      capacity = 80, directed = yes
      line Main = A -> B -> C { feed_route = R }
      trip Extra = A -> B { leaves = [08:00], feed_route = R }
    }
    rules { keep Main { frequency = 1 } }
    """
    trips = solved(spec + DAY, 9).trips.query("line == 'Main'")
    assert abs(trips["leaves"] - pd.Timedelta("08:00:00")).min() >= pd.Timedelta("00:12:00")


@pytest.mark.parametrize(("leaves", "vehicles"), [("13:01", 2), ("13:00", 3)])
def test_without_coordinates_a_vehicle_runs_empty_over_the_connections(leaves, vehicles):
    trips = f"trip T = A -> B -> C {{ leaves = [12:00, 12:00, {leaves}] }}"
    spec = TWO_LINES + DAY + f"lines {{ {trips} }}\nrules {{ headways = [60 min] }}"
    assert solved(spec, vehicles).trips.query("line == 'T'")["block"].nunique() == vehicles


@pytest.mark.parametrize(
    ("more", "cause"),
    [
        (DAY + "lines { trip T = A -> B }", "needs the time at which it `leaves`"),
        (DAY + "lines { trip T = A -> B { leaves = 08:00, days = sunday } }", "no band does"),
        (DAY + "lines { trip T = A -> B { leaves = 08:00, replaces = Wets } }", "`West`"),
        (DAY + "bands { term { window = 08:00-09:00, days_a_year = 190 } }", "share hours"),
    ],
)
def test_what_cannot_be_timed_is_refused(more, cause):
    with pytest.raises(InputError, match=cause):
        solved(TWO_LINES + more, 4)
