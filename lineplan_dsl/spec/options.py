"""The solve block, as the methods read it."""

from dataclasses import dataclass
from pathlib import Path

ENUMERATED_MODELS = ("ptn", "ptn-bdc", "ptn-fdc", "dptn")


@dataclass(frozen=True)
class SolveOptions:
    """Defaults and help texts live with the settings."""

    method: str
    route_detour: float  # minutes; infinite for `all`
    max_routes: int
    time_limit: float  # seconds
    iteration_limit: int | None
    engine: str
    solver: str
    threads: int
    seed: int
    sparsify: bool  # `demand.sparsify`: it changes what a method sees, never how a plan is scored
    constraints: Path | None  # the user's own AMPL, appended to the model
    templates: Path | None  # a folder whose templates replace the bundled ones
    gap: float | None = None  # as a fraction; `auto` stops once it is proven
    data: Path | None = None  # for the user's own AMPL
    timetable: bool = False

    @property
    def has_own_ampl(self) -> bool:
        """Whether the user changed the model, so that only it knows which plans are allowed."""
        return self.constraints is not None or self.templates is not None

    def or_auto(self, advice: str) -> str:
        """With `auto` as a last way out, unless it is what runs, or would refuse the spec."""
        is_open = self.method != "auto" and not self.has_own_ampl
        return f"{advice}, or use method = auto" if is_open else advice
