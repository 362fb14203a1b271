"""The examples in a Markdown page, with what comments before them ask of the tests.

`<!-- test: exit N -->`: the commands end with this code, or the spec is refused.
`<!-- test: skip REASON -->`: nothing is run, but the commands and their options must exist.
`<!-- test: needs PATH as NAME -->`: third-party data, copied in from the shared folder.
"""

import re
import shlex
import textwrap
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]

_FENCE = re.compile(
    r"(?P<comments>(?:^ *<!-- test:.*-->\s*\n)*)"
    r"^ *(?P<mark>`{3,}) *(?P<language>[\w-]*)(?P<options>.*)\n"
    r"(?P<body>(?s:.*?))^ *(?P=mark) *$",
    re.MULTILINE,
)
_SNIPPET = re.compile(r'^--8<-- "([^":]+)"\n', re.MULTILINE)


@dataclass(frozen=True)
class Example:
    line: int
    language: str
    title: str | None
    text: str
    exit_code: int
    skipped: bool
    needs: list[tuple[str, str]]

    @property
    def commands(self):
        rows = self.text.replace("\\\n", " ").splitlines()
        return [shlex.split(row[2:], comments=True) for row in rows if row.startswith("$ ")]


def examples(markdown):
    for fence in _FENCE.finditer(markdown):
        comments = fence["comments"]
        for request in re.findall(r"test: *(\S+)", comments):
            assert request in ("exit", "skip", "needs"), f"unknown request {request}"
        title = re.search(r'title="([^"]+)"', fence["options"])
        exit_code = re.search(r"test: exit (\d+)", comments)
        yield Example(
            line=markdown.count("\n", 0, fence.start("mark")) + 1,
            language=fence["language"],
            title=title and title[1],
            text=_SNIPPET.sub(_included, textwrap.dedent(fence["body"])),
            exit_code=int(exit_code[1]) if exit_code else 0,
            skipped="test: skip" in comments,
            needs=re.findall(r"test: needs (\S+) as (\S+)", comments),
        )


def _included(snippet):
    return (ROOT / snippet[1]).read_text(encoding="utf-8")
