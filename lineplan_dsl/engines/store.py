"""The current data of a live model."""

from collections.abc import Collection, Iterable, Mapping
from copy import copy
from dataclasses import dataclass, field
from typing import Any

from lineplan_dsl.engines.data import Member, ModelData
from lineplan_dsl.engines.incremental.syntax import tokens


@dataclass
class Change:
    """What an update really altered. A plain set and a scalar have the one key `()`."""

    appended: dict[str, dict[Member, list[Member]]] = field(default_factory=dict)
    overwritten: dict[str, list[Member]] = field(default_factory=dict)
    # Keys of parameters and indexed sets that had no data before.
    introduced: dict[str, list[Member]] = field(default_factory=dict)

    @property
    def names(self) -> set[str]:
        return {*self.appended, *self.overwritten, *self.introduced}


class DataStore:
    """A private copy of the data, in which a change costs no more than its size."""

    def __init__(self) -> None:
        self.sets: dict[str, dict[Member, None]] = {}
        self.indexed_sets: dict[str, dict[Member, list[Member]]] = {}
        self.parameters: dict[str, dict[Member, float]] = {}
        self.labels: dict[str, dict[Member, str]] = {}
        self.text, self.names_in_text = "", set[str]()

    def apply(self, changes: ModelData) -> Change:
        change = Change()
        if changes.text:
            self.text, self.names_in_text = changes.text, {*tokens(changes.text)}
        for name, members in changes.sets.items():
            known = self.sets.setdefault(name, {})
            if new := [
                member for member in dict.fromkeys(plain_members(members)) if member not in known
            ]:
                known.update(dict.fromkeys(new))
                change.appended[name] = {(): new}
        for name, lists in changes.indexed_sets.items():
            self._extend(
                name,
                zip(plain_members(lists), map(plain_members, lists.values()), strict=True),
                change,
            )
        for name, values in changes.parameters.items():
            self._assign(
                name, dict(zip(plain_members(values), values.values(), strict=True)), change
            )
        for name, value in changes.scalars.items():
            self._assign(name, {(): value}, change)
        for name, labels in changes.labels.items():
            self.labels.setdefault(name, {}).update(labels)
        return change

    def with_sets(self, prefix: str, sets: Mapping[str, dict[Member, list[Member]]]) -> "DataStore":
        """A view of this store that also has these sets, under prefixed names."""
        view = copy(self)
        view.sets = self.sets | {
            prefix + name: dict.fromkeys(sets[name][()]) for name in sets if name in self.sets
        }
        view.indexed_sets = self.indexed_sets | {
            prefix + name: sets[name] for name in sets if name not in self.sets
        }
        return view

    def members(self, name: str, key: Member) -> Collection[Member]:
        if name in self.sets:
            return self.sets[name]
        return self.indexed_sets.get(name, {}).get(key, ())

    def snapshot(self, names: Collection[str] | None = None) -> ModelData:
        """All the data, or that of some sets and parameters."""
        data = ModelData(labels=dict(self.labels), text=self.text * (names is None))
        for name in [*self.sets, *self.indexed_sets, *self.parameters]:
            if names is None or name in names:
                self.copy_into(data, name, None)
        return data

    def copy_into(self, data: ModelData, name: str, keys: Iterable[Member] | None) -> None:
        """Give `data` what there is of `name` at these keys, or at all of them."""
        if name in self.sets:
            data.sets[name] = list(self.sets[name])
        elif name in self.indexed_sets:
            data.indexed_sets[name] = _at(self.indexed_sets[name], keys)
        elif () in self.parameters.get(name, ()):
            data.scalars[name] = self.parameters[name][()]
        elif name in self.parameters:
            data.parameters[name] = _at(self.parameters[name], keys)

    def _extend(
        self, name: str, lists: Iterable[tuple[Member, list[Member]]], change: Change
    ) -> None:
        known = self.indexed_sets.setdefault(name, {})
        for key, members in lists:
            if key not in known:
                known[key] = members
                change.introduced.setdefault(name, []).append(key)
            elif members:
                known[key].extend(members)
                change.appended.setdefault(name, {})[key] = members

    def _assign(self, name: str, values: dict[Member, float], change: Change) -> None:
        known = self.parameters.setdefault(name, {})
        if new := [key for key in values if key not in known]:
            change.introduced[name] = new
        if other := [key for key, value in values.items() if known.get(key, value) != value]:
            change.overwritten[name] = other
        known.update(values)


def plain_members(members: Any) -> list[Member]:
    """A new list of the members, also where they come as an array."""
    if not hasattr(members, "tolist"):
        return list(members)
    listed: list[Any] = members.tolist()
    return list(map(tuple, listed)) if members.ndim > 1 else listed


def _at(table: dict[Member, Any], keys: Iterable[Member] | None) -> dict[Member, Any]:
    return table if keys is None else {key: table[key] for key in keys if key in table}
