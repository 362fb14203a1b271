"""The paper's 16 solver variants, and their names."""

from collections.abc import Mapping

from lineplan_dsl.spec.options import ENUMERATED_MODELS

_ROUTE_SETS = {0.0: "S", 15.0: "M", 30.0: "L"}
_PRICING = ("dptn-bp", "dptn-bpc", "cgn-bp", "cgn-bpc")

PAPER_SOLVERS: tuple[Mapping[str, str], ...] = (
    *(
        {"solve.method": method, "solve.route_detour": f"{detour:g} min"}
        for method in ENUMERATED_MODELS
        for detour in _ROUTE_SETS
    ),
    *({"solve.method": method} for method in _PRICING),
)


def solver_name(method: str, route_detour: float) -> str:
    """Such as `ptn-fdc-M`: a method that enumerates routes is named with its route set."""
    if method not in ENUMERATED_MODELS:
        return method
    other = "all" if route_detour == float("inf") else f"{route_detour:g}min"
    return f"{method}-{_ROUTE_SETS.get(route_detour, other)}"


def family(method: str) -> str:
    return "ptn-dc" if method in ("ptn-bdc", "ptn-fdc") else method.split("-")[0]


def ignores_route_detour(method: str) -> bool:
    return method in _PRICING
