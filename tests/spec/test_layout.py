import random
import re
from pathlib import Path

import pytest

from lineplan_dsl.spec.layout import formatted
from lineplan_dsl.spec.mistakes import Mistakes
from lineplan_dsl.spec.syntax import parse_entries
from tests.commands import lpdsl
from tests.docs.pages import PAGES, ROOT, examples

UNTIDY = """

# Heading
let  slots=8   # trains
network{
\tA--B{time=3 min,length=2}#short
      "Den  Haag"->B { time = 10 min }   # long



  line L = A --
  B
}
rules {each station in [ A,B ] {
# inside
departures>=2*( slots - 1 )
+1
}
}
lines { capacity."night bus"=[
1,
2]}

"""
TIDY = """\
# Heading
let slots = 8  # trains
network {
  A -- B { time = 3 min, length = 2 }  #short
  "Den  Haag" -> B { time = 10 min }   # long

  line L = A --
    B
}
rules { each station in [A, B] {
  # inside
  departures >= 2 * (slots - 1)
  +1
}
}
lines { capacity."night bus" = [
  1,
  2] }
"""
SPECS = [
    path.read_text("utf-8")
    for path in ROOT.glob("*/**/*.lp-spec")
    if path.parts[len(ROOT.parts)][0] != "."
]
SPECS += [
    x.text for page in PAGES for x in examples(page.read_text("utf-8")) if x.language == "lp-spec"
]


def meaning(text):
    return list(map(str, parse_entries(text, "spec", Mistakes())[0])), re.findall(r"#.*\S", text)


def test_the_layout():
    assert formatted(UNTIDY, "spec") == TIDY
    assert formatted(" \n", "spec") == ""


def test_it_is_idempotent_and_keeps_meaning_and_comments_whatever_the_spacing():
    rng = random.Random(0)
    for text in SPECS:
        tidy = formatted(text, "spec")
        assert formatted(tidy, "spec") == tidy
        assert meaning(tidy) == meaning(text)
        spaced = re.sub(
            r'("[^"\n]*"|#.*)| +', lambda x: x[1] or rng.choice([" ", "\t", "   "]), text
        )
        assert formatted(spaced, "spec") == tidy


def test_the_command_checks_or_writes_and_keeps_line_ends(tmp_path):
    spec = tmp_path / "a.lp-spec"
    spec.write_bytes(untidy := UNTIDY.replace("\n", "\r\n").encode())
    assert "Would format" in lpdsl("format", "--check", spec, code=1).stdout
    assert spec.read_bytes() == untidy
    lpdsl("format", spec)
    assert spec.read_bytes() == TIDY.replace("\n", "\r\n").encode()
    lpdsl("format", "--check", spec)


@pytest.mark.parametrize(
    "content", [b"network {\n a -- b { time = 1 min }\n", "# Zürich\na{}".encode("cp1252")]
)
def test_a_file_in_doubt_stays_as_it_is(tmp_path, content):
    Path(spec := tmp_path / "a.lp-spec").write_bytes(content)
    assert "a.lp-spec" in lpdsl("format", spec, code=2).stderr
    assert spec.read_bytes() == content
