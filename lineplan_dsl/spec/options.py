"""The solve block, as the methods read it."""

from dataclasses import dataclass
from pathlib import Path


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
