"""Files that `--set` names, brought into an import's folder so that it can be sent on."""

import posixpath
from collections.abc import Callable, Iterable, Mapping
from pathlib import Path

from lineplan_dsl.runtime.files import numbered_names
from lineplan_dsl.spec.contents import Spec
from lineplan_dsl.spec.kinds import File
from lineplan_dsl.spec.quoting import quoted, unquoted
from lineplan_dsl.spec.settings import find_setting
from lineplan_dsl.tables import companions, file_and_part
from lineplan_dsl.text.decoding import read_bytes

FOLDER = "own"  # apart from the import's files, whose names they may have
_LARGEST = 500_000_000  # bytes


def named_paths(spec: Spec) -> list[Path]:
    """Absolute, and with the swept ones."""
    paths = [spec[name].absolute() for name in spec.assignments if isinstance(spec[name], Path)]
    for name, texts in spec.sweep.items():
        if (setting := find_setting(name)) and isinstance(setting.kind, File):
            paths += [Path(unquoted(text)) for text in texts if text.startswith('"')]
    return paths


def with_copies(
    files: Mapping[str, str],
    paths: Iterable[Path],
    out: Path,
    templates_in: Callable[[Path], Iterable[str]],
    say: Callable[[str], None],
) -> dict[str, str | bytes]:
    """The files and the copies, with the specs' absolute paths made relative."""
    split = {path: file_and_part(path) for path in paths}
    sources = dict.fromkeys(source for source, _ in split.values())
    homes = {source: home for source in sources if (home := _in_place(source, out, files))}
    result: dict[str, str | bytes] = dict(files)
    for source in (each for each in sources if each not in homes):
        # A folder without files would not be written.
        members = [*templates_in(source)] if source.is_dir() else [""]
        contents = {name: read_bytes(source / name, _LARGEST) for name in members} or {".keep": b""}
        homes[source] = home = _free_name(source, members, out, homes.values())
        result |= {Path(home, name).as_posix(): data for name, data in contents.items()}
        for each in companions(source):
            result[Path(home).with_suffix(each.suffix).as_posix()] = read_bytes(each, _LARGEST)
        say(f"Copied {source} to {out / home}, which the spec reads.")
    for name in (each for each in files if each.endswith(".lp-spec")):
        text = files[name]
        for path, (source, sheet) in split.items():
            near = posixpath.normpath("../" * name.count("/") + homes[source])
            text = text.replace(quoted(str(path)), quoted(f"{near}#{sheet}" if sheet else near))
        result[name] = text
    return result


def _in_place(source: Path, out: Path, files: Iterable[str]) -> str | None:
    """Its name in the folder, if it is there already and the import does not replace it."""
    if not source.resolve().is_relative_to(out.resolve()):
        return None
    name = source.resolve().relative_to(out.resolve()).as_posix()
    return None if name.casefold() in map(str.casefold, files) else name


def _free_name(source: Path, members: list[str], out: Path, taken: Iterable[str]) -> str:
    """Not a folder with other templates either, since they would take effect."""
    others = {name.casefold() for name in taken}  # some systems take A and a for one name
    name = source.resolve().name if source.is_dir() else source.name
    return next(
        home.as_posix()
        for home in numbered_names(Path(FOLDER, name))
        if home.as_posix().casefold() not in others
        and all(file.name in members for file in (out / home).glob("*.j2"))
    )
