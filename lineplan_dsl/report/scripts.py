"""The scripts and styles of a page, as text to put into it."""

import re
from functools import cache
from importlib.resources import files
from pathlib import Path

from markupsafe import Markup

from lineplan_dsl.runtime.resources import bundled

_IMPORT = re.compile(r'^import (?:\{[^}]*\} from )?"(.+?)";\n', re.MULTILINE)


@cache
def script(name: str) -> Markup:
    """A module in `templates/`, after those that it imports. They all share one scope."""
    texts: dict[Path, str] = {}

    def add(path: Path) -> None:
        text = path.read_text("utf-8")
        for imported in _IMPORT.findall(text):
            if (other := (path.parent / imported).resolve()) not in texts:
                add(other)
        texts[path] = re.sub("(?m)^export ", "", _IMPORT.sub("", text))

    add(bundled("templates") / name)
    return Markup("\n".join(texts.values()))


@cache
def leaflet(ending: str) -> Markup:
    text = (files("xstatic.pkg.leaflet") / "data" / f"leaflet.{ending}").read_text("utf-8")
    return Markup(text.partition("//# sourceMappingURL")[0])
