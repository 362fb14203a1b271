"""Following a statement's indices through the data, to see which rows touch which keys.

Conditions are ignored and what cannot be followed counts as everything, so the answers may hold
too much but never too little.
"""

from collections.abc import Callable, Collection, Iterable, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress, repeat
from typing import Any

from lineplan_dsl.engines.data import Member
from lineplan_dsl.engines.incremental.outline import Entry, Reference, Statement, TooIntricate
from lineplan_dsl.engines.incremental.syntax import Nodes, inside, split
from lineplan_dsl.engines.store import DataStore

Keys = dict[Member, None]  # a set that keeps its order, so that runs repeat
Lookup = Callable[[Member], Collection[Member]]


@dataclass(frozen=True)
class Bindings:
    """A table of the values that dummies take together."""

    store: DataStore
    size: int = 1
    columns: dict[str, Sequence[Any]] = field(default_factory=dict)

    @classmethod
    def of(cls, store: DataStore, dummies: Sequence[str], keys: Collection[Member]) -> "Bindings":
        return cls(store, len(keys), _columns(dummies, list(keys)))

    def through(self, entry: Entry, lookup: Lookup | None = None) -> "Bindings":
        """Each row once for every member of the entry's set, or of what `lookup` gives for it."""
        source, keys = entry.source, self.keys(entry.subscripts)
        if source is None or keys is None:
            return self
        lists = [lookup(key) if lookup else self.store.members(source, key) for key in keys]
        counts = list(map(len, lists))
        columns: dict[str, Sequence[Any]] = {
            dummy: list(chain.from_iterable(map(repeat, column, counts)))
            for dummy, column in self.columns.items()
        }
        columns |= _columns(entry.dummies, list(chain.from_iterable(lists)))
        return Bindings(self.store, sum(counts), columns)

    def keys(self, subscripts: Sequence[Nodes]) -> Sequence[Member] | None:
        """The key that the subscripts make in each row, or None if that takes the translator."""
        columns = [self._column(subscript) for subscript in subscripts]
        known = [column for column in columns if column is not None]
        if len(known) < len(columns):
            return None
        if len(known) == 1:
            return known[0]
        return list(zip(*known, strict=True)) if known else [()] * self.size

    def index_of(self, statement: Statement) -> Sequence[Member]:
        keys = self.keys([(dummy,) for dummy in statement.dummies])
        if keys is None or any(entry.source is None for entry in statement.domain):
            raise TooIntricate
        return keys

    def _column(self, subscript: Nodes) -> Sequence[Any] | None:
        name = str(subscript[0])
        if len(subscript) == 1:
            return [int(name)] * self.size if name.isdigit() else self.columns.get(name)
        if len(subscript) == 2 and (inner := inside(subscript, 1, "[")):
            values, keys = self.store.parameters.get(name, {}), self.keys(split(inner, ","))
            if keys is not None and all(key in values for key in keys):
                return [int(values[key]) for key in keys]
        return None


def rows_touching(
    store: DataStore, statement: Statement, reference: Reference, keys: Collection[Member]
) -> Keys:
    """The members of the statement's index in which the reference may be to one of the keys."""
    bindings = Bindings(store)
    for entry in max(statement.domain, reference.needed_scope, key=len):
        bindings = bindings.through(entry, _narrowed(store, entry, reference, keys))
    rows, touched = bindings.index_of(statement), bindings.keys(reference.subscripts)
    if touched is None:
        return dict.fromkeys(rows)
    return dict.fromkeys(compress(rows, map(set(keys).__contains__, touched)))


def rows_gained(
    store: DataStore, statement: Statement, grown: Entry, appended: dict[Member, list[Member]]
) -> Keys:
    """The members that the statement's index gains through one of its entries."""
    bindings = Bindings(store)
    for entry in statement.domain:
        lookup = (lambda key: appended.get(key, ())) if entry is grown else None
        bindings = bindings.through(entry, lookup)
    return dict.fromkeys(bindings.index_of(statement))


def keys_reached(
    start: Bindings, bound: int, references: Iterable[Reference]
) -> Iterable[tuple[str, Sequence[Member] | None]]:
    """The keys that each reference takes, where `start` binds the first `bound` of its scope."""
    tables: dict[Entry, Bindings] = {}
    for reference in references:
        bindings = start
        for entry in reference.needed_scope[bound:]:
            if entry not in tables:
                tables[entry] = bindings.through(entry)
            bindings = tables[entry]
        yield reference.name, bindings.keys(reference.subscripts) if reference.subscripts else None


def _narrowed(
    store: DataStore, entry: Entry, reference: Reference, keys: Collection[Member]
) -> Lookup | None:
    """Where the keys spell out an entry's members, its set need not be gone through."""
    if entry.source not in store.sets:
        return None
    if not all((dummy,) in reference.subscripts for dummy in entry.dummies):
        return None
    named = Bindings.of(store, [str(at) for at in range(len(reference.subscripts))], keys)
    columns = [named.columns[str(reference.subscripts.index((d,)))] for d in entry.dummies]
    spelled = dict.fromkeys(columns[0] if len(columns) == 1 else zip(*columns, strict=True))
    members = [member for member in spelled if member in store.sets[entry.source]]
    return lambda _: members


def _columns(dummies: Sequence[str], members: list[Any]) -> dict[str, Sequence[Any]]:
    if not members:
        return dict.fromkeys(dummies, ())
    if len(dummies) != (len(members[0]) if isinstance(members[0], tuple) else 1):
        raise TooIntricate
    if len(dummies) == 1:
        return {dummies[0]: members}
    return dict(zip(dummies, zip(*members, strict=True), strict=True))
