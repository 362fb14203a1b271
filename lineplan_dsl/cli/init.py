"""`lpdsl init`."""

from pathlib import Path
from typing import Annotated

import typer

from lineplan_dsl.cli.terminal import shell_word, show
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.runtime.files import write_atomically
from lineplan_dsl.runtime.resources import bundled

_EXAMPLES = "regional, week, one-seat, shared-trunk or two-transfers"


def init(
    folder: Annotated[
        Path | None, typer.Argument(metavar="[DIR]", help="Default: the example's name.")
    ] = None,
    example: Annotated[str, typer.Option(metavar="NAME", help=f"{_EXAMPLES}.")] = "regional",
) -> None:
    """Write a working example to start from."""
    sources = _example_files(example)
    folder = folder or Path(example)
    taken = [str(folder / each.name) for each in sources if (folder / each.name).exists()]
    if taken:
        raise InputError.of(
            f"this would overwrite {', '.join(taken)}", fix="name a new folder: lpdsl init DIR"
        )
    for source in sources:
        write_atomically(folder / source.name, source.read_bytes())
    show(f"Wrote {', '.join(source.name for source in sources)} to {folder}")
    show(f"Next: lpdsl run {shell_word(str(folder / f'{example}.lp-spec'))}")


def _example_files(example: str) -> list[Path]:
    examples = bundled("instances")
    for spec in examples.rglob("*.lp-spec"):
        if spec.stem == example:
            if spec.parent == examples:
                return [spec]
            return [spec, *sorted(spec.parent.glob("*.csv"))]
    raise InputError.of(f"there is no example called {example!r}", fix=f"choose {_EXAMPLES}")
