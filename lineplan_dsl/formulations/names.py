"""What a model calls by name: the spec's measures and rules, and what the user's AMPL looks up.

A name from the spec enters the model only if it is a plain ASCII word that AMPL and the templates
leave free. Names of stations and the like are quoted strings in the data.
"""

import re
import zlib
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping
from functools import cache, cached_property
from pathlib import Path
from typing import Any, NamedTuple

from lineplan_dsl.engines.data import ModelData
from lineplan_dsl.engines.files import comment
from lineplan_dsl.engines.incremental.syntax import tokens
from lineplan_dsl.engines.own_files import read_own_ampl
from lineplan_dsl.problem.instance import Instance
from lineplan_dsl.problem.rules import MEASURES, Rule
from lineplan_dsl.runtime.resources import bundled
from lineplan_dsl.spec.options import SolveOptions
from lineplan_dsl.text.decoding import read_text
from lineplan_dsl.text.names import plain_key

_KEYWORDS = """all and binary by check complements contains cross Current data default diff dimen
div else end environ exists forall if IN in Infinity Initial INOUT integer inter less LOCAL logical
max min mod not option or OUT setof shell_exitcode solve solve_exitcode solve_message solve_result
solve_result_num suffix sum symbolic symdiff table then union until while within"""
# A model has a group only if the user's AMPL uses one of its names, and declares none of them.
LOOKUPS = {
    "stations": ("STATION_IDS", "STATION_NAMES", "LINES_CALLING_AT", "LINES_ENDING_AT"),
    "neighbours": ("NEIGHBOURS", "LINES_BETWEEN"),
    "services": ("SERVICE_NAMES", "LINES_OF_SERVICE"),
    "lines": ("LINE_NAMES", "line_named"),
    "bands": ("BAND_NAMES", "band_named"),
    "figures": ("line_length", "line_duration", "line_vehicles"),
}
_LONGEST_STRING = 100  # bytes, in MathProg
_Key = str | tuple[str, str]


class Named(NamedTuple):
    name: str
    comment: str
    sums: list[int]  # members of SUMS
    is_by_band: bool = False


def has_price(instance: Instance, options: SolveOptions) -> bool:
    """Whether a model's objective has more than passenger minutes, or than cost."""
    has_sums = bool(instance.goal.sums) and not instance.goal.is_cost
    return has_sums or bool(read_own_ampl(options).terms)


class Names:
    """`sums` are the rules, then the prices, then the measures."""

    def __init__(self, instance: Instance, options: SolveOptions) -> None:
        self._instance, self._options, self.own = instance, options, read_own_ampl(options)
        self.sums, self.constants = list(instance.rules), dict[int, float]()
        prices = instance.goal.prices or (Rule(instance.goal.text, ()),)
        self.prices = self._add(prices * has_price(instance, options))
        self._taken = {*_KEYWORDS.split(), *_words_of_templates(), *self._declared}
        self.measures = []
        for name, measure in instance.measures.items():
            if measure.sums and not measure.per_minute:
                sums, text = self._add(measure.sums), comment(f"{name} = {measure.text}")
                self.constants |= dict.fromkeys(sums, measure.constant)
                self.measures.append(Named(self._free(name, "measure"), text, sums, len(sums) > 1))
        by_name: dict[str, list[int]] = defaultdict(list)
        for number, rule in enumerate(instance.rules):
            if rule.name in instance.measures:
                by_name[f"{rule.name}_limit"].append(number)
            elif rule.name:
                by_name[rule.name + "_limit" * (rule.name in MEASURES)].append(number)
        self.rules = [
            Named(self._free(name, "rule"), comment("; ".join(self._texts(sums))), sums)
            for name, sums in by_name.items()
        ]

    @property
    def has_sums(self) -> bool:
        return bool(self.prices or self.measures or self.rules)

    @cached_property
    def lookups(self) -> list[str]:
        used, declared = {*self._own_words}, self._declared
        return [x for x, names in LOOKUPS.items() if used & {*names} and not declared & {*names}]

    def add_to(self, data: ModelData) -> None:
        instance, lookups = self._instance, self.lookups
        if self.has_sums:
            named = {number for rule in self.rules for number in rule.sums}
            data.sets["SUMS"] = list(range(len(self.sums)))
            data.sets["RULES"] = [x for x in range(len(instance.rules)) if x not in named]
            data.sets |= {f"{each.name}_SUMS": each.sums for each in (*self.measures, *self.rules)}
            data.labels["SUMS"] = data.labels.pop("RULES")
        if self.prices:
            data.sets["PRICES"] = self.prices
        if self.own.terms:
            data.scalars["own_weight"] = 1 / (instance.goal.per_minute or 1)
        if self.measures:
            data.parameters["sum_constant"] = dict(self.constants.items())
        if by_band := [x for measure in self.measures if measure.is_by_band for x in measure.sums]:
            data.parameters["sum_band"] = {x: self.sums[x].band or 0 for x in by_band}
        if "figures" in lookups:
            network, pool = instance.network, dict(enumerate(instance.pool))
            lengths = {
                i: sum(network.connection(a).length for a in x.arcs) for i, x in pool.items()
            }
            data.parameters["line_length"] = dict(lengths.items())
            data.parameters["line_duration"] = {i: line.duration for i, line in pool.items()}
            data.parameters["line_vehicles"] = {i: line.vehicles for i, line in pool.items()}
        data.text = self.own.data + "".join(_statements(instance, lookups))

    @cached_property
    def _own_words(self) -> list[str]:
        folder = self._options.templates
        return tokens(self.own.model) + (_words_in(folder) if folder else [])

    @cached_property
    def _declared(self) -> set[str]:
        """By the user, maybe as a dummy index."""
        words = self._own_words
        before, after = ["", *words], [*words[1:], ""]
        return {
            word
            for previous, word, following in zip(before, words, after, strict=False)
            if previous in ("set", "param", "var", "to", "s.t.") or following == "in"
        }

    def _add(self, sums: Iterable[Rule]) -> list[int]:
        first = len(self.sums)
        self.sums += sums
        return list(range(first, len(self.sums)))

    def _texts(self, sums: list[int]) -> Iterable[str]:
        return dict.fromkeys(self.sums[number].text for number in sums)

    def _free(self, name: str, noun: str) -> str:
        is_plain = re.fullmatch(r"[A-Za-z]\w*", name, re.ASCII)
        options = [name, f"{noun}_{name}"] if is_plain else []
        options += [f"{noun}_{number}" for number in range(1, len(self._taken))]
        free = next(x for x in options if self._taken.isdisjoint((x, f"{x}_is", f"{x}_SUMS")))
        self._taken |= {free, f"{free}_is", f"{free}_SUMS"}
        return free


