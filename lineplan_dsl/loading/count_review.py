"""Warnings about counts that contradict each other, or that today's plan cannot reproduce."""

from collections import Counter, defaultdict
from collections.abc import Sequence

from lineplan_dsl.demand.observing import Observation
from lineplan_dsl.loading.sources import Sources
from lineplan_dsl.problem.demand_source import COUNT_KINDS, Count
from lineplan_dsl.problem.network import Network
from lineplan_dsl.spec.mistakes import counted, some_of
from lineplan_dsl.tables import Table

_SLACK = 1.1  # counters are this far off
_FAR = 1.25
_COMPROMISE = "the fit settles between them; look whether they are for the same days and hours"


def review_counts(
    sources: Sources, network: Network, table: Table, counts: Sequence[Observation], lines: int
) -> None:
    """`lines` is the number of today's."""
    _review_repeats(sources, table)
    place, at_stop = table.locate(0, None), defaultdict[str, dict[int, float]](dict)
    on_routes = defaultdict[str, list[Observation]](list)
    for each in counts:
        if each.route is None:
            at_stop[each.kind][each.stations[0]] = each.counted
        else:
            on_routes[each.kind].append(each)
    # Only what was counted nearly everywhere must add up.
    totals = {
        f"{kind} at stops": sum(own.values())
        for kind, own in at_stop.items()
        if len(own) >= 0.9 * len(network.served) - 1
    } | {
        f"{kind} on routes": sum(each.counted for each in own)
        for kind, own in on_routes.items()
        if sum(len(each.lines) for each in own) >= 0.9 * lines
    }
    equals = [(f"{x} at stops", f"{x} on routes") for x in COUNT_KINDS]
    equals += [
        (f"{a} {x}", f"{b} {x}")
        for a, b in (COUNT_KINDS[:2], COUNT_KINDS[2:])
        for x in ("at stops", "on routes")
    ]
    for one, other in equals:
        low, high = sorted(totals.get(each, float("nan")) for each in (one, other))
        if high > _SLACK * low:
            sums = f"{totals[one]:,.6g} {one}, but {totals[other]:,.6g} {other}"
            sources.warn(
                f"the counts contradict each other: they add up to {sums}", place, _COMPROMISE
            )
    for part, whole in ("entries", "boardings"), ("exits", "alightings"):
        own = at_stop[part].items()
        if stops := [x for x, figure in own if figure > _SLACK * at_stop[whole].get(x, figure)]:
            names = some_of(network.stations[stop].id for stop in stops)
            cause = (
                f"the counts contradict each other: there are more {part} than {whole} at {names}"
            )
            sources.warn(cause, place, f"{whole} are {part} plus transfers")


def _review_repeats(sources: Sources, table: Table) -> None:
    keys = list(zip(*(table[x] for x in ("stop", "route", "date", "time", "trip")), strict=True))
    seen = Counter(key for key in keys if any(key[:2]) and not key[-1])
    if again := [key for key, rows in seen.items() if rows > 1]:
        names = some_of(key[0] or key[1] for key in again)
        row = keys.index(again[0], keys.index(again[0]) + 1)
        fix = "that is right for directions or bays; of counts that contradict each other, keep one"
        sources.warn(f"added up the counts of what is listed again: {names}", table.place(row), fix)


def review_fit(sources: Sources, table: Table, counts: Sequence[Count]) -> None:
    total = sum(each.counted for each in counts)
    missed = sorted(
        (x for x in counts if not x.counted / _FAR <= x.modelled <= x.counted * _FAR),
        key=lambda each: -abs(each.modelled - each.counted),
    )
    if sum(abs(each.modelled - each.counted) for each in missed) > 0.02 * total:
        worst = (
            f"{f'on {x.route}' if x.route else f'at {x.stations[0]}'} "
            f"{x.modelled:,.0f} {x.kind} for {x.counted:,.0f}"
            for x in missed
        )
        sources.warn(
            f"the fit misses {len(missed):,} of {counted(len(counts), 'count')} by over a quarter: "
            f"{some_of(worst, 3)}",
            table.locate(0, None),
            "they contradict other counts, or no journey of the demand boards there today",
        )
