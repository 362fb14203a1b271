"""Data typed in place: the statements that each block takes, and how they are read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from lineplan_dsl.problem.trips import CALLS
from lineplan_dsl.problem.week import DAYS_A_YEAR
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.spec.definitions import Definitions
from lineplan_dsl.spec.kinds import (
    Choice,
    Clock,
    Flag,
    FlagOrNames,
    Frequency,
    Kind,
    ListOf,
    Number,
    Text,
    Time,
)
from lineplan_dsl.spec.mistakes import Mistakes, did_you_mean, nearest, plain_entry, stray_part
from lineplan_dsl.spec.tree import ONE_WAY, Entry, Formula, Name, Phrase

_ANY_NUMBER = 10**9


@dataclass(frozen=True)
class Form:
    kind: str
    block: str
    keyword: str | None  # None where the statement starts with its first station
    example: str
    stops: range
    attributes: Mapping[str, Kind] = field(default_factory=dict)
    may_be_one_way: bool = True


@dataclass(frozen=True)
class Statement:
    kind: str
    stops: tuple[Name, ...]
    one_way: bool
    attributes: Mapping[str, Any]
    place: Place
    text: str  # as written, without its attributes


_ONE, _TWO, _THREE = range(1, 2), range(2, 3), range(3, 4)
_NAME_OR_PATH = range(1, _ANY_NUMBER)
_FREQUENCY = Number(whole=True)
_LIMITS = {"min_frequency": _FREQUENCY, "max_frequency": _FREQUENCY}
_RULE = dict.fromkeys((*_LIMITS, "frequency"), Frequency())
_SERVICE = {"service": Text()}
_SERVICES = {"service": ListOf(Text())}
_KEEP = _RULE | _SERVICES | {"by_band": ListOf(Frequency())}
_STATION = {
    "name": Text(),
    "terminal": FlagOrNames(Text()),
    "lat": Number(least=-90, greatest=90),
    "lon": Number(least=-180, greatest=180),
    "population": Number(),
    "aliases": ListOf(Text()),
}
_CONNECTION = {"time": Time(unlimited="auto"), "length": Number(), **_SERVICE, **_LIMITS}
_TURN = dict.fromkeys(("through", "transfer", "service_change"), Flag())
_LINE = {
    "variable_cost": Number(),
    "fixed_cost": Number(),
    "capacity": Number(positive=True),
    "times": ListOf(Time()),
    "calls": ListOf(Choice(tuple(CALLS))),
    "far_end": Text(),
    "colour": Text(),
    "feed_route": Text(),
    **_SERVICES,
}
_TRIP = {
    "leaves": ListOf(Clock()),
    "days": Choice(tuple(DAYS_A_YEAR)),
    "replaces": Text(),
    **{name: _LINE[name] for name in ("times", "calls", "service", "feed_route")},
}

FORMS = (
    Form("station", "network", "station", "station A { terminal = yes }", _ONE, _STATION),
    Form("connection", "network", None, "A -- B { time = 10 min }", _TWO, _CONNECTION),
    Form("turn", "network", "turn", "turn A -- B -- C { through = no }", _THREE, _TURN, False),
    Form(
        "track",
        "network",
        "track",
        "track A -- B { length = 4 }",
        _TWO,
        {"length": Number()},
        False,
    ),
    Form("walk", "network", "walk", "walk A -- B { time = 3 min }", _TWO, {"time": Time()}, False),
    Form("trips", "demand", None, "A -> B = 120", _TWO),
    Form("line", "lines", "line", "line L1 = A -- B -- C", range(2, _ANY_NUMBER), _LINE),
    Form(
        "trip", "lines", "trip", "trip S1 = A -> B { leaves = 07:45 }", range(2, _ANY_NUMBER), _TRIP
    ),
    Form("keep", "rules", "keep", "keep A -- B -- C", _NAME_OR_PATH, _KEEP),
    Form("forbid", "rules", "forbid", "forbid A -- B -- C", _NAME_OR_PATH, _SERVICES),
    Form(
        "connection rule",
        "rules",
        "connection",
        "connection A -- B { min_frequency = 2 }",
        _TWO,
        _RULE | _SERVICE,
    ),
    Form("station rule", "rules", "station", "station A { min_frequency = 2 }", _ONE, _RULE),
    Form("direct", "rules", "direct", "direct A -- B", _TWO, _RULE),
)


def find_form(block: str, head: Phrase) -> Form | None:
    """The statement that an entry starts like, if it is one."""
    forms = {form.keyword: form for form in FORMS if form.block == block}
    first = head.names[0]
    has_keyword = len(head.names) > 1 and not head.names[1].link and not first.quoted
    if has_keyword and first.text.lower() in forms:
        return forms[first.text.lower()]
    return forms.get(None) if head.is_path else None


def read_statement(
    form: Form, entry: Entry, definitions: Definitions, mistakes: Mistakes
) -> Statement:
    attributes = _attributes(form, entry, definitions, mistakes)
    path = Phrase(entry.head.names[1:]) if form.keyword else entry.head
    if form.kind in ("line", "trip") and isinstance(entry.value, Phrase):
        attributes["line"] = Text().read(path, Path())
        path = entry.value
    elif form.kind == "trips" and entry.value is not None:
        attributes["passengers"] = definitions.read(Number(), entry.value, Path())
    elif isinstance(entry.value, Formula):
        raise stray_part(entry.value)
    elif form.kind in ("line", "trip", "trips") or entry.value is not None:
        raise _misshapen(form, entry.head)
    one_way = _is_one_way(form, path)
    text = str(entry.head)
    return Statement(form.kind, path.names, one_way, attributes, entry.head.place, text)


def _misshapen(form: Form, phrase: Phrase) -> InputError:
    fix = f"write it like `{form.example}`"
    return InputError.of(f"`{phrase}` does not fit this statement", phrase.place, fix)


def _is_one_way(form: Form, path: Phrase) -> bool:
    for before, name in zip(path.names, path.names[1:], strict=False):
        if name.link is None:
            raise _unjoined(form, path, Phrase((before, name)))
    for name in path.names:
        if not name.text.strip():
            raise InputError.of("this name is empty", name.place)
    links = {name.link for name in path.names[1:]}
    if len(path.names) not in form.stops or (ONE_WAY in links and not form.may_be_one_way):
        raise _misshapen(form, path)
    if len(links) > 1:
        raise InputError.of("this path mixes `--` and `->`", path.place, "use one of them")
    return ONE_WAY in links


def _unjoined(form: Form, path: Phrase, pair: Phrase) -> InputError:
    words = " ".join(name.text for name in pair.names)
    fix = f'put a name with spaces in quotes: `"{words}"`'
    if form.keyword is None and pair.names[0] is path.names[0] and pair.names[0].text.islower():
        keywords = [other.keyword for other in FORMS if other.block == form.block and other.keyword]
        meant = nearest(pair.names[0].text, keywords)
        fix = f"did you mean `{meant[0]}`?" if meant else f"write `{form.example}`, or {fix}"
    return InputError.of(f"nothing joins the two words of `{words}`", pair.place, fix)


def _attributes(
    form: Form, statement: Entry, definitions: Definitions, mistakes: Mistakes
) -> dict[str, Any]:
    attributes = {}
    for written in statement.body.entries if statement.body else ():
        with mistakes.gathering():
            refuse_split_number(entry := plain_entry(written))
            name, place = entry.head.text.lower(), entry.head.place
            if name not in form.attributes:
                cause = f"unknown attribute `{entry.head.text}`"
                raise InputError.of(cause, place, did_you_mean(name, form.attributes))
            if entry.value is None or entry.body is not None:
                raise InputError.of(f"`{name}` needs a value", place, f"write `{name} = ...`")
            if name in attributes:
                raise InputError.of(f"`{name}` is given twice", place, "keep one")
            attributes[name] = definitions.read(form.attributes[name], entry.value, Path())
    return attributes


def refuse_split_number(entry: Entry) -> None:
    """`1,500` and `2,5 min` read as two entries, of which this would be the second."""
    if entry.value is None and entry.head.text[:1].isdigit() and not entry.head.is_path:
        fix = "a comma separates entries: write numbers like `1500.5`, and lists like `[1, 2]`"
        raise InputError.of(f"`{entry.head}` stands alone", entry.head.place, fix)
