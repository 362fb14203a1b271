"""Carrying on after a syntax error, so that one run reports every mistake."""

from collections.abc import Callable, Iterator

from lark import Token
from lark.exceptions import UnexpectedToken

from lineplan_dsl.runtime.diagnostics import Place
from lineplan_dsl.spec.mistakes import STRAY_FIXES, Mistakes
from lineplan_dsl.spec.settings import BLOCKS, SCENARIO

_OPEN, _CLOSE, _LINE_END = "OPEN_BRACE", "_CLOSE_BRACE", "_LINE_END"
_END_OF_ENTRY = Token(_LINE_END, "\n")


class Recovery:
    """Reports and drops each entry that does not parse, and balances the braces."""

    DEEPEST = 4  # filters, in `each`, in a block, in a scenario
    DEEPEST_LIST = 2  # in a sweep's list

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
        self._wrappers: dict[int, str] = {}  # by depth: the first word before an open brace

    def repair(self, tokens: list[Token]) -> list[Token]:
        before = _END_OF_ENTRY
        for run, end in _runs(tokens):
            goes_on = before.type == _CLOSE and run and run[0].type == "OPERATOR" and "=" not in run
            if goes_on and self._kept[-2:] == ["}", "\n"] and self._parses(run):
                self._kept.pop()
            before = end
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
        word = str(head[0]).lower() if head else ""
        outer = int(self._wrappers.get(0) == SCENARIO)
        if word == SCENARIO and len(head) == 2:
            self._close_down_to(0)
        elif len(head) == 1 and word in BLOCKS and not self._is_measure(word):
            self._close_down_to(outer)
        else:
            in_each = self._wrappers.get(outer + 1) == "each" and word != "each"
            self._close_down_to(outer + 1 + in_each)
        self._wrappers[len(self._open)] = word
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
        del self._wrappers[len(self._open)]
        if cut is None:
            self._kept += [Token(_CLOSE, "}"), _END_OF_ENTRY]
        else:
            del self._kept[cut:]

    def _close_down_to(self, depth: int) -> None:
        while len(self._open) > depth:
            place = self._place(self._open[-1][0])
            self._mistakes.add("this `{` is never closed", place, "add the `}` that is missing")
            self._close_body()

    def _is_measure(self, word: str) -> bool:
        return word == "lines" and "rules" in self._wrappers.values()

    def _parses(self, run: list[Token]) -> bool:
        try:
            self._parse(run)
        except UnexpectedToken:
            return False
        return True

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
        if kind in (_OPEN, _CLOSE, "EQUALS") or depth > Recovery.DEEPEST_LIST:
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
        return token, f"unexpected {shown}", STRAY_FIXES.get(token, "put such a name in quotes")
    if token.type == "EQUALS" and token is not run[0]:
        return token, "an entry has only one `=`", "separate entries with a line end or a comma"
    if token.type != "$END":
        return token, f"unexpected `{token.strip() or 'line end'}`", "write `name = value`"
    if run[-1].type == "EQUALS":
        return run[-1], "a value is missing after `=`", "write it on the same line"
    if run[-1].type in ("BOTH_WAYS", "ONE_WAY"):
        return run[-1], f"a station is missing after `{run[-1]}`", "name the next station"
    bracket = next((token for token in run if token.type == "OPEN_BRACKET"), run[-1])
    return bracket, "this `[` is never closed", "end the list with `]`"
