"""The small model whose translation is all that a change of data adds or alters.

It is made of the model's own statements: each constraint that the change touches, over the rows
it touches, with the declarations and the data that those rows reach.
"""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from lineplan_dsl.engines.data import Member, ModelData, part_of
from lineplan_dsl.engines.incremental.bindings import (
    Bindings,
    Keys,
    keys_reached,
    rows_gained,
    rows_touching,
)
from lineplan_dsl.engines.incremental.outline import (
    Entry,
    Kind,
    Outline,
    Reference,
    Statement,
    TooIntricate,
)
from lineplan_dsl.engines.incremental.rewriting import (
    GAINED,
    gained_terms,
    in_constant_term,
    without_variables,
)
from lineplan_dsl.engines.incremental.syntax import Group, Nodes, written
from lineplan_dsl.engines.messages import Role
from lineplan_dsl.engines.store import Change, DataStore

# Declared over this, nothing needs the members of its real index. MathProg never lists a range
# that it only tests.
_ANY_MEMBER = "-1000000000..1000000000"


@dataclass(frozen=True)
class Patch:
    model: str
    data: ModelData
    roles: dict[str, tuple[str, Role]]  # by statement: the one it stands for, and how


@dataclass(frozen=True)
class _Piece:
    statement: Statement
    role: Role
    rows: Collection[Member]
    body: Nodes


def patch_for(outline: Outline, store: DataStore, change: Change) -> Patch:
    """The patch for a change that the store has already taken."""
    if not outline.understood or not change.names <= outline.statements.keys():
        raise TooIntricate
    altered = _altered_keys(outline, change)
    pieces: list[_Piece] = []
    for statement in outline.statements.values():
        if statement.has_rows:
            pieces += _row_pieces(outline, store, statement, change, altered)
        elif keys := _touched(store, statement, statement.references, change, altered):
            if statement.kind is Kind.SET:
                raise TooIntricate
            if statement.kind is Kind.VARIABLE:
                pieces.append(_probe(statement, keys))
            else:
                altered.setdefault(statement.name, []).extend(keys)
    return _assemble(outline, store, pieces, change.appended)


def patch_rewriting(
    outline: Outline, store: DataStore, rows: Mapping[str, Collection[Member]]
) -> Patch:
    """The patch that translates these rows in full."""
    statements = (outline.statements[name] for name in rows)
    pieces = [_Piece(s, Role.WHOLE, rows[s.name], s.body) for s in statements]
    return _assemble(outline, store, pieces, {})


def _altered_keys(outline: Outline, change: Change) -> dict[str, list[Member]]:
    """The keys that had another value before, be it a default."""
    altered = {name: list(keys) for name, keys in change.overwritten.items()}
    for name, keys in change.introduced.items():
        if not (statement := outline.statements[name]).computed:
            continue
        for entry, span in _spans(statement):
            if new := set(change.appended.get(entry.source or "", {}).get((), ())):
                keys = [key for key in keys if part_of(key, span) not in new]
        if keys:
            altered.setdefault(name, []).extend(keys)
    if any(outline.statements[name].computed for name in change.appended):
        raise TooIntricate
    return altered


def _touched(
    store: DataStore,
    statement: Statement,
    references: Iterable[Reference],
    change: Change,
    altered: Mapping[str, list[Member]],
) -> Keys:
    rows: Keys = {}
    for reference in references:
        if keys := [*change.appended.get(reference.name, ()), *altered.get(reference.name, ())]:
            rows |= rows_touching(store, statement, reference, keys)
    return rows


def _row_pieces(
    outline: Outline,
    store: DataStore,
    statement: Statement,
    change: Change,
    altered: Mapping[str, list[Member]],
) -> list[_Piece]:
    whole: Keys = {}
    for reference in statement.domain_references:
        appended = change.appended.get(reference.name)
        if reference.name in altered or (appended and not reference.entry):
            raise TooIntricate  # rows may come and go anywhere
        if appended and reference.entry:
            whole |= rows_gained(store, statement, reference.entry, appended)

    limits: Keys = {}
    gaining: Keys = {}
    growing = []
    for reference in statement.references:
        if not (rows := _touched(store, statement, [reference], change, altered)):
            continue
        if statement.kind is Kind.CONSTRAINT and in_constant_term(
            statement.body, reference.path, outline.variables
        ):
            limits |= rows
        elif reference.entry:
            gaining |= rows
            growing.append(reference.path)
        else:
            whole |= rows
    gains = gained_terms(statement.body, growing) if growing else None
    if gains is None:
        whole |= gaining

    pieces = [_Piece(statement, Role.WHOLE, whole, statement.body)] if whole else []
    if gains and (others := [row for row in gaining if row not in whole]):
        pieces.append(_Piece(statement, Role.TERMS, others, gains))
    if others := [row for row in limits if row not in whole]:
        constants = without_variables(statement.body, outline.variables)
        pieces.append(_Piece(statement, Role.LIMITS, others, constants))
    return pieces


