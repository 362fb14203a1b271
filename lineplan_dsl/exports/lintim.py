"""LinTim's line concept and pool: one row for each edge of each line."""

import itertools
import re
from pathlib import Path

from lineplan_dsl.exports.bands import review_line_concept
from lineplan_dsl.exports.numbering import Leg, has_own_numbers, legs, own_number
from lineplan_dsl.results.record import LineRecord, Result
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, Warn
from lineplan_dsl.text.decoding import numbered_lines, printable

Pool = dict[int, tuple[int, ...]]  # each line's edges, by its id

_COSTS = "Pool-Cost.giv"
_OURS = "# Written by lpdsl, whose next export replaces it.\n"
_POOL_ROW = re.compile(r"(\d{1,18}) *; *(\d{1,18}) *; *(\d{1,18}) *(;.*)?")


def lintim_files(
    result: Result, target: Path, pool_file: Path | None, warn: Warn
) -> dict[Path, str]:
    """The line concept and, unless the given pool has all its lines, a pool that does.

    Every line of the given pool is listed under its own id, at frequency 0 if unused.
    """
    review_line_concept(result, "lintim", warn)
    edges, frequencies, added = _numbered(
        result, read_pool(pool_file, warn) if pool_file else {}, warn
    )
    rows = [
        (id, f"{id}; {n}; {edge}") for id in sorted(edges) for n, edge in enumerate(edges[id], 1)
    ]
    concept = [f"{leg}; {frequencies[id]}" for id, leg in rows]
    files = {target: _text("line-id; edge-order; edge-id; frequency", concept)}
    if not added:
        return files
    if pool_file:
        names = ", ".join(line.name for line in list(added.values())[:10])
        cause = f"{len(added)} of the plan's lines are not in the pool, and were added: {names}"
        warn(Diagnostic(cause, fix="use the Pool.giv and Pool-Cost.giv beside the line concept"))
    costs = _given_costs(pool_file, warn) if pool_file else []
    for id, line in sorted(added.items()):
        length = sum(result.connections[index].length for index in line.connections)
        costs.append(f"{id}; {length:.10g}; {line.variable_cost:.10g}")
    pool = {
        target.with_name("Pool.giv"): _text("line-id; edge-order; edge-id", [x for _, x in rows]),
        target.with_name(_COSTS): _text("line-id; length; cost", costs),
    }
    if theirs := [path for path in pool if path in (target, pool_file) or _is_foreign(path)]:
        cause = f"no pool is written, since it would replace {theirs[0]}"
        warn(Diagnostic(cause, fix="choose another folder with --out"))
        return files
    return files | {path: text + _OURS for path, text in pool.items()}


def _text(header: str, rows: list[str]) -> str:
    return "".join(f"{row}\n" for row in (f"# {header}", *rows))


def _is_foreign(path: Path) -> bool:
    return path.exists() and not (path.is_file() and path.read_bytes().endswith(_OURS.encode()))


def _given_costs(pool_file: Path, warn: Warn) -> list[str]:
    if not (path := pool_file.with_name(_COSTS)).is_file():
        warn(Diagnostic(f"there is no {path}, so only the added lines get a cost"))
        return []
    return [
        row for _, text in numbered_lines(path, warn) if (row := text.partition("#")[0].strip())
    ]


def _numbered(
    result: Result, pool: Pool, warn: Warn
) -> tuple[Pool, dict[int, float], dict[int, LineRecord]]:
    """By line id: the edges, the frequency, and the plan's lines that the pool lacks."""
    numbered = has_own_numbers(result, "from 1 in the order of their table", warn)
    edges = dict(pool)
    frequencies: dict[int, float] = dict.fromkeys(edges, 0)
    in_pool = {path: line_id for line_id, path in reversed(edges.items())}
    others = []
    for line in result.lines:
        path = tuple(_edge(leg) if numbered else leg.position + 1 for leg in legs(result, line))
        same_paths = (path,) if line.directed else (path, path[::-1])
        named = _id_in_name(line)
        ids = [named] if named is not None and edges.get(named) in same_paths else []
        if ids := ids or [in_pool[same] for same in same_paths if same in in_pool]:
            frequencies[ids[0]] += line.frequency
        else:
            others.append((line, path))
    reserved = {*edges, *(_id_in_name(line) for line, _ in others)}
    fresh = (n for n in itertools.count(max(edges, default=0) + 1) if n not in reserved)
    added = {}
    for line, path in others:
        named = _id_in_name(line)
        line_id = next(fresh) if named is None or named in edges else named
        edges[line_id], frequencies[line_id], added[line_id] = path, line.frequency, line
    return edges, frequencies, added


def _edge(leg: Leg) -> int:
    return own_number(leg, "reverse_id" if leg.is_reversed and leg.connection.reverse_id else "id")


def _id_in_name(line: LineRecord) -> int | None:
    match = re.fullmatch(r"L?([1-9][0-9]{0,8})", line.name)
    return int(match[1]) if match else None


def read_pool(path: Path, warn: Warn) -> Pool:
    """Unlike an import, this needs no dataset around it, and any `#` starts a comment."""
    ordered: dict[int, list[tuple[int, int]]] = {}
    for number, written in numbered_lines(path, warn):
        if not (text := written.partition("#")[0].strip().replace("\t", " ")):
            continue
        if not (match := _POOL_ROW.fullmatch(text)):
            place = Place(str(path), number, text=printable(written[:120]))
            fix = "each row has three whole numbers: line-id; edge-order; edge-id"
            raise InputError.of("this is not a row of a LinTim pool", place, fix)
        ordered.setdefault(int(match[1]), []).append((int(match[2]), int(match[3])))
    return {line: tuple(edge for _, edge in sorted(rows)) for line, rows in ordered.items()}
