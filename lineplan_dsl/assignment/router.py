"""What toll ascent and the search know of any way to choose routes."""

from typing import Any

from lineplan_dsl.assignment.flat_plan import FlatPlan, Scale
from lineplan_dsl.runtime import simd
from lineplan_dsl.runtime.arrays import Floats, Singles
from lineplan_dsl.runtime.compilation import inline_kernel, lean_kernel
from lineplan_dsl.runtime.structs import Bound, Struct


class Router(Struct):
    """One thread's kernels, with their working memory."""

    scale: Scale
    # What all journeys cost at the plan's tolls, less the tolls on all seats. But for rounding,
    # that is at most the plan's objective.
    value: Bound[[FlatPlan], float]
    assign: Bound[[FlatPlan], None]  # fills `load` for the journeys last valued
    load: Singles  # by leg; only where `scale.may_crowd`
    width: int  # the stations in one of its blocks


class Forecaster(Struct):
    """Quick guesses at how moves change a plan's value."""

    prepare: Bound[[FlatPlan], None]  # the plan that they change
    change: Bound[[FlatPlan, FlatPlan], float]  # from that plan to another


def new_router(memory: Any, value: Any, assign: Any, plan: FlatPlan) -> Router:
    scale = memory.scale
    loading = (assign, memory) if scale.may_crowd else (do_nothing, scale)
    width = memory.label.width
    return Router(scale, Bound(value, memory, plan), Bound(*loading, plan), memory.load, width)


def no_forecaster(scale: Scale, plan: FlatPlan) -> Forecaster:
    return Forecaster(Bound(do_nothing, scale, plan), Bound(no_change, scale, plan, plan))


@lean_kernel
def do_nothing(scale: Scale, plan: FlatPlan) -> None:
    pass


@lean_kernel
def add_nothing(scale: Scale, minutes: Floats) -> None:
    pass


@lean_kernel
def no_change(scale: Scale, current: FlatPlan, candidate: FlatPlan) -> float:
    return 0.0


@inline_kernel
def ride_leg(aboard: Any, at_stop: Any, boarding: Any, ride: Any) -> tuple[Any, Any]:
    """Vectors of the minutes aboard one leg further, and the mask of those who use the stop.

    Forwards they board there; scanning backwards from the destination, they alight.
    """
    changing = simd.add(at_stop, boarding)
    return simd.add(simd.minimum(changing, aboard), ride), simd.below(changing, aboard)
