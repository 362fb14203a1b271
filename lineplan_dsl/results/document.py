"""A result as the JSON of `result.json`, and back."""

import json
import math
import re
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, fields
from typing import Any, get_args

from lineplan_dsl.assignment.score import Minutes, Shares
from lineplan_dsl.problem.demand_source import Count
from lineplan_dsl.problem.feed import Feed
from lineplan_dsl.problem.journey_cost import JourneyCost
from lineplan_dsl.problem.service import plain
from lineplan_dsl.problem.trips import CALL_WORDS, CALLS
from lineplan_dsl.problem.week import DAYS_A_YEAR, read_window
from lineplan_dsl.problem.zones import Access, Zone
from lineplan_dsl.results.record import (
    BandRecord,
    ConnectionRecord,
    Journeys,
    LineRecord,
    Milestone,
    Result,
    RuleRecord,
    StartRecord,
    StationRecord,
    Status,
    StreetMap,
    WalkRecord,
    Weighted,
)
from lineplan_dsl.results.soundness import check_result
from lineplan_dsl.results.timetable_document import (
    as_lists,
    read_timetable,
    read_timetabling,
    timetable_document,
    timetabling_document,
)
from lineplan_dsl.results.usage import access_by_group, boardings

# The second is written only where a reader of the first would misread the result.
FORMAT_VERSIONS = 1, 2
# Of a line.
_OPTIONAL = "far_end", "colour", "route", "times", "whole_vehicles", "boarding", "alighting"
_OF_AUTO = "shape", "is_estimate"  # of a connection
_LONG = "journeys", "feed", "streets"
_SHARES = tuple(share.name for share in fields(Shares))
_MINUTES = tuple(part.name for part in fields(Minutes))


def to_document(result: Result) -> dict[str, Any]:
    """Plain lists and dictionaries, with None for every number that JSON cannot hold."""
    document: dict[str, Any] = _plain(
        {
            "format_version": FORMAT_VERSIONS[_is_beyond_first_version(result)],
            "name": result.name,
            "method": result.method,
            "status": result.status,
            "timetable": None,  # in its place, and filled in below
            **_objective_document(result),
            "demand_source": result.demand_source,
            "demand_is_guess": result.demand_is_guess,
            "estimate": result.estimate,
            "model_bound": result.model_bound,
            "bound": result.bound,
            "gap": result.gap,
            "cost": result.cost,
            "cost_bound": result.cost_bound,
            "budget": result.budget,
            "minimised": result.minimised,
            "minimised_bound": result.minimised_bound,
            "passenger_time_weight": result.weighted and result.weighted.per_minute,
            "measures": result.measures,
            "rules": [vars(rule) for rule in result.rules],
            "variables": result.variables,
            "seconds": result.seconds,
            "shares": _shares_document(result),
            "finished": result.finished,
            "interrupted": result.interrupted,
            "reasons": result.reasons,
            "notes": result.notes,
            "settings": result.settings,
            "overrides": result.overrides,
            "statistics": result.statistics,
            "files": sorted(result.files),
            "lines": _lines_document(result),
            "bands": {band.name: _band_document(band, result) for band in result.bands},
            "stations": _stations_document(result),
            "counts": [count._asdict() for count in result.counts],
            "zones": [vars(zone) for zone in result.zones],
            "connections": [_connection_document(each) for each in result.connections],
            "walks": [{"from": w.start, "to": w.end, "time": w.time} for w in result.walks],
            "history": [vars(milestone) for milestone in result.history],
        }
    )
    for band in result.bands:
        document["bands"][band.name]["journeys"] = _journeys_document(band.journeys)
    return document | {
        "timetable": result.timetable and timetable_document(result.timetable, result.bands),
        "timetabling": result.timetabling and timetabling_document(result.timetabling),
        "feed": result.feed and as_lists(result.feed.to_document()),
        "start": result.start and as_lists(result.start._asdict()),
        "streets": result.streets and as_lists(result.streets._asdict()),
        "journeys": _journeys_document(result.journeys),
    }


def _journeys_document(journeys: Journeys) -> dict[str, list[Any]]:
    """Already plain, and too long to look through."""
    return {name: list(column) for name, column in vars(journeys).items()}


def _is_beyond_first_version(result: Result) -> bool:
    is_plain = not any(
        x.frequency % 1 or x.times or x.calls or x.whole_vehicles for x in result.lines
    )
    # Even where the weights add nothing, they may be why passengers neither wait nor walk.
    cost = JourneyCost.from_settings(result.settings)
    weighs_waits = cost.wait_weight != 1 and (cost.waiting or cost.first_waiting)
    weighs_walks = cost.walk_weight != 1 and result.walks
    would_rescore = result.is_abridged and result.objective_interval  # on the wrong passengers
    weighs = weighs_waits or weighs_walks or result.weighted
    return bool(result.bands or not is_plain or weighs or would_rescore)


