import os
import subprocess
import sys
import tempfile

import pytest

from lineplan_dsl.runtime import kernel_cache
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
    assert len(list(package.rglob("*.nbi"))) == 2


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
