"""`lpdsl lsp`."""

from typing import Annotated

import typer

from lineplan_dsl.runtime.extras import extra


def lsp(
    # Editors pass this to any server.
    stdio: Annotated[bool, typer.Option("--stdio", hidden=True)] = True,
) -> None:
    """Serve an editor with diagnostics, completion and help, over standard input and output."""
    extra("pygls", "lsp", "the language server")
    from lineplan_dsl.language_server.server import server

    server.start_io()
