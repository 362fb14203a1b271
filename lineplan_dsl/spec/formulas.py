"""From the parts of a formula to its tree. Here `slots-1` is three tokens, and no longer a word."""

import re
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

from lark import Token, Tree
from lark.exceptions import UnexpectedToken

from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.spec.kinds import SECONDS_IN
from lineplan_dsl.spec.mistakes import unexpected
from lineplan_dsl.spec.quantities import SHARE, TIME, Quantity
from lineplan_dsl.spec.syntax import parser
from lineplan_dsl.spec.tree import Body, Formula, Items, Name, Phrase, Symbol

DEEPEST_FORMULA = 50  # brackets, with the constants and measures that define each other

_PIECE = re.compile(
    r"(?P<RANGE>\.\.)|(?P<NUMBER>(?:[0-9]+(?:\.(?!\.)[0-9]*)?|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    r"|(?P<NAME>[^\W\d]\w*(?:\.\w+)*)|.",
)
_PLAIN = {"×": "*", "÷": "/", "−": "-", "–": "-", "—": "-", "≤": "<=", "≥": ">="}
_KINDS = {
    **dict.fromkeys("+-", "SIGN"),
    **dict.fromkeys("*/", "TIMES"),
    **dict.fromkeys(("<=", ">=", "=="), "RELATION"),
    "(": "_OPEN",
    ")": "_CLOSE",
}
_FIXES = {
    **dict.fromkeys(("<", ">", "=", "!="), "compare with `<=`, `>=` or `==`"),
    "/": "start a comment with `#`",
    ")": "remove it, or add the `(` that is missing",
}


class Piece(NamedTuple):
    kind: str
    text: str
    place: Place
    meaning: Quantity | Body | None = None  # of a number, or of filters


def parse_formula(formula: Phrase | Formula) -> Tree[Token]:
    """Each token's value is its `Piece`."""
    parsing, depth, last = parser().parse_interactive("", "formula"), 0, None
    for last in pieces_of(formula):
        depth += (last.kind == "_OPEN") - (last.kind == "_CLOSE")
        if depth > DEEPEST_FORMULA:
            raise too_deep(last.place)
        try:
            parsing.feed_token(Token(last.kind, last))
        except UnexpectedToken:
            is_operand = last.kind in ("NUMBER", "NAME", "_OPEN")
            fix = "put `*`, `+` or `-` before it" if is_operand else _FIXES.get(last.text)
            raise InputError.of(f"unexpected `{last.text}`", last.place, fix) from None
    assert last
    try:
        tree: Any = parsing.feed_token(Token("$END", ""))
    except UnexpectedToken:
        is_unclosed = depth and last.kind in ("NUMBER", "NAME", "FILTERS", "_CLOSE")
        missing = "`)`" if is_unclosed else "a number or a name"
        raise InputError.of(f"{missing} is missing after `{last.text}`", last.place) from None
    return tree  # type: ignore[no-any-return]


def too_deep(place: Place) -> InputError:
    cause = f"brackets and definitions are nested more than {DEEPEST_FORMULA} deep"
    return InputError.of(cause, place, "give a part a name of its own, further up")


def pieces_of(formula: Phrase | Formula) -> list[Piece]:
    """A number takes its unit with it, and a time such as `1 h 30 min` is one piece."""
    pieces: list[Piece] = []
    for piece in _split(formula):
        last = pieces[-1] if pieces else piece._replace(kind="")
        number = last.meaning if isinstance(last.meaning, Quantity) else None
        seconds = SECONDS_IN.get(piece.text.lower())
        if number and number.is_plain and (seconds or piece.text == "%"):
            size, unit = (seconds / 60, TIME) if seconds else (0.01, SHARE)
            number = Quantity(size * number.constant, frozenset({unit}))
            pieces[-1] = last._replace(text=f"{last.text} {piece.text}", meaning=number)
            before = pieces[-2].meaning if len(pieces) > 1 else None
            if isinstance(before, Quantity) and before.units == number.units == {TIME}:
                pieces[-2:] = [pieces[-2]._replace(meaning=before.plus(number, piece.place))]
        elif piece.text == "step" and last.kind in ("NUMBER", "NAME", "_CLOSE"):
            pieces.append(piece._replace(kind="_STEP"))
        else:
            pieces.append(piece)
    return pieces


def _split(formula: Phrase | Formula) -> Iterator[Piece]:
    for part in formula.parts if isinstance(formula, Formula) else (formula,):
        if isinstance(part, Items):
            raise unexpected("[", part.place, "a list cannot be part of a formula")
        if isinstance(part, Body):
            yield Piece("FILTERS", "{", part.place, part)
        elif isinstance(part, Symbol):
            yield _symbol(part.text, part.place)
        else:
            yield from (piece for name in part.names for piece in _split_name(name))


def _split_name(name: Name) -> Iterator[Piece]:
    if name.link:
        yield _symbol("-" if name.after_dash else name.link, name.place)
    if name.quoted:
        yield Piece("STRING", str(name), name.place)
        return
    for match in _PIECE.finditer(name.text):
        column = name.place.column and name.place.column + match.start()
        place, kind = replace(name.place, column=column, width=len(match[0])), match.lastgroup
        number = Quantity(float(match[0])).checked(place) if kind == "NUMBER" else None
        yield Piece(kind, match[0], place, number) if kind else _symbol(match[0], place)


def _symbol(text: str, place: Place) -> Piece:
    text = _PLAIN.get(text, text)
    return Piece(_KINDS.get(text, "STRAY"), text, place)
