"""A colour for each line, as unlike those beside it as possible."""

import colorsys
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import product
from typing import TypeVar

import numpy as np

from lineplan_dsl.runtime.arrays import Floats

_Route = TypeVar("_Route")
_FIRST_CHOICES = (
    "#d7263d #1565c0 #2e9e44 #f28c00 #7b3fa0 #00a6b8 #e255a1 #8a5a2b #a3b018 #1b2f6b "
    "#e6b800 #00695c #8e1444 #6fa8ea #ff7f66 #5f6b76 #b388dd #4fc79a #55661a #c49a6c"
)


def line_colours(
    count: int,
    bundles: Iterable[Sequence[int]],
    given: Mapping[int, str] | None = None,
    taken: Sequence[str] = (),
) -> list[str]:
    """No two lines share a colour, as long as the palette lasts. `given` ones are kept.

    Colours that are `taken` by other lines, on another map, are avoided.
    """
    colours = dict(given or {})
    palette = list(dict.fromkeys([*_palette(count + len(taken)), *colours.values(), *taken]))
    looks = _looks(palette)
    beside: list[set[int]] = [set() for _ in range(count)]
    for bundle in bundles:
        for line in bundle:
            beside[line].update(bundle)
    position = {colour: index for index, colour in enumerate(palette)}
    for line in sorted(range(count), key=lambda line: -len(beside[line])):
        if line not in colours:
            others = looks[[position[colours[other]] for other in beside[line] & colours.keys()]]
            contrast = np.linalg.norm(looks[:, None] - others, axis=2).min(axis=1, initial=0.6)
            used = [position[colour] for colour in (*colours.values(), *taken)]
            uses = np.bincount(used, minlength=len(palette))
            colours[line] = palette[int((contrast - uses).argmax())]
    return [colours[line] for line in range(count)]


def own_colours(routes: Iterable[tuple[_Route, str | None]]) -> dict[_Route, str]:
    """Of those that tell a route from all others, and can be seen on white."""
    own = {route: colour for route, colour in routes if colour and _luminance(colour) < 0.85}
    uses = Counter(own.values())
    return {route: colour for route, colour in own.items() if uses[colour] == 1}


def ink_on(colour: str) -> str:
    """Dark or white, whichever reads better on the colour."""
    return "#111111" if _luminance(colour) > 0.22 else "#ffffff"


def _luminance(colour: str) -> float:
    return float(_channels(colour) ** 2.2 @ (0.2126, 0.7152, 0.0722))


def _palette(count: int) -> list[str]:
    """Beyond the first choices, each new colour is the furthest from all before it."""
    palette = _FIRST_CHOICES.split()[:count]
    shades = product(np.arange(48) / 48, (0.28, 0.37, 0.46, 0.55, 0.64), (0.35, 0.52, 0.7))
    candidates = [
        "#" + bytes(round(255 * part) for part in colorsys.hls_to_rgb(*shade)).hex()
        for shade in shades
    ]
    candidates = [colour for colour in candidates if _luminance(colour) < 0.42]  # seen on white
    looks = _looks(candidates)
    distance = np.linalg.norm(looks[:, None] - _looks(palette), axis=2).min(axis=1, initial=9)
    while len(palette) < count and distance.max() > 0:
        best = int(distance.argmax())
        palette.append(candidates[best])
        distance = np.minimum(distance, np.linalg.norm(looks - looks[best], axis=1))
    return palette


def _channels(colour: str) -> Floats:
    return np.array([channel / 255 for channel in bytes.fromhex(colour[1:])])


def _looks(colours: Sequence[str]) -> Floats:
    """Coordinates in which distance roughly follows what the eye sees."""
    channels = np.array([_channels(colour) for colour in colours]).reshape(-1, 3)
    return np.asarray(channels * (1.0, 1.25, 0.85))
