"""Finding the station that a table or a statement means."""

import re
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property, partial

from lineplan_dsl.loading.sources import Record, Sources, statement_record
from lineplan_dsl.runtime.diagnostics import Place
from lineplan_dsl.spec.mistakes import nearest, some_of
from lineplan_dsl.spec.statements import Statement
from lineplan_dsl.text.names import name_key, plain_key

# By alias, the ids that it may mean. It has none if its passengers are to be left out.
Aliases = Mapping[str, Sequence[str]]


def _id_key(id: str) -> str:
    """Also without the `.0` that spreadsheets add to a whole number."""
    return re.sub(r"^(\d+)\.0$", r"\1", name_key(id))


def _loose_key(name: str) -> str:
    return plain_key(_id_key(name))


def number_key(name: str) -> str:
    """Also without leading zeros, which some programs add and others drop."""
    return re.sub(r"^0+(?=\d)", "", _loose_key(name))


class StationFinder:
    """By id, alias or name. Each unknown one is reported once, with the nearest known ones."""

    def __init__(
        self, sources: Sources, names: Mapping[str, str], aliases: Aliases, noun: str = "station"
    ) -> None:
        """`names` gives each station's name by its id, in the order of the network."""
        self._sources, self.names, self.aliases = sources, names, aliases
        self._found: dict[str, int | None] = {id: index for index, id in enumerate(names)}
        self.noun, self._has_warned = noun, False

    def meanings(self, text: str, *, any_zeros: bool = False) -> Sequence[str] | None:
        """The ids that fit it best. None if it is unknown."""
        if text in self.names:
            return (text,)
        if text in self.aliases:
            return self.aliases[text]
        indices = self._indices[: None if any_zeros or self.noun == "zone" else -1]
        found = (index.get(key(text)) for key, index in indices)
        return next((tuple(ids) for ids in found if ids is not None), None)

    def find(self, id: str, place: Callable[[], Place]) -> int | None:
        if id not in self._found:
            self._found[id] = self._search(id, place)
        return self._found[id]

    def find_all(self, wanted: Iterable[tuple[str, Callable[[], Place]]]) -> tuple[int, ...] | None:
        found = [self.find(id, place) for id, place in wanted]
        return None if None in found else tuple(index for index in found if index is not None)

    def in_record(self, record: Record, columns: Sequence[str]) -> tuple[int, ...] | None:
        return self.find_all((record[column], partial(record.place, column)) for column in columns)

    def in_statement(self, statement: Statement) -> tuple[int, ...] | None:
        columns = [str(position) for position in range(len(statement.stops))]
        return self.in_record(statement_record(statement, columns), columns)

    @cached_property
    def _indices(self) -> list[tuple[Callable[[str], str], dict[str, dict[str, None]]]]:
        """From the closest way to spell a station to the loosest."""
        ids = [(id, (id,)) for id in self.names]
        names = [(name, (id,)) for id, name in self.names.items()]
        ways: list[tuple[Callable[[str], str], Sequence[tuple[str, Sequence[str]]]]] = [
            (_id_key, ids),
            (str, names),
            (_loose_key, [*ids, *self.aliases.items()]),
            (_loose_key, names),
            (number_key, [*ids, *self.aliases.items()]),
        ]
        indices = []
        for key, spellings in ways:
            index: dict[str, dict[str, None]] = defaultdict(dict)
            for spelling, meant in spellings:
                index[key(spelling)] |= dict.fromkeys(meant)
            indices.append((key, index))
        return indices

    def _search(self, id: str, place: Callable[[], Place]) -> int | None:
        meant = self.meanings(id) or ()
        if len(meant) > 1:
            fix = "write the id of one, or give it this alias in `network.aliases`"
            self._sources.mistakes.add(f"`{id}` could be any of {some_of(meant)}", place(), fix)
            return None
        if not meant:
            self._sources.mistakes.add(f"unknown {self.noun} `{id}`", place(), self._fix(id))
            return None
        if not self._has_warned and id not in self.aliases:
            cause = (
                f"`{id}` is read as the {self.noun} `{meant[0]}`, and likewise for other such ids"
            )
            self._sources.warn(cause, place())
            self._has_warned = True
        return self._found[meant[0]]

    def _fix(self, id: str) -> str:
        id_of = {name: known for known, name in self.names.items()} | {k: k for k in self.names}
        close = nearest(id, id_of, most=3) or nearest(id, id_of, most=3, cutoff=0.3)
        if not close:
            return f"declare it, or choose from {some_of(self.names)}"
        options = [
            f"`{known}`" if self.names[known] == known else f"`{known}` ({self.names[known]})"
            for known in dict.fromkeys(id_of[match] for match in close)
        ]
        return f"did you mean {' or '.join(options)}?"
