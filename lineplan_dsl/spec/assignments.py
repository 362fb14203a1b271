"""Reading `name = value` entries, wherever they stand: in a block, a sweep or `--set`."""

import re
from collections.abc import Collection
from contextlib import suppress
from pathlib import Path

from lineplan_dsl.problem.rules import OUTCOMES
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.spec.contents import Assignment
from lineplan_dsl.spec.definitions import BUILT_IN, Definitions
from lineplan_dsl.spec.kinds import Budget, ListOf, Minimised, Text, is_word
from lineplan_dsl.spec.mistakes import Mistakes, did_you_mean, nearest
from lineplan_dsl.spec.quantities import NUMBER, Quantity
from lineplan_dsl.spec.quoting import quoted
from lineplan_dsl.spec.settings import (
    BAND_SETTINGS,
    SCENARIO,
    SETTINGS,
    Setting,
    band_in,
    find_setting,
)
from lineplan_dsl.spec.statements import FORMS, refuse_split_number
from lineplan_dsl.spec.tree import Entry, Value
from lineplan_dsl.tables import companions, file_and_part


class Assignments:
    """The settings made so far. A later one wins."""

    def __init__(
        self, definitions: Definitions, scenarios: Collection[str], mistakes: Mistakes
    ) -> None:
        self.given: dict[str, Assignment] = {}
        self.swept: dict[str, list[tuple[str, Assignment]]] = {}  # each value with its text
        self.mentioned: set[str] = set()  # also where the value was wrong
        self._definitions, self._scenarios, self._mistakes = definitions, scenarios, mistakes

    def assign(self, block: str | None, entry: Entry, folder: Path) -> str:
        """Make the setting and give its full name. Outside a block, the entry has that name."""
        name, setting, value = self._resolve(block, entry)
        assignment = self._read(setting, value, folder)
        if assignment.value is None:
            self.given.pop(name, None)
        else:
            self.given[name] = assignment
        return name

    def sweep(self, entry: Entry, folder: Path) -> None:
        """Of a setting, a constant or the scenario."""
        name, constants, setting = entry.head.text, self._definitions.constants, None
        if name not in (*constants, SCENARIO) or entry.value is None:
            name, setting, _ = self._resolve(None, entry)
        kind = setting and setting.kind
        options = self._definitions.items(
            entry.whole_value,
            numbers=kind.is_numeric if kind else name != SCENARIO,
            nested=not kind or isinstance(kind, ListOf),
        )
        if not options:
            place = entry.whole_value.place
            raise InputError.of("this list is empty", place, "give at least one value")
        self.swept[name] = []
        for option in options:
            with self._mistakes.gathering():
                choice = Assignment(str(option), option.place)
                if setting:
                    choice = self._read(setting, option, folder)
                elif name == SCENARIO:
                    choose_scenario(option, self._scenarios)
                is_file = isinstance(choice.value, Path)
                text = quoted(str(choice.value.absolute())) if is_file else str(option)
                if any(choice.value == other.value for _, other in self.swept[name]):
                    raise InputError.of(f"`{option}` is in this list twice", option.place)
                self.swept[name].append((text, choice))

    def files(self) -> list[Path]:
        """The files that the settings name. Those that are missing are mistakes."""
        swept = [(name, choice) for name, values in self.swept.items() for _, choice in values]
        files: list[Path] = []
        for name, assignment in (*self.given.items(), *swept):
            if isinstance(assignment.value, Path):
                with self._mistakes.gathering():
                    files += _files_at(assignment, name == "solve.templates")
        return files

    def _resolve(self, block: str | None, entry: Entry) -> tuple[str, Setting, Value]:
        refuse_split_number(entry)
        first, *rest = entry.head.names
        written = entry.head.text
        if rest and first.text.endswith("."):  # as in `max_duration."night bus"`
            written = written.replace(". ", ".", 1)
        name = f"{block}.{written}" if block else written
        if band := band_in(f"{block}.") or band_in(name):  # in its braces, or by its full name
            own = name.removeprefix(f"bands.{band}.")
            if own.lower() not in BAND_SETTINGS:
                cause, fix = f"a band has no setting `{own}`", did_you_mean(own, BAND_SETTINGS)
                self.mentioned.update(f"bands.{band}.{x}" for x in nearest(own, BAND_SETTINGS))
                raise InputError.of(cause, entry.head.place, fix)
            name = f"bands.{band}.{own.lower()}"
        setting = find_setting(name) or find_setting(name := name.lower())
        if setting is None:
            raise self._unknown(block, written, entry)
        self.mentioned.add(name)
        if entry.value is None or (entry.body and not isinstance(setting.kind, Minimised)):
            fix = f"write `{written} = ...` with {setting.kind.description}, and no braces"
            raise InputError.of(f"`{written}` needs a value", entry.head.place, fix)
        return name, setting, entry.whole_value

    def _read(self, setting: Setting, value: Value, folder: Path) -> Assignment:
        kind, definitions = setting.kind, self._definitions
        may_be_unset = setting.default is None or setting.name == "lines.detour"
        if may_be_unset and not setting.required and is_word(value, "none"):
            return Assignment(None, value.place)
        if isinstance(kind, Minimised):
            with suppress(InputError):
                return Assignment(kind.read(value, folder), value.place)
            return Assignment(_objective(definitions.objective(value), value.place), value.place)
        if isinstance(kind, Budget) and re.search(r"\btoday\b", str(value)):
            budget = definitions.quantity(value, today=True)
            if NUMBER not in budget.units:
                raise kind.refusal(value, "a budget has no unit")
            if budget.today:
                return Assignment(budget, value.place)
        return Assignment(definitions.read(kind, value, folder), value.place)

    def _unknown(self, block: str | None, written: str, entry: Entry) -> InputError:
        first, place = entry.head.names[0].text.rstrip(":"), entry.head.place
        local = [setting.short_name for setting in SETTINGS.values() if setting.block == block]
        keywords = [form.keyword for form in FORMS if form.block == block and form.keyword]
        homes = [s.name for s in SETTINGS.values() if written in (s.short_name, s.name)]
        self.mentioned.update(homes, (f"{block}.{name}" for name in nearest(first, local)))
        cause = f"unknown setting `{written}`" + (f" in the `{block}` block" if block else "")
        if block and first in local and entry.value is None:
            return InputError.of(f"`=` is missing after `{first}`", place, f"write `{first} = ...`")
        if block == "rules" and written in (*BUILT_IN, *self._definitions.measures):
            cause, fix = f"`{written}` is a measure", "compare it with `<=`, `>=` or `==`"
        elif block is None:
            known = *self._definitions.constants, *SETTINGS, SCENARIO
            fix = f"did you mean `{homes[0]}`?" if homes else did_you_mean(written, known)
        elif homes:
            home = SETTINGS[homes[0]]
            fix = f"write `{home.short_name}` in the `{home.block}` block"
        elif len(entry.head.names) > 1 and (entry.value is None or not nearest(written, local)):
            cause = f"the `{block}` block has no statement `{written}`"
            fix = _statement_fix(block, first, keywords)
        else:
            fix = _setting_fix(written, local)
        return InputError.of(cause, place, fix)


