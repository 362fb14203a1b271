"""The arguments and options that several commands share."""

from pathlib import Path
from typing import Annotated

import typer

from lineplan_dsl.spec.quoting import spelled

SpecPath = Annotated[Path, typer.Argument(metavar="SPEC", help="The .lp-spec file.")]
Overrides = Annotated[
    list[str] | None,
    typer.Option(
        "--set",
        metavar="BLOCK.NAME=VALUE",
        help="Override a setting or a constant; any number of times.",
    ),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
Scenario = Annotated[
    str | None, typer.Option(metavar="NAME", help="Use this scenario of the spec.")
]


def with_scenario(overrides: list[str] | None, scenario: str | None) -> list[str]:
    """As `--set scenario=NAME`."""
    return [*(overrides or ()), *([f"scenario={spelled(scenario)}"] if scenario else [])]
