"""Where a feed's files are, zipped or in a folder, and their bytes a block at a time."""

import io
import zipfile
import zlib
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path, PurePosixPath

from lineplan_dsl.imports.dataset import some
from lineplan_dsl.runtime.diagnostics import InputError, Place
from lineplan_dsl.runtime.progress import Progress

REQUIRED_FILES = ("stops", "routes", "trips", "stop_times")
MAX_STOP_TIMES_BYTES, MAX_FILE_BYTES = 2048 * 2**20, 300 * 2**20  # unpacked
BLOCK_BYTES = 16 * 2**20


class Archive:
    def __init__(self, source: Path, kinds: Collection[str], progress: Progress) -> None:
        if not source.exists():
            fix = "give a GTFS feed: a zip file or a folder"
            raise InputError.of("there is no such file or folder", Place(str(source)), fix)
        self._source, self._progress = source, progress
        if source.is_dir():
            paths = [path for depth in range(4) for path in source.glob("*/" * depth + "*.*")]
            files = (path for path in paths if path.is_file())
            self._sizes = {p.relative_to(source).as_posix(): p.stat().st_size for p in files}
        else:
            with self._unzipping(), self._opened() as archive:
                self._sizes = {entry.filename: entry.file_size for entry in archive.infolist()}
        self._members = self._find_members(kinds)

    def name(self, kind: str) -> str:
        return str(self._source / self._members.get(kind, f"{kind}.txt"))

    def blocks(self, kind: str) -> Iterator[bytes]:
        """Each ends with a whole line. A file that is absent has none."""
        if (member := self._members.get(kind)) is None:
            return
        size, done, rest = self._sizes[member], 0, b""
        with ExitStack() as stack:
            if self._source.is_dir():
                stream = stack.enter_context((self._source / member).open("rb"))
            else:
                stack.enter_context(self._unzipping())
                archive = stack.enter_context(self._opened())
                stream = stack.enter_context(archive.open(member))  # type: ignore[arg-type]
            while data := stream.read(BLOCK_BYTES):
                self._progress.stage(f"reading {kind}.txt, {done / max(size, 1):.0%}")
                done, data = done + len(data), rest + data
                # UTF-16 cannot be cut at a line's end byte.
                is_whole = done >= size or b"\0" in data[:100]
                cut = 0 if is_whole else data.rfind(b"\n") + 1 or data.rfind(b"\r") + 1
                rest = data[cut:]
                if len(rest) > MAX_FILE_BYTES:
                    raise InputError.of("this is no UTF-8 text in rows", Place(self.name(kind)))
                if cut:
                    yield data[:cut]
        yield rest

    def _opened(self) -> zipfile.ZipFile:
        """Or the zip file in it, where a portal has packed the feed once more."""
        outer, place = zipfile.ZipFile(self._source), Place(str(self._source))
        entries = [x for x in outer.infolist() if "__MACOSX" not in x.filename]
        inner = [x for x in entries if x.filename.lower().endswith(".zip")]
        if not inner or any(x.filename.lower().endswith("stop_times.txt") for x in entries):
            return outer
        with outer:
            if len(inner) > 1:
                cause = f"there are several zip files here: {some([x.filename for x in inner])}"
                raise InputError.of(cause, place, "unpack it, and give one of them")
            if inner[0].file_size > MAX_FILE_BYTES:
                cause = f"{inner[0].filename} is too large to read within another zip file"
                raise InputError.of(cause, place, "unpack it, and give that file")
            return zipfile.ZipFile(io.BytesIO(outer.read(inner[0])))

    @contextmanager
    def _unzipping(self) -> Iterator[None]:
        try:
            yield
        except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, ValueError, OSError) as why:
            raise InputError.of(
                f"this zip file cannot be read: {why}",
                Place(str(self._source)),
                "download the feed again, or unpack it and give the folder",
            ) from None

    def _find_members(self, kinds: Collection[str]) -> dict[str, str]:
        """The feed's files by kind. Many feeds lie in a folder, or in several."""
        place = Place(str(self._source))
        paths = {name: PurePosixPath(name.replace("\\", "/").lower()) for name in self._sizes}
        folders = sorted({path.parent for path in paths.values() if path.name == "stop_times.txt"})
        if len(folders) > 1 and folders[0].parts:
            cause = f"there are several feeds here: {some([str(folder) for folder in folders])}"
            raise InputError.of(cause, place, "give the folder of one of them")
        members = {
            path.stem: name
            for name, path in paths.items()
            if path.suffix == ".txt" and path.stem in kinds and folders[:1] in ([], [path.parent])
        }
        missing = [f"{kind}.txt" for kind in REQUIRED_FILES if kind not in members]
        if "calendar" not in members and "calendar_dates" not in members:
            missing.append("calendar.txt or calendar_dates.txt")
        if missing:
            raise InputError.of(
                f"this is no complete GTFS feed: it lacks {', '.join(missing)}", place
            )
        for kind, name in members.items():
            limit = MAX_STOP_TIMES_BYTES if kind in ("stop_times", "shapes") else MAX_FILE_BYTES
            if (size := self._sizes[name]) > limit:
                cause = f"{name} is {size >> 20:,} MB unpacked, and the limit is {limit >> 20:,} MB"
                raise InputError.of(cause, place, "cut the feed down to one region first")
        return members
