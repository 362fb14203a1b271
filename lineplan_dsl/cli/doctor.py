"""`lpdsl doctor`: which engines and solvers work here."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, Annotated

import typer

from lineplan_dsl.cli.terminal import show, tell
from lineplan_dsl.engines.interface import EngineError
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.runtime.progress import Progress

if TYPE_CHECKING:
    from lineplan_dsl.spec.options import SolveOptions

# Each example with its optimum in the paper, and a method that asks something else of an engine.
_TRIALS = (
    ("two-transfers", "dptn", 140.0),  # one MIP
    ("one-seat", "ptn-fdc", 45.0),  # duals and added rows
    ("shared-trunk", "cgn-bpc", 130.0),  # added columns and changed bounds
)
_PACKAGES = ("lineplan-dsl", "swiglpk", "highspy", "amplpy")


def doctor(
    ampl_solver: Annotated[
        list[str] | None,
        typer.Option(metavar="NAME", help="Also try this solver on the ampl engine."),
    ] = None,
) -> None:
    """List the engines and solvers found, and solve the paper's examples on each."""
    show(", ".join(map(_version, _PACKAGES)))
    ampl_solvers = list(dict.fromkeys(["highs", "cbc", *(ampl_solver or [])]))
    verdicts = [
        *_examine("embedded", ["highs"]),
        *_examine("embedded", ["cbc"]),
        *_examine("ampl", ampl_solvers),
    ]
    sound = bool(verdicts) and all(verdicts)
    show("\nEverything that was found works." if sound else "\nSome checks failed.")
    if not sound:
        raise typer.Exit(1)


def _version(package: str) -> str:
    from importlib.metadata import PackageNotFoundError, version

    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"no {package}"


def _examine(engine: str, solvers: list[str]) -> list[bool]:
    """Whether each trial came out right; there are none of what is not installed."""
    from lineplan_dsl.engines.factory import check_available

    verdicts: list[bool] = []
    missing: dict[str, list[str]] = {}
    for solver in solvers:
        try:
            check_available(_options(engine, solver))
        except (InputError, EngineError) as error:
            missing.setdefault(_indented(error), []).append(solver)
        else:
            show(f"\n{engine} engine, {solver}:")
            verdicts += [_attempt(engine, solver, *trial) for trial in _TRIALS]
    for reason, names in missing.items():
        show(f"\n{engine} engine, {' and '.join(names)}: not found\n{reason}")
    return verdicts


def _options(engine: str, solver: str) -> SolveOptions:
    from dataclasses import replace

    from lineplan_dsl.runtime.resources import bundled
    from lineplan_dsl.spec.loader import load_spec

    spec = load_spec(bundled("instances") / f"{_TRIALS[0][0]}.lp-spec")
    return replace(spec.options, engine=engine, solver=solver)


def _attempt(engine: str, solver: str, example: str, method: str, optimum: float) -> bool:
    from lineplan_dsl.run import run_spec
    from lineplan_dsl.runtime.resources import bundled

    settings = {"engine": engine, "solver": solver, "method": method}
    overrides = [f"solve.{name}={value}" for name, value in settings.items()]
    trial = f"{example} by {method}"
    try:
        result = run_spec(bundled("instances") / f"{example}.lp-spec", overrides, _Notes())
    except (InputError, EngineError) as error:
        show(f"  FAILED  {trial}\n{_indented(error)}")
        return False
    found = (result.objective, result.estimate)
    right = all(value is not None and math.isclose(value, optimum, rel_tol=1e-6) for value in found)
    if right:
        show(f"  ok      {trial}: {optimum:g}")
    else:
        show(f"  FAILED  {trial}: objective {found[0]}, estimate {found[1]}, not {optimum:g}")
    return right


class _Notes(Progress):
    """Of all progress only the first run's compiling needs a word, since it takes long."""

    def note(self, text: str) -> None:
        if text.startswith("Compiling"):
            tell(text)


def _indented(error: Exception) -> str:
    return "\n".join(f"  {line}" for line in str(error).removeprefix("error: ").splitlines())
