"""Constants and named measures, and working them into the values that use them."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from lark import Token, Tree

from lineplan_dsl.problem.rules import MEASURES, OUTCOMES
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.spec.formulas import DEEPEST_FORMULA, Piece, parse_formula, pieces_of, too_deep
from lineplan_dsl.spec.kinds import Kind, ListOf, Percentage
from lineplan_dsl.spec.mistakes import did_you_mean, nearest, plain_entry, stray_part
from lineplan_dsl.spec.quantities import (
    ANY_UNIT,
    HOURS,
    NUMBER,
    SHARE,
    TIME,
    Part,
    Quantity,
    Selection,
    alike,
)
from lineplan_dsl.spec.tree import Body, Formula, Items, Name, Phrase, Value

FILTERS = "line", "service", "calls_at", "ends_at", "over", "band"
BUILT_IN = *MEASURES, *OUTCOMES
MEASURE_HELP = {
    "lines": "The number of lines that run.",
    "departures": "The sum of their frequencies, in one direction.",
    "vehicles": "The vehicles that they take, with turnarounds.",
    "hours": "Their hours in service, in both directions and without turnarounds.",
    "kilometres": "Their kilometres in service, in both directions.",
    "cost": "What the budget limits.",
    "passenger_time": "The minutes of all passengers, with penalties and weights.",
    "mean_journey": "Those minutes for one passenger.",
    "today": "The value that the other side of the comparison has under `solve.start`.",
}
LONGEST_LIST = 10_000

_UNITS = {"hours": {NUMBER, HOURS}, "passenger_time": {NUMBER, TIME}, "mean_journey": {TIME}}
_WHOLE_RANGE = re.compile(r"\d+\.\.\d+")


class Definitions:
    """Each is kept as written, since only its use tells whether `007` is a number or a station."""

    def __init__(self, constants: Mapping[str, Value], measures: Mapping[str, Value]) -> None:
        self.constants, self.measures = constants, measures
        self._quantities: dict[str, Quantity] = {}
        self._lists: dict[tuple[str, bool], list[Value]] = {}
        self._open: list[str] = []  # the definitions being worked out; "" for a bracket
        self._weighs_journeys = False

    def check(self, constant: str) -> None:
        """Raise what is wrong with it whatever its use."""
        word = Phrase((Name(constant, self.constants[constant].place),))
        for item in self.items(word, numbers=False):
            if self._is_arithmetic(item):
                self.items(item, numbers=True)
                if not _is_range(item):
                    self.quantity(word if item is self.constants[constant] else item)

    def read(self, kind: Kind, value: Value, folder: Path) -> Any:
        """A value that needs no arithmetic reads as it stands."""
        if not isinstance(kind, ListOf):
            return kind.read(self._plain(kind, value), folder)
        items = self.items(value, numbers=kind.item.is_numeric)
        plain = tuple(self._plain(kind.item, item) for item in items)
        is_alone = len(plain) == 1 and not isinstance(value, Items)
        return kind.read(plain[0] if is_alone else Items(plain, value.place), folder)

    def items(self, value: Value, *, numbers: bool, nested: bool = False) -> list[Value]:
        """Those of a list, with lists named in it and ranges of `numbers` spelled out.

        Anything else is a list of one. In a `nested` list, those named stay whole.
        """
        if (name := self._constant(value)) and not self._is_number(self.constants[name]):
            if (name, numbers) not in self._lists:
                with self._within(name, value.place):
                    self._lists[name, numbers] = self.items(self.constants[name], numbers=numbers)
            return self._lists[name, numbers]
        if not isinstance(value, Items):
            return self._range(value) if numbers and _is_range(value) else [value]
        items: list[Value] = []
        for item in value.values:
            is_whole = isinstance(item, Items) or (nested and self._constant(item))
            items += [item] if is_whole else self.items(item, numbers=numbers)
            _check_length(len(items), value.place)
        return items

    def names(self, value: Value) -> tuple[Phrase, ...]:
        """Of stations and the like. Those that are numbers may come as a range."""
        names: list[Phrase] = []
        for item in self.items(value, numbers=False):
            is_range = _WHOLE_RANGE.fullmatch(str(item))
            for name in self.items(item, numbers=True) if is_range else [item]:
                if not isinstance(name, Phrase):
                    raise stray_part(name)
                names.append(name)
            _check_length(len(names), value.place)
        if not names:
            raise InputError.of("this list is empty", value.place, "give at least one value")
        return tuple(names)

    def quantity(self, value: Value, *, measures: bool = False, today: bool = False) -> Quantity:
        """It may speak of `measures` and of `today` only if they are allowed."""
        if isinstance(value, Items) or _is_range(value):
            fix = "give one value; to try several, use the `sweep` block"
            raise InputError.of(f"`{value}` is a list, and not one value", value.place, fix)
        first, *more = parse_formula(value).children
        if more:
            relation = _piece(more[0])
            fix = "a comparison is a rule, and stands in the `rules` block"
            raise InputError.of(f"unexpected `{relation.text}`", relation.place, fix)
        return replace(self.side(first, value.place, measures, today), text=str(value))

    def objective(self, value: Value) -> Quantity:
        """Here the weights of its terms need no units."""
        weighing = Definitions(self.constants, self.measures)
        weighing._weighs_journeys = True
        return weighing.quantity(value, measures=True)

    def side(self, tree: Any, place: Place, measures: bool, today: bool) -> Quantity:
        """What a part of a parsed formula comes to."""
        quantity = self._evaluate(tree)
        if quantity.today and not today:
            fix = "it may stand in a rule or a budget, as in `hours <= today`"
            raise InputError.of("`today` has no meaning here", place, fix)
        if quantity.parts and not measures:
            fix = "a measure may stand in `measures`, `rules` and `solve.objective`"
            raise InputError.of(f"`{quantity.parts[0].measure}` depends on the plan", place, fix)
        return quantity

    def named(self, name: str, place: Place) -> Quantity:
        """A constant or a measure. The spec's own names come before the built-in ones."""
        if name in self._quantities:
            return self._quantities[name]
        if (value := self.constants.get(name) or self.measures.get(name)) is not None:
            with self._within(name, place):
                if isinstance(value, Items) or _is_range(value):
                    raise InputError.of(f"`{name}` is a list, and not one value", place)
                quantity = self.quantity(value, measures=name not in self.constants)
            return self._quantities.setdefault(name, quantity)
        if name == "today":
            return Quantity(units=ANY_UNIT, today=1.0)
        if name not in BUILT_IN:
            fix = did_you_mean(name, [*self.constants, *self.measures, *BUILT_IN, "today"])
            raise InputError.of(f"`{name}` is no constant or measure", place, fix)
        units = {*_UNITS.get(name, {NUMBER}), *[NUMBER] * self._weighs_journeys}
        return Quantity(units=frozenset(units), parts=(Part(name, place),))

    def _evaluate(self, node: Tree[Token] | Token) -> Quantity:
        if isinstance(node, Token):
            number = _piece(node).meaning
            assert isinstance(number, Quantity)
            return number
        first, *rest = node.children
        if node.data == "name":
            quantity = self.named(_piece(first).text, _piece(first).place)
            return self._filtered(quantity, _piece(first), _piece(rest[0])) if rest else quantity
        if node.data == "bracket":
            with self._within("", _piece(next(node.scan_values(bool))).place):
                return self._evaluate(first)
        if node.data == "signed":
            minuses = sum(_piece(sign).text == "-" for sign in node.children[:-1])
            return self._evaluate(node.children[-1]).scaled((-1) ** minuses)
        total = self._evaluate(first)
        for operator, operand in zip(map(_piece, rest[::2]), rest[1::2], strict=True):
            apply = {"*": total.times, "/": total.over}.get(operator.text, total.plus)
            other = self._evaluate(operand)
            total = apply(other.scaled(-1) if operator.text == "-" else other, operator.place)
        return total

    def _filtered(self, quantity: Quantity, name: Piece, filters: Piece) -> Quantity:
        assert isinstance(filters.meaning, Body)
        if not quantity.parts or any(part.measure in OUTCOMES for part in quantity.parts):
            fix = "for those who start at some stations, write `each station in [A, B] { ... }`"
            cause = f"`{name.text}` is no sum over lines, so it takes no filters"
            raise InputError.of(cause, filters.place, fix if quantity.parts else None)
        selections: dict[str, Selection] = {}
        for entry in map(plain_entry, filters.meaning.entries):
            kind, place = entry.head.text.lower(), entry.head.place
            if kind not in FILTERS:
                raise InputError.of(f"unknown filter `{kind}`", place, did_you_mean(kind, FILTERS))
            if entry.value is None or entry.body is not None:
                raise InputError.of(f"`{kind}` needs a value", place, f"write `{kind} = ...`")
            if kind in selections:
                raise InputError.of(f"`{kind}` is given twice", place, "give it a list")
            selections[kind] = Selection(kind, self.names(entry.value), entry.value.place)
        more = selections.values()
        parts = tuple(replace(part, filters=(*part.filters, *more)) for part in quantity.parts)
        return replace(quantity, parts=parts)

    def _plain(self, kind: Kind, value: Value) -> Phrase | Items:
        place = value.place
        if self._constant(value) and not isinstance(value, Items):
            items = self.items(value, numbers=False)
            value = items[0] if len(items) == 1 else Items(tuple(items), place)
        if isinstance(value, Items) or (isinstance(value, Phrase) and not kind.is_numeric):
            return value
        if isinstance(value, Formula) and not (kind.is_numeric and value.begins_as_arithmetic):
            raise stray_part(value)
        if isinstance(value, Phrase):
            try:
                kind.read(value, Path())
            except InputError:
                if not self._is_meant_as_arithmetic(value):
                    return value
            else:
                return value
        return _literal(self.quantity(value), place, as_share=isinstance(kind, Percentage))

    def _range(self, value: Phrase | Formula) -> list[Value]:
        sides = (x for x in parse_formula(value).children if not _is_token(x, "RANGE"))
        first, last, *step = (self.side(each, value.place, False, False) for each in sides)
        first, last = alike(first, last, value.place, "the end of a range from")
        if not (step or (first.is_plain and first.constant % 1 == last.constant % 1 == 0)):
            fix = "add one, as in `0..1 step 0.25` or `5 min..20 min step 5 min`"
            raise InputError.of("this range needs a `step`", value.place, fix)
        first, by = alike(first, step[0] if step else Quantity(1.0), value.place, "a step from")
        if by.constant <= 0 or last.constant < first.constant:
            raise InputError.of("a range must rise, in steps above 0", value.place)
        steps = (last.constant - first.constant) / by.constant + 1e-9
        _check_length(steps + 1, value.place)
        values = (first.constant + n * by.constant for n in range(math.floor(steps) + 1))
        return [_literal(replace(first, constant=round(x, 12)), value.place) for x in values]

    def _constant(self, value: Value) -> str | None:
        """The one that it names."""
        return str(value) if isinstance(value, Phrase) and str(value) in self.constants else None

    def _is_number(self, value: Value) -> bool:
        """Or one formula. Where a name is wanted, such a constant does not hide it."""
        return not (self._constant(value) or _is_range(value)) and self._is_arithmetic(value)

    def _is_arithmetic(self, value: Value) -> bool:
        if not isinstance(value, Phrase):
            return isinstance(value, Formula)
        pieces = pieces_of(value)
        is_known = (x.text in self.constants for x in pieces if x.kind == "NAME")
        return all(is_known) and not any(x.kind in ("STRAY", "STRING") for x in pieces)

    def _is_meant_as_arithmetic(self, phrase: Phrase) -> bool:
        """Of one that is no plain value. If not, its kind has the better message."""
        pieces, known = pieces_of(phrase), [*self.constants, "today"]
        has_operator = any(x.kind in ("SIGN", "TIMES", "RANGE") for x in pieces[1:])
        has_constant = any(x.kind == "NAME" and nearest(x.text, known) for x in pieces)
        return (has_operator or has_constant) and not any(x.kind == "STRAY" for x in pieces)

    @contextmanager
    def _within(self, name: str, place: Place) -> Iterator[None]:
        if name and name in self._open:
            circle = list(filter(None, self._open[self._open.index(name) :]))
            at = circle.index(name := min(circle))  # the same from wherever it is entered
            way = " -> ".join([*circle[at:], *circle[:at], name])
            cause = f"`{name}` is defined by itself" + f": {way}" * (len(circle) > 1)
            place = (self.constants.get(name) or self.measures[name]).place
            raise InputError.of(cause, place, "give the new value another name")
        if len(self._open) >= DEEPEST_FORMULA:
            raise too_deep(place)
        self._open.append(name)
        try:
            yield
        finally:
            self._open.pop()


def _piece(token: Any) -> Piece:
    piece: Piece = token.value
    return piece


def _is_token(node: object, kind: str) -> bool:
    return isinstance(node, Token) and node.type == kind


def _is_range(value: Value) -> bool:
    if isinstance(value, Items) or ".." not in str(value):
        return False
    return any(piece.kind == "RANGE" for piece in pieces_of(value))


def _literal(quantity: Quantity, place: Place, *, as_share: bool = False) -> Phrase:
    text = f"{quantity.constant + 0.0:.15g}" + " min" * (quantity.units == {TIME})
    if quantity.units == {SHARE} or (as_share and SHARE in quantity.units):
        text = f"{100 * quantity.constant:.15g}%"
    return Phrase((Name(text, place),))


def _check_length(length: float, place: Place) -> None:
    if length >= LONGEST_LIST + 1:
        cause = f"this list or range has more than {LONGEST_LIST:,} values"
        raise InputError.of(cause, place, "take larger steps, or fewer values")
