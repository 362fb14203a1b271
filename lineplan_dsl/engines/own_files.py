"""The user's own AMPL, as it joins a model: `solve.constraints` and `solve.data`."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from lineplan_dsl.engines.incremental.syntax import TOKEN
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.spec.options import SolveOptions
from lineplan_dsl.text.decoding import read_text

_TERM = re.compile(r"(min|max)imize(\s+)([A-Za-z]\w*)(\s*):", re.ASCII)
_DECLARATION = re.compile(
    r"(set|param|var|minimize|maximize|subject\s+to|s\.t\.)\s+([A-Za-z_]\w*)", re.ASCII
)


@dataclass(frozen=True)
class OwnAmpl:
    """Its lines keep their numbers."""

    model: str = ""  # with each `minimize` or `maximize` as a variable and its definition
    terms: dict[str, str] = field(default_factory=dict)  # those variables, with their signs
    data: str = ""
    data_places: tuple[Place, ...] = ()  # by line

    def declared(self, *keywords: str) -> list[str]:
        return [name for name, keyword in declarations(self.model).items() if keyword in keywords]


def read_own_ampl(options: SolveOptions) -> OwnAmpl:
    model, terms, sections = "", {}, list[tuple[Path, str]]()
    if options.constraints:
        model = text = without_end(read_text(options.constraints))
        for start, word in _statements(text):
            if word == "data":
                model = text[:start]
                sections.append((options.constraints, "\n" * model.count("\n") + text[start:]))
                break
        for start, _ in reversed(list(_statements(model))):
            if term := _TERM.match(model, start):
                sense, before, name, after = term.groups()
                terms[name] = "+" if sense == "min" else "-"
                definition = f"var{before}{name};{after} subject to {name}_is: {name} ="
                model = model[:start] + definition + model[term.end() :]
    sections += [(options.data, without_end(read_text(options.data)))] if options.data else []
    lines = [line for path, text in sections for line in _data_lines(path, text)]
    data = "".join(f"{place.text}\n" for place in lines)
    return OwnAmpl(model, terms, data, tuple(lines))


def without_end(text: str) -> str:
    """What follows `end;` is not read."""
    return text[: next((start for start, word in _statements(text) if word == "end"), None)]


def declarations(model: str) -> dict[str, str]:
    """By name, the first word of its statement."""
    found = (_DECLARATION.match(model, start) for start, _ in _statements(model))
    return {each[2]: each[1].split()[0] for each in found if each}


def _statements(text: str) -> Iterator[tuple[int, str]]:
    """Where each begins, and with which word."""
    before = ";"
    for match in TOKEN.finditer(text):
        if match[1]:
            if before == ";":
                yield match.start(), match[1]
            before = match[1]


def _data_lines(path: Path, text: str) -> list[Place]:
    """Anything but data would be a command, and some of those write files or start programs."""
    last = [token for token in TOKEN.findall(text) if token][-1:]
    for start, word in reversed(list(_statements(text))):
        place = Place(str(path), text.count("\n", 0, start) + 1)
        if last != [";"]:
            raise InputError.of("this statement has no end", place, "add the `;` that is missing")
        if word == "data" and (heading := re.compile(r"data[ \t]*;").match(text, start)):
            text = text[:start] + text[heading.end() :]
        elif word not in ("set", "param"):
            fix = "begin each statement with `set` or `param`"
            raise InputError.of(f"`{word}` cannot stand in the data", place, fix)
    lines = enumerate(text.split("\n"), 1)
    return [Place(str(path), number, text=line) for number, line in lines if line.strip()]
