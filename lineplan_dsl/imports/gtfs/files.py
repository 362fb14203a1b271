"""A feed's files as tables of text, in which a bad row costs that row and a counted warning."""

import csv
import io
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cache, partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from lineplan_dsl.imports.gtfs.archive import REQUIRED_FILES, Archive
from lineplan_dsl.runtime.diagnostics import Diagnostic, InputError, Place, Warn
from lineplan_dsl.runtime.progress import Progress
from lineplan_dsl.spec.mistakes import counted
from lineplan_dsl.text.decoding import decode
from lineplan_dsl.text.sheets import separators_in

WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
CONTINUOUS = "continuous_pickup", "continuous_drop_off"
FLEXIBLE = "location_id", "location_group_id", "start_pickup_drop_off_window"
TRANSFER_LIMITS = "from_trip_id", "to_trip_id", "from_route_id", "to_route_id"
# For each file, its required columns and the optional ones that matter here.
COLUMNS: dict[str, tuple[Sequence[str], Sequence[str]]] = {
    "agency": ([], ["agency_id", "agency_name", "agency_url", "agency_timezone", "agency_lang"]),
    "stops": (["stop_id"], ["stop_code", "stop_name", "stop_lat", "stop_lon", "parent_station"]),
    "routes": (
        ["route_id", "route_type"],
        ["agency_id", "route_short_name", "route_long_name", "route_color", *CONTINUOUS],
    ),
    "trips": (
        ["trip_id", "route_id", "service_id"],
        ["trip_headsign", "direction_id", "block_id", "shape_id"],
    ),
    "stop_times": (
        ["trip_id", "stop_id", "stop_sequence", "arrival_time", "departure_time"],
        ["pickup_type", "drop_off_type", "shape_dist_traveled", *FLEXIBLE, *CONTINUOUS],
    ),
    "calendar": (["service_id", *WEEKDAYS, "start_date", "end_date"], []),
    "calendar_dates": (["service_id", "date", "exception_type"], []),
    "frequencies": (["trip_id", "start_time", "end_time", "headway_secs"], []),
    "transfers": (
        [],
        ["from_stop_id", "to_stop_id", "transfer_type", "min_transfer_time", *TRANSFER_LIMITS],
    ),
    "shapes": ([], ["shape_id", "shape_pt_lat", "shape_pt_lon", "shape_pt_sequence"]),
    "pathways": ([], ["pathway_id"]),
    "feed_info": ([], ["feed_lang"]),
}
# Without these columns a file is of no use, but the feed still is.
_NEEDED = {"transfers": ["transfer_type"], "shapes": COLUMNS["shapes"][1]}
SKIPPED, IGNORED, UNUSED = "skipped {}", "ignored a value in {}", "did not use {}"
_MOST_LINES_IN_A_CELL = 30


class Faults:
    """Counts the bad rows of each kind, to warn once of each."""

    def __init__(self, warn: Warn) -> None:
        self._warn = warn
        self._found: dict[tuple[str, str, str, str], tuple[int, int, str]] = {}

    def add(
        self, place: Place, count: int, fault: str, outcome: str = SKIPPED, example: str = ""
    ) -> None:
        noun = "trip" if fault.startswith("the trip") else "row"
        key = place.file, fault, outcome, noun
        known, line, example = self._found.get(key, (0, place.line or 0, example))
        self._found[key] = known + count, line, example

    def report(self) -> None:
        for (file, fault, outcome, noun), (count, line, example) in self._found.items():
            cause = f"{outcome.format(counted(count, noun))}: {fault}"
            such = f" ({'the first is ' * (count > 1)}{example[:40]!r})" if example else ""
            self._warn(Diagnostic(cause + such, Place(file, line)))
        self._found.clear()


