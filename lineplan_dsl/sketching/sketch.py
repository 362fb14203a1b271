"""A plan that is being edited."""

import os
import unicodedata
from collections.abc import Iterable, Sequence
from copy import copy
from dataclasses import replace
from itertools import count
from pathlib import Path
from statistics import median_low
from typing import Self

from lineplan_dsl.problem.service import RAREST
from lineplan_dsl.problem.timetable import Timetable
from lineplan_dsl.results.assemble import line_records
from lineplan_dsl.results.store import PLAN_FILE, plan_text
from lineplan_dsl.runtime.diagnostics import InputError, Warn
from lineplan_dsl.sketching.appraisal import Appraisal, against, estimated, scored
from lineplan_dsl.sketching.basis import Basis
from lineplan_dsl.sketching.edits import Edits, Ways
from lineplan_dsl.sketching.lines import Additions, NewStop, SketchLine
from lineplan_dsl.sketching.optimising import Follow, followed, optimised
from lineplan_dsl.sketching.paths import Paths
from lineplan_dsl.sketching.spec_text import spec_text
from lineplan_dsl.spec.mistakes import did_you_mean
from lineplan_dsl.text.names import plain_key, without_number
from lineplan_dsl.timing import with_timetable
from lineplan_dsl.watching import warn_in_python

SPEC_FILE = "scenario.lp-spec"
_LONGEST_NAME = 60

FileName = str | os.PathLike[str]
Stop = str | tuple[str, float, float]  # an id, or a new stop's name, latitude and longitude


