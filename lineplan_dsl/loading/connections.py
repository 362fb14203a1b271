"""From rows and statements to connections: one for each pair of stations and service."""

import math
from dataclasses import replace

from lineplan_dsl.loading.sources import Record, Sources
from lineplan_dsl.loading.station_finder import StationFinder
from lineplan_dsl.problem.network import Connection
from lineplan_dsl.spec.mistakes import counted, some_of

DEFAULT_SERVICE = "default"
ENDS = ("from", "to")

_Key = tuple[int, int, str]  # start, end and service
_MEASURES = ("time", "length", "min_frequency", "max_frequency")


def build_connections(
    sources: Sources, records: list[Record], stations: StationFinder
) -> list[tuple[Connection, Record]]:
    """Each connection, with the record that it came from."""
    keyed = _Collector(sources, stations).collect(records)
    complete = {key: record for key, record in keyed.items() if _has_time(sources, record)}
    _require_all_lengths_or_none(sources, [x for x in complete.values() if x["time"] < math.inf])
    joined = _join_opposites(sources, complete)
    return [(_connection(key, record), record) for key, record in joined.items()]


def _label(record: Record) -> str:
    return f"`{record['from']} {'->' if record['one_way'] else '--'} {record['to']}`"


class _Collector:
    """Gathers what is said about each connection, in one record or several."""

    def __init__(self, sources: Sources, stations: StationFinder) -> None:
        self._sources = sources
        self._stations = stations
        self._keyed: dict[_Key, Record] = {}
        self._services: dict[str, str] = {}  # as first spelled, in any letter case
        self._spellings: set[str] = set()

    def collect(self, records: list[Record]) -> dict[_Key, Record]:
        for record in records:
            ends = self._stations.in_record(record, ENDS)
            if ends and ends[0] == ends[1]:
                cause = f"{_label(record)} joins a station to itself"
                self._sources.mistakes.add(cause, record.place(None), "remove it")
            elif ends:
                self._add(ends[0], ends[1], record)
        return self._keyed

    def _add(self, start: int, end: int, record: Record) -> None:
        service = self._service(start, end, record)
        key, opposite = (start, end, service), (end, start, service)
        known = [either for either in (key, opposite) if either in self._keyed]
        if record.in_table or not known:
            self._put(key, record)
        elif record["one_way"]:
            self._split(known)
            self._put(key, record)
        else:
            for either in known:
                self._put(either, record if either == key else _turned_round(record))
            if len(known) == 1:
                self._keyed[known[0]] = _with_one_way(self._keyed[known[0]], False)

    def _put(self, key: _Key, record: Record) -> None:
        if earlier := self._keyed.get(key):
            what = f"the connection {_label(record)}"
            record = self._sources.amend(earlier, record, what, (*ENDS, "service"))
        self._keyed[key] = record

    def _split(self, keys: list[_Key]) -> None:
        """Keep the directions apart, so that one can be amended without the other."""
        for start, end, service in keys:
            record = self._keyed[start, end, service]
            if not record["one_way"]:
                self._keyed[start, end, service] = record = _with_one_way(record, True)
                self._keyed.setdefault((end, start, service), _turned_round(record))

    def _service(self, start: int, end: int, record: Record) -> str:
        name = record["service"] or self._amended_service(start, end, record)
        service = self._services.setdefault(name.casefold(), name)
        if name != service and name not in self._spellings:
            self._spellings.add(name)
            cause = f"the service `{name}` is read as `{service}`"
            self._sources.warn(cause, record.place("service"))
        return service

    def _amended_service(self, start: int, end: int, record: Record) -> str:
        """A statement that names no service amends the table's only connection there."""
        existing = {
            service
            for service in self._services.values()
            for key in ((start, end, service), (end, start, service))
            if key in self._keyed and (self._keyed[key].in_table or record["time"] is None)
        }
        if record.in_table or not existing or DEFAULT_SERVICE in existing:
            return DEFAULT_SERVICE
        if len(existing) > 1:
            cause = f"{_label(record)} has several services: {some_of(sorted(existing))}"
            self._sources.mistakes.add(cause, record.place(None), "say which with `service = ...`")
        return min(existing)


