"""Other names for stations: reading them, and drafting a table of those that are lacking."""

import heapq
import re
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from operator import itemgetter
from pathlib import Path

from lineplan_dsl.loading.sources import Record, Sources
from lineplan_dsl.loading.station_finder import Aliases, StationFinder
from lineplan_dsl.runtime.files import numbered_names, write_atomically
from lineplan_dsl.spec.mistakes import counted, some_of
from lineplan_dsl.text.names import plain_key
from lineplan_dsl.text.sheets import csv_text, marked_for_excel

_LEFT_OUT = "none"
_LONGEST_CODE = 5
_LEAST_LIKENESS = 0.2


def read_aliases(
    sources: Sources, stations: Mapping[str, Record], names: Mapping[str, str]
) -> Aliases:
    """Those in the stations' own column, and over them those of `network.aliases`."""
    own: dict[str, list[str]] = defaultdict(list)
    for id, record in stations.items():
        for alias in dict.fromkeys(record["aliases"] or ()):
            own[alias].append(id)
    finder, rows = StationFinder(sources, names, dict(own)), sources.rows("aliases")
    given: dict[str, Sequence[str]] = {}
    unknown = []
    for row in rows:
        alias, meant = row["alias"], finder.meanings(row["station"])
        if meant is None and row["station"].lower() != _LEFT_OUT:
            unknown.append(row)
        elif list(given.setdefault(alias, meant or ())) != list(meant or ()):
            cause = f"the alias `{alias}` is given to two stations"
            sources.mistakes.add(cause, row.place("station"), "keep one of the two rows")
        elif alias in names and list(meant or ()) != [alias]:
            cause = f"`{alias}` is the id of a station, so it cannot be an alias of another"
            sources.mistakes.add(cause, row.place("alias"), "remove the row, or rename the station")
    if unknown:
        cause = f"aliases of unknown stations are skipped: {some_of(r['station'] for r in unknown)}"
        sources.warn(cause, unknown[0].place("station"))
    if guesses := [row for row in rows if row["guess"]]:
        cause = f"using {counted(len(guesses), 'row')} still marked as a guess"
        sources.warn(cause, guesses[0].place("guess"), "check each, and then clear its mark")
    return {**own, **given}


def draft_aliases(
    sources: Sources,
    finder: StationFinder,
    unknown: Sequence[str],
    taken: set[str],
    numbers: set[str],
) -> Path | None:
    """Write the aliases so far and guesses for the unknown names, beside the spec if it can.

    `taken` are the stations that have a name already, and so are less likely to be meant.
    The `numbers` among the names get no guess, since like digits mean nothing.
    """
    if sources.spec.path is None:
        return None
    given = [row for row in sources.rows("aliases") if row["alias"] not in unknown]
    names = [name for name in unknown if not (finder.meanings(name) or name in numbers)]
    guesses = _best_guesses(finder, names, taken)
    text = csv_text(
        ("alias", "station", "guess"),
        [
            *((row["alias"], row["station"], row["guess"]) for row in given),
            *((name, guesses.get(name), True) for name in unknown),
        ],
    )
    text = marked_for_excel(text)
    with suppress(OSError):
        for path in numbered_names(sources.spec.path.with_name("aliases-to-check.csv")):
            if not path.exists() or path.read_bytes() == text.encode():
                write_atomically(path, text)
                return path
    return None


def _best_guesses(finder: StationFinder, unknown: Sequence[str], taken: set[str]) -> dict[str, str]:
    """The likeliest matches are made first, and a station that has one then counts for less."""
    likeness = _Likeness(finder)
    options = {
        name: heapq.nlargest(8, likeness.to(name).items(), itemgetter(1)) for name in unknown
    }
    guesses, taken = {}, set(taken)
    for name in sorted(filter(options.get, unknown), key=lambda name: -options[name][0][1]):
        id, score = max(options[name], key=lambda each: each[1] / (1 + 0.5 * (each[0] in taken)))
        if score >= _LEAST_LIKENESS:
            guesses[name] = id
            taken.add(id)
    return guesses


class _Likeness:
    def __init__(self, finder: StationFinder) -> None:
        spellings = [*finder.names.items(), *((id, id) for id in finder.names)]
        spellings += [(id, alias) for alias, ids in finder.aliases.items() for id in ids]
        self._spellings = list(dict.fromkeys((id, plain_key(text)) for id, text in spellings))
        self._by_trigram: dict[str, list[int]] = defaultdict(list)
        self._by_number: dict[str, list[str]] = defaultdict(list)  # as a spreadsheet leaves 007
        for index, (id, text) in enumerate(self._spellings):
            self._by_number[text.lstrip("0")].append(id)
            for trigram in set(_trigrams(text)):
                self._by_trigram[trigram].append(index)

    def to(self, name: str) -> dict[str, float]:
        """By station, from 0 to 1: shared runs of letters or, for a code, its letters in order."""
        key = plain_key(name)
        shared = Counter(i for each in set(_trigrams(key)) for i in self._by_trigram.get(each, ()))
        found: dict[str, float] = defaultdict(float)
        found.update(dict.fromkeys(self._by_number.get(key, ()), 1.0))
        for index, count in shared.items():
            id, text = self._spellings[index]
            found[id] = max(found[id], 2 * count / (len(key) + len(text) + 2))
            if len(key) <= _LONGEST_CODE and key[0] == text[0] and _in_order(key, text):
                initials = "".join(word[0] for word in re.findall(r"\w+", text))
                as_code = 0.9 if initials == key else 0.7 if _in_order(key, initials) else 0.5
                found[id] = max(found[id], as_code + 0.1 * len(key) / len(text))
        return found


def _trigrams(text: str) -> Iterator[str]:
    padded = f"  {text} "
    return (padded[start : start + 3] for start in range(len(text) + 1))


def _in_order(letters: str, text: str) -> bool:
    rest = iter(text)
    return all(letter in rest for letter in letters)
