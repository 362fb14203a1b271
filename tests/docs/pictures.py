"""`python -m tests.docs.pictures [PAGE...]` follows the tutorials, and draws their pictures again.

`<!-- picture: FILE -->` above an image says which file of the page's commands it is. With
`chart N` after it, it is that chart of a sweep's report.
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
PICTURE = re.compile(r"<!-- picture: (\S+)(?: chart (\d+))? -->\n!\[.+\]\((\S+)\)")
_CHART = """<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 720 360">
<style>text { font: 13px sans-serif; fill: #566270 } .grid { stroke: #e3e7ec }
polyline { fill: none; stroke-width: 2.5 }</style><rect width="720" height="360" fill="white"/>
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
            charts = re.findall(r'(?s)<svg class="chart"[^>]*>(.*?)</svg>', text)
            text = _CHART % charts[int(picture[2]) - 1]
        (page.parent / picture[3]).write_text(text, "utf-8")


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or TUTORIALS:
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            shutil.copytree(ROOT / "instances", "instances")
            draw(page)
