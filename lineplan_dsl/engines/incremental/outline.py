"""What each statement of a model is indexed over, and what it refers to."""

from collections.abc import Iterable, Iterator
from copy import copy
from dataclasses import dataclass, replace
from enum import Enum
from functools import cached_property, lru_cache

from lineplan_dsl.engines.incremental.syntax import (
    Group,
    Nodes,
    continues_term,
    inside,
    split,
    statements,
    words,
)

Path = tuple[int, ...]  # of a node: its position within each bracket around it


class TooIntricate(Exception):
    """Only translating the whole model again is sure to be right."""


class Kind(Enum):
    SET = "set"
    PARAMETER = "param"
    VARIABLE = "var"
    CONSTRAINT = "subject to"
    MINIMIZE = "minimize"
    MAXIMIZE = "maximize"


@dataclass(frozen=True, eq=False)
class Entry:
    """One `dummies in SET[subscripts]` of an index."""

    dummies: tuple[str, ...]
    source: str | None  # None unless the set's members are plain data
    subscripts: tuple[Nodes, ...]


@dataclass(frozen=True, eq=False)
class Reference:
    name: str
    subscripts: tuple[Nodes, ...]
    scope: tuple[Entry, ...]  # the statement's index, then the sums around the reference
    path: Path
    entry: Entry | None = None  # the entry whose set this is

    @cached_property
    def needed_scope(self) -> tuple[Entry, ...]:
        """The scope up to the last entry that the subscripts depend on."""
        used = {word for subscript in self.subscripts for word in words(subscript)}
        binding = (at + 1 for at, entry in enumerate(self.scope) if used & {*entry.dummies})
        return self.scope[: max(binding, default=0)]


@dataclass(frozen=True, eq=False)
class Statement:
    kind: Kind
    name: str
    domain: tuple[Entry, ...]
    condition: Nodes  # after the colon of the index
    body: Nodes
    domain_references: tuple[Reference, ...]
    references: tuple[Reference, ...]  # of the body
    within: tuple[Entry, ...] = ()  # of a set: what each part of a member belongs to
    dimension: int = 1  # of a set's members

    @property
    def dummies(self) -> tuple[str, ...]:
        return tuple(dummy for entry in self.domain for dummy in entry.dummies)

    @property
    def computed(self) -> bool:
        return ":=" in self.body or "default" in self.body

    @property
    def has_rows(self) -> bool:
        return self.kind in (Kind.CONSTRAINT, Kind.MINIMIZE, Kind.MAXIMIZE)


