"""Reading a spec, with the specs it includes, a scenario and the command line's overrides."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from lineplan_dsl.problem.rules import MEASURES
from lineplan_dsl.problem.service import RAREST
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place
from lineplan_dsl.spec.assignments import Assignments, choose_scenario
from lineplan_dsl.spec.comparisons import (
    Comparison,
    is_comparison,
    is_each,
    read_comparison,
    read_each,
)
from lineplan_dsl.spec.contents import Assignment, Spec, UnsoundSpec
from lineplan_dsl.spec.definitions import Definitions
from lineplan_dsl.spec.kinds import Text, is_word
from lineplan_dsl.spec.mistakes import did_you_mean, nearest, plain_entry
from lineplan_dsl.spec.outline import Outline, Scenario
from lineplan_dsl.spec.overrides import parse_override
from lineplan_dsl.spec.quantities import Quantity
from lineplan_dsl.spec.settings import BASE, SCENARIO, SETTINGS, band_in
from lineplan_dsl.spec.statements import Statement, find_form, read_statement
from lineplan_dsl.spec.tree import Entry, Formula, Name, Phrase
from lineplan_dsl.text.names import word_key

__all__ = ["Spec", "load_spec", "parse_spec"]

MOST_BANDS = 48

_LONGEST_BAND_NAME = 40


def load_spec(
    path: Path | str, overrides: Sequence[str] = (), unsaved: Mapping[Path, str] | None = None
) -> Spec:
    """Read a spec file. Each override is `block.name=value`, `constant=value` or `scenario=name`.

    `unsaved` has an editor's texts, by resolved path.
    """
    outline = Outline(unsaved or {})
    outline.read_file(Path(path))
    return _finish(outline, Path(path), overrides, False)


def parse_spec(
    text: str, base: Path, overrides: Sequence[str] = (), *, fragment: bool = False
) -> Spec:
    """Read a spec whose file names start from `base`.

    A fragment may lack required settings and name tables that do not exist.
    """
    outline = Outline({})
    outline.read(text, "<spec>", Path(base))
    return _finish(outline, None, overrides, fragment)


def _finish(outline: Outline, path: Path | None, overrides: Sequence[str], fragment: bool) -> Spec:
    entries, chosen = [], BASE
    for override in overrides:
        with outline.mistakes.gathering():
            entries.append(entry := parse_override(override))
            if entry.head.text == SCENARIO:
                chosen = choose_scenario(entry.whole_value, outline.scenarios)
    for name, scenario in outline.scenarios.items():
        if name not in (BASE, chosen):  # only for its mistakes
            _Reader(outline, scenario, ()).read(scenario)
    reader = _Reader(outline, outline.scenarios[chosen], entries)
    for name in dict.fromkeys([BASE, chosen]):
        reader.read(outline.scenarios[name])
    return reader.finish(path, fragment)


class _Reader:
    def __init__(self, outline: Outline, scenario: Scenario, overrides: Sequence[Entry]) -> None:
        self._outline, self._mistakes, self._overrides = outline, outline.mistakes, overrides
        base = outline.scenarios[BASE]
        constants = base.constants | scenario.constants
        constants |= {x.head.text: x.whole_value for x in overrides if x.head.text in constants}
        self._definitions = Definitions(constants, base.measures | scenario.measures)
        self._assignments = Assignments(self._definitions, outline.scenarios, self._mistakes)
        self._statements: list[Statement] = []
        self._measures: dict[str, Quantity] = {}
        self._comparisons: dict[object, list[Comparison]] = {}  # by name, if they have one

    def read(self, scenario: Scenario) -> None:
        for name in scenario.constants:
            with self._mistakes.gathering():
                self._definitions.check(name)
        for name, value in scenario.measures.items():
            with self._mistakes.gathering():
                if name in self._definitions.constants:
                    cause = f"`{name}` is both a constant and a measure"
                    raise InputError.of(cause, value.place, "rename one of them")
                self._measures[name] = self._definitions.named(name, value.place)
        for block, entry, folder in scenario.entries:
            with self._mistakes.gathering():
                if not (block == "rules" and self._read_rule(entry)):
                    self._read_inner(block, plain_entry(entry), folder)

    def finish(self, path: Path | None, fragment: bool) -> Spec:
        for override in self._overrides:
            with self._mistakes.gathering():
                self._override(override)
        files, swept = list(self._outline.files), self._assignments.swept
        spec = Spec(
            path=path,
            assignments=self._assignments.given,
            statements=tuple(self._statements),
            sweep={name: tuple(text for text, _ in values) for name, values in swept.items()},
            files=(),
            warnings=tuple(dict.fromkeys(self._outline.warnings)),
            measures=self._measures,
            comparisons=tuple(each for group in self._comparisons.values() for each in group),
        )
        if not fragment:
            files += self._assignments.files()
            self._require_settings(spec, Place(str(path or "<spec>")))
        spec = replace(spec, files=tuple(dict.fromkeys(file.resolve() for file in files)))
        self._check_together(spec, fragment)
        if self._mistakes:
            mistakes = self._mistakes.in_reading_order()
            raise UnsoundSpec(mistakes, spec, has_every_block=self._outline.has_every_block)
        return spec

    def _read_rule(self, entry: Entry | Formula) -> bool:
        """If it is a comparison, or takes a named one back."""
        comparisons, definitions = self._comparisons, self._definitions
        name = entry.head.text if isinstance(entry, Entry) else None
        if is_each(entry):
            comparisons[id(entry)] = read_each(entry, definitions, self._mistakes)
        elif is_comparison(entry):
            comparisons[name or id(entry)] = read_comparison(entry, definitions)
        elif isinstance(entry, Entry) and entry.value and is_word(entry.value, "none"):
            base = (each for _, each, _ in self._outline.scenarios[BASE].entries)
            named = {x.head.text for x in base if isinstance(x, Entry) and is_comparison(x)}
            return comparisons.pop(name, None) is not None or name in named
        else:
            return False
        return True

    def _read_inner(self, block: str, entry: Entry, folder: Path) -> None:
        if block == "sweep":
            self._assignments.sweep(entry, folder)
        elif block == "bands":
            self._read_band(entry, folder)
        elif form := find_form(block, entry.head):
            self._statements.append(read_statement(form, entry, self._definitions, self._mistakes))
        else:
            self._assignments.assign(block, entry, folder)

    def _read_band(self, entry: Entry, folder: Path) -> None:
        inside = entry.body.entries if entry.body else ()
        if entry.value is not None and "." in entry.head.text:
            self._assignments.assign("bands", entry, folder)
        elif entry.value is not None or (not inside and self._outline.has_every_entry):
            fix = "write it like `peak { window = 07:00-09:00 }`"
            raise InputError.of(f"`{entry.head}` is no band", entry.head.place, fix)
        else:
            band = Text().read(entry.head, folder)
            for written in inside:
                with self._mistakes.gathering():
                    inner = plain_entry(written)
                    earlier = self._assignments.given.get(window := f"bands.{band}.window")
                    name = self._assignments.assign(f"bands.{band}", inner, folder)
                    is_near = earlier and earlier.place.file == inner.head.place.file
                    if name == window and is_near and len(self._outline.scenarios) == 1:
                        cause = f"this window replaces the earlier one of the band `{band}`"
                        fix = "to have both, write `window = [07:00-09:00, 16:00-18:00]`"
                        self._outline.warnings.append(Diagnostic(cause, inner.head.place, fix))

    def _override(self, entry: Entry) -> None:
        name = entry.head.text
        if name.startswith("sweep."):
            head = Phrase((Name(name.removeprefix("sweep."), entry.head.place),))
            self._assignments.sweep(replace(entry, head=head), Path())
            return
        if name not in (*self._definitions.constants, SCENARIO):
            name = self._assignments.assign(None, entry, Path())
        self._assignments.swept.pop(name, None)

    def _require_settings(self, spec: Spec, place: Place) -> None:
        assignments = self._assignments
        read_all = self._outline.has_every_block and self._outline.has_every_entry
        attempted = assignments.mentioned if self._mistakes else assignments.given
        for name, setting in SETTINGS.items():
            if not setting.required or name in assignments.given:
                continue
            if assignments.swept.get(name):
                assignments.given[name] = assignments.swept[name][0][1]
            elif name == "lines.capacity" and any(x.startswith(f"{name}.") for x in attempted):
                continue  # for each service
            elif _may_be_unlimited(spec, name):
                assignments.given[name] = Assignment(math.inf, place)
            elif read_all and name not in assignments.mentioned:
                meaning = setting.help[0].lower() + setting.help[1:-1]
                fix = f"add `lines {{ {setting.short_name} = ... }}`: {meaning}"
                self._mistakes.add(f"`{name}` is required", place, fix)

    def _check_together(self, spec: Spec, fragment: bool) -> None:
        for least, most in (
            ("lines.min_stops", "lines.max_stops"),
            ("rules.min_lines", "rules.max_lines"),
        ):
            if None not in (spec[least], spec[most]) and spec[least] > spec[most]:
                cause = f"`{least}`, {spec[least]}, is above `{most}`, {spec[most]}"
                self._mistakes.add(cause, spec.place(least), "swap them")
        if spec["solve.data"] and not (spec["solve.constraints"] or spec["solve.templates"]):
            cause = "`solve.data` is for AMPL of your own, and the spec has none"
            self._mistakes.add(cause, spec.place("solve.data"), "set `solve.constraints`")
        if spec["rules.headways"] and spec["rules.frequencies"]:
            self._mistakes.add(
                "`headways` and `frequencies` both say how often a line may run",
                spec.place("rules.headways"),
                "keep one of them; `frequencies = none` takes an earlier one back",
            )
        if RAREST * max(spec["rules.headways"] or [0]) > spec["lines.period"]:
            cause = f"a headway is longer than {1 / RAREST:g} periods"
            self._mistakes.add(cause, spec.place("rules.headways"), "look at its unit")
        if self._outline.has_every_entry and not fragment:
            self._check_bands(spec)
        penalty, dwell = spec["demand.transfer_penalty"], spec["network.dwell"]
        if penalty < dwell:
            self._mistakes.add(
                f"the transfer penalty ({penalty:g} min) is below the dwell ({dwell:g} min)",
                spec.place("demand.transfer_penalty") or spec.place("network.dwell"),
                "the penalty replaces the dwell, so raise `demand.transfer_penalty` to it at least",
            )
        solvers = ("highs", "cbc")
        engine_is_fixed = spec["solve.engine"] == "embedded" and "solve.engine" not in spec.sweep
        if engine_is_fixed and spec["solve.solver"] not in solvers:
            self._mistakes.add(
                f"the embedded engine has no solver `{spec['solve.solver']}`",
                spec.place("solve.solver"),
                f"{did_you_mean(spec['solve.solver'], solvers)} (others need `engine = ampl`)",
            )

    def _check_bands(self, spec: Spec) -> None:
        assignments, spellings = self._assignments, dict[str, str]()
        places = {
            band_in(name): given.place for name, given in reversed([*spec.assignments.items()])
        }
        places = {
            band_in(x): each[0][1].place for x, each in assignments.swept.items() if each
        } | places
        bands = list(dict.fromkeys([*spec.bands, *filter(None, places)]))
        if len(bands) > MOST_BANDS:
            cause = f"the spec has more than {MOST_BANDS} bands"
            self._mistakes.add(cause, places[bands[MOST_BANDS]], "join some of them")
        for band in bands[:MOST_BANDS]:
            if f"bands.{band}.window" not in assignments.mentioned or (
                not spec[f"bands.{band}.window"] and not self._mistakes
            ):
                near = nearest(band, [other for other in bands if other != band])
                fix = f"did you mean `{near[0]}`?" if near else "add `window = 07:00-09:00`"
                self._mistakes.add(f"the band `{band}` has no `window`", places[band], fix)
            elif len(band) > _LONGEST_BAND_NAME:
                cause = f"a band's name may have {_LONGEST_BAND_NAME} characters at most"
                self._mistakes.add(cause, places[band], "it heads a column of the plan")
            elif not word_key(band) or spellings.setdefault(word_key(band), band) != band:
                cause = f"the band `{band}` needs a name that tells it apart in a plan's columns"
                self._mistakes.add(cause, places[band], "give it letters or digits of its own")


def _may_be_unlimited(spec: Spec, name: str) -> bool:
    """What is weighed or limited otherwise needs no budget, and only passengers need seats."""
    if name != "lines.budget":
        return not spec.needs_passengers
    limited = (x.left for x in spec.comparisons if x.relation != ">=" and not x.each)
    totals = (x for side in limited for x in side.parts if x.measure != "lines" and not x.filters)
    return any(part.measure in MEASURES for part in (*spec.objective.parts, *totals))
