"""The outermost entries of a spec and of all that it includes, sorted by scenario."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path

from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, Warn
from lineplan_dsl.spec.assignments import existing_file
from lineplan_dsl.spec.comparisons import own_name
from lineplan_dsl.spec.definitions import BUILT_IN, FILTERS
from lineplan_dsl.spec.kinds import File, Text
from lineplan_dsl.spec.mistakes import Mistakes, did_you_mean, plain_entry
from lineplan_dsl.spec.settings import BASE, BLOCKS, SCENARIO, SETTINGS
from lineplan_dsl.spec.statements import find_form
from lineplan_dsl.spec.syntax import parse_entries
from lineplan_dsl.spec.tree import Entry, Formula, Phrase, Value
from lineplan_dsl.text.decoding import read_text

MOST_CHARACTERS = 1_000_000  # of a spec with all that it includes
DEEPEST_INCLUDE = 16
MOST_SPEC_FILES = 256
MOST_SCENARIOS = 200

_LARGEST_FILE = 4 * MOST_CHARACTERS  # bytes, in the widest encoding
_TOO_LONG_FIX = "move the data into tables, such as `network.connections` and `demand.table`"


@dataclass
class Scenario:
    """What it adds to the base, or the base itself. A later definition wins."""

    place: Place | None = None
    constants: dict[str, Value] = field(default_factory=dict)
    measures: dict[str, Value] = field(default_factory=dict)
    # The entries of the other blocks, each with its block and the folder of its file.
    entries: list[tuple[str, Entry | Formula, Path]] = field(default_factory=list)


class Outline:
    def __init__(self, unsaved: Mapping[Path, str]) -> None:
        """`unsaved` has the texts that stand in for files, by resolved path."""
        self.mistakes = Mistakes()
        self.scenarios = {BASE: Scenario()}
        self.warnings: list[Diagnostic] = []
        self.files: list[Path] = []
        # What could not be read may hold a required setting, or declare a station.
        self.has_every_block = self.has_every_entry = True
        self._unsaved, self._including, self._characters = unsaved, list[Path](), 0

    def read_file(self, path: Path, scenario: str = BASE) -> None:
        if (text := self._unsaved.get(path.resolve()) if self._unsaved else None) is None:
            text = read_spec_text(path, self.warnings.append)
        self.files.append(path)
        self._including.append(path.resolve())
        try:
            self.read(text, str(path), path.parent, scenario)
        finally:
            self._including.pop()

    def read(self, text: str, file: str, folder: Path, scenario: str = BASE) -> None:
        self._characters += len(text)
        if self._characters > MOST_CHARACTERS:
            cause = f"the spec is longer than {MOST_CHARACTERS:,} characters"
            raise InputError.of(cause, Place(file), _TOO_LONG_FIX)
        entries, whole = parse_entries(text, file, self.mistakes)
        self.has_every_entry &= whole
        self._read_all(entries, folder, scenario)

    def _read_all(self, entries: tuple[Entry | Formula, ...], folder: Path, scenario: str) -> None:
        for entry in entries:
            understood = False
            with self.mistakes.gathering():
                if isinstance(entry, Formula) and entry.compares:
                    cause = f"`{entry}` stands outside any block"
                    raise InputError.of(cause, entry.place, "put it in `rules { ... }`")
                self._read_outer(plain_entry(entry), folder, scenario)
                understood = True
            self.has_every_block &= understood

    def _read_outer(self, entry: Entry, folder: Path, scenario: str) -> None:
        first, *rest = entry.head.names
        word, name, own = first.text.lower(), Phrase(tuple(rest)), self.scenarios[scenario]
        if word == "include":
            if not rest or entry.value is not None or entry.body is not None:
                fix = 'write `include "other.lp-spec"`'
                raise InputError.of("`include` takes a file name only", first.place, fix)
            self._include(File().read(name, folder), name.place, scenario)
        elif word == "let":
            if not rest or entry.value is None:
                fix = "write it like `let slots = 8`"
                raise InputError.of("`let` takes a name and a value", first.place, fix)
            own.constants[self._constant_name(name)] = entry.whole_value
        elif word == SCENARIO:
            if not rest or entry.value is not None or entry.body is None:
                fix = "write it like `scenario growth { demand { scale = 1.2 } }`"
                raise InputError.of("`scenario` takes a name and blocks", first.place, fix)
            self._read_all(entry.body.entries, folder, self._scenario_name(name, scenario))
        elif word in BLOCKS and not rest and entry.value is None and entry.body is not None:
            for inner in entry.body.entries:
                with self.mistakes.gathering():
                    self._refuse_outer(inner, word)
                    if word == "measures":
                        own.measures |= _measure(inner)
                    else:
                        own.entries.append((word, inner, folder))
        else:
            raise _not_a_block(entry)

    def _constant_name(self, head: Phrase) -> str:
        if (name := own_name(head, "constant")) == SCENARIO:
            cause = f"a constant cannot be called `{name}`, which `--set` and sweeps have taken"
            raise InputError.of(cause, head.place, "give it another name")
        if name in (*BUILT_IN, "today"):
            cause = f"in formulas, this constant hides the built-in `{name}`"
            self.warnings.append(Diagnostic(cause, head.place, "give it another name"))
        return name

    def _scenario_name(self, head: Phrase, around: str) -> str:
        if (name := Text().read(head, Path())) == BASE:
            fix = "move its blocks out, or give it another name"
            raise InputError.of(f"`{BASE}` is the spec without any scenario", head.place, fix)
        if around != BASE:
            fix = f"close the scenario `{around}` with `}}` first"
            raise InputError.of("a scenario cannot stand in a scenario", head.place, fix)
        if name not in self.scenarios and len(self.scenarios) > MOST_SCENARIOS:
            cause = f"the spec has more than {MOST_SCENARIOS} scenarios"
            raise InputError.of(cause, head.place, "sweep constants instead")
        self.scenarios.setdefault(name, Scenario(head.place))
        return str(name)

    def _refuse_outer(self, entry: Entry | Formula, block: str) -> None:
        if isinstance(entry, Formula) or entry.head.is_path:
            return
        first, *rest = entry.head.names
        is_band = block == "bands" and first.text == "measures"
        inside = (
            {x.head.text for x in entry.body.entries if isinstance(x, Entry)} if entry.body else ()
        )
        if block == "rules" and first.text == "lines" and any(x in FILTERS for x in inside):
            return  # the measure
        if first.text == "include" or (first.text in ("let", SCENARIO) and rest):
            cause, fix = f"`{first.text}` cannot stand", "move it before or after the block"
        elif entry.head.text in BLOCKS and entry.body and not (entry.value or is_band):
            cause, fix = "a block cannot stand", f"close the `{block}` block with `}}` first"
        else:
            return
        self.has_every_block = False
        raise InputError.of(f"{cause} in a block", entry.head.place, fix)

    def _include(self, path: Path, place: Place, scenario: str) -> None:
        resolved = existing_file(path, place).resolve()
        if resolved in self._including:
            circle = [*self._including[self._including.index(resolved) :], resolved]
            cause = "the includes run in a circle: " + " -> ".join(file.name for file in circle)
            raise InputError.of(cause, place, "remove one of them")
        if len(self._including) > DEEPEST_INCLUDE:
            cause = f"includes are nested more than {DEEPEST_INCLUDE} deep"
            raise InputError.of(cause, place, "include the files side by side")
        if len(self.files) >= MOST_SPEC_FILES:
            cause = f"the spec includes more than {MOST_SPEC_FILES} files"
            raise InputError.of(cause, place, "join some of them")
        self.read_file(path, scenario)


def read_spec_text(path: Path, warn: Warn) -> str:
    _refuse_table(path)
    return read_text(path, _LARGEST_FILE, warn, if_too_large=_TOO_LONG_FIX)


def _measure(entry: Entry | Formula) -> dict[str, Value]:
    if isinstance(entry, Formula) or entry.value is None:
        head = entry.head if isinstance(entry, Entry) else entry
        fix = "write it like `depot = vehicles { ends_at = Perth }`"
        raise InputError.of(f"`{head}` defines no measure", head.place, fix)
    if (name := own_name(entry.head, "measure")) in (*BUILT_IN, "today"):
        raise InputError.of(f"`{name}` is built in", entry.head.place, "choose another name")
    return {name: entry.whole_value}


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
    return InputError.of(
        f"unknown block `{word}`", place, did_you_mean(word, (*BLOCKS, "include", "let", SCENARIO))
    )
