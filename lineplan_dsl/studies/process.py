"""Doing a run in a fresh process, where a crash harms no other and memory can be measured."""

import pickle
import signal
import subprocess
import tempfile
import threading
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

import psutil

from lineplan_dsl.results.safekeeping import UNSCORED_FILE
from lineplan_dsl.results.store import PLAN_FILE
from lineplan_dsl.runtime.processes import descendants, kill_with_descendants, start_helper
from lineplan_dsl.studies.figures import Figures
from lineplan_dsl.studies.parcel import Parcel

PARCEL_FILE = "parcel.pickle"
REPLY_FILE = "reply.pickle"
OUT_FOLDER = "out"
_WORKER = "lineplan_dsl.studies.worker"
_THREAD_VARIABLES = ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS")
_SAMPLE_EVERY = 0.05  # seconds
_SAMPLES_PER_CENSUS = 10  # listing a process's descendants costs far more than a sample
_PATIENCE = 900.0  # seconds beyond twice the time limit; ample for compiling the kernels


@dataclass(frozen=True)
class Reply:
    figures: Figures
    files: dict[str, bytes] = field(default_factory=dict)


def perform(parcel: Parcel, stop: threading.Event | None = None) -> Reply:
    """Whatever becomes of the process, the reply says so. Setting `stop` ends it."""
    patience = 2 * parcel.spec["solve.time_limit"] + _PATIENCE
    thread_limits = dict.fromkeys(_THREAD_VARIABLES, str(parcel.threads))
    with tempfile.TemporaryDirectory(prefix="lpdsl-", ignore_cleanup_errors=True) as name:
        folder = Path(name)
        (folder / PARCEL_FILE).write_bytes(pickle.dumps(parcel))
        log = folder / "log.txt"
        with log.open("wb") as output:
            # Ctrl-C must not cut a run short that then passes for whole.
            child = start_helper(_WORKER, name, thread_limits, stdout=output, stderr=output)
        with child:
            peak, hung = _watch(child, patience, stop or threading.Event())
        if (folder / REPLY_FILE).exists():
            reply: Reply = pickle.loads((folder / REPLY_FILE).read_bytes())
        else:
            cause = "it ran far beyond its time limit" if hung else _cause(child.returncode, log)
            reply = Reply(Figures("failed", f"the run crashed: {cause}"))
        for plan in (folder / OUT_FOLDER / name for name in (PLAN_FILE, UNSCORED_FILE)):
            if not reply.files and plan.exists():
                reply = replace(reply, files={PLAN_FILE: plan.read_bytes()})
    return replace(reply, figures=replace(reply.figures, peak_memory=peak))


def _watch(
    child: "subprocess.Popen[bytes]", seconds: float, stop: threading.Event
) -> tuple[int, bool]:
    """Wait for the end; return the peak memory of all its processes, and whether it hung."""
    root, end = psutil.Process(child.pid), time.monotonic() + seconds
    tree, peak, samples = [root], 0, 0
    try:
        while child.poll() is None and time.monotonic() < end and not stop.wait(_SAMPLE_EVERY):
            if samples % _SAMPLES_PER_CENSUS == 0:
                tree = [root, *descendants(root)]
            peak = max(peak, sum(map(_resident_memory, tree)))
            samples += 1
        return peak, time.monotonic() >= end
    finally:
        kill_with_descendants(tree)


def _resident_memory(process: psutil.Process) -> int:
    try:
        return process.memory_info().rss
    except psutil.Error:
        return 0


def _cause(exit_code: int, log: Path) -> str:
    if exit_code == -9:
        return "its process was killed, perhaps for lack of memory"
    last_words = log.read_text(errors="replace").strip().splitlines()[-1:]
    ending = signal.strsignal(-exit_code) if exit_code < 0 else None
    return ": ".join([ending or f"exit code {exit_code}", *last_words])
