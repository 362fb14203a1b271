"""Cutting a constraint down to the terms that a change bears on."""

from collections.abc import Collection, Sequence

from lineplan_dsl.engines.incremental.outline import Path
from lineplan_dsl.engines.incremental.syntax import (
    Group,
    Nodes,
    inside,
    is_operand,
    mentions,
    replaced,
    terms,
)

GAINED = "lpdsl_gained_"  # before a set's name: the members just appended to it


def gained_terms(nodes: Nodes, sets: Sequence[Path]) -> Nodes | None:
    """What the expression gains when these sets of its sums grow; None unless that just adds."""
    if (spans := terms(nodes)) is None:
        return None
    replacements: dict[range, Nodes] = {}
    for span in spans:
        paths = [(path[0] - span.start, *path[1:]) for path in sets if path[0] in span]
        term = _gained_term(nodes[span.start : span.stop], paths) if paths else ("0",)
        if term is None:
            return None
        replacements[span] = term
    return replaced(nodes, replacements)


def without_variables(nodes: Nodes, variables: Collection[str]) -> Nodes:
    """The constraint less the multiples of a variable, which leaves its bounds as they are."""
    multiples = (span for span in terms(nodes) or () if any(nodes[at] in variables for at in span))
    return replaced(nodes, dict.fromkeys(multiples, ("0",)))


def in_constant_term(nodes: Nodes, path: Path, variables: Collection[str]) -> bool:
    return any(
        path[0] in span and not mentions(nodes[span.start : span.stop], variables)
        for span in terms(nodes) or ()
    )


def is_linear_in(term: Nodes, at: int) -> bool:
    """Whether the term is a multiple of its factor at this position."""
    if any(node in ("^", "**", "div", "mod", "prod", "min", "max") for node in term):
        return False
    called = inside(term, at, "(") is not None and is_operand(term, at - 1)
    return "/" not in term[:at] and not called


def _gained_term(term: Nodes, paths: list[Path]) -> Nodes | None:
    at = paths[0][0]
    if any(path[0] != at for path in paths) or not is_linear_in(term, at):
        return None
    if (index := inside(term, at, "{")) and len(paths) == 1 and len(paths[0]) == 2:
        name = paths[0][1]
        group = Group("{", (*index[:name], f"{GAINED}{index[name]}", *index[name + 1 :]))
    elif (inner := inside(term, at, "(")) and (kept := gained_terms(inner, [p[1:] for p in paths])):
        group = Group("(", kept)
    else:
        return None
    return (*term[:at], group, *term[at + 1 :])
