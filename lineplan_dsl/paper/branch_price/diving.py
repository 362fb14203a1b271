"""The diving heuristic: round one line up, solve again, and so on down to a plan."""

import numpy as np

from lineplan_dsl.paper.branch_price.domain import Domain, Limit
from lineplan_dsl.paper.branch_price.generation import ColumnGeneration, Relaxation
from lineplan_dsl.problem.service import WHOLE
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
    step_seconds = 0.0
    while not deadline.expired:
        steps_left = 1 + (frequency - domain.lines.round_down(frequency)).sum()
        batch = 1 + int(steps_left * step_seconds / max(deadline.remaining, 1e-9))
        began, step = deadline.elapsed, Relaxation()
        for trial in _next_domains(domain, frequency, batch):
            soft_deadline = deadline.share(0.5 / steps_left)
            step = generation.solve(
                trial, relaxation, deadline, soft_deadline=soft_deadline, gap=DIVE_GAP
            )
            if step.bound < np.inf:
                break
        if step.point is None:
            break
        domain, relaxation, frequency = trial, step, step.point.frequency
        step_seconds = deadline.elapsed - began
    return round_off(domain, frequency)


def round_off(domain: Domain, frequency: Floats) -> Floats:
    """Finish a dive without solving anything."""
    domain = domain.tightened()
    while (line := _most_wanted(domain, frequency)) is not None:
        domain = _raised(domain, line, frequency)
    return domain.least


def _next_domains(domain: Domain, frequency: Floats, batch: int) -> list[Domain]:
    """What to try until one is feasible: a batch of lines rounded up, one up, that one down.

    There is nothing to try once the frequencies are a plan.
    """
    trials: list[Domain] = []
    rounded = domain
    while len(trials) <= batch and (line := _most_wanted(rounded, frequency)) is not None:
        before, rounded = rounded, _raised(rounded, line, frequency)
        if rounded.least[line] > frequency[line] + WHOLE or _cuts_off(rounded, before, frequency):
            if not trials:
                trials.append(before.within(Limit(False, line, greatest=before.least[line])))
            trials.append(rounded)
    if not trials:
        return [domain] if (frequency > domain.greatest + WHOLE).any() else []
    down, one_up, *more_up = trials
    return [*more_up[-1:], one_up, down]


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
