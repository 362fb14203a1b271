"""A mkdocs hook that turns LaTeX into MathML, which browsers draw without a script."""

import html
import re

from latex2mathml.converter import convert

# What the arithmatex extension leaves in a page.
_FORMULA = re.compile(r'<(span|div) class="arithmatex">\\[(\[](.*?)\\[)\]]</\1>', re.DOTALL)


def on_page_content(content: str, **_: object) -> str:
    return _FORMULA.sub(_mathml, content)


def _mathml(formula: re.Match[str]) -> str:
    tag, latex = formula[1], html.unescape(formula[2])
    # The converter lays out `aligned` only under this name.
    latex = latex.replace("{aligned}", "{align*}")
    if tag == "span":
        return convert(latex)
    return f'<div style="overflow: auto; padding: .5em 0">{convert(latex, display="block")}</div>'
