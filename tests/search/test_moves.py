"""Each move, against every outcome that its description allows."""

import pytest

from lineplan_dsl.loading.build import build_instance
from lineplan_dsl.problem.constraints import BUDGET
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.search.neighbourhood import kinds
from lineplan_dsl.search.neighbourhood.crossover import recombine
from lineplan_dsl.search.neighbourhood.moves import apply_move
from lineplan_dsl.search.neighbourhood.pool import index_pool
from lineplan_dsl.search.neighbourhood.trial import add_up, keeps_rules
from lineplan_dsl.search.neighbourhood.workspace import Workspace
from lineplan_dsl.spec.loader import parse_spec

# A and B lead to X, from where P and Q both lead to Y, and on to C and D.
EDGES = ", ".join(
    f"{a} -- {b} {{ time = 5 min }}" for a, b in ["AX", "BX", "XP", "XQ", "PY", "QY", "YC", "YD"]
)


class Bench:
    """Plans are written as {"AXP": frequency}."""

    def __init__(self, folder, lines="detour = 500%", rules=""):
        spec = f"""
            network {{ {EDGES} }}
            demand {{ A -- C = 1000 }}
            lines {{ capacity = 10, budget = 100, {lines} }}
            rules {{ {rules} }}
        """
        self.instance = build_instance(parse_spec(spec, folder))
        self.space = Workspace(self.instance, index_pool(self.instance), Plan(), 12, seed=1)
        self.trial, self.flat = self.space.trial, self.space.plans.candidate.bands[0]
        ids = [station.id for station in self.instance.network.stations]
        self.names = [name("".join(ids[s] for s in line.stops)) for line in self.instance.pool]

    def load(self, plan, flat=None):
        (flat or self.flat).set_frequencies({self.names.index(name(x)): plan[x] for x in plan})

    def read(self):
        return key({self.names[line]: each for line, each in self.flat.frequencies.items()})

    def outcomes(self, kind, plan):
        """Of the move on the first line, but for the plan itself."""
        found = set()
        for _ in range(2000):
            self.load(plan)
            if apply_move(kind, 0, self.trial):
                found.add(self.read())
        return found - {key(plan)}


def name(stops):
    return min(stops, stops[::-1])


def key(plan):
    return tuple(sorted((name(line), frequency) for line, frequency in plan.items()))


@pytest.mark.parametrize(
    ("kind", "plan", "expected"),
    [
        (kinds.INCREASE, {"AXP": 2}, [{"AXP": 3}]),
        (kinds.DROP, {"AXP": 3, "CY": 1}, [{"AXP": 2, "CY": 1}, {"CY": 1}]),
        (
            kinds.SHIFT,
            {"AXP": 2, "BX": 1, "CY": 1},
            [{"AXP": 1, "BX": 2, "CY": 1}, {"BX": 3, "CY": 1}],
        ),
        (kinds.SPLIT, {"AXPY": 1}, [{"AX": 1, "XPY": 1}, {"AXP": 1, "PY": 1}]),
        (kinds.SWAP_TAILS, {"AXP": 1, "BXQ": 1}, [{"AXQ": 1, "BXP": 1}, {"AXB": 1, "PXQ": 1}]),
        (kinds.SWAP_TAILS, {"AX": 2, "XPY": 1}, [{"AX": 1, "AXPY": 1}]),
        (
            kinds.TAKE_TAIL,
            {"AXP": 1, "BXQ": 1},
            [{line: 1, "BXQ": 1} for line in ("AXB", "AXQ", "BXP", "PXQ")],
        ),
        (kinds.SWAP_SEGMENTS, {"AXPYC": 1, "BXQYD": 1}, [{"AXQYC": 1, "BXPYD": 1}]),
    ],
)
def test_a_move_has_exactly_these_outcomes(tmp_path, kind, plan, expected):
    assert Bench(tmp_path).outcomes(kind, plan) == set(map(key, expected))


def test_add_reaches_every_line_that_is_not_forbidden(tmp_path):
    bench = Bench(tmp_path, "detour = 0%, max_duration = 10 min", "forbid A -- X")
    assert bench.outcomes(kinds.ADD, {}) == {key({n: 1}) for n in bench.names if n != "AX"}


def test_replace_reaches_the_lines_that_share_a_stop(tmp_path):
    bench = Bench(tmp_path, "detour = 0%, max_duration = 10 min")
    sharing = {key({n: 1}) for n in bench.names if set(n) & set("AX") and n != "AX"}
    assert bench.outcomes(kinds.REPLACE, {"AX": 1}) == sharing


def test_no_move_leaves_the_pool(tmp_path):
    bench = Bench(tmp_path, "line One = A -- X -- P, line Two = B -- X -- Q")
    for kind in (kinds.SWAP_TAILS, kinds.SWAP_SEGMENTS, kinds.SPLIT):
        assert not bench.outcomes(kind, {"AXP": 1, "BXQ": 1})


def test_frequencies_step_through_those_allowed(tmp_path):
    bench = Bench(tmp_path, rules="frequencies = [2, 6]")
    assert bench.outcomes(kinds.INCREASE, {"AX": 2}) == {key({"AX": 6})}
    assert bench.outcomes(kinds.INCREASE, {"AX": 6}) == set()
    assert bench.outcomes(kinds.DROP, {"AX": 6}) == {key({"AX": 2}), ()}


def test_headways_are_steps_too(tmp_path):
    bench = Bench(tmp_path, rules="headways = [30 min, 40 min, 2 h]")
    assert bench.outcomes(kinds.INCREASE, {"AX": 0.5}) == {key({"AX": 1.5})}
    assert bench.outcomes(kinds.INCREASE, {"AX": 1.5}) == {key({"AX": 2})}
    assert bench.outcomes(kinds.DROP, {"AX": 1.5}) == {key({"AX": 0.5}), ()}


def test_recombination_takes_the_donors_lines_in_place_of_those_they_overlap(tmp_path):
    bench, found = Bench(tmp_path), set()
    donor = bench.space.plans.donor
    bench.load({"AXPYC": 1, "BXQ": 1}, donor.bands[0])
    for _ in range(200):
        bench.load({"AXPY": 1, "BXQ": 1})
        assert recombine(bench.trial, donor, bench.space.proposer.surplus)
        found.add(bench.read())
    assert found == {key({"AXPYC": 1, "BXQ": 1})}


def test_a_neighbour_is_costed_and_refused_if_it_breaks_a_rule(tmp_path):
    bench = Bench(tmp_path, "fixed_cost = 3", "max_lines = 2, station Y { min_frequency = 2 }")

    def cost(plan):
        bench.load(plan)
        add_up(bench.trial, bench.trial.plan)
        return bench.trial.totals[BUDGET] if keeps_rules(bench.trial) else -1

    assert cost({"AX": 1, "XPY": 2}) == pytest.approx(6 + (10 + 2 * 20) / 60)
    assert cost({"AX": 1, "XPY": 1}) == cost({"AX": 1, "BX": 1, "XPY": 2}) == -1
