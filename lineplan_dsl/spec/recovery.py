"""Carrying on after a syntax error, so that one run reports every mistake."""

import re
from collections.abc import Callable, Iterator

from lark import Token
from lark.exceptions import UnexpectedToken

from lineplan_dsl.runtime.diagnostics import Place
from lineplan_dsl.spec.mistakes import Mistakes
from lineplan_dsl.spec.settings import BLOCKS

_OPEN, _CLOSE, _LINE_END = "_OPEN_BRACE", "_CLOSE_BRACE", "_LINE_END"
_END_OF_ENTRY = Token(_LINE_END, "\n")
_STRAY_FIXES = {
    ";": "separate entries with a line end or a comma",
    ":": "write `name = value`",
    "-": "join stations with `--`, or with `->` for one direction",
    ">": "join stations with `--`, or with `->` for one direction",
    "/": "start a comment with `#`, and put a file name in quotes",
    "(": "attributes go between `{` and `}`, and lists between `[` and `]`",
}


class Recovery:
    """Reports and drops each entry that does not parse, and balances the braces."""

    DEEPEST = 2  # attributes in a block, or a list in a sweep's list

    def __init__(
        self,
        parse: Callable[[list[Token]], object],
        place: Callable[[Token], Place],
        mistakes: Mistakes,
    ) -> None:
        self._parse = parse
        self._place = place
        self._mistakes = mistakes
        self._kept: list[Token] = []
        self._open: list[tuple[Token, int | None]] = []  # a brace; where to cut if its head is bad

    def repair(self, tokens: list[Token]) -> list[Token]:
        for run, end in _runs(tokens):
            if end.type == _OPEN:
                self._open_body(run, end)
                continue
            if run and self._is_sound(run):
                self._kept += [*run, _END_OF_ENTRY]
            if end.type == _CLOSE and self._open:
                self._close_body()
            elif end.type == _CLOSE:
                self._mistakes.add("this `}` closes nothing", self._place(end), "remove it")
        self._close_down_to(0)
        return self._kept

    def _open_body(self, head: list[Token], brace: Token) -> None:
        starts_block = len(head) == 1 and head[0] in BLOCKS
        self._close_down_to(0 if starts_block else self.DEEPEST - 1)
        if not head:
            cause = "this `{` belongs to nothing"
            self._mistakes.add(cause, self._place(brace), "put a block or statement before it")
        if head and self._is_sound(head):
            self._open.append((brace, None))
            self._kept += [*head, brace]
        else:
            self._open.append((brace, len(self._kept)))

    def _close_body(self) -> None:
        _, cut = self._open.pop()
        if cut is None:
            self._kept += [Token(_CLOSE, "}"), _END_OF_ENTRY]
        else:
            del self._kept[cut:]

    def _close_down_to(self, depth: int) -> None:
        while len(self._open) > depth:
            place = self._place(self._open[-1][0])
            self._mistakes.add("this `{` is never closed", place, "add the `}` that is missing")
            self._close_body()

    def _is_sound(self, run: list[Token]) -> bool:
        try:
            self._parse(run)
        except UnexpectedToken as error:
            token, cause, fix = _explain(run, error.token)
            self._mistakes.add(cause, self._place(token), fix)
            return False
        return True


def _runs(tokens: list[Token]) -> Iterator[tuple[list[Token], Token]]:
    """The tokens between separators and braces, each run with the token that ends it."""
    position = 0
    run: list[Token] = []
    while position < len(tokens):
        token = tokens[position]
        after = _end_of_list(tokens, position) if token.type == "OPEN_BRACKET" else position + 1
        if token.type in (_OPEN, _CLOSE, _LINE_END, "_COMMA"):
            yield run, token
            run = []
        else:
            run += tokens[position:after]
        position = after
    yield run, _END_OF_ENTRY


def _end_of_list(tokens: list[Token], start: int) -> int:
    """Just past the closing bracket or, if there is none, where the first line ends."""
    first_line_end = None
    depth = 1
    for position in range(start + 1, len(tokens)):
        kind = tokens[position].type
        depth += (kind == "OPEN_BRACKET") - (kind == "_CLOSE_BRACKET")
        if depth == 0:
            return position + 1
        if kind in (_OPEN, _CLOSE, "_EQUALS") or depth > Recovery.DEEPEST:
            return first_line_end or position
        if kind == _LINE_END and first_line_end is None:
            first_line_end = position
    return first_line_end or len(tokens)


def _explain(run: list[Token], token: Token) -> tuple[Token, str, str]:
    """The token to point at, the cause and a likely fix."""
    if token.type == "UNCLOSED_STRING":
        return token, "this quote is never closed", "end the name with a quote, on the same line"
    if token.type == "STRAY":
        shown = f"`{token}`" if token.isprintable() else f"character U+{ord(token):04X}"
        if token == "-" and any(re.fullmatch(r"\d+:\d+", each) for each in run):
            return token, "unexpected `-`", "write a window without spaces, as in `07:00-09:00`"
        return token, f"unexpected {shown}", _STRAY_FIXES.get(token, "put such a name in quotes")
    if token.type == "_EQUALS" and token is not run[0]:
        return token, "an entry has only one `=`", "separate entries with a line end or a comma"
    if token.type != "$END":
        return token, f"unexpected `{token.strip() or 'line end'}`", "write `name = value`"
    if run[-1].type == "_EQUALS":
        return run[-1], "a value is missing after `=`", "write it on the same line"
    if run[-1].type in ("BOTH_WAYS", "ONE_WAY"):
        return run[-1], f"a station is missing after `{run[-1]}`", "name the next station"
    bracket = next((token for token in run if token.type == "OPEN_BRACKET"), run[-1])
    return bracket, "this `[` is never closed", "end the list with `]`"