def _objective_document(result: Result) -> dict[str, Any]:
    return {
        "objective": result.objective,
        "objective_interval": result.objective_interval,
        "mean_journey": result.mean_journey,
        "minutes": asdict(result.minutes) if result.minutes else dict.fromkeys(_MINUTES),
        "passengers_out_of_reach": result.passengers_out_of_reach,
        "access": result.access and {"groups": access_by_group(result), **vars(result.access)},
    }


def _shares_document(result: Result) -> dict[str, Any]:
    return asdict(result.shares) if result.shares else dict.fromkeys(_SHARES)


def _band_document(band: BandRecord, result: Result) -> dict[str, Any]:
    return {
        "window": list(map(str, band.windows)),
        **{key: getattr(band, key) for key in ("days", "time_factor", "weight", "cost", "budget")},
        **_objective_document(alone := result.in_band(band)),
        "shares": _shares_document(alone),
        "lines": _lines_document(alone),
    }


def to_json(result: Result) -> str:
    """Strict ASCII JSON with one key, line of the plan or band on each row."""
    rows = []
    for key, value in to_document(result).items():
        if key == "lines" and value:
            text = "[\n    " + ",\n    ".join(map(json.dumps, value)) + "\n  ]"
        elif key == "bands" and value:
            bands = (f"{json.dumps(name)}: {json.dumps(band)}" for name, band in value.items())
            text = "{\n    " + ",\n    ".join(bands) + "\n  }"
        else:
            text = json.dumps(value, separators=(",", ":") if key in _LONG else None)
        rows.append(f'  "{key}": {text}')
    return "{\n" + ",\n".join(rows) + "\n}\n"


def _plain(value: Any) -> Any:
    if isinstance(value, float):
        return float(value) if math.isfinite(value) else None
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, Mapping):
        return {key: _plain(item) for key, item in value.items()}
    return value


def _stations_document(result: Result) -> list[dict[str, Any]]:
    _, on, off = boardings(result)
    return [
        {name: value for name, value in vars(x).items() if name != "zone" or value}
        | {
            "boardings": on.get(x.id, 0.0 if on else None),
            "alightings": off.get(x.id, 0.0 if on else None),
        }
        for x in result.stations
    ]


def _lines_document(result: Result) -> list[dict[str, Any]]:
    by_line = boardings(result).by_line
    return [_line_document(line, by_line.get(line.name)) for line in result.lines]


def _line_document(line: LineRecord, boarded: float | None) -> dict[str, Any]:
    return {
        "line": line.name,
        "frequency": line.frequency,
        **{f"frequency.{band}": frequency for band, frequency in line.frequencies.items()},
        "service": line.service,
        "stops": line.stops,
        "duration": line.duration,
        "cost": line.cost,
        "seats": line.seats,
        "peak_load": line.peak_load if line.loads else None,
        "boardings": boarded,
        "capacity": line.capacity,
        "fixed_cost": line.fixed_cost,
        "variable_cost": line.variable_cost,
        "directed": line.directed,
        "connections": line.connections,
        "loads": line.loads,
        **({"turnaround": line.turnaround} if line.is_ring else {}),
        **({"calls": [CALL_WORDS[call] for call in line.calls]} if line.calls else {}),
        **{key: value for key in _OPTIONAL if (value := getattr(line, key))},
    }


def _connection_document(connection: ConnectionRecord) -> dict[str, Any]:
    columns = {x: y for x, y in vars(connection).items() if connection.shape or x not in _OF_AUTO}
    return {"from": columns.pop("start"), "to": columns.pop("end"), **columns}