@dataclass(frozen=True)
class FeedFile:
    name: str
    frame: pd.DataFrame  # text, indexed by line number
    faults: Faults

    def __getitem__(self, column: str) -> "pd.Series[Any]":
        return self.frame[column]

    def only(self, rows: Any) -> "FeedFile":
        return self if rows.all() else replace(self, frame=self.frame[rows])

    def note(self, rows: Any, column: str, fault: str, outcome: str = SKIPPED) -> None:
        if len(bad := np.flatnonzero(rows)):
            place = Place(self.name, int(self.frame.index[bad[0]]))
            self.faults.add(
                place, len(bad), f"{column} {fault}", outcome, self[column].iloc[bad[0]]
            )

    def without(self, rows: Any, column: str, fault: str) -> "FeedFile":
        self.note(rows, column, fault)
        return self.only(~rows)

    def parsed(
        self, column: str, parse: Callable[[str], float], what: str, optional: bool = False
    ) -> "pd.Series[float]":
        """NaN for a bad cell, whose row the caller skips unless the column is optional.

        `parse` gives NaN or a ValueError for one, and sees each distinct text once.
        """

        def attempt(text: str) -> float:
            try:
                value = parse(text) if text else np.nan
            except (ValueError, OverflowError):
                return np.nan
            return value if abs(value) < 1e12 else np.nan

        codes, texts = pd.factorize(self[column])
        values = np.array([attempt(text) for text in texts], float)
        is_bad = np.isnan(values) & ~(np.asarray(texts == "") & optional)
        self.note(is_bad[codes], column, f"is not {what}", IGNORED if optional else SKIPPED)
        return pd.Series(values[codes], self.frame.index)

    def whole(
        self, column: str, among: range = range(2**32), optional: bool = False
    ) -> "pd.Series[float]":
        """Scripts that save a feed often write 1 as `1.0`."""

        def parse(text: str) -> float:
            value = float(text)
            return value if value.is_integer() and int(value) in among else np.nan

        what = f"one of {', '.join(map(str, among))}" if len(among) <= 5 else "a whole number"
        return self.parsed(column, parse, what, optional)

    def degrees(self, column: str, most: float, optional: bool = False) -> "pd.Series[float]":
        def parse(text: str) -> float:
            value = float(text.replace(",", "."))
            return value if abs(value) <= most else np.nan

        return self.parsed(column, parse, "a latitude" if most == 90 else "a longitude", optional)

    def note_continuous_stops(self) -> None:
        for column in CONTINUOUS:
            rows = self[column].isin(["0", "2", "3"])
            self.note(rows, column, "lets passengers on or off between stops", IGNORED)

    def distinct(self, column: str) -> "FeedFile":
        """The first row with each id."""
        file = self.without(self[column] == "", column, "is blank")
        return file.without(file[column].duplicated(), column, "is that of an earlier row")


class FeedReader:
    def __init__(self, source: Path, warn: Warn, progress: Progress) -> None:
        self._archive, self._warn = Archive(source, COLUMNS, progress), warn
        self.faults = Faults(warn)

    def read(self, kind: str) -> FeedFile:
        """An optional file that is absent has no rows."""
        required, optional = COLUMNS[kind]
        frames = [part.frame for part in self.parts(kind)]
        nothing = pd.DataFrame(columns=[*required, *optional], dtype=object)
        return FeedFile(self._archive.name(kind), pd.concat(frames or [nothing]), self.faults)

    def parts(self, kind: str) -> Iterator[FeedFile]:
        """A few hundred thousand rows at a time."""
        name, header, line, has_rows = self._archive.name(kind), None, 1, False
        guesses: list[Diagnostic] = []
        for data in self._archive.blocks(kind):
            if not data.isascii() or b"\0" in data or b"\x1a" in data[-1:]:
                data = decode(data, name, guesses.append).encode()
            elif b"\r" in data:
                data = data.replace(b"\r\r\n", b"\n").replace(b"\r\n", b"\n").replace(b"\r", b"\n")
            if header is None:
                if not (text := data.lstrip()):
                    continue
                line += data.count(b"\n", 0, len(data) - len(text)) + 1
                first, _, data = text.partition(b"\n")
                header = cache(partial(_Header, kind, Place(name, line - 1), first.decode()))
            if not data.strip():  # a header alone may name whatever it likes
                line += data.count(b"\n")
                continue
            frame = header().rows(data, line, self.faults)
            line += data.count(b"\n")
            if len(frame):
                has_rows = True
                yield FeedFile(name, frame, self.faults)
        for guess in guesses[:1]:
            self._warn(guess)
        if kind in REQUIRED_FILES and not has_rows:
            raise InputError.of("this file has no rows", Place(name))


