"""What the page may ask for. Each edit is one call of `Sketch`."""

from dataclasses import replace
from functools import partial
from typing import Any

from lineplan_dsl.editor.history import History
from lineplan_dsl.editor.scenario import Scenario
from lineplan_dsl.editor.workspace import Workspace
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.sketching.sketch import Sketch, Stop

_UNKNOWN = "the editor knows no such request"


class Outdated(InputError):
    """The page showed something else than what is saved."""


def act(workspace: Workspace, request: Any) -> str:
    """Gives the name of the scenario to show."""
    match request:
        case {"action": "stop"}:
            if workspace.job:
                workspace.job.is_stopped = True
            return str(request.get("scenario"))
        case {"action": "begin", "name": str(name)}:
            return workspace.add(name, workspace.first).name
        case {"scenario": str(name), "revision": revision}:
            scenario = workspace.scenarios.get(name)
        case _:
            raise InputError.of(_UNKNOWN)
    if scenario is None or scenario.revision != revision:
        fix = "look at it as it is now, and try again"
        raise Outdated.of("this scenario has just been changed elsewhere", fix=fix)
    if request.get("action") == "copy" and isinstance(request.get("name"), str):
        return workspace.add(request["name"], scenario.shown).name
    if workspace.job and workspace.job.scenario is scenario:
        raise InputError.of("a search is running for this scenario", fix="stop it first")
    _change(workspace, scenario, request)
    workspace.changed(workspace.scenarios.get(scenario.name))
    return scenario.name


def _change(workspace: Workspace, scenario: Scenario, request: Any) -> None:
    history, sketch = scenario.history, scenario.history.sketch
    match request:
        case {"action": "rename_scenario", "name": str(name)}:
            workspace.rename(scenario, name)
        case {"action": "delete"}:
            workspace.delete(scenario)
        case {"action": "accept"} if history.proposal:
            scenario.save(history.then("Accept the proposal", history.proposal))
        case {"action": "reject"}:
            scenario.save(replace(history, proposal=None))
        case _ if history.proposal:
            raise InputError.of("a proposal is waiting", fix="accept or reject it first")
        case {"action": "undo" | "redo" as action}:
            scenario.save(_moved(history, 1 if action == "redo" else -1))
        case {"action": "optimise", "seconds": int(seconds) | float(seconds)}:
            workspace.search(scenario, partial(sketch.optimise, seconds), "")
        case {"action": "time_trips", "seconds": int(seconds) | float(seconds)}:
            workspace.search(scenario, partial(sketch.time_trips, seconds), "Time the trips")
        case _:
            scenario.save(history.then(*_edited(sketch, request)))


def _moved(history: History, steps: int) -> History:
    return replace(history, at=min(max(history.at + steps, 0), len(history.steps) - 1))


def _edited(sketch: Sketch, request: Any) -> tuple[str, Sketch]:
    """With what to call the step."""
    match request:
        case {"action": "extend", "line": str(line), "via": [stop], "end": str(end)}:
            return f"Extend {line}", sketch.extend(line, _stop(stop), end)
        case {"action": "shorten", "line": str(line), "via": [str(stop)], "end": str(end)}:
            return f"Shorten {line}", sketch.shorten(line, stop, end)
        case {"action": "split", "line": str(line), "via": [str(stop)]}:
            return f"Split {line}", sketch.split(line, stop)
        case {"action": "add_stop", "line": str(line), "via": [stop]}:
            return f"Add a stop to {line}", sketch.add_stop(line, _stop(stop))
        case {"action": "reroute", "line": str(line), "via": [*via]}:
            return f"Reroute {line}", sketch.reroute(line, list(map(_stop, via)))
        case {"action": "add_line", "name": str(name), "via": [*via]}:
            return f"Add {name}", sketch.add_line(name, list(map(_stop, via)))
        case {"action": "join", "line": str(line), "other": str(other)}:
            return f"Join {line} and {other}", sketch.join(line, other)
        case {"action": "remove", "line": str(line)}:
            return f"Remove {line}", sketch.remove(line)
        case {"action": "rename", "line": str(line), "name": str(name)}:
            return f"Rename {line}", sketch.rename(line, name)
        case {"action": "lock" | "unlock" as action, "lines": [*lines]}:
            old, named = {x.name for x in sketch.lines if x.is_locked}, set(map(str, lines))
            return "Change the locks", sketch.lock(old | named if action == "lock" else old - named)
        case {
            "action": "set_headway",
            "line": str(line),
            "minutes": int() | float() | None as minutes,
            "band": str() | None as band,
        }:
            return f"Change the headway of {line}", sketch.set_headway(line, minutes, band)
    raise InputError.of(_UNKNOWN)


def _stop(given: object) -> Stop:
    match given:
        case str():
            return given
        case [str(name), int(lat) | float(lat), int(lon) | float(lon)]:
            return name, lat, lon
    raise InputError.of(_UNKNOWN)