def from_document(document: Mapping[str, Any]) -> Result:
    """Raises KeyError, IndexError, TypeError or ValueError if the document is damaged."""
    if document["status"] not in get_args(Status):
        raise ValueError(f"unknown status {document['status']!r}")
    connections = tuple(map(_read_connection, document["connections"]))
    bands = dict(document.get("bands", {}))
    feed = Feed.from_document(document["feed"]) if document.get("feed") else None
    result = Result(
        name=str(document["name"]),
        method=str(document["method"]),
        status=document["status"],
        seconds=_number(document["seconds"]),
        **_read_period(document, connections, list(bands)),
        bands=tuple(_read_band(name, band, connections) for name, band in bands.items()),
        estimate=_optional(document["estimate"]),
        model_bound=_optional(document["model_bound"]),
        bound=_optional(document["bound"]),
        cost_bound=_optional(document.get("cost_bound")),
        weighted=_read_weighted(document),
        measures={str(x): _optional(y) for x, y in dict(document.get("measures", {})).items()},
        rules=tuple(map(_read_rule, document.get("rules", ()))),
        variables={
            str(name): {str(x): _number(y) for x, y in value.items()}
            if isinstance(value, dict)
            else _number(value)
            for name, value in dict(document.get("variables", {})).items()
        },
        finished=bool(document["finished"]),
        interrupted=bool(document["interrupted"]),
        reasons=tuple(map(str, document["reasons"])),
        notes=tuple(map(str, document["notes"])),
        stations=tuple(map(_read_station, document["stations"])),
        connections=connections,
        walks=tuple(
            WalkRecord(str(each["from"]), str(each["to"]), _number(each["time"]))
            for each in document.get("walks", ())
        ),
        feed=feed,
        start=_read_start(document["start"]) if document.get("start") else None,
        streets=_read_streets(document["streets"]) if document.get("streets") else None,
        timetabling=read_timetabling(asked) if (asked := document.get("timetabling")) else None,
        timetable=read_timetable(document["timetable"], feed)
        if document.get("timetable")
        else None,
        demand_source=str(document["demand_source"]) if document.get("demand_source") else None,
        demand_is_guess=bool(document.get("demand_is_guess")),
        counts=tuple(map(_read_count, document.get("counts", ()))),
        zones=tuple(map(_read_zone, document.get("zones", ()))),
        history=tuple(
            Milestone(_number(each["seconds"]), each["kind"], _number(each["value"]))
            for each in document["history"]
        ),
        statistics={key: _optional(value) for key, value in dict(document["statistics"]).items()},
        settings=dict(document["settings"]),
        overrides=tuple(map(str, document["overrides"])),
    )
    check_result(result)
    return result


def _read_weighted(document: Mapping[str, Any]) -> Weighted | None:
    if (per_minute := _optional(document.get("passenger_time_weight"))) is None:
        return None
    minimised, minutes = _optional(document["minimised"]), _optional(document["objective"]) or 0
    rest = None if minimised is None else minimised - per_minute * minutes
    return Weighted(per_minute, rest, _optional(document["minimised_bound"]))


def _read_rule(entry: Mapping[str, Any]) -> RuleRecord:
    return RuleRecord(
        rule=str(entry["rule"]),
        name=entry["name"] and str(entry["name"]),
        value=_number(entry["value"]),
        relation=str(entry["relation"]),
        limit=_number(entry["limit"]),
        where=str(entry["where"]),
        binds=bool(entry["binds"]),
        binds_at=tuple(map(str, entry["binds_at"])),
    )


def _read_period(
    entry: Mapping[str, Any], connections: tuple[ConnectionRecord, ...], bands: Sequence[str] = ()
) -> dict[str, Any]:
    """What a result and each of its bands both have."""
    shares, interval = [entry["shares"][share] for share in _SHARES], entry["objective_interval"]
    minutes = [({"weighting": 0} | dict(entry.get("minutes", {}))).get(part) for part in _MINUTES]
    return {
        "objective": _optional(entry["objective"]),
        "objective_interval": (_number(interval[0]), _number(interval[1])) if interval else None,
        "cost": _optional(entry["cost"]),
        "budget": _optional(entry["budget"]),
        "shares": None if None in shares else Shares(*map(_number, shares)),
        "minutes": None if None in minutes else Minutes(*map(_number, minutes)),
        "lines": tuple(_read_line(line, connections, bands) for line in entry["lines"]),
        "journeys": _read_journeys(entry["journeys"]),
        "passengers_out_of_reach": _number(entry.get("passengers_out_of_reach", 0)),
        "access": _read_access(entry["access"]) if entry.get("access") else None,
    }


def _read_band(
    name: str, entry: Mapping[str, Any], connections: tuple[ConnectionRecord, ...]
) -> BandRecord:
    windows = tuple(filter(None, map(read_window, entry["window"])))
    if not windows or len(windows) < len(entry["window"]) or entry["days"] not in DAYS_A_YEAR:
        raise ValueError(f"the band {name} has no sound windows and days")
    figures = _number(entry["time_factor"]), _number(entry["weight"])
    if min(figures) <= 0 or entry["cost"] is None:
        raise ValueError(f"the band {name} needs a cost, and a positive weight and time factor")
    return BandRecord(name, windows, entry["days"], *figures, **_read_period(entry, connections))


def _number(value: Any) -> float:
    if not math.isfinite(value):
        raise ValueError(f"{value} is not a finite number")
    return float(value)


def _optional(value: Any) -> float | None:
    return None if value is None else _number(value)


def _read_station(entry: Mapping[str, Any]) -> StationRecord:
    return StationRecord(
        *(str(entry["id"]), str(entry["name"]), _optional(entry["lat"]), _optional(entry["lon"])),
        str(entry["zone"]) if "zone" in entry else None,
    )


