"""Exact scores in a process of their own. On a thread, they would hold up the next edit."""

import gc
import os
import pickle
import sys
from functools import cache
from io import BufferedReader, BufferedWriter, FileIO
from pathlib import Path
from subprocess import PIPE
from typing import cast

from lineplan_dsl.runtime.diagnostics import explained
from lineplan_dsl.runtime.processes import kill_with_descendants, running, start_helper
from lineplan_dsl.sketching.appraisal import Appraisal
from lineplan_dsl.sketching.sketch import Sketch


class ScoringProcess:
    def __init__(self, spec: Path, plan: Path | None) -> None:
        self._files, thresholds = (spec, plan), " ".join(map(str, gc.get_threshold()))
        self._process = start_helper(__name__, thresholds, stdout=PIPE)
        self._requests = BufferedWriter(cast(FileIO, self._process.stdin))
        self._answers = BufferedReader(cast(FileIO, self._process.stdout))

    def score(self, sketch: Sketch) -> Appraisal | str:
        """Or why there is none."""
        try:
            pickle.dump((self._files, sketch.lines, sketch.stops, sketch.timetable), self._requests)
            self._requests.flush()
            return cast(Appraisal | str, pickle.load(self._answers))
        except (EOFError, OSError, pickle.UnpicklingError):
            self.close()
            return "The exact scoring has ended, perhaps for want of memory."

    @property
    def has_ended(self) -> bool:
        return self._process.poll() is not None

    def close(self) -> None:
        if not self.has_ended:
            kill_with_descendants(running([self._process.pid]))
        self._process.wait()


@cache
def _first(spec: Path, plan: Path | None) -> Sketch:
    return Sketch(spec, plan, warn=lambda _: None)


def main(thresholds: str) -> None:
    """It ends with its input."""
    gc.set_threshold(*map(int, thresholds.split()))
    with os.fdopen(os.dup(1), "wb") as answers:
        os.dup2(2, 1)  # so that nothing else is taken for an answer
        while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
            files, *drawn = pickle.load(sys.stdin.buffer)
            try:
                answer: Appraisal | str = _first(*files).with_lines(*drawn).appraise()
            except Exception as error:
                answer = explained(error)
            pickle.dump(answer, answers)
            answers.flush()
