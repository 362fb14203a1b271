"""The diving heuristic: round one line up, solve again, and so on down to a plan."""

import math

import numpy as np

from lineplan_dsl.methods.branch_price.domain import WHOLE, Domain, Limit
from lineplan_dsl.methods.branch_price.generation import ColumnGeneration, Relaxation
from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.deadline import Deadline

DIVE_GAP = 1e-3


def dive(
    generation: ColumnGeneration, domain: Domain, relaxation: Relaxation, deadline: Deadline
) -> Floats:
    """The frequencies of a plan that keeps every ceiling, though maybe not a rule's floor.

    The slower the steps, the more lines each one rounds; at the deadline, all that are left.
    """
    assert relaxation.point is not None
    domain, frequency = domain.tightened(), relaxation.point.frequency
    step_seconds, cautious = 0.0, False
    while not deadline.expired:
        fractions = math.ceil(
            (frequency - domain.lines.round_down(frequency)).clip(0).sum() + WHOLE
        )
        batch = 1 if cautious else 1 + int(fractions * step_seconds / max(deadline.remaining, 1e-9))
        rounded_up, rounded_down = _round(domain, frequency, batch)
        if rounded_up is None and not (frequency > domain.greatest + WHOLE).any():
            break
        began = deadline.elapsed
        for trial in (rounded_up or domain, rounded_down):
            patience = deadline.share(0.5 / fractions)
            step = generation.solve(trial, relaxation, deadline, patience=patience, gap=DIVE_GAP)
            if step.bound < np.inf or batch > 1:
                break
        step_seconds = deadline.elapsed - began
        if step.point is not None:
            domain, relaxation, frequency, cautious = trial, step, step.point.frequency, False
        elif batch > 1:
            cautious = True
        else:
            break
    return round_off(domain, frequency)


def round_off(domain: Domain, frequency: Floats) -> Floats:
    """Finish a dive without solving anything."""
    domain = domain.tightened()
    while (line := _most_wanted(domain, frequency)) is not None:
        domain = _raised(domain, line, frequency)
    return domain.least


def _round(domain: Domain, frequency: Floats, count: int) -> tuple[Domain | None, Domain]:
    """The domain with `count` lines rounded up, if any can be, and with the last rounded down."""
    up, down = None, domain
    while count and (line := _most_wanted(domain, frequency)) is not None:
        before, domain = domain, _raised(domain, line, frequency)
        if domain.least[line] > frequency[line] + WHOLE or _cuts_off(domain, before, frequency):
            up, down = domain, before.within(Limit(False, line, greatest=before.least[line]))
            count -= 1
    return up, down


def _cuts_off(domain: Domain, before: Domain, frequency: Floats) -> bool:
    return bool(((domain.greatest < before.greatest) & (domain.greatest < frequency - WHOLE)).any())


def _most_wanted(domain: Domain, frequency: Floats) -> int | None:
    """The line whose LP frequency most exceeds what it has, among those that can have more.

    Lines on connections that the lines rounded before already cover count for less.
    """
    excess = np.where(domain.least < domain.greatest, frequency - domain.least, 0.0)
    if not (excess > WHOLE).any():
        return None
    running_on = domain.lines.running_on
    lacking = (running_on @ (frequency - domain.least)).clip(0.01, 1.0)
    need = (lacking @ running_on) / running_on.sum(axis=0)
    return int(np.argmax(np.where(excess > WHOLE, np.sqrt(excess.clip(0)) * need, 0.0)))


def _raised(domain: Domain, line: int, frequency: Floats) -> Domain:
    lines = domain.lines
    wanted = max(lines.next_above(domain.least)[line], lines.round_down(frequency)[line])
    return domain.within(Limit(False, line, least=min(wanted, domain.greatest[line]))).tightened()
