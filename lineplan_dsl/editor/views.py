"""What the page shows, for its script. `templates/editor/types.d.ts` has the form."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from lineplan_dsl.editor.scenario import Scenario
from lineplan_dsl.editor.workspace import Workspace
from lineplan_dsl.report import board, layout, town_map
from lineplan_dsl.report.changes import NOTICEABLE, PlaceChange, losing_time, service_sentence
from lineplan_dsl.report.comparison import line_changes
from lineplan_dsl.report.town_map import Data
from lineplan_dsl.results import timetable_wording, wording
from lineplan_dsl.results.record import Result, StationRecord
from lineplan_dsl.sketching.appraisal import Appraisal
from lineplan_dsl.sketching.sketch import Sketch

_WHOLE_FREQUENCIES = (*range(1, 13), 15, 20, 24, 30)
_VEHICLES = "Those above are for the lines alone. Time the trips to count the fixed ones too."


class Views:
    """A line keeps its colour, and a station without a location its place."""

    def __init__(self, workspace: Workspace) -> None:
        self._workspace, self._colours = workspace, dict[str, str]()
        self._laid_out: dict[tuple[StationRecord, ...], tuple[StationRecord, ...]] = {}

    def background(self) -> Data:
        workspace, basis = self._workspace, self._workspace.first.basis
        result = workspace.appraisal(workspace.first).result
        instance, limit = basis.ground.instance, basis.ground.spec.options.time_limit
        return town_map.background(result) | {
            "isSchematic": any(each.lat is None for each in result.stops),
            "headways": [
                {"minutes": instance.period / each, "text": wording.interval(each, result)}
                for each in reversed(instance.levels.allowed or _WHOLE_FREQUENCIES)
            ],
            "seconds": round(limit) or 1 if limit < math.inf else 60,
        }

    def state(self, scenario: Scenario) -> Data:
        workspace, history = self._workspace, scenario.history
        appraisal = workspace.appraisal(scenario.shown)
        result, steps = appraisal.result, history.steps
        for each in filter(None, (appraisal.before, result)):
            self._colours = town_map.family_colours(each, self._colours)
        places = appraisal.zones or appraisal.stations
        gaining = sorted((x for x in places if x.delay < -NOTICEABLE), key=_minutes_lost)
        changed = (f"{name} was changed outside the editor." for name in scenario.changed_by_hand())
        alerts = [*workspace.notices, *changed, scenario.failure]
        return {
            "name": scenario.name,
            "revision": scenario.revision,
            "scenarios": sorted(workspace.scenarios, key=str.casefold),
            "folder": str(scenario.folder),
            "undo": steps[history.at].label if history.at else "",
            "redo": steps[history.at + 1].label if history.at + 1 < len(steps) else "",
            "locked": [line.name for line in scenario.shown.lines if line.is_locked],
            "plan": town_map.plan_data(
                self._located(result), self._colours, [line.name for line in result.lines]
            ),
            "places": town_map.change_data(appraisal.stations, appraisal.zones),
            **_figures(appraisal),
            "broken": wording.each_rule_once(appraisal.broken),
            "answers": {
                "Gain most": _worst(gaining),
                "Lose most": _worst(losing_time(places)),
                "Stops": service_sentence(appraisal.stations)
                * any(x.lost_share for x in appraisal.stations),
                "Trip by trip": timetable_wording.winners(result),
                "Vehicles": _VEHICLES * bool(result.fixed_trips and not result.timetable),
                "Guessed": board.guessed(result, result) + _new_turns(scenario.shown),
            },
            "alerts": list(filter(None, [*alerts, workspace.why_unscored(scenario.shown)])),
            "notes": [*scenario.shown.notes, *timetable_wording.warnings(result)],
            "proposal": history.proposal and self._proposal(scenario, result),
        }

    def _proposal(self, scenario: Scenario, result: Result) -> Data:
        own = self._workspace.appraisal(scenario.history.sketch)
        changes = line_changes(own.result, result)
        return {
            "changes": board.changed_lines(changes) or ["The lines stay as they are."],
            "kept": [each.after.name for each in changes if each.kind == "kept" and each.after],
            "own": _figures(own),
        }

    def side_by_side(self) -> list[Data]:
        workspace = self._workspace
        named = sorted(workspace.scenarios.items(), key=lambda each: each[0].casefold())
        appraisals = {name: workspace.appraisal(each.history.sketch) for name, each in named}
        return [
            {
                "name": name,
                "broken": len(wording.each_rule_once(each.broken)),
                "hasToday": bool(each.before),
            }
            | _figures(each)
            for name, each in appraisals.items()
        ]

    def _located(self, result: Result) -> Result:
        """Stations without a location get one near the equator, where the map keeps angles."""
        stops = result.stops
        if all(each.lat is not None for each in stops):
            return result
        if stops not in self._laid_out:
            at = {each.id: number for number, each in enumerate(stops)}
            ends = ((sorted((at[x.start], at[x.end])), x.time) for x in result.connections)
            points = layout.place(layout.geographic(stops), {(a, b): x for (a, b), x in ends}, 0.5)
            self._laid_out[stops] = tuple(
                replace(each, lat=-point.imag, lon=point.real)
                for each, point in zip(stops, np.round(points, 5).tolist(), strict=True)
            )
        straight = tuple(replace(each, shape=()) for each in result.connections)
        return replace(result, stations=self._laid_out[stops], connections=straight, feed=None)


def _figures(appraisal: Appraisal) -> Data:
    result = appraisal.result
    rows = timetable_wording.rows_against(result, appraisal.measures, appraisal.today)
    return {
        "isExact": appraisal.is_exact,
        "figures": [row._asdict() for row in rows],
        "trips": [row._asdict() for row in timetable_wording.figure_rows(result)],
    }


def _new_turns(sketch: Sketch) -> str:
    places = wording.listed(list(dict.fromkeys(x[1] for x in sketch.additions().turns)), 3)
    return f" A turn that the spec bars is taken to be possible at {places}." * bool(places)


def _minutes_lost(place: PlaceChange) -> float:
    return place.delay * place.passengers


def _worst(places: Sequence[PlaceChange]) -> str:
    named = [f"{x.name} ({x.delay:+.1f} min)" for x in places if abs(x.delay) >= 0.05]
    return wording.listed(named, 3) + ", by all their passengers' minutes" * (len(named) > 1)
