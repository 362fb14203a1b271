"""Reading a spec, with the specs it includes and the command line's overrides."""

import math
import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from lineplan_dsl.problem.service import RAREST
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place
from lineplan_dsl.spec.assignments import Assignments, existing_file
from lineplan_dsl.spec.contents import Assignment, Spec, UnsoundSpec
from lineplan_dsl.spec.kinds import File, Text
from lineplan_dsl.spec.mistakes import Mistakes, did_you_mean, nearest
from lineplan_dsl.spec.overrides import parse_override
from lineplan_dsl.spec.settings import BLOCKS, SETTINGS, band_in
from lineplan_dsl.spec.statements import Statement, find_form, read_statement
from lineplan_dsl.spec.syntax import parse_entries
from lineplan_dsl.spec.tree import Entry, Name, Phrase
from lineplan_dsl.text.decoding import read_text
from lineplan_dsl.text.names import word_key

__all__ = ["Spec", "load_spec", "parse_spec"]

MOST_CHARACTERS = 1_000_000  # of a spec with all that it includes
DEEPEST_INCLUDE = 16
MOST_SPEC_FILES = 256
MOST_BANDS = 48

_LONGEST_BAND_NAME = 40
_LARGEST_FILE = 4 * MOST_CHARACTERS  # bytes, in the widest encoding
_TOO_LONG_FIX = "move the data into tables, such as `network.connections` and `demand.table`"


def load_spec(path: Path | str, overrides: Sequence[str] = ()) -> Spec:
    """Read a spec file. Each override is `block.name=value`."""
    reader = _Reader()
    reader.read_file(Path(path))
    return reader.finish(Path(path), overrides)


def parse_spec(
    text: str, base: Path, overrides: Sequence[str] = (), *, fragment: bool = False
) -> Spec:
    """Read a spec whose file names start from `base`.

    A fragment may lack required settings and name tables that do not exist.
    """
    reader = _Reader()
    reader.read(text, "<spec>", Path(base))
    return reader.finish(None, overrides, fragment)


