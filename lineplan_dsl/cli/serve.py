"""`lpdsl serve`."""

import errno
from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from lineplan_dsl.cli.parameters import SpecPath
from lineplan_dsl.cli.terminal import show, tell, warn
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.runtime.extras import extra

if TYPE_CHECKING:
    from socket import socket

_USUAL_PORT = 8350
_BETWEEN_COLLECTIONS = 100_000  # objects. At Python's own rate, collecting slows each edit
_PLAN = typer.Option(metavar="FILE", help="Begin with this plan, or a run's. Default: today's.")
_PORT = typer.Option(
    metavar="N", min=0, max=65535, help=f"0 picks a free one. Default: {_USUAL_PORT} if it is free."
)


def serve(
    spec: SpecPath,
    plan: Annotated[Path | None, _PLAN] = None,
    port: Annotated[int | None, _PORT] = None,
    no_open: Annotated[bool, typer.Option("--no-open", help="Open no browser.")] = False,
) -> None:
    """Edit the plan on a map, in your browser, and see at once what each change does.

    Each change is saved in a folder beside the spec. Ctrl-C ends the editor.
    """
    extra("flask", "editor", "the editor")
    import gc
    import threading
    import webbrowser

    from lineplan_dsl.cli.progress import showing_progress
    from lineplan_dsl.editor.server import listening
    from lineplan_dsl.editor.workspace import Workspace
    from lineplan_dsl.results.store import PLAN_FILE
    from lineplan_dsl.runtime.compilation import compiling_off_the_clock
    from lineplan_dsl.runtime.deadline import Deadline

    deadline, plan = Deadline(), plan / PLAN_FILE if plan and plan.is_dir() else plan
    gc.set_threshold(_BETWEEN_COLLECTIONS)
    with _bound(port) as socket:
        with showing_progress(deadline) as progress, compiling_off_the_clock(deadline, progress):
            progress.stage("reading the spec")
            workspace = Workspace(spec, plan, warn)
        with closing(workspace):
            server, address = listening(workspace, socket.fileno())
            show(f"The editor is at {address}")
            tell(f"Each change is saved in {workspace.folder}. Ctrl-C ends the editor.")
            if not no_open:  # some browsers hold the caller until they are closed
                threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
            server.serve_forever()
            if workspace.job:
                tell("Stopping the search, and saving its plan.")


def _bound(port: int | None) -> "socket":
    from socket import create_server

    from lineplan_dsl.editor.server import LOOPBACK

    try:
        return create_server((LOOPBACK, _USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return _bound(0)
        cause = "another program has it" if error.errno == errno.EADDRINUSE else error.strerror
        fix = "give another, or --port 0 for any that is free"
        raise InputError.of(f"cannot listen on port {port}: {cause}", fix=fix) from None
