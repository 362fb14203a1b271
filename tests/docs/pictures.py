"""`python -m tests.docs.pictures [PAGE...]` follows the tutorials, and draws their pictures again.

`<!-- picture: FILE -->` above an image says which file of the page's commands it is. With
`chart N` or `map N` after it, it is that chart or map of the page.
"""

import contextlib
import re
import shutil
import sys
import tempfile
from pathlib import Path

from tests.docs.pages import ROOT, examples
from tests.docs.test_examples import try_example

TUTORIALS = sorted((ROOT / "docs/tutorials").glob("*.md"))
PICTURE = re.compile(r"<!-- picture: (\S+)(?: (chart|map) (\d+))? -->\n!\[.+\]\((\S+)\)")
_PART = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="%s" height="400"
style="background: white">
<style>text { font: 13px sans-serif; fill: #566270 } .grid { stroke: #e3e7ec }
polyline { fill: none; stroke-width: 2.5 } path:not([fill]) { fill: none }</style>
%s</svg>
"""


def draw(page):
    markdown = page.read_text("utf-8")
    waiting = list(examples(markdown))
    for picture in PICTURE.finditer(markdown):
        while waiting and waiting[0].line <= markdown.count("\n", 0, picture.start()):
            try_example(waiting.pop(0), {})
        text = Path(picture[1]).read_text("utf-8")
        if picture[2]:
            pattern = rf'(?s)<svg class="{picture[2]}[^>]*viewBox="(.*?)"[^>]*>(.*?)</svg>'
            text = _PART % re.findall(pattern, text)[int(picture[3]) - 1]
        (page.parent / picture[4]).write_text(text, "utf-8")


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or TUTORIALS:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            shutil.copytree(ROOT / "instances", "instances")
            draw(page)
