"""`lpdsl format`."""

from pathlib import Path
from typing import Annotated

import typer

from lineplan_dsl.cli.terminal import show
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError

_UNFORMATTED = 1  # exit code


def format(
    specs: Annotated[list[Path], typer.Argument(metavar="SPEC...", help="The .lp-spec files.")],
    check: Annotated[
        bool, typer.Option("--check", help="Change nothing; exit with 1 if a file would change.")
    ] = False,
) -> None:
    """Indent and space specs in one way. Comments and line breaks stay."""
    from lineplan_dsl.runtime.files import write_atomically
    from lineplan_dsl.spec.layout import formatted
    from lineplan_dsl.spec.outline import read_spec_text

    changed = {}
    for path in specs:
        doubts: list[Diagnostic] = []
        text, saved = read_spec_text(path, doubts.append), path.read_bytes()
        if doubts:  # a wrong guess at the encoding would be written back for good
            raise InputError.of(doubts[0].cause, doubts[0].place, "save the file as UTF-8 first")
        if (tidy := formatted(text, str(path))) != text:
            changed[path] = tidy.replace("\n", "\r\n" if b"\r\n" in saved else "\n").encode()
    for path, content in changed.items():
        if not check:
            write_atomically(path.resolve(), content)
        show(f"{'Would format' if check else 'Formatted'} {path}")
    if check and changed:
        raise typer.Exit(_UNFORMATTED)
