"""The data of an AMPL model."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

# Members are integers or tuples of them.
Member = int | tuple[int, ...]


@dataclass
class ModelData:
    sets: dict[str, Sequence[Member]] = field(default_factory=dict)
    # Every member of the index set has an entry, if only an empty one.
    indexed_sets: dict[str, Mapping[Member, Sequence[Member]]] = field(default_factory=dict)
    parameters: dict[str, Mapping[Member, float]] = field(default_factory=dict)
    scalars: dict[str, float] = field(default_factory=dict)
    # What a set's members stand for, written as comments.
    labels: dict[str, Mapping[Member, str]] = field(default_factory=dict)
    text: str = ""  # further statements, which never change: the user's own, and quoted names


def part_of(member: Member, span: slice) -> Member:
    """Some components of a member, as a member: a lone one is bare."""
    if not isinstance(member, tuple):
        return member
    part = member[span]
    return part[0] if len(part) == 1 else part
