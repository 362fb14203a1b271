"""The search, from a sketch's plan and around its locked lines."""

import re
import threading
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from typing import Generic, TypeVar

import pandas as pd

from lineplan_dsl.loading.plans import read_plan
from lineplan_dsl.methods.scoring import with_todays_journeys
from lineplan_dsl.problem.constraints import TOLERANCE
from lineplan_dsl.problem.feasibility import violations
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.rules import SURPLUSES
from lineplan_dsl.problem.timetable import Timetable
from lineplan_dsl.results.live import RunProgress
from lineplan_dsl.results.recorder import Recorder
from lineplan_dsl.results.store import plan_columns, plan_row
from lineplan_dsl.run import solve_instance
from lineplan_dsl.runtime.compilation import compiling_off_the_clock
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.runtime.interrupts import interruptible
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.sketching.ground import Ground
from lineplan_dsl.sketching.lines import SketchLine
from lineplan_dsl.spec.mistakes import some_of

_SECONDS_BETWEEN_CALLS, _SECONDS_BETWEEN_PLANS = 0.5, 3.0

Best = TypeVar("Best")
Follow = Callable[[str, Best | None], object]


class Search(RunProgress, Generic[Best]):
    def __init__(self, seconds: float) -> None:
        self.deadline, self.warnings = Deadline().at(seconds), list[str]()
        self.better: list[Callable[[], Best]] = []  # the latest, until it is handed over
        super().__init__(self.deadline)
        self.set_limit(seconds)

    def warn(self, text: str) -> None:
        self.warnings.append(text)


@contextmanager
def followed(seconds: float, follow: Follow[Best] | None) -> Iterator[Search[Best]]:
    """The caller hears from a thread of its own, so the search never waits for it."""
    if not 0 < seconds <= 1e6:
        raise InputError.of(f"no search can take {seconds:g} seconds")
    search, ended = Search[Best](seconds), threading.Event()

    def call() -> None:
        due = 0.0
        while follow and not ended.wait(_SECONDS_BETWEEN_CALLS):
            best = None
            if search.better and search.deadline.elapsed >= due:
                best, due = search.better.pop()(), search.deadline.elapsed + _SECONDS_BETWEEN_PLANS
            if follow(f"{search.clock()}: {search.state()}", best):
                search.deadline.interrupt()

    (caller := threading.Thread(target=call, daemon=True)).start()
    try:
        with (
            interruptible(search.deadline, ("SIGINT",)),
            compiling_off_the_clock(search.deadline, search),
        ):
            yield search
    finally:
        ended.set()
        caller.join()


def optimised(
    ground: Ground,
    lines: Sequence[SketchLine],
    search: Search[Best],
    as_best: Callable[[list[SketchLine]], Best],
) -> tuple[list[SketchLine], Timetable | None]:
    """The ground's spec lists all the lines, and keeps those that are locked."""
    instance, options, deadline = ground.instance, ground.spec.options, search.deadline
    lines = [replace(line, is_listed=True) for line in lines]
    locked = [line for line in lines if line.is_locked]
    for line in locked:
        for each in filter(None, line.frequencies):
            if each not in (instance.levels.allowed or [round(each)]):
                cause = f"{line.name} is locked at every {instance.period / each:.4g} min"
                fix = "choose another headway, or allow this one in `rules.headways`"
                raise InputError.of(f"{cause}, which no plan may choose", fix=fix)
    recorder, plan = Recorder(search, deadline), ground.plan(lines)
    instance = with_todays_journeys(instance, options, deadline, recorder)
    instance = replace(_eased(instance, plan, ground.plan(locked), recorder), start=plan or None)

    def keep(plan: Plan, *, at_once: bool, estimate: float | None = None) -> None:
        if plan and not violations(instance, plan):
            search.better[:] = [lambda: as_best(ground.lines_of(plan))]

    result = solve_instance("", instance, options, recorder, deadline, on_plan=keep)
    if not result.lines:
        cause = "; ".join(result.reasons) or "no line is worth running"
        raise InputError.of(
            f"there is no proposal: {cause}", fix="lock fewer lines, or ease a rule"
        )
    columns = list(plan_columns([band.name for band in instance.bands]))
    table = pd.DataFrame(map(plan_row, result.lines), columns=columns)
    return ground.lines_of(read_plan(table, ground.spec, instance)), result.timetable


def _eased(instance: Instance, plan: Plan, locked: Plan, progress: Progress) -> Instance:
    """The planner has overruled what the plan breaks with a locked line, or against today.

    Such a rule holds at the plan's value. Ceilings on amounts stay, for other lines to make room.
    """
    rules, eased = list(instance.rules), dict[str, None]()
    if not (rules and plan):
        return instance
    values, of_locked = (instance.totals(rules, each).tolist() for each in (plan, locked))
    for at, (rule, value) in enumerate(zip(instance.rules, values, strict=True)):
        is_broken = not rule.least - TOLERANCE <= value <= rule.greatest + TOLERANCE
        is_relative = rule.noun in SURPLUSES or re.search(r"\btoday\b", rule.text)
        if is_broken and not rule.limits_an_amount and (of_locked[at] or is_relative):
            rules[at] = replace(
                rule, least=min(rule.least, value), greatest=max(rule.greatest, value)
            )
            eased[rule.text] = None
    if eased:
        progress.warn(f"Your plan breaks {some_of(eased)}. So may the proposal, but by no more.")
    return replace(instance, rules=tuple(rules))
