"""The requests that the embedded engine makes of its worker."""

from collections.abc import Mapping

from lineplan_dsl.engines.data import Member
from lineplan_dsl.engines.interface import EngineError
from lineplan_dsl.engines.matrix import Block, Name
from lineplan_dsl.engines.messages import Answer, Doomed, Role, SolveRequest
from lineplan_dsl.engines.worker import cbc, highs
from lineplan_dsl.engines.worker.context import Context
from lineplan_dsl.engines.worker.live_model import LiveModel
from lineplan_dsl.engines.worker.matrix_file import matrix_file
from lineplan_dsl.engines.worker.translator import translate

# A process keeps much of the memory that it frees, so one that held more is not used again.
_MOST_NONZEROS_FOR_REUSE = 500_000


class EmbeddedSession:
    def __init__(self, context: Context) -> None:
        self._context = context
        self._model: LiveModel | None = None

    @property
    def model(self) -> LiveModel:
        if self._model is None:
            raise EngineError("no model is loaded")
        return self._model

    def load(self, model: str, data: str, warm: bool) -> None:
        earlier, self._model = self._model if warm else None, None
        self._model = LiveModel(translate(model, data, self._context.prefix))
        if earlier:
            self._model.inherit_basis(earlier)

    def matrix(self, model: str, data: str) -> Block:
        return translate(model, data, self._context.prefix)

    def written(self, suffix: str, tags: Mapping[Name, str]) -> str:
        return matrix_file(self.model, suffix, tags, self._context.prefix)

    def merge(
        self, model: str, data: str, roles: Mapping[str, tuple[str, Role]]
    ) -> dict[str, list[Member]]:
        return self.model.merge(translate(model, data, self._context.prefix), roles)

    def delete(self, rows: Doomed, columns: Doomed) -> None:
        self.model.delete(rows, columns)

    def solve(self, request: SolveRequest) -> Answer:
        if request.relax or not self.model.integer.any():
            return highs.solve_lp(self.model, request)
        solve_mip = cbc.solve_mip if request.solver == "cbc" else highs.solve_mip
        return solve_mip(self.model, request, self._context)

    def reset(self) -> bool:
        """Drop the model, and say whether this process is worth keeping."""
        model, self._model = self._model, None
        return model is None or model.highs.getNumNz() <= _MOST_NONZEROS_FOR_REUSE
