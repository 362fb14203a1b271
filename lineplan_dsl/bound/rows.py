"""The bound's master as an LP for primal-dual steps.

Its groups are the OD pairs, with their routes; the resources, absent or present; and the lines,
which do not run, run once, or run as often as they can.
"""

from collections.abc import Callable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array, diags_array, hstack, vstack

from lineplan_dsl.bound.boarding import FIRST
from lineplan_dsl.bound.pricing import Prices
from lineplan_dsl.bound.relaxation import Relaxation
from lineplan_dsl.bound.routes import MasterRoutes
from lineplan_dsl.engines.primal_dual import PrimalDualLp
from lineplan_dsl.runtime.arrays import Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel
from lineplan_dsl.runtime.deadline import Deadline
from lineplan_dsl.runtime.sparse import incidence


class _Rows(NamedTuple):
    price: Floats
    keep: Callable[[Floats], None]  # takes the new prices
    price_scale: Floats | float
    tolerance: float = 0.1
    limit: Floats | float = 0.0
    routes: csr_array | None = None
    presence: csr_array | None = None
    lines: csr_array | None = None


class Selection(NamedTuple):
    routes: MasterRoutes
    lines: Ints
    seat_rows: Ints  # resources


def iterate_master(
    problem: Relaxation,
    chosen: Selection,
    share: Floats,
    prices: Prices,
    journey: float,
    steps: int,
    deadline: Deadline,
    threads: int,
) -> None:
    """Update the shares of all columns and the prices, in place."""
    routes, lines, _ = chosen
    blocks = [*_blocks(problem, chosen, prices, journey)]
    counts = len(routes), 2 * len(prices.seat), 3 * len(lines)
    matrix = vstack(
        [
            hstack([_or_zeros(rows[-3 + kind], count, len(rows.price)) for rows in blocks], "csr")
            for kind, count in enumerate(counts)
        ],
        "csr",
    )
    matrix.eliminate_zeros()
    by_row = (
        np.broadcast_arrays(rows.price, rows.price_scale, rows.tolerance, rows.limit)
        for rows in blocks
    )
    price, price_scale, tolerance, limit = map(np.concatenate, zip(*by_row, strict=True))
    others = np.repeat([2, 3], [len(prices.seat), len(lines)])
    group = np.append(routes.pair, len(problem.demand) + np.repeat(np.arange(len(others)), others))
    waits = [end.wait for end in problem.boardings]
    minutes = routes.minutes + ((routes.boarding >= 0) / routes.frequency) @ waits
    frequency = problem.extremes[lines].T
    of_lines = (frequency > 0) * problem.line_price[lines] + frequency * problem.departure_price[
        lines
    ]
    of_routes = problem.demand.passengers[routes.pair] * minutes
    cost = np.concatenate([of_routes, np.zeros(counts[1]), of_lines.T.ravel()])
    PrimalDualLp(group, cost, matrix, limit, price_scale + 0.6 * price, tolerance).iterate(
        share, price, steps, deadline, threads
    )

    parts = np.split(price, np.cumsum([len(rows.price) for rows in blocks[:-1]]))
    for rows, part in zip(blocks, parts, strict=True):
        rows.keep(part)


