"""`lpdsl lsp`."""

from importlib.util import find_spec
from typing import Annotated

import typer

from lineplan_dsl.runtime.diagnostics import InputError


def lsp(
    # Editors pass this to any server.
    stdio: Annotated[bool, typer.Option("--stdio", hidden=True)] = True,
) -> None:
    """Serve an editor with diagnostics, completion and help, over standard input and output."""
    if find_spec("pygls") is None:
        fix = 'pip install "lineplan-dsl[lsp]"'
        raise InputError.of("the language server needs pygls, which is not installed", fix=fix)
    from lineplan_dsl.language_server.server import server

    server.start_io()
