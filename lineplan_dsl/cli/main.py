"""The entry point: the list of commands, and what any of them does with an error."""

import importlib
import io
import os
import sys
import traceback
from typing import Annotated, Any

import typer
from typer.core import TyperGroup

from lineplan_dsl.cli.terminal import BAD_INPUT, INTERRUPTED, NO_FEASIBLE_PLAN, tell
from lineplan_dsl.engines.interface import EngineError
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, cause_of

# In the order of `--help`. These modules import anything heavy inside their functions.
COMMANDS = (
    *("init", "check", "run", "serve", "evaluate", "timetable", "report", "compare", "generate"),
    *("format", "import", "export", "demand", "doctor", "sweep", "benchmark", "synthetic", "lsp"),
)


class _Commands(TyperGroup):
    def invoke(self, ctx: Any) -> Any:
        try:
            return super().invoke(ctx)
        except (Exception, KeyboardInterrupt) as error:
            if (verdict := _verdict(error)) is None:
                raise
            tell("\n".join([verdict[0], *getattr(error, "__notes__", ())]))
            raise typer.Exit(verdict[1]) from None


def _verdict(error: BaseException) -> tuple[str, int] | None:
    """What to say, and the exit code."""
    match error:
        case InputError():
            from lineplan_dsl.loading.second_look import with_mistakes_in_data

            return str(with_mistakes_in_data(error)), BAD_INPUT
        case EngineError():
            return Diagnostic(str(error)).render(), NO_FEASIBLE_PLAN
        case OSError() if not isinstance(error, BrokenPipeError):
            return Diagnostic(cause_of(error)).render(), BAD_INPUT
        case MemoryError():
            fix = "lower lines.detour or solve.threads; with ptn or dptn, solve.route_detour too"
            return Diagnostic("out of memory", fix=fix).render(), BAD_INPUT
        case KeyboardInterrupt():
            return "Interrupted.", INTERRUPTED
    if not hasattr(error, "__notes__"):
        return None
    # A traceback would bury the note that says where the plan is.
    frame = traceback.extract_tb(error.__traceback__)[-1]
    cause = f"lpdsl failed with {type(error).__name__}: {cause_of(error)}"
    place = Place(frame.filename, frame.lineno)
    return Diagnostic(cause, place, "please report this").render(), NO_FEASIBLE_PLAN


app = typer.Typer(
    cls=_Commands,
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"lpdsl {version('lineplan-dsl')}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Plan public transport lines from a short spec. Start with `lpdsl init`."""


for _name in COMMANDS:
    _module = "imports" if _name == "import" else _name  # which also names its function
    app.command(_name)(getattr(importlib.import_module(f"lineplan_dsl.cli.{_module}"), _module))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="lpdsl")
    finally:
        _flush_output()


def _flush_output() -> None:
    """A reader that has gone, such as `head`, is no error; Python would report it on exit."""
    for stream in filter(None, (sys.stdout, sys.stderr)):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