class _Reader:
    def __init__(self) -> None:
        self._mistakes = Mistakes()
        self._assignments = Assignments(self._mistakes)
        self._statements: list[Statement] = []
        self._warnings: list[Diagnostic] = []
        self._files: list[Path] = []
        self._including: list[Path] = []
        self._characters = 0
        # What could not be read may hold a required setting, or declare a station.
        self._has_every_block = True
        self._has_every_entry = True

    def read_file(self, path: Path) -> None:
        _refuse_table(path)
        text = read_text(path, _LARGEST_FILE, self._warnings.append, if_too_large=_TOO_LONG_FIX)
        self._files.append(path)
        self._including.append(path.resolve())
        try:
            self.read(text, str(path), path.parent)
        finally:
            self._including.pop()

    def read(self, text: str, file: str, folder: Path) -> None:
        self._characters += len(text)
        if self._characters > MOST_CHARACTERS:
            cause = f"the spec is longer than {MOST_CHARACTERS:,} characters"
            raise InputError.of(cause, Place(file), _TOO_LONG_FIX)
        entries, whole = parse_entries(text, file, self._mistakes)
        self._has_every_entry &= whole
        for entry in entries:
            understood = False
            with self._mistakes.gathering():
                self._read_outer(entry, folder)
                understood = True
            self._has_every_block &= understood

    def finish(self, path: Path | None, overrides: Sequence[str], fragment: bool = False) -> Spec:
        for override in overrides:
            with self._mistakes.gathering():
                self._override(parse_override(override))
        files = list(self._files)
        if not fragment:
            files += self._assignments.files()
            self._require_settings(Place(str(path or "<spec>")))
        swept = self._assignments.swept
        spec = Spec(
            path=path,
            assignments=self._assignments.given,
            statements=tuple(self._statements),
            sweep={name: tuple(text for text, _ in values) for name, values in swept.items()},
            files=tuple(dict.fromkeys(file.resolve() for file in files)),
            warnings=tuple(self._warnings),
        )
        self._check_together(spec, fragment)
        if self._mistakes:
            remains = spec if self._has_every_block else None
            raise UnsoundSpec(self._mistakes.in_reading_order(), remains)
        return spec

    def _read_outer(self, entry: Entry, folder: Path) -> None:
        first, *rest = entry.head.names
        word = first.text.lower()
        if word == "include":
            if not rest or entry.value is not None or entry.body is not None:
                fix = 'write `include "other.lp-spec"`'
                raise InputError.of("`include` takes a file name only", first.place, fix)
            name = Phrase(tuple(rest))
            self._include(File().read(name, folder), name.place)
        elif word in BLOCKS and not rest and entry.value is None and entry.body is not None:
            for inner in entry.body:
                with self._mistakes.gathering():
                    self._read_inner(word, inner, folder)
        else:
            raise _not_a_block(entry)

    def _read_inner(self, block: str, entry: Entry, folder: Path) -> None:
        if entry.head.names[0].text == "include" and not entry.head.is_path:
            self._has_every_block = False
            fix = "move it before or after the block"
            raise InputError.of("`include` cannot stand in a block", entry.head.place, fix)
        if entry.head.text in BLOCKS and entry.body is not None:
            self._has_every_block = False
            fix = f"close the `{block}` block with `}}` first"
            raise InputError.of("a block cannot stand in a block", entry.head.place, fix)
        if block == "sweep":
            self._assignments.sweep(entry, folder)
        elif block == "bands":
            self._read_band(entry, folder)
        elif form := find_form(block, entry.head):
            self._statements.append(read_statement(form, entry, self._mistakes))
        else:
            self._assignments.assign(block, entry, folder)

    def _read_band(self, entry: Entry, folder: Path) -> None:
        if entry.value is not None and "." in entry.head.text:
            self._assignments.assign("bands", entry, folder)
        elif entry.value is not None or (not entry.body and self._has_every_entry):
            fix = "write it like `peak { window = 07:00-09:00 }`"
            raise InputError.of(f"`{entry.head}` is no band", entry.head.place, fix)
        else:
            band = Text().read(entry.head, folder)
            for inner in entry.body or ():
                with self._mistakes.gathering():
                    earlier = self._assignments.given.get(window := f"bands.{band}.window")
                    name = self._assignments.assign(f"bands.{band}", inner, folder)
                    if name == window and earlier and earlier.place.file == inner.head.place.file:
                        cause = f"this window replaces the earlier one of the band `{band}`"
                        fix = "to have both, write `window = [07:00-09:00, 16:00-18:00]`"
                        self._warnings.append(Diagnostic(cause, inner.head.place, fix))

    def _include(self, path: Path, place: Place) -> None:
        resolved = existing_file(path, place).resolve()
        if resolved in self._including:
            circle = [*self._including[self._including.index(resolved) :], resolved]
            cause = "the includes run in a circle: " + " -> ".join(file.name for file in circle)
            raise InputError.of(cause, place, "remove one of them")
        if len(self._including) > DEEPEST_INCLUDE:
            cause = f"includes are nested more than {DEEPEST_INCLUDE} deep"
            raise InputError.of(cause, place, "include the files side by side")
        if len(self._files) >= MOST_SPEC_FILES:
            cause = f"the spec includes more than {MOST_SPEC_FILES} files"
            raise InputError.of(cause, place, "join some of them")
        self.read_file(path)

    def _override(self, entry: Entry) -> None:
        name = entry.head.text
        if name.startswith("sweep."):
            head = Phrase((Name(name.removeprefix("sweep."), entry.head.place),))
            self._assignments.sweep(replace(entry, head=head), Path())
        else:
            self._assignments.swept.pop(self._assignments.assign(None, entry, Path()), None)

    def _require_settings(self, place: Place) -> None:
        assignments = self._assignments
        read_all = self._has_every_block and self._has_every_entry
        attempted = assignments.mentioned if self._mistakes else assignments.given
        for name, setting in SETTINGS.items():
            if not setting.required or name in assignments.given:
                continue
            if assignments.swept.get(name):
                assignments.given[name] = assignments.swept[name][0][1]
            elif name == "lines.capacity" and any(x.startswith(f"{name}.") for x in attempted):
                continue  # for each service
            elif self._may_be_unlimited(name):
                assignments.given[name] = Assignment(math.inf, place)
            elif read_all and name not in assignments.mentioned:
                meaning = setting.help[0].lower() + setting.help[1:-1]
                fix = f"add `lines {{ {setting.short_name} = ... }}`: {meaning}"
                self._mistakes.add(f"`{name}` is required", place, fix)

    def _may_be_unlimited(self, name: str) -> bool:
        """The cheapest plan needs no budget, and no seats unless journeys are limited."""
        given = self._assignments.given
        is_cost = "solve.objective" in given and given["solve.objective"].value == "cost"
        return is_cost and (name == "lines.budget" or "rules.max_mean_journey" not in given)

    def _check_together(self, spec: Spec, fragment: bool) -> None:
        for least, most in (
            ("lines.min_stops", "lines.max_stops"),
            ("rules.min_lines", "rules.max_lines"),
        ):
            if None not in (spec[least], spec[most]) and spec[least] > spec[most]:
                cause = f"`{least}`, {spec[least]}, is above `{most}`, {spec[most]}"
                self._mistakes.add(cause, spec.place(least), "swap them")
        if spec["rules.max_changes"] is not None and not (spec["solve.start"] or fragment):
            self._mistakes.add(
                "`max_changes` counts against `solve.start`, which is not set",
                spec.place("rules.max_changes"),
                'name today\'s plan, as in `solve { start = "plan.csv" }`',
            )
        if spec["rules.headways"] and spec["rules.frequencies"]:
            self._mistakes.add(
                "`headways` and `frequencies` both say how often a line may run",
                spec.place("rules.headways"),
                "keep one of them; `frequencies = none` takes an earlier one back",
            )
        if RAREST * max(spec["rules.headways"] or [0]) > spec["lines.period"]:
            cause = f"a headway is longer than {1 / RAREST:g} periods"
            self._mistakes.add(cause, spec.place("rules.headways"), "look at its unit")
        if self._has_every_entry and not fragment:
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