def _setting_fix(written: str, local: list[str]) -> str:
    general, dot, service = written.partition(".")
    if dot and (meant := nearest(general, local)) in (["max_duration"], ["budget"], ["capacity"]):
        return f"did you mean `{meant[0]}.{service}`?"
    return did_you_mean(written, local)


def _statement_fix(block: str, first: str, keywords: list[str]) -> str:
    if nearest(first, keywords):
        return did_you_mean(first, keywords)
    elsewhere = [form for form in FORMS if form.keyword == first]
    if elsewhere:
        return f"move it to the `{elsewhere[0].block}` block"
    examples = [f"`{form.example}`" for form in FORMS if form.block == block]
    return f"it takes {', '.join([*examples, '`name = value`'])}"


def choose_scenario(value: Value, scenarios: Collection[str]) -> str:
    if (name := Text().read(value, Path())) not in scenarios:
        cause = f"the spec has no scenario `{name}`"
        raise InputError.of(cause, value.place, did_you_mean(name, scenarios))
    return str(name)


def _objective(quantity: Quantity, place: Place) -> Quantity:
    if not any(part.weight for part in quantity.parts):
        fix = "write it like `passenger_time + 0.5 * kilometres`"
        raise InputError.of("this objective is the same for every plan", place, fix)
    if negative := [x.measure for x in quantity.parts if x.measure in OUTCOMES and x.weight < 0]:
        fix = "passengers take the quickest way; give it a weight of 0 or more"
        raise InputError.of(f"`{negative[0]}` cannot be maximised", place, fix)
    return quantity


def _files_at(assignment: Assignment, is_folder: bool) -> list[Path]:
    path, place = assignment.value, assignment.place
    try:
        if not is_folder:
            file = existing_file(file_and_part(path)[0], place)
            return [file, *companions(file)]
        if not path.is_dir():
            raise InputError.of(f"there is no folder `{path}`", place)
        return sorted(path.glob("*.j2"))
    except OSError as error:
        raise InputError.of(f"cannot open `{path}`: {error.strerror}", place) from None


def existing_file(path: Path, place: Place) -> Path:
    try:
        if path.is_file():
            return path
        beside = [file.name for file in path.parent.iterdir()] if path.parent.is_dir() else []
    except OSError as error:
        raise InputError.of(f"cannot open `{path}`: {error.strerror}", place) from None
    if path.name in beside:
        raise InputError.of(f"`{path}` is not a file", place)
    match = nearest(path.name, beside, cutoff=0.75)
    fix = f"did you mean `{match[0]}`?" if match else "names are relative to the file they stand in"
    raise InputError.of(f"there is no file `{path}`", place, fix)
