"""`python -m tests.docs.screenshots` takes the docs' pictures of the editor and the report."""

import contextlib
import shutil
import tempfile
from pathlib import Path

from tests.browsers import centre, chromium, serving
from tests.docs.pages import ROOT, examples
from tests.docs.test_examples import run


def take(page):
    consoles = (x for x in examples((ROOT / "README.md").read_text()) if x.language == "console")
    commands = {x[1]: x for each in consoles for x in each.commands if x[0] == "lpdsl"}
    run(commands["import"], 0)
    with serving(spec := commands["serve"][2]) as (_, address):
        page.goto(address)
        for selector in "[data-line='2']", "button.fit", "[data-tool=extend]":
            page.click(selector)
        page.select_option("#hint select", "Hospital")
        page.mouse.click(*centre(page, "path.stop[data-id='Business Park']"))
        page.wait_for_selector("#broken li")
        page.wait_for_selector("#exactness .quiet")
        page.click("#exactness")
        page.screenshot(path=ROOT / "docs/editor.png")
    run(["lpdsl", "run", spec, "--set", "solve.time_limit=5 s", "--out", "run"], 0)
    page.set_viewport_size({"width": 1280, "height": 1250})
    page.goto(Path("run/report.html").resolve().as_uri())
    page.screenshot(path=ROOT / "docs/report.png")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), chromium() as browser:
        shutil.copytree(ROOT / "instances", "instances")
        take(browser.new_page(viewport={"width": 1280, "height": 760}))
