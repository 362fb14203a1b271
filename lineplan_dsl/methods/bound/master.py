"""The part of the relaxation that is in use: some lines, some routes and some strong rows."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import block_array, csr_array, diags_array, eye_array, vstack

from lineplan_dsl.graphs.splitting import SplittingLp
from lineplan_dsl.methods.bound.relaxation import Relaxation, Verdict
from lineplan_dsl.methods.bound.resources import incidence
from lineplan_dsl.runtime.arrays import Flags, Floats, Ints
from lineplan_dsl.runtime.deadline import Deadline

P = dict(
    seat=0.02,
    strong=0.05,
    ride=0.05,
    pres=0.003,
    bud=0.02,
    lim=0.0003,
    adapt=0.3,
    new=40,
    age=4,
    lage=4,
)


@dataclass(frozen=True, eq=False)
class _Routes:
    pair: Ints
    ride: Ints  # -1 for a route with a transfer, or none
    minutes: Floats
    uses: csr_array
    share: Floats
    idle: Ints  # rounds without passengers

    def take(self, chosen: Ints) -> "_Routes":
        return _Routes(*(column[chosen] for column in vars(self).values()))

    def joined(self, more: "_Routes") -> "_Routes":
        return _Routes(
            *(
                vstack(both, format="csr") if name == "uses" else np.concatenate(both)
                for name, *both in zip(
                    vars(self), vars(self).values(), vars(more).values(), strict=True
                )
            )
        )


class Master:
    def __init__(self, relaxation: Relaxation, journey: float) -> None:
        self._problem, self._journey = relaxation, journey
        demand, resources = relaxation.demand, len(relaxation.resources.minutes)
        self.prices = relaxation.no_prices()
        self.prices.ride[:] = np.nan
        self._worth = journey * demand.passengers.sum()
        pairs = np.arange(len(demand))
        nothing = csr_array((len(demand), resources))
        self._routes = self._new_routes(pairs, -1, demand.unserved_penalty, nothing)
        self._routes.share[:] = 1
        self._presence = np.tile([1.0, 0.0], (resources, 1))  # absent, present
        self._running = np.tile([1.0, 0.0, 0.0], (len(relaxation.seats), 1))  # not, once, at most
        self._line_idle = np.full(len(relaxation.seats), 10**6)
        self.value = np.inf

    @staticmethod
    def _new_routes(pair: Ints, ride: Ints | int, minutes: Floats, uses: csr_array) -> _Routes:
        zeros = np.zeros(len(pair), np.int64)
        return _Routes(pair, zeros + ride, minutes, uses, np.zeros(len(pair)), zeros)

    def renew(self, verdict: Verdict) -> None:
        """Take in what the prices call for, and let go of what has long been idle."""
        self._line_idle = np.where(self._running[:, 0] < 1, 0, self._line_idle + 1)
        gain = np.where(self._line_idle > P["lage"], verdict.line_gain, 0)
        self._line_idle[self._varied_lines(gain, verdict.ride_price)] = 0
        offered = (self._line_idle <= P["lage"]) @ self._problem.rides.of_line > 0
        self._renew_routes(verdict, offered)
        self._renew_strong_rows()

    def _varied_lines(self, gain: Floats, ride_price: Floats) -> list[int]:
        """The most promising lines, without near copies of each other."""
        of_line = self._problem.resources.of_line
        best = np.argsort(-gain)[: min(30 * int(P["new"]), np.count_nonzero(gain > 0))]
        overlap = (of_line[best] @ of_line[best].T).toarray()
        alike = overlap > 0.7 * np.maximum.outer(overlap.diagonal(), overlap.diagonal())
        chosen, blocked = [], np.zeros(len(best), bool)
        for index, line in enumerate(best):
            if not blocked[index] and len(chosen) < P["new"] * max(1, of_line.shape[1] / 400):
                chosen.append(line)
                blocked |= alike[index]
        return chosen

    def _renew_routes(self, verdict: Verdict, offered: Flags) -> None:
        problem, routes, choices = self._problem, self._routes, verdict.choices
        rides, ride_price = problem.rides, self.prices.ride
        routes.idle[:] = np.where(routes.share > 0, 0, routes.idle + 1)
        kept = (routes.idle <= P["age"]) | (np.diff(routes.uses.indptr) == 0) & (
            routes.idle <= 3 * P["age"]
        )
        kept |= routes.ride >= 0
        kept &= (
            (routes.ride < 0)
            | (routes.share > 0)
            | np.append(offered & (verdict.ride_price > 0), False)[routes.ride]
        )
        routes = routes.take(np.flatnonzero(kept))

        known = np.zeros(len(ride_price), bool)
        known[routes.ride[routes.ride >= 0]] = True
        new = np.flatnonzero(offered & ~known & (verdict.ride_price > 0))
        ride_price[~known] = np.nan
        ride_price[new] = verdict.ride_price[new]
        counts = rides.end[new] - rides.begin[new]
        route = np.repeat(np.arange(len(new)), counts)
        entry = np.arange(len(route)) + (rides.end[new] - np.cumsum(counts))[route]
        uses = incidence(route, problem.resources.sequence[entry], (len(new), routes.uses.shape[1]))
        routes = routes.joined(self._new_routes(rides.pair[new], new, rides.minutes[new], uses))

        random = np.random.default_rng(0).random(routes.uses.shape[1])
        key, held = choices.minutes + choices.uses @ random, np.zeros(len(choices.paid), bool)
        same = np.abs(routes.minutes + routes.uses @ random - key[routes.pair]) < 1e-9
        held[routes.pair[same]], routes.idle[same] = True, 0
        passengers = problem.demand.passengers
        priced = passengers * (
            choices.minutes + choices.uses @ self.prices.seat
        ) + choices.uses.multiply(self.prices.strong).sum(axis=1)
        new = np.flatnonzero(~held & (priced < choices.paid + 0.05 * self._journey * passengers))
        routes = routes.joined(self._new_routes(new, -1, choices.minutes[new], choices.uses[new]))
        self._routes = routes.take(np.argsort(routes.pair, kind="stable"))

    def _renew_strong_rows(self) -> None:
        """Keep the rows with a price, and add those of the routes' resources that are in doubt."""
        routes, strong = self._routes, self.prices.strong
        members = incidence(
            routes.pair, np.arange(len(routes.pair)), (strong.shape[0], len(routes.pair))
        )
        wanted = csr_array(
            (members * (routes.share + (routes.idle == 0) * P.get("fresh", 0.2))) @ routes.uses
        )
        running = 1 - self._running[:, 0]
        presence = running @ self._problem.resources.of_line
        wanted.data = 1.0 * (np.minimum(wanted.data, 1) > presence[wanted.indices] - 0.05)
        wanted.eliminate_zeros()
        strong.eliminate_zeros()
        rows = csr_array(wanted + strong)
        rows.sort_indices()
        rows.data[:] = 0
        rows.data[np.searchsorted(_cells(rows), _cells(strong))] = strong.data
        self.prices.strong = rows

    def settle(self, steps: int, deadline: Deadline) -> None:
        problem, routes, prices = self._problem, self._routes, self.prices
        lines = np.flatnonzero(self._line_idle <= P["lage"])
        direct = np.flatnonzero(routes.ride >= 0)
        rides, resources = routes.ride[direct], len(prices.seat)
        passengers = problem.demand.passengers[routes.pair]
        cells = _cells(prices.strong)

        # Columns: routes; then for each resource, absent and present; then three for each line.
        route = np.repeat(np.arange(len(routes.pair)), np.diff(routes.uses.indptr))
        cell = routes.pair[route] * resources + routes.uses.indices
        row = np.searchsorted(cells, cell)
        has_row = np.append(cells, -1)[row] == cell
        route_strong = csr_array(
            (routes.uses.data[has_row], (route[has_row], row[has_row])),
            shape=(len(routes.pair), len(cells)),
        )
        route_ride = incidence(direct, np.arange(len(direct)), (len(routes.pair), len(direct)))
        present = incidence(
            2 * np.arange(resources) + 1, np.arange(resources), (2 * resources, resources)
        )
        present_strong = incidence(
            2 * prices.strong.indices + 1, np.arange(len(cells)), (2 * resources, len(cells))
        )
        line = np.repeat(lines, 3)
        frequency = np.column_stack(
            [0 * lines, 0 * lines + 1, problem.frequency_cap[lines]]
        ).ravel()
        active, trains = diags_array(1.0 * (frequency > 0)), diags_array(1.0 * frequency)
        of_line = problem.resources.of_line[line]
        cost = problem.fixed_cost[line] * (frequency > 0) + problem.variable_cost[line] * frequency
        limits = active @ problem.limit_by_line[line] + trains @ problem.limit_by_train[line]
        matrix = block_array(
            [
                [routes.uses * passengers[:, None], None, route_strong, route_ride, None, None],
                [None, present, -present_strong, None, None, None],
                [
                    -(trains @ of_line) * problem.seats[line][:, None],
                    -active @ of_line,
                    None,
                    -active @ problem.rides.of_line[line][:, rides],
                    limits,
                    csr_array(cost[:, None]),
                ],
            ],
            format="csr",
        )
        matrix.eliminate_zeros()

        pairs, journey, volume = len(problem.demand), self._journey, problem.demand.passengers
        strong_volume = volume[cells // resources]
        blocks = [  # price, limit, reach, slack
            (prices.seat, 0, P["seat"] * journey, 0.1 * problem.seats.min()),
            (
                prices.presence,
                0,
                P["pres"] * self._worth / resources
                + P["strong"]
                * journey
                * P.get("pv", 0.1)
                * np.bincount(cells % resources, strong_volume, resources),
                0.1,
            ),
            (prices.strong.data, 0, P["strong"] * journey * strong_volume, 0.1),
            (prices.ride[rides], 0, P["ride"] * journey * passengers[direct], 0.1),
            (prices.limit, problem.limit, P["lim"] * self._worth / resources, 0.1),
            (
                np.array([prices.budget]),
                problem.budget,
                P["bud"] * self._worth / problem.budget,
                1e-3 * problem.budget,
            ),
        ]
        price, limit, reach, slack = map(
            np.concatenate, zip(*(np.broadcast_arrays(*block) for block in blocks), strict=True)
        )
        group = np.append(
            routes.pair,
            pairs
            + np.append(
                np.repeat(np.arange(resources), 2), resources + np.repeat(np.arange(len(lines)), 3)
            ),
        )
        share = np.concatenate([routes.share, self._presence.ravel(), self._running[lines].ravel()])
        minutes = np.pad(passengers * routes.minutes, (0, len(share) - len(passengers)))
        SplittingLp(group, minutes, matrix, limit, reach + P["adapt"] * price, slack).settle(
            share, price, steps, deadline
        )
        self.value = float(minutes @ share)
        self.info = (len(routes.pair), len(direct), len(cells), len(lines), matrix.nnz)

        routes.share[:], presence, running = np.split(
            share, np.cumsum([len(passengers), 2 * resources])
        )
        self._presence, self._running[lines] = presence.reshape(-1, 2), running.reshape(-1, 3)
        parts = np.split(price, np.cumsum([len(block[0]) for block in blocks[:-1]]))
        prices.seat, prices.presence, prices.strong.data, prices.ride[rides], prices.limit = parts[
            :5
        ]
        prices.budget = float(price[-1])


def _cells(matrix: csr_array) -> Ints:
    rows = np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))
    cells: Ints = rows * matrix.shape[1] + matrix.indices
    return cells
