"""Progress on standard error: one live line on a terminal, plain lines elsewhere."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from rich.console import Console
from rich.live import Live
from rich.spinner import Spinner
from rich.text import Text

from lineplan_dsl.cli.terminal import printable, tell
from lineplan_dsl.results.live import RunProgress
from lineplan_dsl.runtime.deadline import Deadline


class _Telling(RunProgress):
    def note(self, text: str) -> None:
        tell(text)


@contextmanager
def showing_progress(deadline: Deadline) -> Iterator[RunProgress]:
    progress = _Telling(deadline)
    console = Console(stderr=True, markup=False, highlight=False, emoji=False)
    live = sys.stderr is not None and sys.stderr.isatty() and not console.is_dumb_terminal
    with _live_line(progress, console) if live else _plain_lines(progress):
        yield progress


@contextmanager
def _live_line(progress: RunProgress, console: Console) -> Iterator[None]:
    spinner = Spinner("dots" if console.encoding.startswith("utf") else "line", style="cyan")

    def line() -> Spinner:
        spinner.text = Text.assemble((progress.clock(), "bold"), "  ", printable(progress.state()))
        return spinner

    live = Live(console=console, get_renderable=line, transient=True, redirect_stdout=False)
    live.start()
    try:
        yield
    finally:
        with suppress(OSError):  # the terminal may have been closed
            live.stop()


@contextmanager
def _plain_lines(progress: RunProgress) -> Iterator[None]:
    ended = threading.Event()

    def report_changes() -> None:
        shown, began = "", time.monotonic()
        # Ever less often, so that the log of an hour's run stays short.
        while not ended.wait(min(30.0, 1.0 + (time.monotonic() - began) / 10)):
            if (state := progress.state()) != shown:
                tell(f"[{progress.clock()}] {state}")
                shown = state

    reporter = threading.Thread(target=report_changes, daemon=True)
    reporter.start()
    try:
        yield
    finally:
        ended.set()
        reporter.join()
