"""Choosing the engine that a spec asks for."""

from collections.abc import Iterator
from contextlib import closing, contextmanager

from lineplan_dsl.engines.ampl import AmplEngine, check_ampl
from lineplan_dsl.engines.embedded import EmbeddedEngine, check_solver
from lineplan_dsl.engines.interface import Engine
from lineplan_dsl.spec.options import SolveOptions


def check_available(options: SolveOptions) -> None:
    """Raise an `InputError` that says how to get the engine or solver, if it is missing."""
    if options.engine == "ampl":
        check_ampl(options)
    else:
        check_solver(options.solver)


@contextmanager
def open_engine(options: SolveOptions) -> Iterator[Engine]:
    if options.engine != "ampl":
        check_solver(options.solver)
    engine = AmplEngine(options) if options.engine == "ampl" else EmbeddedEngine(options)
    with closing(engine):
        yield engine
