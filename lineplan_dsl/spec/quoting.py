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


def spelled_setting(name: str) -> str:
    """A setting's name may hold a service's, which may be anything, so it is quoted as a whole."""
    return name if name.replace(".", "_").isidentifier() else quoted(name)


def unquoted(literal: str) -> str:
    return re.sub(r'\\(["\\])', r"\1", literal[1:-1])
