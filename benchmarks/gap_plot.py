"""The gap between estimate and bound against time, as SVG."""

import math
from collections.abc import Iterator, Mapping

from lineplan_dsl.results.record import Result

_LEFT, _RIGHT, _TOP, _BOTTOM = 60, 540, 15, 300
_SECONDS, _GAPS = (1, 2, 5, 10, 20, 60, 120, 300), (0.5, 1, 2, 5, 10, 20, 50, 150)
_COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#333333"


def gap_plot(results: Mapping[str, Result]) -> str:
    parts = ['<rect width="720" height="350" fill="white"/>']
    for seconds in _SECONDS:
        parts.append(f'<path d="M{_x(seconds)} {_TOP}V{_BOTTOM}" stroke="#ddd"/>')
        parts.append(_text(_x(seconds), _BOTTOM + 18, f"{seconds} s", "middle"))
    for gap in _GAPS:
        parts.append(f'<path d="M{_LEFT} {_y(gap)}H{_RIGHT}" stroke="#ddd"/>')
        parts.append(_text(_LEFT - 8, _y(gap) + 4, f"{gap}%", "end"))
    for index, ((name, result), colour) in enumerate(zip(results.items(), _COLOURS, strict=False)):
        first, *steps = ((_x(seconds), _y(gap)) for seconds, gap in _gaps(result))
        path = "M{} {}".format(*first) + "".join(f"H{x}V{y}" for x, y in steps)
        parts.append(f'<path d="{path}" fill="none" stroke="{colour}" stroke-width="2"/>')
        parts.append(_text(_RIGHT + 15, _TOP + 12 + 20 * index, name, "start", colour))
    parts.append(_text((_LEFT + _RIGHT) / 2, _BOTTOM + 40, "Time since the run began", "middle"))
    style = 'viewBox="0 0 720 350" font-family="sans-serif" font-size="13"'
    return f'<svg xmlns="http://www.w3.org/2000/svg" {style}>\n' + "\n".join(parts) + "\n</svg>\n"


def _gaps(result: Result) -> Iterator[tuple[float, float]]:
    value = bound = 0.0
    for milestone in result.history:
        if milestone.kind == "bound":
            bound = milestone.value
        else:
            value = milestone.value
        if value and bound:
            yield milestone.seconds, 100 * (value / bound - 1)


def _x(seconds: float) -> float:
    return round(_LEFT + (_RIGHT - _LEFT) * _along(seconds, _SECONDS[0], _SECONDS[-1]), 1)


def _y(gap: float) -> float:
    return round(_BOTTOM - (_BOTTOM - _TOP) * _along(gap, _GAPS[0], _GAPS[-1]), 1)


def _along(value: float, least: float, most: float) -> float:
    return math.log(min(max(value, least), most) / least) / math.log(most / least)


def _text(x: float, y: float, text: str, anchor: str, colour: str = "#333") -> str:
    return f'<text x="{x}" y="{y}" text-anchor="{anchor}" fill="{colour}">{text}</text>'
