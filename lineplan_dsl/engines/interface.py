"""What a driver may ask of an engine."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import Protocol

from lineplan_dsl.engines.data import Member, ModelData
from lineplan_dsl.runtime.deadline import Deadline

# By variable name, then index. Zeros are left out.
Values = Mapping[str, Mapping[Member, float]]

DEMO_LIMIT = "the model is too large for AMPL's demo licence"


class Status(Enum):
    OPTIMAL = "optimal"
    FEASIBLE = "feasible"  # a MIP stopped early with an incumbent
    INFEASIBLE = "infeasible"
    STOPPED = "stopped"  # stopped early with no point to read


@dataclass(frozen=True)
class Solution:
    status: Status
    objective: float | None = None
    bound: float | None = None  # on the model as loaded


class EngineError(RuntimeError):
    """The translator or the solver failed, through no fault of the input."""


class Engine(Protocol):
    """One live model. No call outlasts its deadline by more than a moment.

    `load` and `update` raise `OutOfTime` when the deadline passes. The values of the last solve
    stay readable even if the solver had to be killed. What has no index has the key `()`.
    """

    translation_seconds: float  # spent in `load`, `update` and `remove`
    full_translations: int  # how often the whole model was translated

    def load(self, model: str, data: ModelData, deadline: Deadline) -> None: ...

    def update(self, changes: ModelData, deadline: Deadline) -> None:
        """Append members to sets and indexed sets, and give or overwrite parameter values."""

    def remove(self, name: str, members: Collection[Member], deadline: Deadline) -> None:
        """Take members out of a set, with all that is indexed over them or lists them."""

    def solve(
        self,
        deadline: Deadline,
        *,
        relax: bool = False,
        start: Values | None = None,
        gap: float = 1e-6,
        interior_point: bool = False,
        on_incumbent: Callable[[float, Values], None] | None = None,
    ) -> Solution:
        """Solve the model, or with `relax` its LP relaxation from the last basis.

        `start` gives the integer variables of a first solution. `interior_point` is a hint for
        large LPs. `on_incumbent` gets the objective and integer variables of each new incumbent.
        """

    def values(self, variable: str) -> dict[Member, float]:
        """The nonzero values of an indexed variable."""

    def duals(self, constraint: str) -> dict[Member, float]:
        """The nonzero duals, as the objective's change for each unit of right-hand side."""

    def files(self) -> dict[str, str]:
        """`model.mod`, `model.dat` and `model.run` for the data as they are now."""

    def close(self) -> None: ...
