"""Names as a spec writes them."""

import re

_PLAIN = re.compile(r"\w+")
_RESERVED = frozenset({"yes", "no", "true", "false", "none"})


def quoted(text: str) -> str:
    escaped = text.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"'


def spelled(name: str) -> str:
    """The name bare if it is a plain word or number, else quoted."""
    return name if _PLAIN.fullmatch(name) and name.lower() not in _RESERVED else quoted(name)


def unquoted(literal: str) -> str:
    return re.sub(r'\\(["\\])', r"\1", literal[1:-1])