class Outline:
    """It reads only models that the translator has accepted, so it reports no errors."""

    def __init__(self, model: str) -> None:
        self.statements: dict[str, Statement] = {}
        for nodes in statements(model):
            if nodes[0] not in ("check", "end"):
                statement = self._statement(nodes)
                self.statements[statement.name] = statement
        goals = (s for s in self.statements.values() if s.kind in (Kind.MINIMIZE, Kind.MAXIMIZE))
        self.understood = not any(goal.domain for goal in goals)
        self.variables = {s.name for s in self.statements.values() if s.kind is Kind.VARIABLE}

    def with_copies(self, prefix: str, names: Iterable[str]) -> "Outline":
        """A view of this outline that declares these sets a second time, under prefixed names."""
        view = copy(self)
        view.statements = self.statements | {
            prefix + name: replace(self.statements[name], name=prefix + name) for name in names
        }
        return view

    def references(
        self, nodes: Nodes, scope: tuple[Entry, ...], path: Path = ()
    ) -> Iterator[Reference]:
        inner = scope
        for at, node in enumerate(nodes):
            if not continues_term(nodes, at):
                inner = scope
            elif isinstance(node, str):
                if node in self.statements:
                    yield Reference(node, _subscripts(nodes, at + 1), inner, (*path, at))
            elif node.bracket == "{" and at and nodes[at - 1] == "sum":
                inner, found = self._index(node.nodes, inner, (*path, at))
                yield from found
            else:
                yield from self.references(node.nodes, inner, (*path, at))

    def _statement(self, nodes: Nodes) -> Statement:
        if nodes[0] in ("subject", "subj") and nodes[1:2] == ("to",):
            kind, nodes = Kind.CONSTRAINT, nodes[2:]
        elif nodes[0] in ("set", "param", "var", "minimize", "maximize"):
            kind, nodes = Kind(nodes[0]), nodes[1:]
        else:
            kind, nodes = Kind.CONSTRAINT, nodes[nodes[0] == "s.t." :]
        name, body = str(nodes[0]), nodes[1:]
        if body and str(body[0])[0] in "'\"":  # an alias
            body = body[1:]
        index = inside(body, 0, "{") or ()
        body = body[bool(index) :]
        body = body[body[:1] == (":",) :]
        domain, found = self._index(index, (), ()) if index else ((), [])
        condition = index[index.index(":") + 1 :] if ":" in index else ()
        within, dimension = self._member_shape(body) if kind is Kind.SET else ((), 1)
        if kind is Kind.SET and ":=" not in body and "default" not in body:
            body = ("dimen", str(dimension))
        referred = tuple(self.references(body, domain))
        return Statement(
            kind, name, domain, condition, body, tuple(found), referred, within, dimension
        )

    def _member_shape(self, body: Nodes) -> tuple[tuple[Entry, ...], int]:
        within: tuple[Entry, ...] = ()
        if "within" in body:
            rest = body[body.index("within") + 1 :]
            ends = (at for at, node in enumerate(rest) if node in (",", "dimen", "default", ":="))
            rest = rest[: next(ends, len(rest))]
            rest = inside(rest, 0, "(") or rest if len(rest) == 1 else rest
            listed = tuple("," if node == "cross" else node for node in rest)
            within, _ = self._index(inside(rest, 0, "{") or listed, (), ())
        if "dimen" in body:
            return within, int(str(body[body.index("dimen") + 1]))
        return within, sum(len(entry.dummies) for entry in within) or 1

    def _index(
        self, nodes: Nodes, scope: tuple[Entry, ...], path: Path
    ) -> tuple[tuple[Entry, ...], list[Reference]]:
        """The scope inside an indexing expression, and the references in it."""
        found: list[Reference] = []
        end = nodes.index(":") if ":" in nodes else len(nodes)
        start = 0
        for part in split(nodes[:end], ","):
            entry = self._entry(part, scope)
            for reference in self.references(("(",) * start + part, scope, path):
                if reference.name == entry.source and len(reference.path) == len(path) + 1:
                    reference = replace(reference, entry=entry)
                found.append(reference)
            scope = (*scope, entry)
            start += len(part) + 1
        # Padding keeps each path true to the whole expression.
        found += self.references(("(",) * end + nodes[end:], scope, path)
        return scope, found

    def _entry(self, part: Nodes, scope: tuple[Entry, ...]) -> Entry:
        named = part[1:2] == ("in",)
        head, expression = (part[:1], part[2:]) if named else ((), part)
        first = expression[0] if expression else ""
        declared = None if isinstance(first, Group) else self.statements.get(first)
        subscripts = _subscripts(expression, 1)
        whole = declared if len(expression) == 1 + bool(subscripts) else None
        source = whole.name if whole and whole.kind is Kind.SET and not whole.computed else None
        taken = {*self.statements, *(dummy for entry in scope for dummy in entry.dummies)}
        parts = split(inside(head, 0, "(") or head, ",") if named else []
        dummies = [str(p[0]) for p in parts if len(p) == 1 and str(p[0]).isidentifier()]
        dummies = [dummy for dummy in dummies if dummy not in taken]
        if len(dummies) < len(parts):  # a slice
            source = None
        if not named:
            count = whole.dimension if whole else 1
            dummies = [f"lpdsl_{len(scope)}_{at}" for at in range(count)]
        return Entry(tuple(dummies), source, subscripts)


@lru_cache(maxsize=32)
def read_outline(model: str) -> Outline:
    return Outline(model)


def _subscripts(nodes: Nodes, at: int) -> tuple[Nodes, ...]:
    return tuple(split(found, ",")) if (found := inside(nodes, at, "[")) else ()
