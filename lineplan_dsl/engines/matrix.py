"""A model as the translator hands it over."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from lineplan_dsl.engines.data import Member
from lineplan_dsl.runtime.arrays import Flags, Floats

Indices = NDArray[np.int32]
Name = tuple[str, Member]  # of a row or column: its constraint or variable, and its index


@dataclass(frozen=True)
class Block:
    """A translated model. The matrix is stored by rows, and the objective is one of them."""

    columns: list[Name]
    column_bounds: Floats  # a row of lower and a row of upper bounds
    integer: Flags
    rows: list[Name]
    row_bounds: Floats
    entry_rows: Indices
    entry_columns: Indices
    entry_values: Floats
    objective: str | None
    offset: float
    maximize: bool