def _probe(variable: Statement, keys: Keys) -> _Piece:
    """Rows that only mention a variable: the translator drops the columns that no row does."""
    listed = tuple(node for dummy in variable.dummies for node in (",", dummy))[1:]
    subscript = (Group("[", listed),) if listed else ()
    return _Piece(variable, Role.PROBE, keys, (variable.name, *subscript, ">=", "0"))


class _Needs:
    """The keys of each set, parameter and variable that a patch reaches; None for all."""

    def __init__(self, store: DataStore) -> None:
        self.keys: dict[str, Keys | None] = {}
        self._store = store

    def follow(
        self, statement: Statement, keys: Collection[Member] | None, found: Sequence[Reference]
    ) -> None:
        if not found:
            return
        store = self._store
        start = Bindings(store) if keys is None else Bindings.of(store, statement.dummies, keys)
        for name, reached in keys_reached(start, len(statement.domain), found):
            if reached is None:
                self.keys[name] = None
            elif (known := self.keys.setdefault(name, {})) is not None:
                known.update(dict.fromkeys(reached))


def _assemble(
    outline: Outline,
    store: DataStore,
    pieces: list[_Piece],
    appended: Mapping[str, dict[Member, list[Member]]],
) -> Patch:
    outline, store = outline.with_copies(GAINED, appended), store.with_sets(GAINED, appended)
    needs, data, roles, text = _Needs(store), ModelData(), {}, []
    for number, piece in enumerate(pieces):
        statement, name = piece.statement, f"lpdsl_piece{number}"
        roles[name] = statement.name, piece.role
        text.append(_piece_text(name, piece))
        if statement.domain:
            data.sets[f"{name}_rows"] = list(piece.rows)
        both = (*statement.condition, ",", *piece.body)
        needs.follow(statement, piece.rows, list(outline.references(both, statement.domain)))

    declarations = []
    for name, statement in reversed(outline.statements.items()):
        if name in needs.keys:
            needs.follow(statement, needs.keys[name], statement.references)
            _supply(data, store, statement, needs.keys[name])
            declarations.append(_declaration(statement))
    return Patch("\n".join([*reversed(declarations), *text, "end;"]), data, roles)


def _supply(data: ModelData, store: DataStore, statement: Statement, keys: Keys | None) -> None:
    name = statement.name
    if statement.has_rows:  # referred to for a suffix
        raise TooIntricate
    if statement.kind is Kind.VARIABLE:
        _check_domain(store, statement, keys or ())
    elif name.startswith(GAINED) and statement.domain:
        if keys is None:
            raise TooIntricate
        gained = store.indexed_sets[name]
        data.indexed_sets[name] = {key: gained.get(key, ()) for key in keys}
    else:
        store.copy_into(data, name, keys)


def _check_domain(store: DataStore, variable: Statement, keys: Collection[Member]) -> None:
    """A patch would take any index, so the whole model must judge one that looks wrong."""
    for entry, span in _spans(variable):
        members = store.sets.get(entry.source or "")
        if members is not None and not all(part_of(key, span) in members for key in keys):
            raise TooIntricate


def _spans(statement: Statement) -> Iterator[tuple[Entry, slice]]:
    """Each entry of the index, with its part of a key."""
    start = 0
    for entry in statement.domain:
        yield entry, slice(start, start := start + len(entry.dummies))


def _declaration(statement: Statement) -> str:
    index = ", ".join(f"{dummy} in {_ANY_MEMBER}" for dummy in statement.dummies)
    index = index and f"{{{index}}}"
    return f"{statement.kind.value} {statement.name} {index} {written(statement.body)};"


def _piece_text(name: str, piece: _Piece) -> str:
    statement = piece.statement
    keyword = statement.kind.value if statement.has_rows else Kind.CONSTRAINT.value
    if not (dummies := statement.dummies):
        return f"{keyword} {name}: {written(piece.body)};"
    member = dummies[0] if len(dummies) == 1 else f"({', '.join(dummies)})"
    condition = f": {written(statement.condition)}" if statement.condition else ""
    return (
        f"set {name}_rows dimen {len(dummies)};\n"
        f"{keyword} {name} {{{member} in {name}_rows{condition}}}: {written(piece.body)};"
    )
