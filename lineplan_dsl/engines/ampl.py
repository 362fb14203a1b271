"""The engine for those who have AMPL."""

from collections.abc import Callable, Collection
from contextlib import closing
from dataclasses import replace
from typing import Any, cast

from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.engines.embedded import EmbeddedEngine
from lineplan_dsl.engines.incremental.removal import Removal
from lineplan_dsl.engines.interface import EngineError, Status
from lineplan_dsl.engines.messages import Answer, Refusal, SolveRequest
from lineplan_dsl.engines.process import Worker
from lineplan_dsl.engines.remote import RemoteEngine, data_text
from lineplan_dsl.engines.store import Change
from lineplan_dsl.runtime.deadline import Deadline, OutOfTime
from lineplan_dsl.runtime.diagnostics import InputError, cause_of
from lineplan_dsl.spec.options import SolveOptions

_START_SECONDS = 30.0
_TRIAL = """\
var x >= 0;
var y >= 0;
minimize total: x + y;
subject to cover: x + 2 * y >= 1;
"""


def check_ampl(options: SolveOptions) -> None:
    """AMPL tells that a solver is missing only when it is asked to solve."""
    deadline = Deadline(_START_SECONDS)
    try:
        with closing(AmplEngine(options)) as engine:
            engine.load(_TRIAL, ModelData(), deadline)
            if engine.solve(deadline, relax=True).status is Status.STOPPED:
                raise OutOfTime
    except OutOfTime:
        raise _unavailable(f"no answer in {_START_SECONDS:.0f} s") from None


class AmplEngine(RemoteEngine):
    """AMPL has no way to append, so a set or parameter that changes is read again in full."""

    def _start_worker(self, deadline: Deadline) -> Worker:
        return _start_ampl(deadline)

    def _patch(self, change: Change, deadline: Deadline) -> bool:
        return self._resend(change.names, deadline)

    def _shrink(self, removal: Removal, deadline: Deadline) -> bool:
        return self._resend(removal.names, deadline)

    def _answer(
        self,
        request: SolveRequest,
        deadline: Deadline,
        grace: float,
        on_event: Callable[[Any], None],
    ) -> Answer:
        answer = super()._answer(request, deadline, grace, on_event)
        if answer and answer.doubt:
            data = data_text(self._store.snapshot(), deadline)
            vouch = "vouch", answer, self._model, data, deadline.remaining + grace
            return cast(Answer, self._call(vouch, deadline, grace, on_event))
        if answer:
            return answer
        # Without variables there are only constants to add up and to check.
        options = replace(self._options, engine="embedded", solver="highs")
        with closing(EmbeddedEngine(options)) as embedded:
            embedded.load(self._model, self._store.snapshot(), deadline)
            return Answer(embedded.solve(deadline, relax=True))

    def _resend(self, names: Collection[str], deadline: Deadline) -> bool:
        text = data_text(self._store.snapshot(names), deadline)
        self._call(("replace", sorted(names), text), deadline)
        return True


def _start_ampl(deadline: Deadline) -> Worker:
    # Never an idle worker: AMPL finds its binary and licence through today's environment.
    worker = Worker()
    try:
        worker.call(("start_ampl",), deadline)
    except (Refusal, EngineError) as error:
        worker.kill()
        raise _unavailable(error.cause if isinstance(error, Refusal) else cause_of(error)) from None
    worker.watch_children()
    return worker


def _unavailable(reason: str) -> InputError:
    return InputError.of(
        f"the ampl engine cannot start: {reason}",
        fix='pip install "lineplan-dsl[ampl]"; python -m amplpy.modules install highs cbc\n'
        "        then get a licence at https://ampl.com/ce, or set `solve.engine` to embedded",
    )
