import re
import subprocess
import sys

import pytest

from tests.docs.pages import ROOT


def test_the_site_builds_with_mathematics_and_highlighting_and_fetches_nothing(tmp_path):
    pytest.importorskip("material", reason="the docs extra is not installed")
    command = [sys.executable, "-m", "mkdocs", "build", "--strict", "--site-dir", tmp_path]
    built = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert built.returncode == 0, built.stderr

    pages = {page.stem: page.read_text(encoding="utf-8") for page in tmp_path.rglob("*.html")}
    assert '<span class="kn">network</span>' in pages["language"]
    assert "<math" in pages["models"]
    for name, page in pages.items():
        assert not re.search(r'<(script|link|img)[^>]+(src|href)="(https?:)?//', page), name
        formulas = "".join(re.findall(r"<math.*?</math>", page, re.DOTALL))
        assert not re.findall(r"\\[a-zA-Z]+", formulas), f"unknown LaTeX in {name}"
