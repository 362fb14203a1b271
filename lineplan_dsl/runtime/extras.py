"""Libraries that only an extra installs."""

import importlib
from typing import Any

from lineplan_dsl.runtime.diagnostics import InputError


def extra(module: str, name: str, user: str) -> Any:
    """The module, or an error that names the extra."""
    try:
        return importlib.import_module(module)
    except ImportError:
        cause = f"{user} needs {module}, which is not installed"
        raise InputError.of(cause, fix=f'pip install "lineplan-dsl[{name}]"') from None
