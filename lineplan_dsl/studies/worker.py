"""The process that does one run of a study."""

import os
import pickle
import shutil
import threading
from dataclasses import replace
from pathlib import Path

from lineplan_dsl.results.safekeeping import keeping_plan
from lineplan_dsl.results.store import store_result
from lineplan_dsl.run import run_spec
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.runtime.files import write_atomically
from lineplan_dsl.runtime.processes import kill_own_descendants, wait_for_parent_to_end
from lineplan_dsl.studies.figures import Figures
from lineplan_dsl.studies.parcel import Parcel
from lineplan_dsl.studies.process import OUT_FOLDER, PARCEL_FILE, REPLY_FILE, Reply
from lineplan_dsl.studies.runs import one_line


def solve_parcel(parcel: Parcel, folder: Path) -> Reply:
    spec = parcel.unpack(folder)
    try:
        with keeping_plan(folder / OUT_FOLDER) as keeper:
            result = run_spec(spec, parcel.overrides, keeper=keeper)
            notes = tuple(parcel.with_original_paths(note, folder) for note in result.notes)
            written = store_result(replace(result, notes=notes, files={}), folder / OUT_FOLDER)
    except InputError as error:
        reason = parcel.with_original_paths(one_line(error), folder)
        return Reply(Figures("failed", reason, bad_input=True))
    except MemoryError:
        return Reply(Figures("failed", "out of memory"))
    except Exception as error:
        vars(error).pop("__notes__", None)  # the last line of the log is to say why, not where
        raise
    files = {path.name: path.read_bytes() for path in written}
    return Reply(Figures.of(result, spec.options.threads), files)


def _end_with_parent(folder: Path) -> None:
    wait_for_parent_to_end()
    kill_own_descendants()
    shutil.rmtree(folder, ignore_errors=True)
    os._exit(1)


def main(name: str) -> None:
    folder = Path(name)
    parcel = pickle.loads((folder / PARCEL_FILE).read_bytes())
    threading.Thread(target=_end_with_parent, args=(folder,), daemon=True).start()
    write_atomically(folder / REPLY_FILE, pickle.dumps(solve_parcel(parcel, folder)))