def _turned_round(record: Record) -> Record:
    swap = {"from": "to", "to": "from", "id": "reverse_id", "reverse_id": "id"}
    return replace(record, values={swap.get(k, k): v for k, v in record.values.items()})


def _with_one_way(record: Record, one_way: bool) -> Record:
    return replace(record, values={**record.values, "one_way": one_way})


def _has_time(sources: Sources, record: Record) -> bool:
    if record["time"] is None:
        cause = f"the connection {_label(record)} has no time"
        sources.mistakes.add(cause, record.place(None), "add one, as in `{ time = 10 min }`")
    return record["time"] is not None


def _require_all_lengths_or_none(sources: Sources, records: list[Record]) -> None:
    lacking = [record for record in records if record["length"] is None]
    if 0 < len(lacking) < len(records):
        sources.mistakes.add(
            f"{_label(lacking[0])} has no length, though {len(records) - len(lacking):,} of the "
            f"{len(records):,} connections have one",
            lacking[0].place("length"),
            "give every connection a length, or none, so that times stand in",
        )


def _join_opposites(sources: Sources, keyed: dict[_Key, Record]) -> dict[_Key, Record]:
    directed = sources.spec["lines.directed"]
    joined: dict[_Key, Record] = {}
    alike: list[Record] = []
    unlike: list[Record] = []
    for (start, end, service), record in keyed.items():
        opposite = (end, start, service)
        first = joined.get(opposite)
        if first is None or (directed and first["one_way"] and record["one_way"]):
            joined[start, end, service] = record
            continue
        same = all(_agree(first[column], record[column]) for column in _MEASURES)
        (alike if same else unlike).append(record)
        if directed and not same:
            joined[opposite] = _with_one_way(first, True)
            joined[start, end, service] = _with_one_way(record, True)
        else:
            joined[opposite] = _both_ways(first, record)
    _tell_of_opposites(sources, alike, unlike)
    lone = [record for record in joined.values() if record["one_way"]]
    if lone and not directed:
        sources.mistakes.add(
            f"lines run both ways, but the network has {counted(len(lone), 'one-way connection')}, "
            f"starting with {_label(lone[0])}",
            lone[0].place(None),
            "set `lines.directed = yes`, or give the opposite direction too",
        )
    return joined


def _agree(forth: float | None, back: float | None) -> bool:
    return forth == back or (forth is not None and back is not None and math.isclose(forth, back))


def _both_ways(forth: Record, back: Record) -> Record:
    def given(column: str) -> list[float]:
        return [record[column] for record in (forth, back) if record[column] is not None]

    values = {**forth.values, "one_way": False, "reverse_id": back["id"]}
    values |= {c: math.fsum(given(c)) / len(given(c)) for c in ("time", "length") if given(c)}
    values["min_frequency"] = max(given("min_frequency"), default=None)
    values["max_frequency"] = min(given("max_frequency"), default=None)
    return replace(forth, values=values)


def _tell_of_opposites(sources: Sources, alike: list[Record], unlike: list[Record]) -> None:
    if alike:
        cause = f"{counted(len(alike), 'connection')} listed once a direction: each counts once"
        sources.warn(cause, alike[0].place(None))
    if not unlike:
        return
    cause = f"the two directions differ on {counted(len(unlike), 'connection')}"
    if sources.spec["lines.directed"]:
        sources.warn(f"{cause}: each direction keeps its own values", unlike[0].place(None))
    else:
        sources.warn(
            f"{cause}: both take the mean time and length, and the stricter frequency limits",
            unlike[0].place(None),
            "to keep the directions apart, set `lines.directed = yes`",
        )


def _connection(key: _Key, record: Record) -> Connection:
    return Connection(
        *key,
        time=record["time"],
        length=record["time"] if record["length"] is None else record["length"],
        max_frequency=record["max_frequency"],
        one_way=bool(record["one_way"]),
        id=record["id"],
        reverse_id=record["reverse_id"],
    )
