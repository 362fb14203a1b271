"""A town has too many OD pairs for `result.json`, so most go to a compressed file beside it."""

import io
import zipfile
import zlib
from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path

import numpy as np

from lineplan_dsl.results.record import Journeys, Result
from lineplan_dsl.runtime.arrays import Floats

JOURNEYS_FILE = "journeys.npz"
MOST_PAIRS = 50_000  # in a result that lists them all, those of its bands included
BUSIEST_PAIRS = 5000  # in each list of a larger one
_LARGEST_UNPACKED = 4 * 2**30  # bytes
_COLUMNS = tuple(column.name for column in fields(Journeys))

_Table = dict[str, Floats]  # by column


def abridged(result: Result) -> tuple[Result, bytes | None]:
    """For `result.json`, and what `JOURNEYS_FILE` must then hold."""
    lists = _lists(result)
    if sum(len(each.origin) for each in lists) <= MOST_PAIRS or result.is_abridged:
        return result, None
    tables = [{x: np.array(getattr(each, x), float) for x in _COLUMNS} for each in lists]
    short = _with_lists(result, [_journeys(_busiest(table, BUSIEST_PAIRS)) for table in tables])
    if not short.is_abridged:
        return result, None
    # As `np.savez_compressed`, but at the quickest level.
    with zipfile.ZipFile(packed := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as npz:
        for number, table in enumerate(tables):
            for name, column in table.items():
                with npz.open(f"{_key(name, number)}.npy", "w") as file:
                    np.save(file, column)
    return short, packed.getvalue()


def restored(result: Result, folder: Path) -> Result:
    """With all its OD pairs or, if their file is lost, a note."""
    if not result.is_abridged:
        return result
    try:
        tables = _read(folder / JOURNEYS_FILE, len(_lists(result)))
        if all(map(_is_abridged_to, tables, _lists(result))):
            return _with_lists(result, list(map(_journeys, tables)))
        cause = "is of another run"
    except FileNotFoundError:
        cause = "is missing"
    except (OSError, ValueError, LookupError, TypeError, EOFError, zipfile.BadZipFile, zlib.error):
        cause = "is damaged"
    note = f"Only the busiest OD pairs are known: {JOURNEYS_FILE} beside the result {cause}."
    return replace(result, notes=tuple(dict.fromkeys((*result.notes, note))))


def _read(path: Path, lists: int) -> list[_Table]:
    with zipfile.ZipFile(path) as npz:
        if sum(entry.file_size for entry in npz.infolist()) > _LARGEST_UNPACKED:
            raise ValueError
    with np.load(path) as stored:
        return [{x: stored[_key(x, number)] for x in _COLUMNS} for number in range(lists)]


def _key(column: str, number: int) -> str:
    return f"{column}.{number}" if number else column


def _busiest(table: _Table, count: int) -> _Table:
    """And a row from each origin to itself for all its others, so that totals stay right."""
    order = np.argsort(-table["passengers"], kind="stable")
    kept, others = np.sort(order[:count]), order[count:]
    origin, row = np.unique(table["origin"][others], return_inverse=True)
    table = table | {"total": table["passengers"] * table["minutes"]}
    rest = {name: np.bincount(row, x[others]).astype(float) for name, x in table.items()}
    minutes = rest["total"] / rest["passengers"]
    rest |= {"origin": origin, "destination": origin, "minutes": minutes, "shortest": minutes}
    return {name: np.append(table[name][kept], rest[name]) for name in _COLUMNS}


def _is_abridged_to(table: _Table, short: Journeys) -> bool:
    again = _busiest(table, int(np.not_equal(short.origin, short.destination).sum()))
    found, stored = (np.array([*each.values()], float) for each in (again, vars(short)))
    return found.shape == stored.shape and np.allclose(found, stored, 1e-9, equal_nan=True)


def _journeys(table: _Table) -> Journeys:
    ends = {name: table[name].astype(np.int64) for name in ("origin", "destination")}
    shortest = table["shortest"].astype(object)
    shortest[np.isnan(table["shortest"])] = None
    columns = table | ends | {"shortest": shortest}
    return Journeys(**{name: tuple(column.tolist()) for name, column in columns.items()})


def _lists(result: Result) -> list[Journeys]:
    return [result.journeys, *(band.journeys for band in result.bands)]


def _with_lists(result: Result, lists: Sequence[Journeys]) -> Result:
    bands = (replace(band, journeys=own) for band, own in zip(result.bands, lists[1:], strict=True))
    return replace(result, journeys=lists[0], bands=tuple(bands))
