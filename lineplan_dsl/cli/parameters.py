"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="The .lp-spec file.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="BLOCK.NAME=VALUE", help="Override a setting; any number of times."
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
