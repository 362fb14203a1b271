"""Writing an import's files without losing anything that a user wrote."""

import hashlib
import json
from collections.abc import Mapping
from pathlib import Path

from lineplan_dsl.imports.dataset import some
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.runtime.files import check_replaceable, write_atomically

# Checksums of what earlier imports wrote, which tell an edited file from an untouched one.
RECEIPT = ".imported.json"


def write_files(folder: Path, files: Mapping[str, str | bytes], force: bool = False) -> None:
    """Writes nothing if that would replace a file that no import left as it is."""
    written = _read_receipt(folder)
    fresh = {name: _checksum(text) for name, text in files.items()}
    try:
        edited = [
            name
            for name in files
            if (folder / name).exists()
            and _checksum((folder / name).read_bytes()) not in (fresh[name], written.get(name))
        ]
        if edited and not force:
            raise InputError.of(
                f"the import would replace files that you wrote or edited: {some(edited)}",
                Place(str(folder)),
                "choose another folder with --out, or replace them with --force",
            )
        check_replaceable(folder / name for name in files)
        for name, text in files.items():
            write_atomically(folder / name, text)
        receipt = {"format_version": 1, "files": written | fresh}
        write_atomically(folder / RECEIPT, json.dumps(receipt, indent=1) + "\n")
    except OSError as error:
        raise InputError.of(
            f"cannot write here: {error.strerror}",
            Place(str(error.filename or folder)),
            "close it if it is open, or choose another folder with --out",
        ) from None


def _checksum(content: str | bytes) -> str:
    return hashlib.sha256(content.encode() if isinstance(content, str) else content).hexdigest()


def _read_receipt(folder: Path) -> dict[str, str]:
    try:
        return dict(json.loads((folder / RECEIPT).read_bytes())["files"])
    except (OSError, ValueError, KeyError, TypeError):
        return {}
