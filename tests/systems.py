"""What differs between operating systems, and stand-ins for Windows."""

import errno
import os
from pathlib import Path

import psutil
import pytest

posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, pipes or shells")


def has_ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def open_in_excel(monkeypatch, held):
    """The file can be read, but not replaced, renamed or deleted."""
    held = held.resolve()

    def refusing(action):
        def attempt(*paths, **options):
            if held in (Path(path).resolve() for path in paths):
                raise PermissionError(errno.EACCES, "Access is denied", str(paths[0]))
            return action(*paths, **options)

        return attempt

    for name in ("replace", "rename", "unlink"):
        monkeypatch.setattr(os, name, refusing(getattr(os, name)))
