"""The part of the relaxation that is in use: some lines, some routes and some rows."""

from copy import copy, deepcopy

import numpy as np
from scipy.sparse import csr_array

from lineplan_dsl.bound.relaxation import Lagrangian, Relaxation
from lineplan_dsl.bound.routes import MasterRoutes
from lineplan_dsl.bound.rows import Selection, cells_of, iterate_master
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.compilation import compact_kernel
from lineplan_dsl.runtime.deadline import Deadline

_IDLE_ROUNDS = 4  # before a route or a line leaves
_NEW_LINES = 40  # in a round, and more on large networks
_ROUNDS_BEFORE_CUTS = 6
_FULLEST = 2  # resources of a family
# The frequency that passengers first expect, and the most from which a route starts.
_FIRST_FREQUENCY, _HIGH_FREQUENCY = 5, 30
_IDLE_DECAY = 0.3  # of the price of a boarding that no route here uses


class Master:
    def __init__(self, relaxation: Relaxation, journey: float) -> None:
        """`journey` is a typical journey in minutes: the scale of prices."""
        self.relaxation, self._journey = relaxation, journey
        demand, resources = relaxation.demand, len(relaxation.resources.minutes)
        self.prices = relaxation.no_prices()
        nothing = csr_array((len(demand), resources))
        self._routes = MasterRoutes.new(
            np.arange(len(demand)), -1, demand.unserved_penalty, nothing, -1
        )
        self._routes.share[:] = 1
        self._presence = np.tile([1.0, 0.0], (resources, 1))  # absent, present
        self._running = np.tile([1.0, 0.0, 0.0], (len(relaxation.seats), 1))  # not, once, at most
        self._line_idle = np.full(len(relaxation.seats), _IDLE_ROUNDS + 1)
        self._start_lines()
        on_resource = csr_array(relaxation.resources.of_line * relaxation.seats[:, None])
        self._largest_vehicle = on_resource.max(axis=0).toarray()
        self._rounds = 0

    def copy(self) -> "Master":
        """With its own limits on the relaxation."""
        return deepcopy(self, {id(self.relaxation): copy(self.relaxation)})

    @property
    def frequency(self) -> Floats:
        """By line."""
        return np.asarray((self._running * self.relaxation.extremes).sum(axis=1))

    @property
    def activity(self) -> Floats:
        """By line."""
        return np.asarray(1 - self._running[:, 0])

    def run_at_least(self, least: Floats) -> None:
        frequency, self.relaxation.least_frequency = self.frequency, least
        self._run(frequency, least > 0)

    def take_round(self, steps: int, deadline: Deadline, threads: int) -> Lagrangian:
        """Primal-dual steps, the bound at their prices, and new columns and rows."""
        if self._rounds:
            self._iterate(steps, deadline, threads)
        self._renew(lagrangian := self.relaxation.lagrangian(self.prices, deadline, threads))
        return lagrangian

    def _renew(self, lagrangian: Lagrangian) -> None:
        """Take in what the prices call for, and let go of what has long been idle."""
        self._rounds += 1
        self._line_idle = np.where(self._running[:, 1:].any(axis=1), 0, self._line_idle + 1)
        gain = np.where(self._line_idle > _IDLE_ROUNDS, lagrangian.line_gain, 0)
        self._line_idle[self._varied_lines(gain)] = 0
        self._renew_rides(lagrangian.ride_price)
        self._renew_other_routes(lagrangian)
        if self._rounds == 1 and self.relaxation.first_frequency.any():
            self._routes.take_quickest()
        if not self.relaxation.prices_only_departures:
            self._renew_strong_rows()
        if self.relaxation.demand.counts_waiting:
            self._renew_waits()
        is_due = self._rounds > _ROUNDS_BEFORE_CUTS and self._rounds % 3 == 0
        if is_due and self.relaxation.has_whole_departures:
            self._renew_rounding_cuts()

    def _iterate(self, steps: int, deadline: Deadline, threads: int) -> None:
        lines = np.flatnonzero(self._line_idle <= _IDLE_ROUNDS)
        ratio = 1 + 10 / (10 + self._rounds)  # a trust region for the frequencies
        columns, original = self._routes.around_frequency(ratio)
        shares = columns.share, self._presence.ravel(), self._running[lines].ravel()
        share = np.concatenate(shares)
        chosen = Selection(columns, lines, self._seat_rows())
        iterate_master(
            self.relaxation, chosen, share, self.prices, self._journey, steps, deadline, threads
        )
        routes, presence, running = np.split(share, np.cumsum([len(part) for part in shares[:2]]))
        self._routes.share[:] = total = np.bincount(original, routes)
        for mean, frequency in zip(self._routes.frequency.T, columns.frequency.T, strict=True):
            np.divide(np.bincount(original, routes * frequency), total, out=mean, where=total > 0)
        self._presence, self._running[lines] = presence.reshape(-1, 2), running.reshape(-1, 3)

    def _run(self, frequency: Floats, is_chosen: Flags) -> None:
        """The chosen lines are wholly active, at these frequencies."""
        _, low, high = self.relaxation.extremes[is_chosen].T
        share = ((frequency[is_chosen] - low) / np.maximum(high - low, 1e-9)).clip(0, 1)
        self._running[is_chosen] = np.column_stack([0 * share, 1 - share, share])

    def _start_lines(self) -> None:
        problem = self.relaxation
        frequency = np.minimum(problem.first_frequency, problem.frequency_cap)
        self._run(frequency, frequency > 0)
        self._line_idle[(frequency > 0) | problem.has_single_legs] = 0
        self._presence[frequency @ problem.resources.of_line > 0] = 0, 1

    def _departures(self) -> Floats:
        """By resource."""
        departures: Floats = self.frequency @ self.relaxation.resources.of_line
        return departures

    def _seat_rows(self) -> Ints:
        """A family shares its seats, so only its fullest resources need a row."""
        problem, routes = self.relaxation, self._routes
        load = (routes.share * problem.demand.passengers[routes.pair]) @ routes.uses
        is_fullest = _rank_within(problem.resources.family, -load) < _FULLEST
        return np.flatnonzero(is_fullest | (self.prices.seat > 0))

    def _varied_lines(self, gain: Floats) -> list[int]:
        """The most promising lines, without near copies of each other."""
        of_line = self.relaxation.resources.of_line
        wanted = _NEW_LINES * max(1, of_line.shape[1] // 400)
        best = np.argsort(-gain)[: min(3000, 30 * wanted, np.count_nonzero(gain > 0))]
        overlap = (of_line[best] @ of_line[best].T).toarray()
        alike = overlap > 0.7 * np.maximum.outer(overlap.diagonal(), overlap.diagonal())
        chosen: list[int] = []
        blocked = np.zeros(len(best), bool)
        for index, line in enumerate(best):
            if not blocked[index] and len(chosen) < wanted:
                chosen.append(line)
                blocked |= alike[index]
        return chosen

    def _renew_rides(self, saving: Floats) -> None:
        """A ride belongs while it has passengers, or saves time and is offered by a line here."""
        problem, routes = self.relaxation, self._routes
        wanted = ((self._line_idle <= _IDLE_ROUNDS) @ problem.rides.of_line > 0) & (saving > 0)
        direct = routes.ride >= 0
        kept = ~direct | (routes.share > 0) | np.append(wanted, False)[routes.ride]
        held = np.zeros(len(saving), bool)
        held[routes.ride[kept & direct]] = True
        new = np.flatnonzero(wanted & ~held)
        self.prices.ride[~held], self.prices.ride_active[~held] = np.nan, 0
        self.prices.ride[new] = saving[new]
        rides = MasterRoutes.of_rides(new, problem.rides, problem.resources, problem.ride_boarding)
        self._routes = routes.take(np.flatnonzero(kept)).merged(rides)

    def _renew_other_routes(self, lagrangian: Lagrangian) -> None:
        routes, choices = self._routes, lagrangian.choices
        chosen = routes.among(choices)
        routes.idle[:] = np.where(chosen | (routes.share > 0), 0, routes.idle + 1)
        wanted = choices.reduced_cost < 0.05 * self._journey
        wanted[routes.pair[chosen]] = False
        new = np.flatnonzero(wanted)
        kept = np.flatnonzero((routes.idle <= _IDLE_ROUNDS) | (routes.ride >= 0))
        more = MasterRoutes.new(
            new, -1, choices.minutes[new], choices.uses[new], choices.boarding[new]
        )
        self._routes = routes.take(kept).merged(more)

    def _renew_waits(self) -> None:
        """A route without passengers waits for the frequency that suits its prices."""
        problem, routes, prices = self.relaxation, self._routes, self.prices
        passengers = problem.demand.passengers
        for end, boardings in enumerate(problem.boardings):
            price, row = prices.boarding[end], routes.boarding[:, end]
            if self._rounds == 1:
                used, first = row[row >= 0], self._departures()
                first = np.where(first > 0, first, _FIRST_FREQUENCY)[boardings.resource[used]]
                price[used] = passengers[boardings.pair[used]] * boardings.wait / first**2
            price[np.setdiff1d(np.arange(len(boardings)), row)] *= _IDLE_DECAY
            paid = np.append(price, 0)[row] + np.append(prices.ride, 0)[routes.ride]
            best = np.minimum(boardings.frequency(paid / passengers[routes.pair]), _HIGH_FREQUENCY)
            np.copyto(
                routes.frequency[:, end],
                best,
                where=((routes.share == 0) | (self._rounds == 1)) & (row >= 0),
            )

    def _renew_strong_rows(self) -> None:
        """Keep the rows with a price, and add those that a small shift would break."""
        routes, priced = self._routes, self.prices.strong
        near = routes.use_by_pair(routes.share + 0.2 * (routes.idle == 0), priced.shape[0])
        presence = self.activity @ self.relaxation.resources.of_line
        near.data = np.maximum(0, np.minimum(near.data, 1) - presence[near.indices] + 0.05)
        priced.eliminate_zeros()
        family = self.relaxation.resources.family
        places = near.indptr, near.indices, priced.indptr, priced.indices
        first, resource, first_priced, of_priced = (each.astype(np.int64) for each in places)
        scratch = np.full(len(family), -1), np.zeros(len(family))
        _thin_out(near.data, first, resource, first_priced, of_priced, family, *scratch)
        near.eliminate_zeros()
        rows = csr_array(near + priced)
        rows.sort_indices()
        rows.data[:] = 0
        rows.data[np.searchsorted(cells_of(rows), cells_of(priced))] = priced.data
        self.prices.strong = rows

    def _renew_rounding_cuts(self) -> None:
        passengers = self.relaxation.demand.passengers
        self.prices.rounding = self.prices.rounding.renewed(
            self._routes.use_by_pair(self._routes.share, len(passengers)),
            passengers,
            self._departures(),
            self._largest_vehicle,
        )


def _rank_within(group: Ints, key: Floats) -> Ints:
    order, rank = np.lexsort((key, group)), np.empty_like(group)
    rank[order] = np.arange(len(group)) - np.searchsorted(group[order], group[order])
    return rank


@compact_kernel
def _thin_out(
    excess: Floats,
    first: Ints,
    resource: Ints,
    first_priced: Ints,
    priced: Ints,
    family: Ints,
    greatest: Ints,
    is_priced: Floats,
) -> None:
    """By pair and resource. Keeps the greatest `excess` of each family; a priced one wins ties.

    The last two are scratch, by resource.
    """
    for pair in range(len(first) - 1):
        for entry in range(first_priced[pair], first_priced[pair + 1]):
            is_priced[priced[entry]] = 1e-3
        for entry in range(first[pair], first[pair + 1]):
            excess[entry] *= 1 + is_priced[resource[entry]]
            other = greatest[family[resource[entry]]]
            if other >= first[pair] and excess[other] >= excess[entry]:
                excess[entry] = 0
            else:
                excess[other if other >= first[pair] else entry] *= other < first[pair]
                greatest[family[resource[entry]]] = entry
        for entry in range(first_priced[pair], first_priced[pair + 1]):
            is_priced[priced[entry]] = 0
