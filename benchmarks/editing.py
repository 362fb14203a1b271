"""How soon the editor answers an edit of Kuopio's whole day, and how soon the score is exact."""

import json
import random
import shutil
import statistics
import subprocess
import sys
import time
from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any
from urllib.error import HTTPError
from urllib.request import ProxyHandler, Request, build_opener

from runs import Runs

_ROUNDS = 10
_PAUSE = 1.0  # seconds, after which a hasty planner edits again


class _Page:
    def __init__(self, address: str) -> None:
        self._address, self._opener = address, build_opener(ProxyHandler({}))
        self._ask("state")

    def _ask(self, path: str, body: object = None) -> None:
        data = None if body is None else json.dumps(body).encode()
        request = Request(self._address + path, data, {"Content-Type": "application/json"})
        answer = json.load(self._opener.open(request))
        self._version = answer["version"]
        self.state: dict[str, Any] = answer["state"] or self.state

    def act(self, **details: object) -> None:
        self._ask("act", {"scenario": "Draft", "revision": self.state["revision"], **details})

    def await_score(self) -> None:
        while not self.state["isExact"]:
            time.sleep(0.1)
            self._ask(f"state?seen={self._version}")


def _edit(kind: str, plan: dict[str, Any], draw: random.Random) -> dict[str, object]:
    line = draw.choice(plan["lines"])
    stop, other = plan["stops"][draw.choice(line["stops"])], draw.choice(plan["stops"])
    new = [f"New {draw.random():.6f}", stop["lat"] + 0.003, stop["lon"]]
    edits: dict[str, dict[str, object]] = {
        "Set a headway": {"action": "set_headway", "minutes": 30, "band": None},
        "Shorten a line": {"action": "shorten", "via": [stop["id"]]},
        "Extend a line": {"action": "extend", "via": [other["id"]]},
        "Add a new stop": {"action": "add_stop", "via": [new]},
    }
    return {"line": line["name"], "end": "", **edits[kind]}


def _timed(page: _Page, kind: str, draw: random.Random) -> float:
    """When it began. An edit that is refused is drawn again."""
    while True:
        edit, began = _edit(kind, page.state["plan"], draw), time.perf_counter()
        try:
            page.act(**edit)
        except HTTPError as error:
            if error.code != 422:
                raise
        else:
            return began


def rows(runs: Runs) -> Iterator[Sequence[object]]:
    feed = runs.shared / "formats/gtfs/kuopio.zip"
    spec = runs.made("Kuopio-edited", "import", "gtfs", feed, "--day", "--date=2016-11-15")
    shutil.rmtree(spec.with_name("instance-scenarios"), ignore_errors=True)
    command = [sys.executable, "-m", "lineplan_dsl", "serve", str(spec), "--port=0", "--no-open"]
    seconds, draw = defaultdict[str, list[Sequence[float]]](list), random.Random(1)
    with subprocess.Popen(command, cwd=runs.checkout, stdout=subprocess.PIPE, text=True) as server:
        try:
            assert server.stdout
            page = _Page(server.stdout.readline().split()[-1])
            page.await_score()
            for kind in _ROUNDS * [
                "Set a headway",
                "Shorten a line",
                "Extend a line",
                "Add a new stop",
            ]:
                began = _timed(page, kind, draw)
                first = time.perf_counter() - began
                time.sleep(_PAUSE)
                began = _timed(page, kind, draw)
                second = time.perf_counter() - began
                page.await_score()
                seconds[kind].append((first, second, time.perf_counter() - began))
        finally:
            server.terminate()
    for kind, rounds in seconds.items():
        columns = zip(*rounds, strict=True)
        yield kind, *(f"{statistics.median(x):.2f} s ({max(x):.2f})" for x in columns)
