"""What stands at a place in a spec that may be half typed, and what may be written there."""

from collections.abc import Iterable
from dataclasses import dataclass

from lark import Token

from lineplan_dsl.spec.comparisons import PLACES
from lineplan_dsl.spec.definitions import BUILT_IN, FILTERS
from lineplan_dsl.spec.kinds import Choice, Flag, Minimised
from lineplan_dsl.spec.quoting import unquoted
from lineplan_dsl.spec.settings import (
    BAND_SETTINGS,
    BLOCKS,
    SCENARIO,
    SETTINGS,
    Setting,
    find_setting,
)
from lineplan_dsl.spec.statements import FORMS, Form
from lineplan_dsl.spec.syntax import continues, tokens_of

_NAMES = "WORD", "STRING", "UNCLOSED_STRING"
_KIND_IN_FILTER = {"line": "line", "service": "service", "band": "band"}


@dataclass(frozen=True)
class Cursor:
    heads: list[list[Token]]  # of each entry whose braces are open, but for a scenario's
    entry: list[Token]  # before the word
    word: Token | None  # under the cursor, or ending at it

    @classmethod
    def at(cls, text: str, line: int, column: int) -> "Cursor":
        """Both count from 1."""
        heads, entry, word, depth = list[list[Token]](), list[Token](), None, 0
        for token in tokens_of(text):
            start = token.line or 0, token.column or 0
            is_here = start[0] == line and start[1] <= column <= start[1] + len(token)
            if is_here and token.type in _NAMES:
                word = token
            if word or start >= (line, column):
                break
            depth += (token == "[") - (token == "]")
            if token == "{":
                heads, entry, depth = [*heads, entry], [], 0
            elif token == "}":
                entry, depth = heads.pop() if heads else [], 0
            elif token in ("\n", ",") and depth <= 0:
                entry = entry if token == "\n" and entry and continues(entry[-1], token) else []
            elif token.type not in ("SPACE", "COMMENT"):
                entry.append(token)
        is_in_scenario = bool(heads) and heads[0][:1] == [SCENARIO]
        return cls(heads[is_in_scenario:], entry, word)

    @property
    def name(self) -> str:
        if self.word is None:
            return ""
        return unquoted(self.word) if self.word.type == "STRING" else str(self.word)

    @property
    def block(self) -> str | None:
        return "".join(self.heads[0]).lower() if self.heads else None

    def setting(self, name: str) -> Setting | None:
        """That which this name means here."""
        if self.block == "bands" and len(self.heads) == 2:
            return find_setting(f"bands.BAND.{name}")
        prefix = "" if self.block == "sweep" else f"{self.block}."
        return find_setting(prefix + name.lower()) if len(self.heads) == 1 else None

    def expected(self) -> tuple[Iterable[str], Iterable[str]]:
        """The words of the language that may stand here, and the kinds of the spec's own names."""
        block, words = self.block, [str(token) for token in self.entry]
        key = words[0] if words[1:2] == ["="] else None
        formulas = (*BUILT_IN, "today"), ("constant", "measure")
        if block is None:
            return (() if words else (*BLOCKS, "include", "let", SCENARIO)), ["constant"] * bool(
                words
            )
        if self._is_in_filters:
            return (
                (FILTERS, ())
                if not words
                else ((), (_KIND_IN_FILTER.get(words[0], "station"), "constant"))
            )
        if key and (setting := self.setting(key)):
            if isinstance(setting.kind, Minimised):
                return formulas
            flags = ("yes", "no") if isinstance(setting.kind, Flag) else ()
            return (
                (setting.kind.words, ())
                if isinstance(setting.kind, Choice)
                else (flags, ("constant",))
            )
        if form := self._form:
            return (
                (form.attributes, ())
                if not words
                else ((), ("service" if key == "service" else "constant",))
            )
        if block == "sweep":
            names = (x for x in (*SETTINGS, SCENARIO) if "BAND" not in x)
            return (
                ((), ("scenario" if key == SCENARIO else "constant",))
                if words
                else (names, ("constant",))
            )
        if block == "bands":
            return BAND_SETTINGS * (len(self.heads) == 2), ()
        if block == "measures":
            return formulas if words else ((), ())
        return self._in_a_block(block, words, formulas)

    def _in_a_block(
        self, block: str, words: list[str], formulas: tuple[Iterable[str], Iterable[str]]
    ) -> tuple[Iterable[str], Iterable[str]]:
        keywords = [form.keyword for form in FORMS if form.block == block and form.keyword]
        if not words and len(self.heads) == 1:
            own = [x.short_name for x in SETTINGS.values() if x.block == block] + keywords
            if block == "rules":
                return [*own, "each", *formulas[0]], formulas[1]
            return own, ["station"] * (block in ("network", "demand"))
        if words == ["each"]:
            return PLACES, ()
        if block == "rules" and words[:1] not in ([x] for x in (*keywords, "each")):
            return formulas
        return (), ("station", "constant" if words[0] == "each" else "line")

    @property
    def _form(self) -> Form | None:
        """Of the statement whose attributes these are."""
        if len(self.heads) != 2 or self._is_in_filters or self.heads[1][:1] == ["each"]:
            return None
        forms = {form.keyword: form for form in FORMS if form.block == self.block}
        return forms.get(str(self.heads[1][0]) if self.heads[1] else "", forms.get(None))

    @property
    def _is_in_filters(self) -> bool:
        if len(self.heads) < 2 or self.block not in ("measures", "rules", "solve", "sweep"):
            return False
        keywords = ["each", *(form.keyword for form in FORMS if form.block == self.block)]
        return not self.heads[-1] or self.heads[-1][0] not in keywords
