"""What a spec says, once it has been read and found sound."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from functools import cache, cached_property
from pathlib import Path
from typing import Any

from lineplan_dsl.problem.rules import OUTCOMES
from lineplan_dsl.runtime.cores import available_cores
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place
from lineplan_dsl.spec.comparisons import Comparison
from lineplan_dsl.spec.options import SolveOptions
from lineplan_dsl.spec.quantities import Part, Quantity
from lineplan_dsl.spec.settings import band_in, find_setting
from lineplan_dsl.spec.statements import Statement
from lineplan_dsl.spec.tree import Name, Phrase


@dataclass(frozen=True)
class Assignment:
    value: Any
    place: Place


@dataclass(frozen=True, eq=False)
class Spec:
    path: Path | None  # None for a spec that came as text
    assignments: Mapping[str, Assignment]  # the settings given, by full name
    statements: tuple[Statement, ...]
    sweep: Mapping[str, tuple[str, ...]]  # each value as `--set` takes it
    files: tuple[Path, ...]  # every file it reads, itself first
    warnings: tuple[Diagnostic, ...] = ()
    measures: Mapping[str, Quantity] = field(default_factory=dict)
    comparisons: tuple[Comparison, ...] = ()

    def __getitem__(self, name: str) -> Any:
        """A setting's value or its default, else None. Times are minutes, but for time limits."""
        if name in self.assignments:
            return self.assignments[name].value
        return _default(name)

    def place(self, name: str) -> Place | None:
        """Where a setting is given, if it is."""
        return self.assignments[name].place if name in self.assignments else None

    def per_service(self, name: str) -> dict[str, Assignment]:
        return {
            full.removeprefix(f"{name}."): assignment
            for full, assignment in self.assignments.items()
            if full.startswith(f"{name}.")
        }

    @cached_property
    def bands(self) -> list[str]:
        """Their names, in the order written."""
        return list(dict.fromkeys(filter(None, map(band_in, self.assignments))))

    def stated(self, *kinds: str) -> list[Statement]:
        return [statement for statement in self.statements if statement.kind in kinds]

    @property
    def objective(self) -> Quantity:
        if isinstance(given := self["solve.objective"], Quantity):
            return given
        part = Part(given, self.place("solve.objective") or Place("defaults"))
        return Quantity(parts=(part,), text=given)

    @property
    def needs_passengers(self) -> bool:
        """Whether they have a say in the plan."""
        counts_them = any(x.measure in OUTCOMES and x.weight for x in self.objective.parts)
        is_limited = any(comparison.is_on_journeys for comparison in self.comparisons)
        return counts_them or is_limited or bool(self["rules.max_mean_journey"])

    @cached_property
    def options(self) -> SolveOptions:
        return SolveOptions(
            method=self["solve.method"],
            route_detour=self["solve.route_detour"],
            max_routes=self["solve.max_routes"],
            time_limit=self["solve.time_limit"],
            iteration_limit=self["solve.iteration_limit"],
            engine=self["solve.engine"],
            solver=self["solve.solver"],
            threads=self["solve.threads"] or available_cores(),
            seed=self["solve.seed"],
            sparsify=self["demand.sparsify"],
            constraints=self["solve.constraints"],
            templates=self["solve.templates"],
            gap=self["solve.gap"],
            data=self["solve.data"],
            timetable=self["solve.timetable"],
        )


class UnsoundSpec(InputError):
    """A spec's mistakes, with as much of the spec as could be read, in which to look for more."""

    def __init__(
        self,
        diagnostics: Iterable[Diagnostic],
        remains: Spec | None = None,
        has_every_block: bool = False,
    ) -> None:
        super().__init__(diagnostics)
        self.remains, self.has_every_block = remains, has_every_block


@cache
def _default(name: str) -> Any:
    setting = find_setting(name)
    assert setting, name
    if setting.default is None:
        return None
    return setting.kind.read(Phrase((Name(setting.default, Place("defaults")),)), Path())
