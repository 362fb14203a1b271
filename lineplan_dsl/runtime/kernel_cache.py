"""Where compiled kernels are kept, and when they are stale."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

from platformdirs import user_cache_path

from lineplan_dsl.runtime.files import check_writable

_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*|.*)", re.MULTILINE)


@cache
def cache_folder() -> Path | None:
    """The first that can be written. Numba's own test of that never ends on Windows."""
    for folder in _candidates():
        with suppress(OSError):
            check_writable(folder)
            return folder
    return None


def _candidates() -> Iterator[Path]:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        yield Path(chosen).absolute()
    yield Path(__file__).parents[1] / "__pycache__" / "kernels"
    yield user_cache_path("lineplan-dsl", appauthor=False)
    with suppress(OSError):
        user = os.getuid() if sys.platform != "win32" else 0  # where it is the user's own anyway
        folder = Path(tempfile.gettempdir(), f"lpdsl-kernels-{user}")
        folder.mkdir(0o700, exist_ok=True)
        if folder.lstat().st_uid == user:  # what is in it will be run
            yield folder


@cache
def digest_of(module: str) -> str:
    """Of its source and all that it imports: numba misses a change in another file."""
    modules = [module]
    for name in modules:
        modules += sorted(_imported(name).difference(modules))
    return hashlib.sha256(b"".join(map(_source, modules))).hexdigest()[:12]


@cache
def drop_stale(folder: Path, module: str) -> None:
    for path in folder.glob(f"{module.rpartition('.')[2]}.*.nb[ic]"):
        if digest_of(module) not in path.name:
            with suppress(OSError):
                path.unlink()


@cache
def _source(module: str) -> bytes:
    return Path(sys.modules[module].__file__ or "").read_bytes()


@cache
def _imported(module: str) -> set[str]:
    """The modules of its own package that a module imports as it loads."""
    statements = _IMPORT.findall(_source(module).decode())
    own = [
        (name, names) for name, names in statements if name.split(".")[0] == module.split(".")[0]
    ]
    inner = {f"{name}.{each}" for name, names in own for each in re.findall(r"\w+", names)}
    return {name for name, _ in own} | inner & sys.modules.keys()
