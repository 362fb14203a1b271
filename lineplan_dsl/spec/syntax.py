"""From the text of a spec to its entries."""

import unicodedata
from collections.abc import Iterator
from functools import cache
from typing import Any

from lark import Lark, Token, Transformer
from lark.exceptions import UnexpectedToken
from lark.lark import PostLex

from lineplan_dsl.runtime.diagnostics import Place
from lineplan_dsl.runtime.resources import bundled
from lineplan_dsl.spec.mistakes import Mistakes
from lineplan_dsl.spec.quoting import unquoted
from lineplan_dsl.spec.recovery import Recovery
from lineplan_dsl.spec.tree import (
    BOTH_WAYS,
    ONE_WAY,
    Body,
    Entry,
    Formula,
    Items,
    Name,
    Phrase,
    Symbol,
    Value,
)
from lineplan_dsl.text.decoding import printable

OPENING, CLOSING = ("{", "[", "("), ("}", "]", ")")

_LINKS = {"BOTH_WAYS": BOTH_WAYS, "ONE_WAY": ONE_WAY}
_DASHES = "–", "—"
_LONGEST_LINE_SHOWN = 400
_Entries = tuple[Entry | Formula, ...]


def parse_entries(text: str, file: str, mistakes: Mistakes) -> tuple[_Entries, bool]:
    """The entries that can be read, and whether that is all of them."""
    text = _plain(text)
    builder, tokens = _TreeBuilder(text, file), _joined(parser().lex(text))
    try:
        return builder.transform(_parse(tokens)), True
    except UnexpectedToken:
        repaired = Recovery(_parse, builder.place, mistakes).repair(tokens)
        return builder.transform(_parse(repaired)), False


def tokens_of(text: str) -> Iterator[Token]:
    """With spaces and comments."""
    return parser().lex(_plain(text), dont_ignore=True)


def continues(before: Token, after: Token) -> bool:
    """Whether an entry goes on over a line end between these two."""
    is_open = before.type in _LINKS or (before.type == "OPERATOR" and before != ")")
    return is_open or after.type in _LINKS or after in ("{", ")", "+", "-", "<=", ">=", "==")


@cache
def parser() -> Lark:
    grammar = (bundled("grammar") / "lp_spec.lark").read_text(encoding="utf-8")
    starts = ["start", "formula"]
    return Lark(grammar, start=starts, parser="lalr", lexer="basic", postlex=_KeepMistakes())


def _plain(text: str) -> str:
    text = unicodedata.normalize("NFC", text.removeprefix("\ufeff"))
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _parse(tokens: list[Token]) -> Any:
    parsing = parser().parse_interactive("", "start")
    braces = brackets = 0
    for token in tokens:
        braces += (token.type == "OPEN_BRACE") - (token.type == "_CLOSE_BRACE")
        brackets += (token.type == "OPEN_BRACKET") - (token.type == "_CLOSE_BRACKET")
        if braces > Recovery.DEEPEST or brackets > Recovery.DEEPEST_LIST:
            raise UnexpectedToken(token, set())  # type: ignore[no-untyped-call]
        parsing.feed_token(token)
    return parsing.feed_token(Token("$END", ""))


class _KeepMistakes(PostLex):
    always_accept = ("UNCLOSED_STRING", "STRAY")

    def process(self, stream: Iterator[Token]) -> Iterator[Token]:
        return stream


def _joined(tokens: Iterator[Token]) -> list[Token]:
    """With one line end wherever an entry ends, also after a `}` that a name follows."""
    kept, line_end = list[Token](), None
    for token in tokens:
        if token == "\n":
            line_end = line_end or token
            continue
        before = kept[-1] if kept else None
        if before and line_end and not continues(before, token):
            kept.append(line_end)
        elif before == "}" and token.type in ("WORD", "STRING") and token[0] not in "+-":
            kept.append(token.update("_LINE_END", "\n"))
        elif before in _DASHES and token == "(":
            kept[-1] = kept[-1].update("OPERATOR")
        is_minus = (
            token in _DASHES and before and (before in ("}", "=") or before.type == "OPERATOR")
        )
        kept.append(token.update("OPERATOR") if is_minus else token)
        line_end = None
    return kept


class _TreeBuilder(Transformer[Token, _Entries]):
    def __init__(self, text: str, file: str) -> None:
        super().__init__(visit_tokens=False)
        self._file = file
        self._lines = [
            printable(line) if len(line) <= _LONGEST_LINE_SHOWN else None
            for line in text.split("\n")
        ]

    def place(self, token: Token) -> Place:
        line = token.line or 1
        return Place(self._file, line, token.column, len(token), self._lines[line - 1])

    def start(self, entries: list[Entry | Formula]) -> _Entries:
        return tuple(entries)

    def body(self, parts: list[Any]) -> Body:
        return Body(tuple(parts[1:]), self.place(parts[0]))

    def side(self, parts: list[Any]) -> list[Any]:
        return [Symbol(str(x), self.place(x)) if isinstance(x, Token) else x for x in parts]

    def entry(self, parts: list[Any]) -> Entry | Formula:
        match parts:
            case [[Phrase() as head], None, None]:
                return Entry(head, None, None)
            case [[Phrase() as head, Body() as body], None, None]:
                return Entry(head, None, body)
            case [[Phrase() as head], _, [Phrase() | Items() as value, Body() as body]]:
                return Entry(head, value, body)
            case [[Phrase() as head], _, right]:
                return Entry(head, _value(right), None)
        left, equals, right = parts
        return Formula((*left, *self.side([equals]), *right) if equals else tuple(left))

    def items(self, parts: list[Any]) -> Items:
        return Items(tuple(map(_value, parts[1:])), self.place(parts[0]))

    def phrase(self, tokens: list[Token]) -> Phrase:
        names = []
        for before, token in zip([None, *tokens], tokens, strict=False):
            if token.type not in _LINKS:
                is_quoted, link = token.type == "STRING", before and _LINKS.get(before.type)
                text = unquoted(token) if is_quoted else str(token)
                names.append(Name(text, self.place(token), is_quoted, link, before in _DASHES))
        return Phrase(tuple(names))


def _value(parts: list[Any]) -> Value:
    is_plain = len(parts) == 1 and isinstance(parts[0], Phrase | Items)
    value: Value = parts[0] if is_plain else Formula(tuple(parts))
    return value
