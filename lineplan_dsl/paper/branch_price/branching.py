"""Choosing how to split a node."""

from contextlib import suppress

import numpy as np

from lineplan_dsl.paper.branch_price.domain import Domain, Limit, Lines
from lineplan_dsl.paper.branch_price.master import Master, Point
from lineplan_dsl.problem.service import WHOLE
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime

CANDIDATES = 10
WEAKER_CHILD_WEIGHT = 5 / 6

Branching = tuple[Limit, Limit]


def candidates(lines: Lines, point: Point) -> list[Branching]:
    """The most fractional connection totals; else activations; else frequencies.

    There are none if the point is a line plan.
    """
    totals = lines.running_on @ point.frequency
    whole_totals = np.floor(totals + WHOLE)
    if on_totals := _between(True, totals, whole_totals, whole_totals + 1):
        return on_totals
    off = np.zeros_like(point.active)
    undecided = np.minimum(point.active, 1 - point.active)
    if on_activation := _most_fractional(False, undecided, off, lines.next_above(off)):
        return on_activation
    frequency = point.frequency
    return _between(False, frequency, lines.round_down(frequency), lines.next_above(frequency))


def semi_strong_choice(
    master: Master, domain: Domain, value: float, branchings: list[Branching], deadline: Deadline
) -> Branching:
    """The one whose children raise the master's `value` most, without any pricing."""
    if len(branchings) == 1:
        return branchings[0]
    best, best_score = branchings[0], -np.inf
    with suppress(OutOfTime):
        for branching in branchings:
            weaker, stronger = sorted(
                _value_in(master, domain.within(limit), deadline) - value for limit in branching
            )
            # An infeasible child counts as doubling the value, so that its sibling still matters.
            score = WEAKER_CHILD_WEIGHT * weaker + (1 - WEAKER_CHILD_WEIGHT) * min(stronger, value)
            if score > best_score:
                best, best_score = branching, score
    return best


def around_plan(domain: Domain, frequency: Floats) -> list[Limit]:
    """Children that close in on a whole point which is no plan for the user's own variables."""
    free = np.flatnonzero(domain.least < domain.greatest)
    if not len(free):
        return []
    line = int(free[0])
    below = min(frequency[line], domain.lines.round_down(domain.greatest - 1)[line])
    above = domain.lines.next_above(np.array([below]))[0]
    return [Limit(False, line, greatest=below), Limit(False, line, least=above)]


def _between(on_connection: bool, value: Floats, below: Floats, above: Floats) -> list[Branching]:
    return _most_fractional(on_connection, np.minimum(value - below, above - value), below, above)


def _most_fractional(
    on_connection: bool, distance: Floats, below: Floats, above: Floats
) -> list[Branching]:
    return [
        (Limit(on_connection, i, greatest=below[i]), Limit(on_connection, i, least=above[i]))
        for i in np.argsort(-distance, kind="stable")[:CANDIDATES].tolist()
        if distance[i] > WHOLE
    ]


def _value_in(master: Master, domain: Domain, deadline: Deadline) -> float:
    if domain.is_empty:
        return np.inf
    master.restrict_to(domain)
    return master.solve_relaxation(deadline)
