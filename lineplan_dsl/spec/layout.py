"""One way to indent and space a spec. Its words, comments and line breaks stay as they are."""

from collections.abc import Iterator
from itertools import groupby, pairwise

from lark import Token

from lineplan_dsl.spec.mistakes import Mistakes
from lineplan_dsl.spec.syntax import CLOSING, OPENING, continues, parse_entries, tokens_of

_INDENT = "  "


def formatted(text: str, file: str) -> str:
    """Raises the mistakes of syntax, since they leave the layout in doubt."""
    parse_entries(text, file, mistakes := Mistakes())
    mistakes.raise_if_any()
    lines: list[str] = []
    # Comments at the ends of neighbouring lines stand below each other.
    for _, group in groupby(_rows(text), key=lambda row: all(row)):
        rows = list(group)
        width = max(len(code) for code, _ in rows)
        lines += [f"{code:{width}}  {comment}" if comment else code for code, comment in rows]
    kept = (line for before, line in pairwise(["", *lines]) if before or line)
    return "".join(f"{line}\n" for line in kept).rstrip("\n") + "\n" * any(lines)


def _rows(text: str) -> Iterator[tuple[str, str]]:
    """Each line, and the comment that follows its code."""
    rows: list[list[Token]] = [[]]
    for token in tokens_of(text):
        if token == "\n":
            rows.append([])
        elif token.type != "SPACE":
            rows[-1].append(token)
    levels, last = list[int](), None  # the indent of the line on which each open bracket stands
    for row in rows:
        comment = row.pop().rstrip() if row and row[-1].type == "COMMENT" else ""
        level = levels[-1] + 1 if levels else 0
        if row and row[0] in CLOSING:
            level -= bool(levels)
        elif row and last and last not in OPENING and row[0] != "{" and continues(last, row[0]):
            level += 1
        for token in row:
            if token in OPENING:
                levels.append(level)
            elif token in CLOSING and levels:
                levels.pop()
        last = row[-1] if row else last
        code = "".join(_gap(row, at) + token for at, token in enumerate(row))
        yield _INDENT * level * bool(code or comment) + (code or comment), comment * bool(code)


def _gap(row: list[Token], at: int) -> str:
    before, token = row[at - 1], row[at]
    is_tight = before in ("(", "[") or token in (")", "]", ",") or before + token == "{}"
    # Such as `capacity."night bus"`, or the sign in `-(a + b)`.
    stays_joined = before.end_pos == token.start_pos and (
        (before.endswith(".") and token.type == "STRING") or (before in ("-", "+") and token == "(")
    )
    return "" if not at or is_tight or stays_joined else " "