def _blocks(
    problem: Relaxation, chosen: Selection, prices: Prices, journey: float
) -> Iterator[_Rows]:
    """The rows that `relaxation` lists."""
    (routes, lines, seat_rows), resources, cuts = chosen, len(prices.seat), prices.rounding
    passengers, rides = problem.demand.passengers, _distinct(routes.ride)
    worth, seats = journey * passengers.sum(), problem.seats.min()
    cells = cells_of(prices.strong)
    strong_scale = 0.05 * journey * passengers[cells // resources]

    line = np.repeat(lines, 3)
    frequency = problem.extremes[lines].ravel()
    active, departures = diags_array(np.sign(frequency)), diags_array(frequency)
    of_line, offered = problem.resources.of_line[line], problem.rides.of_line[line][:, rides]
    cost = problem.fixed_cost[line] * np.sign(frequency) + problem.variable_cost[line] * frequency

    def present(resource: Ints) -> csr_array:
        return incidence(2 * resource + 1, np.arange(len(resource)), (2 * resources, len(resource)))

    def taken_up(price: Floats, row: Ints, pair: Ints, end: int, there: csr_array) -> _Rows:
        """The departures that waiting takes up, in those rows that have a route."""
        rows = _distinct(row)
        members = _members(row, rows, routes.frequency[:, end])
        mean = members.sum(axis=0) / np.bincount(members.indices, minlength=len(rows))
        # The price at which a row's routes would choose their mean frequency.
        typical = passengers[pair[rows]] * problem.boardings[end].wait / mean**2
        return _Rows(
            price[rows],
            partial(np.put, price, rows),
            price_scale=0.3 * typical,
            routes=members,
            lines=-departures @ there,
        )

    yield _Rows(
        prices.seat[seat_rows],
        partial(np.put, prices.seat, seat_rows),
        price_scale=0.04 * journey,
        tolerance=0.1 * seats,
        routes=_scaled(routes.uses[:, seat_rows], passengers[routes.pair]),
        lines=-(departures @ of_line[:, seat_rows]) * problem.seats[line, None],
    )
    yield _Rows(
        prices.presence,
        partial(np.copyto, prices.presence),
        price_scale=0.003 * worth / resources
        + 0.1 * np.bincount(cells % resources, strong_scale, resources),
        presence=present(np.arange(resources)),
        lines=-active @ of_line,
    )
    yield _Rows(
        prices.strong.data,
        partial(np.copyto, prices.strong.data),
        price_scale=strong_scale,
        routes=_in_strong_rows(routes, prices.strong),
        presence=-present(cells % resources),
    )
    on_activity = prices.ride_active if problem.rides_wait else prices.ride
    yield _Rows(
        on_activity[rides],
        partial(np.put, on_activity, rides),
        price_scale=0.05 * journey * passengers[problem.rides.pair[rides]],
        routes=_members(routes.ride, rides, np.ones(len(routes))),
        lines=-active @ offered,
    )
    if problem.rides_wait:
        yield taken_up(prices.ride, routes.ride, problem.rides.pair, FIRST, offered)
    for end, boardings in enumerate(problem.boardings):
        if len(boardings):
            row = routes.boarding[:, end]
            there = of_line[:, boardings.resource[_distinct(row)]]
            yield taken_up(prices.boarding[end], row, boardings.pair, end, there)
    yield _Rows(
        cuts.price,
        partial(np.copyto, cuts.price),
        price_scale=0.01 * journey,
        tolerance=0.1 * seats,
        limit=cuts.limit,
        routes=routes.uses[:, cuts.resource].multiply(csr_array(cuts.passengers.T)[routes.pair]),
        lines=-(departures @ of_line)[:, cuts.resource] * cuts.remainder,
    )
    yield _Rows(
        prices.limit,
        partial(np.copyto, prices.limit),
        price_scale=0.2 * worth / resources,
        limit=problem.limit,
        lines=active @ problem.limit_per_line[line]
        + departures @ problem.limit_per_departure[line],
    )
    yield _Rows(
        prices.budget,
        partial(np.copyto, prices.budget),
        price_scale=0.02 * worth / problem.budget,
        tolerance=1e-3 * problem.budget,
        limit=problem.budget,
        lines=csr_array(cost[:, None]),
    )


def _members(row: Ints, rows: Ints, coefficient: Floats) -> csr_array:
    """By route and each of `rows`. A route is in one `row`, or with -1 in none."""
    route, order = np.flatnonzero(row >= 0), np.argsort(rows)
    entries = coefficient[route], (route, order[np.searchsorted(rows[order], row[route])])
    return csr_array(entries, shape=(len(row), len(rows)))


def _distinct(rows: Ints) -> Ints:
    """In the order of their first routes, and without -1."""
    rows = rows[rows >= 0]
    return rows[np.sort(np.unique(rows, return_index=True)[1])]


def cells_of(matrix: csr_array) -> Ints:
    """Each stored entry's position in the matrix, counted row by row."""
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    cells: Ints = rows * matrix.shape[1] + matrix.indices
    return cells


def _or_zeros(matrix: csr_array | None, columns: int, rows: int) -> csr_array:
    return csr_array((columns, rows) if matrix is None else matrix)


def _scaled(matrix: csr_array, factor: Floats) -> csr_array:
    matrix.data *= np.repeat(factor, np.diff(matrix.indptr))
    return matrix


def _in_strong_rows(routes: MasterRoutes, strong: csr_array) -> csr_array:
    """By route and strong row, how often the route uses that row's resource."""
    uses = routes.uses
    indices = uses.indptr, uses.indices, strong.indptr, strong.indices
    first, used, first_row, of_row = (each.astype(np.int64, copy=False) for each in indices)
    begin, row, count = np.zeros_like(first), np.empty_like(used), np.empty(len(used))
    row_of = np.full(uses.shape[1], -1)
    _find_rows(routes.pair, first, used, uses.data, first_row, of_row, row_of, begin, row, count)
    found = count[: begin[-1]], row[: begin[-1]], begin
    return csr_array(found, shape=(len(routes), strong.nnz))


@compact_kernel
def _find_rows(
    pair: Ints,
    first: Ints,
    used: Ints,
    uses: Floats,
    first_row: Ints,
    of_row: Ints,
    row_of: Ints,
    begin: Ints,
    row: Ints,
    count: Floats,
) -> None:
    """Fill in the last three. `row_of` is scratch, by resource."""
    found = 0
    for route in range(len(pair)):
        if route == 0 or pair[route] != pair[route - 1]:
            for each in range(first_row[pair[route]], first_row[pair[route] + 1]):
                row_of[of_row[each]] = each
        for entry in range(first[route], first[route + 1]):
            if row_of[used[entry]] >= first_row[pair[route]]:
                row[found], count[found], found = row_of[used[entry]], uses[entry], found + 1
        begin[route + 1] = found
