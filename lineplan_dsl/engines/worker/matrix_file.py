"""A translated model as an MPS or LP file, which HiGHS writes."""

import re
from collections.abc import Mapping
from pathlib import Path

import highspy
import numpy as np

from lineplan_dsl.engines.interface import EngineError
from lineplan_dsl.engines.matrix import Name
from lineplan_dsl.engines.worker.context import in_scratch_folder
from lineplan_dsl.engines.worker.live_model import LiveModel

_HEADINGS = {"bin": "binary\n", "gen": "general\n", "semi": ""}


def matrix_file(model: LiveModel, suffix: str, tags: Mapping[Name, str], prefix: Path) -> str:
    """`tags` stand in for the indices of some rows and columns."""
    highs, whole = model.highs, np.flatnonzero(model.integer).astype(np.int32)
    highs.changeColsIntegrality(
        len(whole), whole, np.full(len(whole), highspy.HighsVarType.kInteger)
    )
    for axis, give in (model.columns, highs.passColName), (model.rows, highs.passRowName):
        taken = set[str]()
        for position, (entity, key) in enumerate(axis.names):
            index = tags.get((entity, key), key)
            name = re.sub(r"\W+", "_", f"{entity} {index}", flags=re.ASCII).strip("_")[:200]
            name += f"_{position}" * (name in taken)
            taken.add(name)
            give(position, name)
    with in_scratch_folder(prefix):
        if highs.writeModel(f"model.{suffix}") == highspy.HighsStatus.kError:
            raise EngineError(f"HiGHS could not write the model as {suffix}")
        text = Path(f"model.{suffix}").read_text("ascii")
    # CBC takes HiGHS's short headings for variables, and then solves the relaxation.
    return re.sub(r"(?m)^(bin|gen|semi)\n", lambda word: _HEADINGS[word[1]], text)
