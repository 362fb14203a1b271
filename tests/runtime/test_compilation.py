import os
import signal
import subprocess
import sys
import tempfile
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numba
import numpy as np
import pytest
from filelock import FileLock

from lineplan_dsl.runtime import compilation, kernel_cache
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.interrupts import interruptible
from tests.conftest import ROOT

CALLER = """
from lineplan_dsl.runtime.compilation import kernel
from toy.callee import inner

@kernel
def outer():
    return inner()
"""
CALLEE = """
from lineplan_dsl.runtime.compilation import kernel

@kernel
def inner():
    return {}
"""


def test_editing_a_kernel_recompiles_its_callers_in_other_files(tmp_path):
    package = tmp_path / "toy"
    package.mkdir()
    (package / "caller.py").write_text(CALLER)
    script = "from toy.caller import outer; print(outer(), "
    script += "len(outer.dispatcher(for_python=True).stats.cache_hits))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(package / "cache"), "PYTHONPATH": str(ROOT)}

    def result_and_cache_hits():
        command = [sys.executable, "-B", "-c", script]
        return subprocess.check_output(command, cwd=tmp_path, env=environment, text=True).split()

    (package / "callee.py").write_text(CALLEE.format(1))
    assert [result_and_cache_hits(), result_and_cache_hits()] == [["1", "0"], ["1", "1"]]
    (package / "callee.py").write_text(CALLEE.format(2))
    assert result_and_cache_hits() == ["2", "0"]
    assert len(list(package.rglob("*.nbi"))) == 1  # only what Python calls is kept


@pytest.mark.parametrize("home_is_writable", [True, False])
def test_a_read_only_installation_caches_elsewhere(monkeypatch, tmp_path, home_is_writable):
    (tmp_path / "file").touch()  # not even root can write below a file
    home = tmp_path / ("home" if home_is_writable else "file/home")
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setattr(kernel_cache, "__file__", str(tmp_path / "file/runtime/kernel_cache.py"))
    monkeypatch.setattr(kernel_cache, "user_cache_path", lambda *_, **__: home)
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    folder = kernel_cache.cache_folder.__wrapped__()
    assert folder.parent == tmp_path and folder.is_dir()
    assert (folder == home) == home_is_writable


def test_processes_that_start_together_compile_a_kernel_once(tmp_path):
    (tmp_path / "callee.py").write_text(CALLEE.format(1))
    script = "from callee import inner; inner(); "
    script += "print(len(inner.dispatcher(for_python=True).stats.cache_misses))"
    environment = os.environ | {"NUMBA_CACHE_DIR": str(tmp_path), "PYTHONPATH": str(ROOT)}
    options = {"cwd": tmp_path, "env": environment, "stdout": subprocess.PIPE}
    processes = [subprocess.Popen([sys.executable, "-c", script], **options) for _ in range(2)]
    assert sorted(int(process.communicate()[0]) for process in processes) == [0, 1]


def double(number):
    return 2 * number


@pytest.fixture
def folder(monkeypatch, tmp_path):
    monkeypatch.setattr(compilation, "cache_folder", lambda: tmp_path)
    return tmp_path


def compiles(number=21):
    """Whether a process that is new to the kernel would have to compile it."""
    fresh = compilation.kernel(double)
    assert fresh(number) == 2 * number
    return bool(fresh.dispatcher(for_python=True).stats.cache_misses)


def flip_a_bit(path):
    content = path.read_bytes()
    middle = len(content) // 2
    path.write_bytes(content[:middle] + bytes([content[middle] ^ 1]) + content[middle + 1 :])


DAMAGES = {
    "empty": lambda path: path.write_bytes(b""),
    "halved": lambda path: os.truncate(path, path.stat().st_size // 2),
    "garbage": lambda path: path.write_bytes(b"garbage" * 99),
    "one bit": flip_a_bit,
    "missing": Path.unlink,
}


@pytest.mark.parametrize("damage", DAMAGES)
@pytest.mark.parametrize("pattern", ["*.nbi", "*.nbc"])
def test_a_damaged_file_is_replaced(folder, pattern, damage):
    assert compiles()
    (path,) = folder.rglob(pattern)
    DAMAGES[damage](path)
    assert [compiles(), compiles()] == [True, False]


def test_a_file_that_holds_another_version_is_replaced(folder):
    assert compiles(1) and compiles(0.25)
    for_integers, for_reals = sorted(folder.rglob("*.nbc"))
    for_integers.replace(for_reals)
    assert [compiles(0.25), compiles(0.25)] == [True, False]


@pytest.mark.parametrize(("name", "value"), [("OPT", "0"), ("OPT", "max"), ("BOUNDSCHECK", "1")])
def test_each_setting_of_the_compiler_keeps_its_own_version(folder, monkeypatch, name, value):
    def compiles_with_setting():
        with monkeypatch.context() as patch:
            patch.setenv(f"NUMBA_{name}", value)
            compiled = compiles()
        numba.config.reload_config()
        return compiled

    assert [compiles_with_setting(), compiles()] == [True, True]
    assert [compiles_with_setting(), compiles()] == [False, False]


def test_disabling_the_compiler_applies_only_to_the_users_functions(folder, monkeypatch):
    @compilation.kernel
    def uses_what_numba_compiles(numbers):
        return np.ptp(numbers)

    monkeypatch.setattr(numba.config, "DISABLE_JIT", 1)
    assert uses_what_numba_compiles(np.arange(3)) == 2
    assert numba.njit(double) is double


def interrupt_after(seconds, monkeypatch):
    monkeypatch.setattr(Deadline, "elapsed", seconds)
    signal.raise_signal(signal.SIGTERM)


def test_a_signal_stops_compiling_on_any_thread(folder, monkeypatch):
    fresh = compilation.kernel(double)
    with interruptible(Deadline()), ThreadPoolExecutor(1) as workers:
        interrupt_after(0.0, monkeypatch)
        assert isinstance(workers.submit(fresh, 1).exception(), KeyboardInterrupt)
    assert fresh(1) == 2


def test_a_signal_stops_the_wait_for_another_process(folder, monkeypatch):
    fresh = compilation.kernel(double)
    turn = FileLock(fresh.dispatcher(for_python=True)._turn.lock_file)
    with turn, interruptible(Deadline()), pytest.raises(KeyboardInterrupt):
        interrupt_after(0.0, monkeypatch)
        fresh(1)
    assert not fresh.dispatcher(for_python=True).stats.cache_misses


def test_a_long_run_still_compiles_after_a_signal(folder, monkeypatch):
    with interruptible(Deadline()), ThreadPoolExecutor(1) as workers:
        monkeypatch.setattr("time.monotonic", lambda: 0.0)
        interrupt_after(60.0, monkeypatch)
        assert workers.submit(compiles).exception() is None