class Sketch:
    """It begins as `plan`, or else as the spec's `solve.start`. Each edit gives a new sketch."""

    def __init__(
        self, spec: FileName, plan: FileName | None = None, *, warn: Warn = warn_in_python
    ) -> None:
        self.basis = Basis(Path(spec), None if plan is None else Path(plan), warn)
        self.lines: tuple[SketchLine, ...] = self.basis.first
        self.stops: tuple[NewStop, ...] = ()
        self.timetable: Timetable | None = None
        self.notes: tuple[str, ...] = ()  # of the search that made it
        self.service = object()  # the same for sketches that differ in their locks alone

    def extend(self, line: str, stop: Stop, end: str | None = None) -> Self:
        """From that end, or else the nearer one."""
        edits, (id,), stops = self._drawing([stop])
        return self._redrawn(line, [edits.extended(self._line(line).ways, id, end)], stops)

    def shorten(self, line: str, stop: str, end: str | None = None) -> Self:
        """It loses the part from there to that end, or else the part with fewer stops."""
        return self._redrawn(line, [self._drawing()[0].shortened(self._line(line).ways, stop, end)])

    def split(self, line: str, stop: str) -> Self:
        return self._redrawn(line, self._drawing()[0].halves(self._line(line).ways, stop))

    def reroute(self, line: str, via: Sequence[Stop]) -> Self:
        """It leaves its way at the first of these, and is back on it at the last."""
        if len(via) < 2:
            raise InputError.of("name where the line leaves its way, and where it is back on it")
        edits, ids, stops = self._drawing(via)
        return self._redrawn(line, [edits.rerouted(self._line(line).ways, ids)], stops)

    def add_stop(self, line: str, stop: Stop) -> Self:
        """Where that makes it least longer."""
        edits, (id,), stops = self._drawing([stop])
        return self._redrawn(line, [edits.calling_at(self._line(line).ways, id)], stops)

    def join(self, line: str, other: str) -> Self:
        """At their nearest ends. It runs as often as the more frequent one."""
        first, second = self._line(line), self._line(other)
        if first is second:
            raise InputError.of("a line cannot be joined to itself", fix="choose another")
        ways = self._drawing()[0].joined(first.ways, second.ways)
        name = self._unused("+".join(_stem(each.name) for each in (first, second)))
        frequencies = tuple(map(max, first.frequencies, second.frequencies))
        is_locked = first.is_locked or second.is_locked
        joined = first.along(ways, name, second)
        joined = replace(joined, frequencies=frequencies, is_locked=is_locked)
        return self.remove(other)._replacing(first, [joined], self.stops)

    def add_line(self, name: str, via: Sequence[Stop]) -> Self:
        """By the quickest way through these stops, as often as the usual line."""
        if len(via) < 2:
            raise InputError.of("a line needs two stops or more")
        (edits, ids, stops), instance = self._drawing(via), self.basis.ground.instance
        by_band = ([x.frequencies[at] for x in self.lines] for at in range(len(instance.weights)))
        least = instance.levels.least
        usual = tuple(median_low([*filter(None, each)] or [least]) for each in by_band)
        new = SketchLine(self._new_name(name), tuple(edits.drawn(ids)), usual)
        return self.with_lines([*self.lines, new], stops)

    def remove(self, line: str) -> Self:
        return self._replacing(self._line(line), [])

    def set_headway(self, line: str, minutes: float | None, band: str | None = None) -> Self:
        """None is no service. Without a band, it holds in all in which the line runs."""
        own, instance = self._line(line), self.basis.ground.instance
        bands = [each.name for each in instance.bands] or [""]
        if band is not None and band not in bands:
            raise InputError.of(f"there is no band `{band}`", fix=did_you_mean(band, bands))
        if minutes is not None and not 0.1 <= minutes <= instance.period / RAREST:
            raise InputError.of(f"no line can run every {minutes:g} min")
        new = instance.levels.meant_by(instance.period / minutes) if minutes else 0
        frequencies = tuple(
            new if name == band or (band is None and old) else old
            for name, old in zip(bands, own.frequencies, strict=True)
        )
        if not any(frequencies):
            raise InputError.of(f"{line} would never run", fix="remove it")
        return self._replacing(own, [replace(own, frequencies=frequencies)])

    def rename(self, line: str, name: str) -> Self:
        own = self._line(line)
        return self._replacing(own, [replace(own, name=self._new_name(name), is_listed=False)])

    def lock(self, lines: Iterable[str]) -> Self:
        """These and no others keep their routes and headways when the rest is optimised."""
        locked, new = {self._line(name).name for name in lines}, copy(self)
        new.lines = tuple(replace(each, is_locked=each.name in locked) for each in self.lines)
        return new

    def appraise(self, *, exact: bool = True) -> Appraisal:
        """An estimate takes a moment. It errs low where seats run out, and keeps the demand."""
        basis, additions = self.basis, self.additions()
        if not exact:
            ground = basis.for_estimates(additions)
            own = estimated(basis.name, ground, ground.plan(self.lines))
            return against(own, basis.todays_estimate, self.timetable, is_exact=False)
        ground = basis.ground
        if not all(line.is_listed for line in self.lines):
            ground = basis.built(self.lock([])._spec_text(str(basis.path)))
        plan = ground.plan([replace(line, is_listed=True) for line in self.lines])
        own, today = scored(basis.name, ground, plan), basis.todays_score(additions, ground)
        return against(own, today, self.timetable, is_exact=True)

    def optimise(self, seconds: float, follow: Follow[Self] | None = None) -> Self:
        """`follow` gets the progress, and at times a better sketch. True stops the search."""
        with followed(seconds, follow) as search:
            search.stage("building the line pool")
            limit = (f"solve.time_limit={seconds:f} s",)
            ground = self.basis.built(self._spec_text(str(self.basis.path)), limit)
            lines, timetable = optimised(ground, self.lines, search, self._proposed)
        proposal = self._proposed(lines)
        proposal.timetable, proposal.notes = timetable, tuple(search.warnings)
        return proposal

    def time_trips(self, seconds: float, follow: Follow[Self] | None = None) -> Self:
        """With each trip's minute, and the vehicles' blocks. The lines stay as they are."""
        with followed(seconds, follow) as search:
            options = replace(self.basis.ground.spec.options, time_limit=seconds)
            result = with_timetable(self.appraise().result, options, search.deadline, search)
        return self.with_lines(self.lines, self.stops, result.timetable)

    def files(self, folder: FileName) -> dict[str, str]:
        """The texts of a spec and a plan that say all this, by their names in that folder."""
        basis, ground = self.basis, self.basis.for_estimates(self.additions())
        included = Path(os.path.relpath(basis.path, Path(folder).resolve())).as_posix()
        records = line_records(ground.without_rules, ground.plan(self.lines))
        bands = [band.name for band in basis.bands]
        return {SPEC_FILE: self._spec_text(included), PLAN_FILE: plan_text(records, bands)}

    def with_lines(
        self,
        lines: Iterable[SketchLine],
        stops: Iterable[NewStop],
        timetable: Timetable | None = None,
    ) -> Self:
        """New stops at which none of them calls are dropped."""
        new = copy(self)
        new.lines, new.timetable, new.notes, new.service = tuple(lines), timetable, (), object()
        called = {stop for line in new.lines for stop in line.stops}
        new.stops = tuple(stop for stop in stops if stop.name in called)
        return new

    def additions(self) -> Additions:
        return self.basis.ground.additions(self.lines, self.stops)

    def _spec_text(self, included: str) -> str:
        ground = self.basis.for_estimates(additions := self.additions())
        return spec_text(
            ground.spec, included, additions, [(x, ground.route(x)) for x in self.lines]
        )

    def _line(self, name: str) -> SketchLine:
        by_name = {line.name: line for line in self.lines}
        if name not in by_name:
            raise InputError.of(f"no line `{name}` runs", fix=did_you_mean(name, by_name))
        return by_name[name]

    def _drawing(self, via: Sequence[Stop] = ()) -> tuple[Edits, list[str], list[NewStop]]:
        """Also the ids of these, and all new stops."""
        network, stops, ids = self.basis.ground.network, list(self.stops), []
        for each in via:
            if not isinstance(each, str):
                taken = [*network.station_index, *network.aliases, *(x.name for x in stops)]
                stops.append(_new_stop(*each, [*taken, *(x.name for x in network.stops)]))
            ids.append(each if isinstance(each, str) else stops[-1].name)
        added, directed = self.additions(), self.basis.ground.instance.directed
        paths = Paths(
            network, added._replace(stops=(*stops,)), is_town=self.basis.is_town, directed=directed
        )
        return Edits(paths, directed=directed), ids, stops

    def _redrawn(self, name: str, parts: Sequence[Ways], stops: Sequence[NewStop] = ()) -> Self:
        line = self._line(name)
        if len(parts) > 1:
            names = [self._unused(_stem(name) + letter) for letter in "AB"]
        else:
            names = [self._unused(f"{_stem(name)}*") if line.is_listed else name]
        new = list(map(line.along, parts, names))
        if [each.stops for each in new] == [line.stops]:
            raise InputError.of(f"{name} runs that way already")
        return self._replacing(line, new, stops)

    def _replacing(
        self, old: SketchLine, new: Sequence[SketchLine], stops: Sequence[NewStop] = ()
    ) -> Self:
        lines = (x for line in self.lines for x in (new if line is old else [line]))
        return self.with_lines(lines, stops or self.stops)

    def _proposed(self, lines: Sequence[SketchLine]) -> Self:
        """From lines as a search on this sketch's own spec names them."""
        own, listed = {line.name: line for line in self.lines}, self.basis.ground.listed
        known = (
            replace(own[x.name], frequencies=x.frequencies)
            if x.is_listed and x.name in own
            else x
            if x.is_listed or x.name not in (*own, *listed)
            else replace(x, name=self._unused(x.name, lines))
            for x in lines
        )
        return self.with_lines(known, self.stops)

    def _unused(self, name: str, others: Sequence[SketchLine] = ()) -> str:
        names = *self.basis.ground.listed, *(line.name for line in (*self.lines, *others))
        taken = set(map(plain_key, names))
        numbered = (f"{without_number(name)} ({n})" if n > 1 else name for n in count(1))
        return next(each for each in numbered if plain_key(each) not in taken)

    def _new_name(self, name: str) -> str:
        name = _checked(name, "line", (line.name for line in self.lines))
        if plain_key(name) in map(plain_key, self.basis.ground.listed):
            cause = f"the spec lists a line `{name}`, which a search may bring back"
            raise InputError.of(cause, fix=f"choose another name, such as `{name}*`")
        return name


def _stem(name: str) -> str:
    return without_number(name).removesuffix("*")


def _checked(name: str, kind: str, taken: Iterable[str]) -> str:
    name = " ".join(unicodedata.normalize("NFC", name).split())
    if not (0 < len(name) <= _LONGEST_NAME and name.isprintable()):
        raise InputError.of(f"a {kind}'s name has 1 to {_LONGEST_NAME} printable characters")
    if plain_key(name) in map(plain_key, taken):
        raise InputError.of(f"a {kind} is called `{name}` already", fix="choose another name")
    return name


def _new_stop(name: str, lat: float, lon: float, taken: Iterable[str]) -> NewStop:
    if not (abs(lat) <= 90 and abs(lon) <= 180):
        raise InputError.of(f"{lat:g}, {lon:g} is no latitude and longitude")
    return NewStop(_checked(name, "stop", taken), round(lat, 6), round(lon, 6))