@cache
def _words_of_templates() -> frozenset[str]:
    names = (name for group in LOOKUPS.values() for name in group)
    return frozenset([*_words_in(bundled("templates"), "*.j2"), *names])


def _words_in(folder: Path, pattern: str = "*.mod.j2") -> list[str]:
    """Of their AMPL."""
    texts = (read_text(file) for file in sorted(folder.glob(pattern)))
    return [word for text in texts for word in tokens(re.sub(r"(?s)\{([#%]).*?\1\}", " ", text))]


def _statements(instance: Instance, lookups: list[str]) -> Iterator[str]:
    network, pool = instance.network, list(enumerate(instance.pool))
    ids = {station.id: number for number, station in enumerate(network.stations)}
    uses = Counter(station.name for station in network.stations)
    names = {x.name: number for number, x in enumerate(network.stations) if uses[x.name] == 1} | ids
    if "stations" in lookups:
        calling, ending = defaultdict(list), defaultdict(list)
        for index, line in pool:
            for stop in set(line.stops):
                calling[stop].append(index)
            for stop in {line.stops[0], line.stops[line.far_end], line.stops[-1]}:
                ending[stop].append(index)
        yield from (_set("STATION_IDS", ids), _set("STATION_NAMES", names))
        yield from _sets("LINES_CALLING_AT", {name: calling[at] for name, at in names.items()})
        yield from _sets("LINES_ENDING_AT", {name: ending[at] for name, at in names.items()})
    if "neighbours" in lookups:
        ends = [(network.tail(arc), network.head(arc)) for arc in range(network.arc_count)]
        between: dict[tuple[int, int], list[int]] = {pair: [] for pair in ends}
        for index, line in pool:
            for pair in {ends[arc] for run in line.runs for arc in run}:
                between[pair].append(index)
        by_ids = {
            (network.stations[a].id, network.stations[b].id): x for (a, b), x in between.items()
        }
        yield from (_set("NEIGHBOURS", by_ids), *_sets("LINES_BETWEEN", by_ids))
    if "services" in lookups:
        of_service: dict[str, list[int]] = {each.service: [] for each in network.connections}
        for index, line in pool:
            for service in {network.connection(arc).service for arc in line.arcs}:
                of_service[service].append(index)
        yield from (_set("SERVICE_NAMES", of_service), *_sets("LINES_OF_SERVICE", of_service))
    if "bands" in lookups or ("lines" in lookups and instance.bands):
        bands = {band.name: band.number for band in instance.bands}
        yield from (_set("BAND_NAMES", bands), _parameter("band_named", bands))
    if "lines" in lookups:
        named = {
            (line.name, instance.bands[line.band].name) if instance.bands else line.name: index
            for index, line in pool
            if line.name
        }
        listed = dict.fromkeys(line.name for _, line in pool if line.name)
        yield from (_set("LINE_NAMES", listed), _parameter("line_named", named))


def _quoted(key: _Key, separator: str) -> str | None:
    """None if it cannot be a string of AMPL."""
    parts = key if isinstance(key, tuple) else (key,)
    if not all(x.isprintable() and len(x.encode()) <= _LONGEST_STRING for x in parts):
        return None
    return separator.join("'" + part.replace("'", "''") + "'" for part in parts)


def _set(name: str, keys: Iterable[_Key]) -> str:
    return f"set {name} := {' '.join(filter(None, (_quoted(key, ' ') for key in keys)))};\n"


def _sets(name: str, lists: Mapping[Any, list[int]]) -> Iterator[str]:
    for key, lines in lists.items():
        if quoted := _quoted(key, ","):
            yield f"set {name}[{quoted}] := {' '.join(map(str, lines))};\n"


def _parameter(name: str, values: Mapping[Any, int]) -> str:
    rows = [f"  {quoted} {x}\n" for key, x in values.items() if (quoted := _quoted(key, " "))]
    return f"param {name} :=\n{''.join(rows)};\n" * bool(rows)


def line_tag(instance: Instance, index: int) -> str:
    """What stands for a pool line in a name. Its last part holds when the pool changes."""
    line, network = instance.pool[index], instance.network
    stops = [network.stations[stop].id for stop in line.stops]
    band = instance.bands[line.band].name if instance.bands else ""
    services = [network.connection(arc).service for arc in line.arcs]
    code = zlib.crc32(repr((line.name, stops, services, band)).encode())
    words = plain_key(f"{line.name or f'{stops[0]} {stops[-1]}'} {band}")
    return "_".join([str(index), *re.findall("[a-z0-9]+", words[:60]), f"{code:08x}"])
