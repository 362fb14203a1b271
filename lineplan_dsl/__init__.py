"""Public transport line planning from a short spec.

The names listed here are the public API. They load on first use, so that the command starts fast.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from lineplan_dsl.api import (
        InputError,
        Problem,
        Scorer,
        Sketch,
        Solution,
        from_frames,
        load,
        read_solution,
    )

__all__ = [
    "InputError",
    "Problem",
    "Scorer",
    "Sketch",
    "Solution",
    "from_frames",
    "load",
    "read_solution",
]

if not TYPE_CHECKING:

    def __getattr__(name: str) -> Any:
        if name == "__version__":
            from importlib.metadata import version

            return version("lineplan-dsl")
        if name in __all__:
            from lineplan_dsl import api

            return getattr(api, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "__version__"]
