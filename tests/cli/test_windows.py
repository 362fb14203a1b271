"""Against stand-ins that behave as Windows and Excel do."""

import codecs
import csv
import errno
import io
import ntpath
import os
import signal
import subprocess
import sys
import tempfile
from pathlib import Path, PureWindowsPath
from types import SimpleNamespace

import pytest

from lineplan_dsl.cli import terminal
from lineplan_dsl.engines import process
from lineplan_dsl.engines.interface import EngineError
from lineplan_dsl.engines.worker import translator
from lineplan_dsl.runtime import processes
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.files import write_atomically
from lineplan_dsl.studies import runs
from lineplan_dsl.studies.sweep import names_apart
from tests.commands import lpdsl
from tests.study_cases import read_results, solving_in_process, write_shuttle
from tests.systems import open_in_excel, posix_only

WINDOWS = SimpleNamespace(platform="win32", executable=sys.executable, path=sys.path)
SWISS = """
network { Zürich -- Bern { time = 56 min } }
demand { Zürich -> Bern = 10 }
lines { capacity = 100, budget = 10 }
"""


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def as_excel_reads(path):
    content = Path(path).read_bytes()
    return content.decode("utf-8-sig" if content.startswith(codecs.BOM_UTF8) else "cp1252")


def test_glpk_is_given_no_path_with_letters_outside_ascii(monkeypatch, tmp_path):
    def narrow(read):
        return lambda workspace, path, *more: not path.isascii() or read(workspace, path, *more)

    for name in ("glp_mpl_read_model", "glp_mpl_read_data"):
        monkeypatch.setattr(translator.glpk, name, narrow(getattr(translator.glpk, name)))
    monkeypatch.setattr(translator, "sys", WINDOWS)
    (home := tmp_path / "Jürgen").mkdir()
    block = translator.translate("param n; var x >= n; minimize o: x;", "param n := 3;", home / "t")
    assert block.column_bounds[0].tolist() == [3]
    assert Path.cwd() == tmp_path and not list(home.iterdir())


def test_an_unwritable_folder_is_named_at_the_first_try(monkeypatch):
    tries = []

    def refuse(path, *_, **__):
        tries.append(path)
        raise PermissionError(errno.EACCES, "Permission denied", str(path))

    Path("swiss.lp-spec").write_text(SWISS, "utf-8")
    monkeypatch.setattr(Path, "write_bytes", refuse)
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **_: pytest.fail("it would never end"))
    assert "the folder locked:" in lpdsl("run", "swiss.lp-spec", "--out", "locked", code=2).stderr
    assert len(tries) == 1
    assert "error: locked: Permission denied" in lpdsl("init", "locked", code=2).stderr


def test_a_file_that_is_open_is_named_and_left_as_it_was(monkeypatch):
    write_atomically(held := Path("a.csv"), "old")
    open_in_excel(monkeypatch, held)
    with pytest.raises(PermissionError, match=r"open in another program.*a\.csv"):
        write_atomically(held, "new")
    assert [path.read_text() for path in Path().iterdir()] == ["old"]


def test_helpers_get_a_process_group_of_their_own(monkeypatch):
    monkeypatch.setattr(processes, "sys", WINDOWS)
    monkeypatch.setattr(subprocess, "Popen", lambda _, **options: options)
    assert processes.start_helper("any", "")["creationflags"] == 0x200


@posix_only
def test_a_worker_that_ctrl_c_reaches_goes_on():
    worker = process.Worker()
    assert worker.call(("reset",), Deadline())
    worker._process.send_signal(signal.SIGINT)
    assert worker.call(("reset",), Deadline())
    worker.kill()


def test_a_broken_pipe_is_an_invalid_argument(monkeypatch):
    def refuse(*_):
        raise OSError(errno.EINVAL, "Invalid argument")

    worker = process.Worker()
    worker._process.kill()
    monkeypatch.setattr(process, "send", refuse)
    with pytest.raises(EngineError, match="process ended"):
        worker.call(("reset",), Deadline())
    with monkeypatch.context() as patch:
        patch.setattr(sys, "stdout", SimpleNamespace(write=refuse))
        terminal.show("to a reader that has gone")


def test_a_sweep_may_span_drives(monkeypatch):
    specs = list(map(PureWindowsPath, (r"C:\a\x.lp-spec", r"C:\a\b\x.lp-spec", r"D:\a\x.lp-spec")))
    assert names_apart(specs[:2]) == ["x", "b/x"]
    assert names_apart(specs) == ["C:/a/x", "C:/a/b/x", "D:/a/x"]
    monkeypatch.setattr(runs, "os", SimpleNamespace(path=ntpath))
    shown = [runs._seen_from(specs[0].parent, spec) for spec in specs[1:]]
    assert shown == [r"b\x.lp-spec", r"D:\a\x.lp-spec"]


@pytest.mark.parametrize(
    ("folder", "quote"), [("Zürich", ""), ("my town", '"'), ("it's", '"'), ("$5", "'")]
)
def test_init_quotes_for_windows(monkeypatch, folder, quote):
    monkeypatch.setattr(terminal, "sys", WINDOWS)
    command = f"lpdsl run {quote}{folder}{os.sep}regional.lp-spec{quote}\n"
    assert lpdsl("init", folder).stdout.endswith(command)


def test_excel_gets_a_copy_and_scripts_their_first_column():
    Path("swiss.lp-spec").write_text(SWISS, "utf-8")
    lpdsl("run", "swiss.lp-spec", "--out", "out")
    [row] = csv.DictReader(io.StringIO(Path("out/plan.csv").read_text("utf-8")))
    assert row["line"] == "L1" and "Zürich" in row["stops"]
    assert as_excel_reads("out/plan-for-excel.csv") == Path("out/plan.csv").read_text("utf-8")
    lpdsl("evaluate", "swiss.lp-spec", "out/plan-for-excel.csv")
    Path("swiss.lp-spec").write_text(SWISS.replace("ü", "u"))
    lpdsl("run", "swiss.lp-spec", "--out", "out")
    assert not Path("out/plan-for-excel.csv").exists()


def test_a_sweeps_table_is_written_though_the_last_is_open(monkeypatch, tmp_path):
    solving_in_process(monkeypatch)
    spec = write_shuttle(tmp_path)
    spec = spec.rename(spec.with_stem("Zürich"))
    lpdsl("sweep", spec, "--out", "out")
    assert "Zürich" in as_excel_reads("out/results-for-excel.csv")
    open_in_excel(monkeypatch, Path("out/results.csv"))
    ran = lpdsl("sweep", spec, "--out", "out", "--vary", "lines.budget=1,2")
    assert "results-2.csv" in ran.stdout
    assert len(read_results("out")) == 1
    assert Path("out/results-2.csv").read_bytes().count(b"\n") == 3
