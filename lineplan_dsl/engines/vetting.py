"""Refusing the AMPL that a translator would pass over in silence, garble, or crash on."""

import unicodedata
from functools import lru_cache

from lineplan_dsl.engines.incremental.syntax import TOKEN
from lineplan_dsl.engines.messages import Refusal

MOST_NESTING = 50
# Anything else is a command, and some of those write files or start programs.
_DECLARATIONS = {"set", "param", "var", "minimize", "maximize", "subject", "s.t.", "check", "end"}
_ONLY_DECLARATIONS = "begin each statement with `set`, `param`, `var` or `subject to`"


@lru_cache(maxsize=32)
def vet(model: str) -> None:
    depth, objectives, previous, ended = 0, 0, ";", False
    for match in TOKEN.finditer(model):
        if not (token := match[1]):
            continue
        first = previous == ";"
        depth += (token in "([{") - (token in ")]}")
        objectives += first and token in ("minimize", "maximize")
        cause = fix = None
        if ended and token != ";":
            cause, fix = "a statement follows `end;`", "remove `end;`"
        elif first and token not in _DECLARATIONS and token != ";":
            cause, fix = f"`{token}` cannot stand in a model", _ONLY_DECLARATIONS
        elif objectives > 1:
            cause, fix = (
                "the model has an objective already",
                "write `minimize NAME: ...;` in `solve.constraints`",
            )
        elif depth > MOST_NESTING:
            cause = f"brackets are nested more than {MOST_NESTING} deep"
        elif token[0] not in "'\"" and not token.isascii():
            character = next(c for c in token if not c.isascii())
            name = unicodedata.name(character, "not ASCII").lower()
            cause = f"AMPL allows `{character}` ({name}) only in comments and quoted text"
        if cause:
            raise Refusal(cause, model.count("\n", 0, match.start()) + 1, fix)
        ended |= first and token == "end"
        previous = token
