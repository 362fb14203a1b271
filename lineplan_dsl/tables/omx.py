"""Open Matrix (OMX) files, in which regional models keep their matrices."""

import io
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from lineplan_dsl.runtime.arrays import Floats
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place
from lineplan_dsl.runtime.extras import extra
from lineplan_dsl.tables.grid import to_cell
from lineplan_dsl.tables.table import Table
from lineplan_dsl.text.names import known_spelling

MOST_ZONES = 5000


def read_omx(path: Path, part: str | None, is_transposed: bool) -> Table:
    """`part` names the matrix and, after a `#`, the lookup with the ids."""
    h5py, place = extra("h5py", "omx", "an OMX file"), Place(str(path))
    matrix, _, lookup = (part or "").partition("#")
    try:
        with h5py.File(path, "r", locking=False) as file:
            matrices, lookups = (
                {x: y for x, y in file.get(group, {}).items() if isinstance(y, h5py.Dataset)}
                for group in ("data", "lookup")
            )
            matrix = _chosen(list(matrices), matrix, "matrix", f"{path.name}#", place)
            place = Place(f"{path}#{matrix}")
            cells = _cells(matrices[matrix], place)
            ids = {x: _ids(y) for x, y in lookups.items() if y.shape == cells.shape[:1]}
    except (OSError, ValueError, TypeError, KeyError, AttributeError) as error:
        cause = "this file is damaged, or is not an OMX file with matrices of numbers"
        raise InputError.of(cause, place, "export it again, or as CSV") from error
    ids, warnings = {x: y for x, y in ids.items() if len(set(y)) == len(y)}, []
    if not (ids or lookup):
        ids[""] = [str(number + 1) for number in range(len(cells))]
        warnings.append(Diagnostic("no lookup has an id for each row, so they count from 1", place))
    names = list(ids)[: 1 if len(set(map(tuple, ids.values()))) == 1 and not lookup else None]
    labels = ids[_chosen(names, lookup, "lookup", f"{path.name}#{matrix}#", place)]
    if blank := np.count_nonzero(np.isnan(cells)):
        warnings.append(Diagnostic(f"read {blank:,} cells without a number as 0", place))
        cells[np.isnan(cells)] = 0
    for row, column in np.argwhere((cells < 0) | np.isinf(cells))[:1]:
        cause = f"the cell from {labels[row]} to {labels[column]} is {cells[row, column]:g}"
        raise InputError.of(cause, place, "choose a matrix of trips, which are 0 or more")
    used = np.flatnonzero(cells.any(axis=0) | cells.any(axis=1))
    cells, labels = cells[np.ix_(used, used)], [labels[at] for at in used]
    columns = {"origin": labels, "destination": labels}
    return Table(
        *(place.file, columns, frozenset(columns), lambda row, _: (row, None), lambda *_: place),
        warnings=tuple(warnings),
        cells=cells.T if is_transposed else cells,
    )


def _chosen(names: Sequence[str], asked: str, noun: str, prefix: str, place: Place) -> str:
    if asked in names or (len(names) == 1 and not asked):
        return asked or names[0]
    if known := known_spelling(asked.strip(), names):
        return known
    cause = f"this file has no {noun} {asked}".rstrip()
    cause = f"this file has more than one {noun}" if names and not asked else cause
    fix = f'name one of {", ".join(names[:20])}, as in "{prefix}{names[0]}"' if names else None
    raise InputError.of(cause, place, fix)


def _cells(matrix: Any, place: Place) -> Floats:
    rows, columns = matrix.shape
    if rows != columns or rows > MOST_ZONES:
        cause = f"the matrix has {rows:,} rows and {columns:,} columns"
        raise InputError.of(cause, place, f"it must be square, with {MOST_ZONES:,} rows at most")
    return np.asarray(matrix[()], float)


def _ids(lookup: Any) -> list[str]:
    values = lookup[()].tolist()
    return [str(to_cell(x.decode(errors="replace") if isinstance(x, bytes) else x)) for x in values]


def omx_bytes(ids: Sequence[str], matrices: Mapping[str, Floats]) -> bytes:
    """Ids that are all whole numbers are stored as such, which most models need."""
    h5py = extra("h5py", "omx", "an OMX file")
    are_numbers = all(id.isdecimal() and str(int(id[:9])) == id for id in ids)
    labels = (
        np.array([int(x) for x in ids], np.int32) if are_numbers else np.char.encode(ids, "utf8")
    )
    with h5py.File(content := io.BytesIO(), "w") as file:
        file.attrs["OMX_VERSION"] = np.bytes_("0.2")
        file.attrs["SHAPE"] = np.array([len(ids)] * 2, np.int32)
        file["lookup/zone"] = labels
        for name, cells in matrices.items():
            file.create_dataset(f"data/{name.replace('/', ' ')}", data=cells, compression=1)
    return content.getvalue()
