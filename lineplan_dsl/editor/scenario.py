"""A named scenario: a folder with a spec, a plan and their history, saved at every change."""

import hashlib
import re
import secrets
import unicodedata
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from lineplan_dsl.editor.history import History, history_text, read_history
from lineplan_dsl.runtime.diagnostics import InputError
from lineplan_dsl.runtime.files import check_replaceable, write_atomically
from lineplan_dsl.sketching.sketch import Sketch

HISTORY_FILE = "history.json"
_NAME = re.compile(r"(?!(con|prn|aux|nul|com\d|lpt\d)(\.|$))\w([\w .,+%&'()-]{0,58}[\w+%)])?", re.I)


class Scenario:
    def __init__(self, folder: Path, history: History) -> None:
        self.folder, self.history = folder, history
        self.revision = secrets.token_hex(8)  # by which an edit names what it was made on
        self.failure = ""  # of its last search

    @classmethod
    def opened(cls, folder: Path, first: Sketch) -> "Scenario":
        scenario = cls(folder, read_history((folder / HISTORY_FILE).read_bytes(), first))
        texts = scenario.history.sketch.files(folder)
        is_behind = any(scenario._on_disk(name) != _digest(text) for name, text in texts.items())
        if is_behind and not scenario.changed_by_hand():  # after a crash, or a change of the spec
            scenario.save(scenario.history)
        return scenario

    @property
    def name(self) -> str:
        return unicodedata.normalize("NFC", self.folder.name)

    @property
    def shown(self) -> Sketch:
        return self.history.proposal or self.history.sketch

    def changed_by_hand(self) -> list[str]:
        known = self.history.written.items()
        return [name for name, digests in known if self._on_disk(name) not in (None, *digests)]

    def check_is_ours(self) -> None:
        if changed := self.changed_by_hand():
            raise InputError.of(
                f"{self.folder / changed[0]} was changed outside the editor, so it stays as it is",
                fix="go on in a copy of this scenario, or open that file with `lpdsl serve`",
            )

    def save(self, history: History) -> None:
        """The history comes first, so that it can mend the rest after a crash."""
        self.check_is_ours()
        texts = history.sketch.files(self.folder)
        old = {name: self._on_disk(name) for name in texts}
        written = {name: [*filter(None, [old[name]]), _digest(x)] for name, x in texts.items()}
        history = replace(history, written=written)
        changed = {name: text for name, text in texts.items() if old[name] != _digest(text)}
        check_replaceable(self.folder / name for name in changed)
        for name, text in {HISTORY_FILE: history_text(history), **changed}.items():
            write_atomically(self.folder / name, text)
        self.history, self.revision, self.failure = history, secrets.token_hex(8), ""

    def delete(self) -> None:
        """Whatever else is in its folder stays."""
        self.check_is_ours()
        for name in (HISTORY_FILE, *self.history.sketch.files(self.folder)):
            (self.folder / name).unlink(missing_ok=True)
        with suppress(OSError):
            self.folder.rmdir()

    def _on_disk(self, name: str) -> str | None:
        path = self.folder / Path(name).name
        if path.is_symlink():
            return "a link"
        return _digest(path.read_text("utf-8", "replace")) if path.exists() else None


def _digest(text: str) -> str:
    """The same whichever ends of lines Git gives it."""
    return hashlib.sha256(text.replace("\r\n", "\n").encode()).hexdigest()[:20]


def new_folder(parent: Path, name: str, old: Path | None = None) -> Path:
    """With a name that every system allows."""
    name = " ".join(unicodedata.normalize("NFC", name).split())
    if not _NAME.fullmatch(name):
        fix = "use up to 60 letters, digits, spaces and the signs . , + - % & ' ( )"
        raise InputError.of(f"`{name}` cannot be a folder's name", fix=fix)
    if any(each.name.casefold() == name.casefold() for each in parent.iterdir() if each != old):
        raise InputError.of(f"`{name}` is in {parent} already", fix="choose another name")
    return parent / name
