"""Where the grammar, the templates and the examples lie."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parent.parent


def bundled(folder: Literal["grammar", "templates", "instances"]) -> Path:
    """The folder beside the package in a checkout, or inside it in a wheel."""
    in_wheel = _PACKAGE / "data" / folder
    return in_wheel if in_wheel.is_dir() else _PACKAGE.parent / folder
