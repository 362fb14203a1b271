"""What a method is given and what it gives back."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Protocol

from lineplan_dsl.assignment.score import Score
from lineplan_dsl.formulations.own_ampl import OwnValues
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.lines import Plan
from lineplan_dsl.problem.timetable import Timetable
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.spec.options import SolveOptions

OPTIMALITY_GAP = 2e-6  # the solvers' own gap, and as much again for their tolerances
USEFUL_GAP = 0.25  # a wider one says little about a plan


class Keep(Protocol):
    def __call__(self, plan: Plan, *, at_once: bool, estimate: float | None = None) -> None:
        """Put the best plan so far out of harm's way: now, or when that is next due."""


def keep_nothing(plan: Plan, *, at_once: bool, estimate: float | None = None) -> None:
    pass


@dataclass(frozen=True)
class Job:
    instance: Instance
    options: SolveOptions
    deadline: Deadline
    progress: Progress
    keep: Keep = keep_nothing


@dataclass(frozen=True)
class Outcome:
    plan: Plan | None  # None if no feasible plan was found
    estimate: float | None = None  # what the model thought of the plan, with its price
    model_bound: float | None = None  # valid for the model solved
    bound: float | None = None  # on what the objective minimises, valid for the true problem
    finished: bool = False  # the method ran to its end: optimal for its model, or infeasible
    score: Score | None = None
    why_no_plan: str | None = None
    files: Mapping[str, str] = field(default_factory=dict)  # the AMPL files used, by name
    statistics: Mapping[str, float] = field(default_factory=dict)  # such as cuts or nodes
    own: OwnValues = field(default_factory=OwnValues)
    timetable: Timetable | None = None
