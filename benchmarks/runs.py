"""Runs of the command, each made only once."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from lineplan_dsl.results.record import Result
from lineplan_dsl.results.safekeeping import UNSCORED_FILE
from lineplan_dsl.results.store import read_result

ROOT = Path(__file__).resolve().parents[1]
_BYTES = 1 if sys.platform == "darwin" else 1024  # in a unit of `ru_maxrss`
_SEEDS, _SHORT = (1, 2, 3), 30
# A child's peak counts the memory of its parent, so a small process starts the command.
_PEAK = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL, check=True)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
"""


class Run(NamedTuple):
    result: Result
    megabytes: float
    folder: Path

    @property
    def objective(self) -> float:
        assert self.result.objective is not None
        return self.result.objective

    @property
    def gap(self) -> float:
        assert self.result.gap is not None
        return self.result.gap

    @property
    def moves(self) -> float:
        return self.result.statistics.get("moves") or 0.0


@dataclass(frozen=True)
class Runs:
    shared: Path  # has the third-party networks
    folder: Path
    checkout: Path = ROOT  # whose code runs

    def of(self, spec: Path, seconds: int, *settings: str) -> list[Run]:
        """With three seeds if it is short, and otherwise with the first."""
        seeds = _SEEDS if seconds <= _SHORT else _SEEDS[:1]
        return [self.one(spec, seconds, *settings, seed=seed) for seed in seeds]

    def one(self, spec: Path, seconds: int, *settings: str, seed: int = 1) -> Run:
        settings += f"solve.time_limit={seconds} s", f"solve.seed={seed}"
        out = self.folder / "runs" / spec.parent.name / ",".join([spec.stem, *settings])
        memory = out / "megabytes"
        while not memory.exists():
            print(out.relative_to(self.folder), file=sys.stderr)
            options = [f"--set={each}" for each in settings]
            peak = lpdsl(self.checkout, "run", spec, "--out", out, *options)
            # The compiler's memory is no part of a run.
            if not any(note.startswith("Compiling") for note in read_result(out).notes):
                memory.write_text(str(peak))
        return Run(read_result(out), float(memory.read_text()), out)

    def once(self, name: str, measure: Callable[[], Any]) -> Any:
        stored = self.folder / f"{name}.json"
        if not stored.exists():
            stored.write_text(json.dumps(measure()))
        return json.loads(stored.read_text())

    def timed(self, name: str, *command: str | Path) -> tuple[float, float]:
        """The command's seconds and peak megabytes the second time, when its kernels are there."""

        def measure() -> tuple[float, float]:
            lpdsl(self.checkout, *command)
            began, peak = time.monotonic(), lpdsl(self.checkout, *command)
            return time.monotonic() - began, peak

        seconds, megabytes = self.once(name, measure)
        return seconds, megabytes

    def made(self, name: str, *command: str | Path) -> Path:
        """The spec that this command writes."""
        spec = self.folder / name / "instance.lp-spec"
        if not spec.exists():
            lpdsl(self.checkout, *command, "--out", spec.parent)
        return spec


def timed_run(spec: Path, folder: Path) -> tuple[float, float]:
    """The seconds until its first plan is on disk, and until it ends. It caches in the folder."""
    command = [sys.executable, "-m", "lineplan_dsl", "run", str(spec), "--out", str(folder)]
    command.append("--set=solve.time_limit=5 s")
    environment, began = os.environ | {"NUMBA_CACHE_DIR": str(folder)}, time.monotonic()
    quiet = subprocess.DEVNULL
    with subprocess.Popen(command, env=environment, stdout=quiet, stderr=quiet) as process:
        while not (folder / UNSCORED_FILE).exists() and process.poll() is None:
            time.sleep(0.02)
        first = time.monotonic() - began
    if process.returncode:
        sys.exit(f"{spec} failed")
    return first, time.monotonic() - began


def lpdsl(checkout: Path, *arguments: str | Path) -> float:
    """Its peak memory, in megabytes."""
    command = [sys.executable, "-m", "lineplan_dsl", *map(str, arguments)]
    ran = subprocess.run([sys.executable, "-c", _PEAK, *command], cwd=checkout, capture_output=True)
    if ran.returncode:
        sys.exit(ran.stderr.decode())
    return int(ran.stdout) * _BYTES / 1e6
