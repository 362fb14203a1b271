"""`--set block.name=value`."""

from dataclasses import replace

from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.spec.kinds import File, ListOf, Minimised
from lineplan_dsl.spec.mistakes import Mistakes, plain_entry
from lineplan_dsl.spec.quoting import quoted, spelled_setting
from lineplan_dsl.spec.settings import find_setting
from lineplan_dsl.spec.syntax import parse_entries
from lineplan_dsl.spec.tree import Entry, Name, Phrase

ORIGIN = "--set"


def parse_override(override: str) -> Entry:
    """An entry whose head is the full name of the setting, or that of a constant."""
    name, equals, value = (part.strip() for part in override.partition("="))
    place = Place(ORIGIN, 1, 1, max(1, len(name)), override)
    if not (name and equals and value) or "\n" in override:
        fix = 'write `block.name=value`, in quotes if it has a space: "solve.time_limit=2 min"'
        raise InputError.of(f"`{override}` sets nothing", place, fix)
    setting = find_setting(name)
    kind = setting.kind if setting else None
    if isinstance(kind, File) and value[0] not in "\"'“" and value != "none":
        value = quoted(value)
    if (isinstance(kind, ListOf) or "." not in name) and "," in value and not value.startswith("["):
        value = f"[{value}]"

    mistakes = Mistakes()
    entries, _ = parse_entries(f"{spelled_setting(name)}={value}", ORIGIN, mistakes)
    mistakes.raise_if_any()
    entry = plain_entry(entries[0])
    if len(entries) != 1 or (entry.body and not isinstance(kind, Minimised)):
        fix = "give one value, and write numbers like `1500.5`; to try several, use a sweep"
        raise InputError.of(f"`{value}` is more than one value", place, fix)
    return replace(entry, head=Phrase((Name(name, place),)))
