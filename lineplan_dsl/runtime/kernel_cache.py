"""Where compiled kernels are kept, and when they are stale or damaged."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cache
from io import BytesIO
from pathlib import Path
from typing import Any

from numba.core import config
from numba.core.caching import FunctionCache, IndexDataCacheFile
from platformdirs import user_cache_path

from lineplan_dsl.runtime.files import check_writable

_IMPORT = re.compile(r"^from ([\w.]+) import (\([^)]*|.*)", re.MULTILINE)
# Numba's settings that change the code. Its own key covers only those that name the processor.
_SETTINGS = (
    *("OPT", "LOOP_VECTORIZE", "SLP_VECTORIZE", "DISABLE_INTEL_SVML", "BOUNDSCHECK"),
    *("LLVM_REFPRUNE_PASS", "LLVM_REFPRUNE_FLAGS", "EXTEND_VARIABLE_LIFETIMES"),
    *("DEBUGINFO_DEFAULT", "DEBUG_JIT", "DEBUG_NRT", "NRT_STATS", "ENABLE_PROFILING"),
)


class KernelCache(FunctionCache):  # type: ignore[misc]
    """One kernel's versions, side by side for each of the compiler's settings."""

    def __init__(self, function: Any) -> None:
        super().__init__(function)
        stamp = self._impl.locator.get_source_stamp()
        self._cache_file = _CheckedFiles(self.cache_path, self._impl.filename_base, stamp)

    def _index_key(self, signature: Any, codegen: Any) -> Any:
        settings = tuple(repr(getattr(config, name, None)) for name in _SETTINGS)
        return super()._index_key(signature, codegen), settings


class _CheckedFiles(IndexDataCacheFile):  # type: ignore[misc]
    """A damaged file counts as missing. Each ends in a checksum: bad code may unpickle well."""

    def save(self, key: Any, data: Any) -> None:
        super().save(key, (key, data))

    def load(self, key: Any) -> Any:
        # An index is written first, so after a kill it may name a file that holds another version.
        saved_key, data = super().load(key) or (None, None)
        return data if saved_key == key else None

    def _load_index(self) -> Any:
        return super()._load_index() if _is_whole(self._index_path) else {}

    def _load_data(self, name: str) -> Any:
        return super()._load_data(name) if _is_whole(self._data_path(name)) else None

    @contextmanager
    def _open_for_write(self, path: str) -> Iterator[BytesIO]:
        yield (content := BytesIO())
        with super()._open_for_write(path) as file:
            file.write(content.getvalue() + hashlib.sha256(content.getvalue()).digest())


def _is_whole(path: str) -> bool:
    try:
        content = Path(path).read_bytes()
    except OSError:
        return False
    return hashlib.sha256(content[:-32]).digest() == content[-32:]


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