def _refuse_table(path: Path) -> None:
    """Any spec has a brace or an include, so a file with separators and neither is a table."""
    try:
        head = b""
        if path.is_file():
            with path.open("rb") as file:
                head = file.read(_LARGEST_FILE).replace(b"\0", b"")
    except (OSError, ValueError):
        return  # reading it says why
    rows = [row for row in head.splitlines()[:20] if row.strip()[:1] not in b"#"]
    has_columns = bool(rows) and 2 * sum(bool(re.search(rb"[,;\t|]", r)) for r in rows) > len(rows)
    is_spec = re.search(rb"(?im)^\W*(include\b|(%b)\s*{)" % "|".join(BLOCKS).encode(), head)
    is_named_so = path.suffix.lower() in (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods")
    if path.suffix.lower() == ".zip" or (path / "stop_times.txt").is_file():
        fix = "make a spec of it with `lpdsl import gtfs`"
        raise InputError.of("this is a feed or an archive, not a spec", Place(str(path)), fix)
    if head and not is_spec and (is_named_so or (has_columns and not re.search(rb"[{=]", head))):
        fix = 'give the .lp-spec file that names it, as in `demand { table = "demand.csv" }`'
        raise InputError.of("this is a table, not a spec", Place(str(path)), fix)


def _not_a_block(entry: Entry) -> InputError:
    word, place = entry.head.names[0].text, entry.head.place
    if word.lower() in BLOCKS:
        return InputError.of(f"`{word}` is a block", place, f"write `{word} {{ ... }}`")
    homes = [s.block for s in SETTINGS.values() if word in (s.name, s.short_name)]
    homes += [block for block in BLOCKS if find_form(block, entry.head)]
    if homes:
        blocks = " or ".join(f"`{home} {{ ... }}`" for home in dict.fromkeys(homes))
        return InputError.of(
            f"`{entry.head}` stands outside any block", place, f"put it in {blocks}"
        )
    return InputError.of(f"unknown block `{word}`", place, did_you_mean(word, (*BLOCKS, "include")))
