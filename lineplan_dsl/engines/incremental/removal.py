"""Taking members out of a set, and following `within` and every index from there."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, field
from typing import Any

from lineplan_dsl.engines.data import Member, part_of
from lineplan_dsl.engines.incremental.outline import Entry, Kind, Outline, Path, TooIntricate
from lineplan_dsl.engines.incremental.rewriting import is_linear_in
from lineplan_dsl.engines.incremental.syntax import Nodes, inside, split, terms
from lineplan_dsl.engines.messages import Doomed
from lineplan_dsl.engines.store import DataStore, plain_members


@dataclass
class Removal:
    """A span says which part of a member or key dooms it by being one of `members`."""

    members: set[Member]
    variables: Collection[str]  # all of the model's
    member_spans: dict[str, list[slice]] = field(default_factory=dict)
    key_spans: dict[str, list[slice]] = field(default_factory=dict)
    shrunk: set[str] = field(default_factory=set)  # sets that lost members
    names: set[str] = field(default_factory=set)  # all that lost data

    def spans_in(self, entries: Iterable[Entry]) -> list[slice]:
        spans, offset = [], 0
        for entry in entries:
            for span in self.member_spans.get(entry.source or "", ()):
                spans.append(slice(span.start + offset, span.stop + offset))
            offset += len(entry.dummies)
        return spans

    def survivors(self, listed: Collection[Member], spans: list[slice]) -> list[Member]:
        kept = list(listed)
        for span in spans:
            if kept and isinstance(kept[0], tuple):
                kept = [member for member in kept if part_of(member, span) not in self.members]
            else:
                kept = [member for member in kept if member not in self.members]
        return kept


def remove_members(
    outline: Outline, store: DataStore, name: str, members: Collection[Member]
) -> Removal:
    """Take the members out of the store."""
    if name not in store.sets and name not in store.indexed_sets:
        raise KeyError(f"the data has no set {name}")
    removal = Removal(set(plain_members(members)), outline.variables)
    for statement in outline.statements.values():
        whole = [slice(0, statement.dimension)] if statement.name == name else []
        if spans := removal.spans_in(statement.domain):
            removal.key_spans[statement.name] = spans
            for tables in (store.parameters, store.indexed_sets):
                _drop_keys(removal, statement.name, tables.get(statement.name, {}), spans)
        if statement.kind is Kind.SET and (spans := whole or removal.spans_in(statement.within)):
            removal.member_spans[statement.name] = spans
            _drop_members(removal, store, statement.name, spans)
    return removal


def deletions(outline: Outline, removal: Removal) -> tuple[Doomed, Doomed]:
    """The rows and the columns to delete, if that is all that the removal does to the model."""
    if not outline.understood:
        raise TooIntricate
    rows: Doomed = {}
    columns: Doomed = {}
    for statement in outline.statements.values():
        for reference in statement.domain_references:
            if reference.name in removal.shrunk and not reference.entry:
                raise TooIntricate
        for reference in statement.references:
            if reference.name in removal.shrunk and not (
                reference.entry
                and statement.has_rows
                and _goes_with_columns(statement.body, reference.path, reference.entry, removal)
            ):
                raise TooIntricate
        doomed = [(span, removal.members) for span in removal.key_spans.get(statement.name, ())]
        if doomed and statement.has_rows:
            rows[statement.name] = list(doomed)
        elif doomed and statement.kind is Kind.VARIABLE:
            columns[statement.name] = list(doomed)
    return rows, columns


def _drop_keys(removal: Removal, name: str, table: dict[Member, Any], spans: list[slice]) -> None:
    if doomed := table.keys() - removal.survivors(table, spans):
        removal.names.add(name)
        for key in doomed:
            del table[key]


def _drop_members(removal: Removal, store: DataStore, name: str, spans: list[slice]) -> None:
    lost = False
    if name in store.sets:
        kept = removal.survivors(store.sets[name], spans)
        lost = len(kept) < len(store.sets[name])
        store.sets[name] = dict.fromkeys(kept)
        _drop_keys(removal, name, store.labels.get(name, {}), spans)
    for members in store.indexed_sets.get(name, {}).values():
        kept = removal.survivors(members, spans)
        lost |= len(kept) < len(members)
        members[:] = kept
    if lost:
        removal.shrunk.add(name)
        removal.names.add(name)


def _goes_with_columns(nodes: Nodes, path: Path, entry: Entry, removal: Removal) -> bool:
    """Whether all that a sum loses with these members is multiples of deleted columns."""
    if len(path) > 2:
        inner = inside(nodes, path[0], "(")
        return inner is not None and _goes_with_columns(inner, path[1:], entry, removal)
    return any(
        all(
            _vanishes(nodes[path[0] + 1 : term.stop], entry.dummies[span], removal)
            for span in removal.member_spans[entry.source or ""]
        )
        for term in terms(nodes) or ()
        if path[0] in term
    )


def _vanishes(term: Nodes, dummies: tuple[str, ...], removal: Removal) -> bool:
    wanted = [(dummy,) for dummy in dummies]
    for at, node in enumerate(term):
        if node in removal.variables and (subscripts := inside(term, at + 1, "[")):
            spans = removal.key_spans.get(str(node), ())
            return any(split(subscripts, ",")[span] == wanted for span in spans)
        inner = inside(term, at, "(") or ()
        parts = terms(inner) if is_linear_in(term, at) else None
        if parts and all(_vanishes(inner[p.start : p.stop], dummies, removal) for p in parts):
            return True
    return False
