"""A sketch as a spec, which includes the one that it was made on."""

import textwrap
from collections.abc import Iterable, Iterator, Sequence

from lineplan_dsl.loading.connections import DEFAULT_SERVICE
from lineplan_dsl.problem.lines import Line
from lineplan_dsl.problem.trips import CALL_WORDS
from lineplan_dsl.sketching.lines import Additions, SketchLine
from lineplan_dsl.spec.contents import Spec
from lineplan_dsl.spec.layout import formatted
from lineplan_dsl.spec.quoting import quoted

_WIDTH = 92


def spec_text(
    base: Spec, included: str, additions: Additions, lines: Sequence[tuple[SketchLine, Line]]
) -> str:
    """Each line comes with the route that it is."""
    link = " ->" if base["lines.directed"] else " --"
    listed = [_line(line, route, link) for line, route in lines if not line.is_listed]
    has_own = base["lines.table"] or base.stated("line") or base["lines.free"]
    if listed and not (has_own or base.place("lines.detour")):
        listed.insert(
            0, f"detour = {base['lines.detour']:.0%}  # so that lines are still generated"
        )
    blocks = {
        "network": list(_network(additions, link)),
        "lines": listed,
        "rules": [_lock(line, bool(base.bands)) for line, _ in lines if line.is_locked],
    }
    texts = ("\n".join([f"{name} {{", *rows, "}"]) for name, rows in blocks.items() if rows)
    return formatted("\n\n".join([f"include {quoted(included)}", *texts]), "<sketch>")


def _network(additions: Additions, link: str) -> Iterator[str]:
    for name, lat, lon in additions.stops:
        yield f"station {quoted(name)} {{ lat = {lat:.6f}, lon = {lon:.6f} }}"
    for start, end, service in additions.connections:
        own = f", service = {quoted(service)}" * (service != DEFAULT_SERVICE)
        yield f"{quoted(start)}{link} {quoted(end)} {{ time = auto{own} }}"
    for *stops, changes_service in additions.turns:
        own = ", service_change = yes" * bool(changes_service)
        yield f"turn {' -- '.join(quoted(str(x)) for x in stops)} {{ through = yes{own} }}"


def _line(line: SketchLine, route: Line, link: str) -> str:
    services, stops = [leg.service for leg in line.legs], line.stops
    own = {x: quoted(y) if isinstance(y, str) else f"{y:.12g}" for x, y in line.own.items()}
    if own.pop("cost", None):
        own["variable_cost"] = repr(route.variable_cost)
    if route.far_end:
        own["far_end"] = quoted(stops[route.far_end])
    if {*services} != {DEFAULT_SERVICE}:
        own["service"] = (
            _list(map(quoted, services)) if len({*services}) > 1 else quoted(services[0])
        )
    if route.times:
        own["times"] = _list(f"{time:.10g} min" for time in route.times)
    if route.calls:
        own["calls"] = _list(CALL_WORDS[call] for call in route.calls)
    body = "\n".join([" {", *(f"{name} = {value}" for name, value in own.items()), "}"])
    return f"line {quoted(line.name)} = {_wrapped(map(quoted, stops), link)}{body * bool(own)}"


def _lock(line: SketchLine, has_bands: bool) -> str:
    frequencies = [f"{each:.10g}" for each in line.frequencies]
    limit = (
        f"by_band = [{', '.join(frequencies)}]" if has_bands else f"frequency = {frequencies[0]}"
    )
    return f"keep {quoted(line.name)} {{ {limit} }}"


def _list(items: Iterable[str]) -> str:
    return f"[{_wrapped(items, ',')}]"


def _wrapped(items: Iterable[str], joint: str) -> str:
    """Rows end after a joint, and never within a name."""
    text = f"{joint}\0".join(items).replace(" ", "\1").replace("\0", " ")
    rows = textwrap.wrap(text, _WIDTH, break_long_words=False, break_on_hyphens=False)
    return "\n".join(rows).replace("\1", " ")