def _read_count(entry: Mapping[str, Any]) -> Count:
    stations, lines = (tuple(map(str, entry[name])) for name in ("stations", "lines"))
    route, band = (entry[name] and str(entry[name]) for name in ("route", "band"))
    figures = _number(entry["counted"]), _number(entry["modelled"])
    if min(figures) < 0 or not (route or stations):
        raise ValueError("a count is negative, or was made nowhere")
    return Count(str(entry["kind"]), stations, route, lines, *figures, band)


def _read_zone(entry: Mapping[str, Any]) -> Zone:
    return Zone(
        *(str(entry["id"]), str(entry["name"])),
        *(_optional(entry["population"]), _optional(entry["jobs"])),
        {str(group): _number(members) for group, members in dict(entry["groups"]).items()},
        entry["geometry"] and dict(entry["geometry"]),
    )


def _read_access(entry: Mapping[str, Any]) -> Access:
    return Access(*(tuple(map(_number, entry[column.name])) for column in fields(Access)))


def _read_connection(entry: Mapping[str, Any]) -> ConnectionRecord:
    return ConnectionRecord(
        start=str(entry["from"]),
        end=str(entry["to"]),
        service=str(entry["service"]),
        time=_number(entry["time"]),
        length=_number(entry["length"]),
        max_frequency=None if entry["max_frequency"] is None else int(entry["max_frequency"]),
        one_way=bool(entry["one_way"]),
        id=entry["id"],
        reverse_id=entry["reverse_id"],
        shape=_pairs(_number, entry.get("shape", ())),
        is_estimate=bool(entry.get("is_estimate")),
    )


def _pairs(kind: Callable[[Any], Any], values: Sequence[Any]) -> tuple[Any, ...]:
    if len(values) % 2:
        raise ValueError("a shape has half a point")
    return tuple(map(kind, values))


def _read_start(entry: Mapping[str, Any]) -> StartRecord:
    return StartRecord(
        {name: _number(value) for name, value in dict(entry["measures"]).items()},
        {name: tuple(map(_number, own)) for name, own in dict(entry["lines"]).items()},
        tuple(map(_number, entry["departures"])),
    )


def _read_streets(entry: Mapping[str, Any]) -> StreetMap:
    main, minor = (tuple(_pairs(int, x) for x in entry[key]) for key in ("main", "minor"))
    return StreetMap(main, minor, str(entry["credit"]))


def _read_line(
    entry: Mapping[str, Any], connections: tuple[ConnectionRecord, ...], bands: Sequence[str]
) -> LineRecord:
    # Without its bands, a year would pass for one period.
    if sum(key.startswith("frequency.") for key in map(str, entry)) > len(bands):
        raise ValueError(f"line {entry['line']} runs in a band that is missing")
    return LineRecord(
        name=str(entry["line"]),
        frequency=plain(_number(entry["frequency"])),
        stops=tuple(map(str, entry["stops"])),
        services=tuple(connections[index].service for index in entry["connections"]),
        connections=tuple(range(len(connections))[index] for index in entry["connections"]),
        directed=bool(entry["directed"]),
        duration=_number(entry["duration"]),
        capacity=math.inf if entry["capacity"] is None else _number(entry["capacity"]),
        fixed_cost=_number(entry["fixed_cost"]),
        variable_cost=_number(entry["variable_cost"]),
        loads=tuple(tuple(map(_number, direction)) for direction in entry["loads"]),
        turnaround=_number(entry.get("turnaround", 0)),
        far_end=range(len(entry["connections"]))[entry.get("far_end", 0)],
        colour=_colour(entry["colour"]) if "colour" in entry else None,
        route=str(entry["route"]) if "route" in entry else None,
        times=tuple(map(_number, entry.get("times", ()))),
        calls=tuple(CALLS[word] for word in entry.get("calls", ())),
        whole_vehicles=bool(entry.get("whole_vehicles")),
        frequencies={band: plain(_number(entry[f"frequency.{band}"])) or 0 for band in bands},
        boarding=tuple(map(_number, entry.get("boarding", ()))),
        alighting=tuple(map(_number, entry.get("alighting", ()))),
    )


def _colour(text: str) -> str:
    if not re.fullmatch("#[0-9a-f]{6}", text):
        raise ValueError(f"{text[:20]!r} is not a colour")
    return text


def _read_journeys(columns: Mapping[str, Any]) -> Journeys:
    return Journeys(
        origin=tuple(map(int, columns["origin"])),
        destination=tuple(map(int, columns["destination"])),
        passengers=tuple(map(_number, columns["passengers"])),
        minutes=tuple(map(_number, columns["minutes"])),
        shortest=tuple(map(_optional, columns["shortest"])),
        unserved=tuple(map(_number, columns["unserved"])),
        transfers=tuple(map(_number, columns["transfers"])),
    )