class _Header:
    def __init__(self, kind: str, place: Place, text: str) -> None:
        required, optional = COLUMNS[kind]
        self._file, self._wanted = place.file, [*required, *optional]
        self._separator = (separators_in(text, ",;\t") or [","])[0]
        names = [cell.strip().lower() for cell in self._cells(text[:10_000]) or ()]
        if kind == "stop_times" and not set(FLEXIBLE).isdisjoint(names):
            required = ["trip_id", "stop_sequence"]
        if missing := [column for column in required if column not in names]:
            cause = f"the header lacks {', '.join(missing)}"
            raise InputError.of(cause, place, "GTFS names the columns in a file's first row")
        self._width, self._lacking = (
            len(names),
            [x for x in _NEEDED.get(kind, ()) if x not in names],
        )
        self._index = {column: names.index(column) for column in self._wanted if column in names}

    def rows(self, data: bytes, line: int, faults: Faults) -> pd.DataFrame:
        """By pandas: `stop_times.txt` has millions of rows, far beyond a table's limits."""
        data = data.removesuffix(b"\n") + b"\n"
        if self._lacking:
            fault = f"the header lacks {', '.join(self._lacking)}"
            faults.add(Place(self._file, line), data.count(b"\n"), fault, UNUSED)
            return pd.DataFrame()
        cells = self._parsed(data)
        if cells is None or len(cells) != data.count(b"\n"):
            cells = self._parsed(self._with_quotes_closed(data, line, faults))
        if cells is None:
            raise InputError.of("this is no comma-separated text", Place(self._file, line))
        cells.index += line
        texts = {column: _trimmed(cells[index]) for column, index in self._index.items()}
        has_more, is_filled = _is_filled(cells[self._width]), np.zeros(len(cells), bool)
        for index in self._index.values():
            is_filled |= _is_filled(cells[index])
        if len(long := cells.index[has_more]):
            faults.add(Place(self._file, long[0]), len(long), "it has more fields than the header")
        frame = pd.DataFrame({c: texts.get(c, "") for c in self._wanted}, cells.index, dtype=object)
        return pd.DataFrame(frame[is_filled & ~has_more])

    def _parsed(self, data: bytes) -> pd.DataFrame | None:
        """With one more column, for what runs over."""
        full_row = (self._separator * self._width + "\n").encode()
        with suppress(ValueError):
            frame: pd.DataFrame = pd.read_csv(
                io.BytesIO(full_row + data),
                sep=self._separator,
                header=None,
                usecols=[*self._index.values(), self._width],
                dtype="category",
                na_filter=False,  # `NA` is an id like any other
                skip_blank_lines=False,
                skipinitialspace=True,
                low_memory=False,
            )
            return frame.iloc[1:].reset_index(drop=True)
        return None

    def _with_quotes_closed(self, data: bytes, line: int, faults: Faults) -> bytes:
        """A cell of several lines is put on its first, and a row whose quote stays open goes."""
        rows = data.decode().split("\n")
        for at, row in enumerate(rows):
            if '"' not in row or not self._is_open(row):
                continue
            for end in range(at + 2, at + _MOST_LINES_IN_A_CELL):
                if len(self._cells(joined := " ".join(rows[at:end])) or ()) == self._width:
                    rows[at:end] = [joined, *[""] * (len(rows[at:end]) - 1)]
                    break
            else:
                faults.add(Place(self._file, line + at), 1, "a quote is never closed")
                rows[at] = ""
        return "\n".join(rows).encode()

    def _is_open(self, row: str) -> bool:
        with suppress(csv.Error):
            cells = next(csv.reader([row + "\n"], delimiter=self._separator, skipinitialspace=True))
            return cells[-1].endswith("\n")
        return True

    def _cells(self, row: str) -> list[str] | None:
        """None unless its quotes are in order."""
        tidy = row.replace(f'" {self._separator}', f'"{self._separator}').strip(" ")
        with suppress(csv.Error):
            reader = csv.reader(
                [tidy], delimiter=self._separator, skipinitialspace=True, strict=True
            )
            return next(reader)
        return None


def _texts(cells: "pd.Series[Any]") -> Any:
    return np.array([*(str(text).strip() for text in cells.cat.categories), ""], object)


def _trimmed(cells: "pd.Series[Any]") -> Any:
    return _texts(cells)[cells.cat.codes.to_numpy()]


def _is_filled(cells: "pd.Series[Any]") -> Any:
    return (_texts(cells) != "")[cells.cat.codes.to_numpy()]
