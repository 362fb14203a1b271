"""Just enough of AMPL's syntax to tell statements, brackets and added terms apart."""

import re
from collections.abc import Collection, Iterator
from dataclasses import dataclass

TOKEN = re.compile(
    r"""\#[^\n]* | /\*.*?\*/ | ( '(?:[^']|'')*' | "(?:[^"]|"")*" | s\.t\. | [A-Za-z_]\w*
    | (?:\d+(?:\.(?!\.)\d*)?|\.\d+)(?:[eE][-+]?\d+)?
    | <=|>=|==|<>|!=|:=|\.\.|\*\*|&&|\|\| | \S )""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_RELATIONS = ("<=", ">=", "=", "==", ",")
_WORD_OPERATORS = {"div", "mod", "less", "if", "then", "else", "and", "or", "not", "in", "by"}


@dataclass(frozen=True)
class Group:
    """What stands between a pair of brackets."""

    bracket: str
    nodes: "Nodes"


Node = str | Group
Nodes = tuple[Node, ...]


def tokens(text: str) -> list[str]:
    return [token for token in TOKEN.findall(text) if token]


def statements(text: str) -> list[Nodes]:
    stack: list[tuple[str, list[Node]]] = [("", [])]
    for token in tokens(text):
        if token in _CLOSING:
            stack.append((token, []))
        elif token == _CLOSING.get(stack[-1][0]):
            bracket, nodes = stack.pop()
            stack[-1][1].append(Group(bracket, tuple(nodes)))
        else:
            stack[-1][1].append(token)
    return [nodes for nodes in split(tuple(stack[0][1]), ";") if nodes]


def written(nodes: Nodes) -> str:
    return " ".join(
        node
        if isinstance(node, str)
        else f"{node.bracket}{written(node.nodes)}{_CLOSING[node.bracket]}"
        for node in nodes
    )


def split(nodes: Nodes, separator: str) -> list[Nodes]:
    cuts = [at for at, node in enumerate(nodes) if node == separator]
    return [nodes[a + 1 : b] for a, b in zip([-1, *cuts], [*cuts, len(nodes)], strict=True)]


def words(nodes: Nodes) -> Iterator[str]:
    for node in nodes:
        yield from (node,) if isinstance(node, str) else words(node.nodes)


def mentions(nodes: Nodes, names: Collection[str]) -> bool:
    return any(word in names for word in words(nodes))


def inside(nodes: Nodes, at: int, bracket: str) -> Nodes | None:
    """The contents of the node at this position, if it is such a bracket."""
    node = nodes[at] if 0 <= at < len(nodes) else None
    return node.nodes if isinstance(node, Group) and node.bracket == bracket else None


def is_operand(nodes: Nodes, at: int) -> bool:
    if at < 0:
        return False
    if isinstance(node := nodes[at], Group):
        return node.bracket != "{"
    return (node[-1].isalnum() or node[-1] in "_'\"" or node[0].isdigit()) and (
        node not in _WORD_OPERATORS
    )


def continues_term(nodes: Nodes, at: int) -> bool:
    """Whether this node is still part of the product before it."""
    node = nodes[at]
    if node in ("+", "-"):
        return not is_operand(nodes, at - 1)
    factor = isinstance(node, Group) or is_operand(nodes, at)
    return factor or node in ("*", "/", "^", "**", "div", "mod")


def terms(nodes: Nodes) -> list[range] | None:
    """Where the added terms of an expression or relation lie; None if it is more than a sum."""
    cuts = [at for at in range(len(nodes)) if not continues_term(nodes, at)]
    if any(nodes[at] not in ("+", "-", *_RELATIONS) for at in cuts):
        return None
    spans = (range(a + 1, b) for a, b in zip([-1, *cuts], [*cuts, len(nodes)], strict=True))
    return [span for span in spans if span]


def replaced(nodes: Nodes, replacements: dict[range, Nodes]) -> Nodes:
    result = list(nodes)
    for span in sorted(replacements, key=lambda span: -span.start):
        result[span.start : span.stop] = replacements[span]
    return tuple(result)
