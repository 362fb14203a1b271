"""A scenario's steps as JSON, and back. A line or a timetable that steps share stands once."""

import json
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from lineplan_dsl.problem.timetable import Timetable
from lineplan_dsl.results.timetable_document import read_timetable, timetable_document
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.sketching.lines import NewStop, SketchLine
from lineplan_dsl.sketching.sketch import Sketch

FORMAT_VERSION = 1
_MOST_STEPS, _MOST_TIMETABLES = 200, 3


class Step(NamedTuple):
    label: str
    sketch: Sketch


@dataclass(frozen=True)
class History:
    steps: tuple[Step, ...]
    at: int = 0  # those after it can be redone
    proposal: Sketch | None = None
    # By file: the digests of what the editor may have left in it.
    written: Mapping[str, Sequence[str]] = field(default_factory=dict)

    @property
    def sketch(self) -> Sketch:
        return self.steps[self.at].sketch

    def then(self, label: str, sketch: Sketch) -> "History":
        steps = (*self.steps[: self.at + 1], Step(label, sketch))[-_MOST_STEPS:]
        return replace(self, steps=steps, at=len(steps) - 1, proposal=None)


def history_text(history: History) -> str:
    basis, lines, places = history.sketch.basis, list[object](), dict[int, int]()
    sketches = [*(step.sketch for step in history.steps), history.proposal]
    timed = {id(x.timetable): x.timetable for x in sketches if x and x.timetable}
    kept = list(timed)[-_MOST_TIMETABLES:]

    def described(sketch: Sketch) -> dict[str, Any]:
        for line in sketch.lines:
            if places.setdefault(id(line.ways), len(lines)) == len(lines):
                lines.append(line.ways)
        return {
            "lines": [vars(x) | {"ways": places[id(x.ways)]} for x in sketch.lines],
            "stops": sketch.stops,
            "timetable": kept.index(id(sketch.timetable)) if id(sketch.timetable) in kept else None,
            "notes": sketch.notes,
        }

    bands = basis.bands
    document = {
        "format_version": FORMAT_VERSION,
        "written": history.written,
        "inputs": basis.digest,
        "bands": [band.name for band in bands],
        "at": history.at,
        "steps": [{"label": label, **described(sketch)} for label, sketch in history.steps],
        "proposal": history.proposal and described(history.proposal),
        "ways": lines,
        "timetables": [timetable_document(timed[each], bands) for each in kept],
    }
    return json.dumps(document, separators=(",", ":"))


def read_history(text: bytes, first: Sketch) -> History:
    """On that sketch's spec. A timetable for other inputs is left out, since its score is stale."""
    try:
        return _history(json.loads(text), first)
    except (AttributeError, LookupError, RecursionError, TypeError, ValueError) as error:
        raise InputError.of("its history is damaged") from error


def _history(document: Mapping[str, Any], first: Sketch) -> History:
    basis = first.basis
    if document["format_version"] != FORMAT_VERSION:
        raise InputError.of("its history is from a later release")
    if document["bands"] != [band.name for band in basis.bands]:
        raise InputError.of("the spec had other bands when it was made")
    timetables: dict[object, Timetable] = {
        at: read_timetable(each, basis.ground.network.feed)
        for at, each in enumerate(document["timetables"])
        if document["inputs"] == basis.digest
    }
    ways = list(map(SketchLine.ways_from, document["ways"]))

    def sketch(entry: Mapping[str, Any]) -> Sketch:
        stops = [NewStop(*each) for each in entry["stops"]]
        lines = [
            SketchLine(**x | {"ways": ways[x["ways"]], "frequencies": tuple(x["frequencies"])})
            for x in entry["lines"]
        ]
        fitted = basis.ground.fitted(lines, stops)
        restored = first.with_lines(fitted, stops, timetables.get(entry["timetable"]))
        restored.notes = tuple(map(str, entry["notes"]))
        return restored

    def step(entry: Mapping[str, Any]) -> Step:
        return Step(str(entry["label"]), sketch(entry))

    def fitting(entries: Iterable[Mapping[str, Any]]) -> Iterator[Step]:
        """Undo and redo end at a step that the spec no longer allows."""
        with suppress(InputError):
            yield from map(step, entries)

    entries, proposal = document["steps"], None
    at = range(len(entries)).index(document["at"])
    earlier = [*fitting(reversed(entries[:at]))]
    steps = *reversed(earlier), step(entries[at]), *fitting(entries[at + 1 :])
    with suppress(InputError):
        proposal = sketch(document["proposal"]) if document["proposal"] else None
    history = History(steps, len(earlier), proposal, dict(document["written"]))
    history.sketch.files(basis.path.parent)  # whatever is unsound shows now
    return history
