"""What an engine and its worker process say to each other."""

import pickle
from collections.abc import Collection
from dataclasses import dataclass, field
from enum import Enum
from typing import IO, Any

from lineplan_dsl.engines.data import Member
from lineplan_dsl.engines.interface import Solution, Values

STOP = "stop"  # asks the running solver to end with what it has


# By variable or constraint: a part of its index, and the members there that go.
Doomed = dict[str, list[tuple[slice, Collection[Member]]]]


class Role(Enum):
    """What the rows of a statement in a patch mean for the live rows they stand for."""

    WHOLE = "whole"  # they are new, or take their place
    TERMS = "terms"  # they are added to them
    LIMITS = "limits"  # only their bounds count
    PROBE = "probe"  # they only mention columns whose bounds changed


@dataclass(frozen=True)
class SolveRequest:
    solver: str
    seconds: float
    threads: int
    seed: int
    relax: bool
    start: Values | None
    gap: float
    interior_point: bool


@dataclass(frozen=True)
class Answer:
    solution: Solution
    values: dict[str, dict[Member, float]] = field(default_factory=dict)
    duals: dict[str, dict[Member, float]] = field(default_factory=dict)
    doubt: str | None = None  # why the values are only a candidate


@dataclass(frozen=True)
class Incumbent:
    """Sent during a solve, so that killing the solver loses nothing."""

    objective: float
    values: dict[str, dict[Member, float]]
    integer_variables: frozenset[str]


@dataclass(frozen=True)
class Bound:
    value: float


class Refusal(Exception):
    """The translator or AMPL will not take the model, or cannot start."""

    def __init__(self, cause: str, line: int | None = None, fix: str | None = None) -> None:
        super().__init__(cause, line, fix)
        self.cause = cause
        self.line = line  # in the model; if negative, in its data
        self.fix = fix


def send(pipe: IO[bytes], message: object) -> None:
    payload = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    for part in (len(payload).to_bytes(8, "little"), payload):
        rest = memoryview(part)
        while rest:
            rest = rest[pipe.write(rest) :]


def receive(pipe: IO[bytes]) -> Any:
    return pickle.loads(_read(pipe, int.from_bytes(_read(pipe, 8), "little")))


def _read(pipe: IO[bytes], size: int) -> bytearray:
    # The pipes are unbuffered: a buffer's lock, held by a reading thread, would hang a fork.
    received = bytearray()
    while len(received) < size:
        if not (part := pipe.read(min(size - len(received), 1 << 20))):
            raise EOFError
        received += part
    return received
