"""The worker's main loop: each request names a method of the session and its arguments."""

import os
import queue
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

from lineplan_dsl.engines.interface import EngineError
from lineplan_dsl.engines.messages import STOP, Refusal, receive, send
from lineplan_dsl.engines.worker.context import Context, die_with_parent
from lineplan_dsl.runtime.processes import kill_own_descendants


def main(scratch_prefix: str) -> None:
    die_with_parent()
    incoming, outgoing = _private_pipes()
    sending = threading.Lock()

    def reply(kind: str, content: object) -> None:
        with sending:
            send(outgoing, (kind, content))

    context = Context(Path(scratch_prefix), lambda event: reply("event", event), threading.Event())
    requests: queue.SimpleQueue[tuple[Any, ...]] = queue.SimpleQueue()
    threading.Thread(target=_listen, args=(incoming, requests, context), daemon=True).start()
    session = None
    while True:
        name, *arguments = requests.get()
        try:
            session = session or _open_session(name, context)
            reply("returned", getattr(session, name)(*arguments))
        except (Refusal, EngineError) as error:
            reply("raised", error)
        except Exception:
            reply("raised", EngineError(traceback.format_exc()))


def _open_session(first_request: str, context: Context) -> object:
    if first_request == "start_ampl":
        from lineplan_dsl.engines.worker.ampl_session import AmplSession

        return AmplSession(context)
    from lineplan_dsl.engines.worker.embedded_session import EmbeddedSession

    return EmbeddedSession(context)


def _private_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """Take the pipes off the standard streams, where a library may read or print."""
    pipes = os.fdopen(os.dup(0), "rb", buffering=0), os.fdopen(os.dup(1), "wb", buffering=0)
    nowhere = os.open(os.devnull, os.O_RDWR)
    os.dup2(nowhere, 0)
    os.dup2(nowhere, 1)
    return pipes


def _listen(
    incoming: IO[bytes], requests: "queue.SimpleQueue[tuple[Any, ...]]", context: Context
) -> None:
    try:
        with suppress(EOFError):
            while True:
                if (message := receive(incoming)) == STOP:
                    context.stop.set()
                else:
                    context.stop.clear()
                    requests.put(message)
    finally:
        kill_own_descendants()
        os._exit(1)
