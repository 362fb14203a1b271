"""Compiling hot loops, and keeping that time out of a run's limit."""

import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from functools import update_wrapper
from pathlib import Path
from types import FunctionType
from typing import Any, TypeVar, cast

import numba
from filelock import FileLock, Timeout
from numba.core import event
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import CPUDispatcher

from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.kernel_cache import KernelCache, cache_folder, digest_of, drop_stale
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.runtime.shortcuts import Pipeline, replaced, shortcuts

Function = TypeVar("Function", bound=Callable[..., Any])
_COMPILING, _WAITING = "numba:compile", "lpdsl:wait"
_PASS, _RETRY = "numba:run_pass", "lpdsl:retry"
_OPTIONS = {"nopython": True, "nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
_LONGEST_WAIT = 120  # seconds; the other process may have been suspended
_TRIES_A_SECOND = 4
_NOTE = (
    "Compiling kernels, outside the time limit. Later runs keep them; "
    "another kind of network may add a few."
)
_creating = threading.Lock()


def kernel(function: Function) -> Function:
    """Compile a function on first use, keep it on disk, and let it run beside other threads."""
    return cast(Function, _Kernel(function))


def lean_kernel(function: Function) -> Function:
    """A kernel that allocates nothing, and so need not count references to its arrays.

    Counting is atomic: threads that share an array would fight over its counter at every call.
    A private one is inlined.
    """
    if function.__name__.startswith("_"):
        return inline_kernel(function)
    return cast(Function, _Kernel(function, _nrt=False))


def compact_kernel(function: Function) -> Function:
    """A lean kernel of branches and short loops, on which the optimiser's time would be wasted."""
    return cast(Function, _Kernel(function, is_compact=True, _nrt=False))


def inline_kernel(function: Function) -> Function:
    """A lean kernel that becomes part of those that call it."""
    return cast(Function, _Kernel(function, _nrt=False, forceinline=True))


class _Kernel:
    """For a call from Python it is optimised and kept. For other kernels it is only translated."""

    def __init__(self, function: Any, is_compact: bool = False, **options: bool) -> None:
        update_wrapper(self, function)
        self._function, self._is_compact, self._options = function, is_compact, options
        self._dispatchers: dict[bool, Any] = {}
        digest_of(function.__module__)  # of the source as it was imported

    def __call__(self, *arguments: object) -> Any:
        return self.dispatcher(for_python=True)(*arguments)

    def compiled_for(self, *arguments: object) -> Any:
        dispatcher, signature = (
            self.dispatcher(for_python=True),
            tuple(map(numba.typeof, arguments)),
        )
        if signature not in dispatcher.overloads:
            dispatcher.compile(signature)
        return dispatcher.overloads[signature]

    @property
    def _numba_type_(self) -> Any:
        return numba.typeof(self.dispatcher(for_python=False))

    def dispatcher(self, *, for_python: bool) -> Any:
        if for_python not in self._dispatchers:
            with _creating:
                self._dispatchers.setdefault(for_python, self._new_dispatcher(for_python))
        return self._dispatchers[for_python]

    def _new_dispatcher(self, for_python: bool) -> Any:
        function, module = self._function, self._function.__module__
        copy = FunctionType(function.__code__, function.__globals__, None, function.__defaults__)
        copy.__qualname__ += f"_{'py' * for_python}{digest_of(module)}"
        options = _OPTIONS | self._options | {"no_cpython_wrapper": not for_python}
        dispatcher = _Dispatcher(copy, targetoptions=options, pipeline_class=Pipeline)
        dispatcher.is_compact = self._is_compact
        return dispatcher.cached_in(cache_folder() if for_python else None)


class _Dispatcher(CPUDispatcher):  # type: ignore[misc]
    """Processes take turns at a kernel, so none repeats another's work or garbles its files."""

    is_compact = False
    _turn: Any = None

    def cached_in(self, folder: Path | None) -> "_Dispatcher":
        if folder is not None:
            with _configured("CACHE_DIR", str(folder)):
                self._cache = KernelCache(self.py_func)
            own = Path(self.stats.cache_path)
            drop_stale(own, self.py_func.__module__)
            name = self.py_func.__module__.rpartition(".")[2]
            self._turn = FileLock(own / f"{name}.{self.py_func.__name__}.lock")
        return self

    def get_call_template(self, arguments: Any, keywords: Any) -> Any:
        """One version serves all constants."""
        return super().get_call_template(tuple(map(numba.types.unliteral, arguments)), keywords)

    def compile(self, signature: Any) -> Any:
        # Vector instructions cannot be interpreted, so NUMBA_DISABLE_JIT is left to others' code.
        with global_compiler_lock, _configured("DISABLE_JIT", 0), ExitStack() as turn:
            turn.enter_context(shortcuts())
            if self.is_compact:
                turn.enter_context(_configured("LOOP_VECTORIZE", 0))
                turn.enter_context(
                    _configured("OPT", numba.config._OptLevel(min(1, numba.config.OPT)))
                )
            if self._turn and signature not in self.overloads:
                with suppress(OSError, NotImplementedError):  # a file system without locks
                    try:
                        turn.enter_context(self._turn.acquire(blocking=False))
                    except Timeout:
                        with event.trigger_event(_WAITING):
                            self._wait_for(turn)
            try:
                return super().compile(signature)
            except OSError:  # a full disk, or too long a path: it runs without being kept
                self._cache.disable()
                return super().compile(signature)

    def _wait_for(self, turn: ExitStack) -> None:
        for _ in range(_LONGEST_WAIT * _TRIES_A_SECOND):
            with event.trigger_event(_RETRY), suppress(Timeout):
                turn.enter_context(self._turn.acquire(1 / _TRIES_A_SECOND))
                return


@contextmanager
def _configured(name: str, value: object) -> Iterator[None]:
    """Numba's settings also serve the user's own functions, so they are put back."""
    numba.config.reload_config()  # or the compiler would, after a change to the environment
    with replaced(numba.config, name, value):
        yield


class _Listener(event.Listener):  # type: ignore[misc]
    def __init__(self, begin: Callable[[], None], end: Callable[[], None]) -> None:
        self._begin, self._end = begin, end

    def on_start(self, _: object) -> None:
        self._begin()

    def on_end(self, _: object) -> None:
        self._end()


@contextmanager
def on_compiling(
    begin: Callable[[], None], end: Callable[[], None] = lambda: None
) -> Iterator[None]:
    """Call these around each compilation, and each wait for another process's. They nest."""
    listener = _Listener(begin, end)
    with event.install_listener(_COMPILING, listener), event.install_listener(_WAITING, listener):
        yield


@contextmanager
def between_compiler_steps(check: Callable[[], None]) -> Iterator[None]:
    """Call it on the thread that compiles or waits its turn, where it is safe to raise."""
    listener = _Listener(check, lambda: None)
    with event.install_listener(_PASS, listener), event.install_listener(_RETRY, listener):
        yield


@contextmanager
def compiling_off_the_clock(deadline: Deadline, progress: Progress) -> Iterator[None]:
    """Announce the first compilation, count them, and stop the clock during each."""
    pauses: list[ExitStack] = []
    done = 0

    def begin() -> None:
        pauses.append(ExitStack())
        pauses[-1].enter_context(deadline.paused())
        if not done and len(pauses) == 1:
            progress.note(_NOTE)
        progress.compiling(done)

    def end() -> None:
        nonlocal done
        if pauses:
            done += 1
            pauses.pop().close()
            progress.compiling(done if pauses else None)

    with on_compiling(begin, end):
        yield
