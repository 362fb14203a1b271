"""Syntax highlighting for specs, which Pygments finds under the name `lp-spec`."""

from typing import Any, ClassVar

from pygments.lexer import RegexLexer, words
from pygments.token import Comment, Keyword, Name, Number, Operator, Punctuation, String, Text

from lineplan_dsl.spec.settings import BLOCKS
from lineplan_dsl.spec.statements import FORMS

KEYWORDS = sorted({"include", "let", "scenario", "each", *(x.keyword for x in FORMS if x.keyword)})


class SpecLexer(RegexLexer):
    name = "lp-spec"
    aliases: ClassVar[list[str]] = ["lp-spec"]
    filenames: ClassVar[list[str]] = ["*.lp-spec"]

    tokens: ClassVar[dict[str, list[Any]]] = {
        "root": [
            (r"#.*", Comment.Single),
            (r'"(?:[^"\\\n]|\\.)*"', String),
            (words(BLOCKS, suffix=r"(?=\s*\{)"), Keyword.Namespace),
            (words(KEYWORDS, suffix=r'(?=[ \t]+["\w])'), Keyword),
            (r"\b(?:yes|no|none|all|today)\b", Keyword.Constant),
            (r"\d+:\d\d-\d+:\d\d", Number),
            (r"[-+]?\d+(?:\.\d+)?(?: ?%| ?(?:s|min|h|x)\b|\b)", Number),
            (r"[a-z_][\w.]*(?=[ \t]*=(?!=))", Name.Attribute),
            (r"\w+(?:[-.]\w+)*", Name),
            (r"--|->|[<>=]?=|\.\.|[-+*/]", Operator),
            (r"[{}\[\](),]", Punctuation),
            (r"\s+|.", Text),
        ]
    }
