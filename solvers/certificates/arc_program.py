"""The LP of a region as a certificate states it: use the most arcs, under rows that a checker can make."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import highspy
import numpy as np
from scipy import sparse

from breakset.models.base.arrays import Floats, Ints
from breakset.models.formulations.forest import Forest
from breakset.solvers.backends.contract import Budget
from breakset.solvers.backends.highs_model import silent_highs

# Prices are multiples of one part in this many, which holds the usual fractions exactly.
SCALE = 720_720
# An edge is kept by a reward and not by a row, so that every LP has a solution, and with it prices.
_REWARD = 64.0
_ROUNDINGS_TRIED, _ROUNDINGS_TAKEN, _DENSEST = 200, 40, 600


@dataclass(frozen=True, eq=False)
class Prices:
    """`amounts` over `SCALE`, for the rows with these `numbers`."""

    numbers: Ints
    amounts: Ints


@dataclass(frozen=True, eq=False)
class ArcRow:
    """The `weights` of the arcs in use among `columns` add up to `limit` at most.

    `kind` is as in the certificate. The row is made of `buses`, or by rounding `prices`.
    """

    kind: str
    columns: Ints
    weights: Ints
    limit: int
    buses: tuple[int, ...] = ()
    prices: Prices | None = None


class ArcProgram:
    """A column for each arc of `forest`. `rows` has every row so far, and the LP those still of use.

    The first rows are those of the buses `inside`. `support` has those of them that carry the bound.
    """

    def __init__(self, forest: Forest) -> None:
        self.piece, self.inside = forest.piece, list(forest.root)
        self.column = {arc: k for k, arc in enumerate(forest.parent)}
        self.edge_of = np.array([self.piece.neighbours[u][v] for u, v in self.column], dtype=np.int64)
        self.rows: list[ArcRow] = []
        self.values, self.objective = np.zeros(len(self.column)), 0.0
        self.support: list[int] = []
        self._active: list[int] = []
        self._idle = np.zeros(0, dtype=np.int64)
        self._decided: dict[int, bool] = {}
        self._highs, count = silent_highs(), len(self.column)
        self._highs.addVars(count, np.zeros(count), np.full(count, np.inf))
        self._highs.changeColsCost(count, np.arange(count), np.full(count, -1.0))
        around = self.piece.neighbours
        self.add([self._row("bus", [bus], ((bus, far) for far in around[bus]), 1) for bus in self.inside])
        self.add([self.cut((u, v), 1) for u, v in self.column if u < v and (v, u) in self.column])
        self._lasting = len(self.rows)
        for clique in forest.cliques:
            stars = ([bus, *(other for other in clique if other != bus)] for bus in clique)
            self.add([self._row("star", star, self._both_ways(star[:1], star), 1) for star in stars])
        self.add([self.cut(buses, trees) for buses, trees in forest.cuts.items()])

    def cut(self, buses: Iterable[int], trees: int) -> ArcRow:
        """The row of a set that this many trees must meet."""
        members = set(buses)
        arcs = ((bus, far) for bus in members for far in self.piece.neighbours[bus] if far in members)
        return self._row("set", sorted(members), arcs, len(members) - trees)

    @staticmethod
    def _both_ways(some: Sequence[int], others: Sequence[int]) -> list[tuple[int, int]]:
        return [arc for u in some for v in others for arc in ((u, v), (v, u))]

    def _row(self, kind: str, buses: Sequence[int], arcs: Iterable[tuple[int, int]], limit: int) -> ArcRow:
        columns = np.array([self.column[arc] for arc in arcs if arc in self.column], dtype=np.int64)
        return ArcRow(kind, columns, np.ones(len(columns), dtype=np.int64), limit, tuple(buses))

    def add(self, rows: Sequence[ArcRow]) -> None:
        """Put new rows into the LP."""
        self._active += range(len(self.rows), len(self.rows) + len(rows))
        self._idle = np.append(self._idle, np.zeros(len(rows), dtype=np.int64))
        self.rows += rows
        table, limits = self._matrix(rows)
        lower, weights = np.full(len(rows), -np.inf), table.data.astype(np.float64)
        self._highs.addRows(len(rows), lower, limits, table.nnz, table.indptr[:-1], table.indices, weights)

    def _matrix(self, rows: Sequence[ArcRow]) -> tuple[sparse.csr_array, Ints]:
        starts, none = np.cumsum([0, *(len(row.columns) for row in rows)]), np.zeros(0, dtype=np.int64)
        weights = np.concatenate([none, *(row.weights for row in rows)])
        columns = np.concatenate([none, *(row.columns for row in rows)])
        table = sparse.csr_array((weights, columns, starts), shape=(len(rows), len(self.column)))
        return table, np.array([row.limit for row in rows], dtype=np.int64)

    def decide(self, decided: Mapping[int, bool]) -> None:
        """Keep or cut these edges, and leave all others open."""
        for edge in {edge for edge, _ in decided.items() ^ self._decided.items()}:
            u, v = self.piece.ends[edge]
            for column in (self.column[arc] for arc in ((u, v), (v, u)) if arc in self.column):
                self._highs.changeColBounds(column, 0, 0 if decided.get(edge) is False else np.inf)
                self._highs.changeColCost(column, -1 - _REWARD * (decided.get(edge) is True))
        self._decided = dict(decided)

    def solve(self, budget: Budget) -> bool:
        """Work on the LP for two seconds at most, and say whether that was enough."""
        self._highs.setOptionValue("time_limit", self._highs.getRunTime() + min(budget.remaining, 2.0))
        self._highs.run()
        rewards = _REWARD * sum(self._decided.values())
        self.objective = len(self.inside) + self._highs.getObjectiveValue() + rewards
        return bool(self._highs.getModelStatus() != highspy.HighsModelStatus.kTimeLimit)

    def read(self) -> tuple[Prices, int]:
        """Take the solution into `values`. Returns its prices, and the trees that they prove exactly."""
        solution = self._highs.getSolution()
        self.values = np.array(solution.col_value)
        amounts = np.rint(-SCALE * np.nan_to_num(solution.row_dual).clip(-1e6, 0)).astype(np.int64)
        priced = np.flatnonzero(amounts)
        prices = Prices(np.array(self._active, dtype=np.int64)[priced], amounts[priced])
        table, limits = self._matrix([self.rows[k] for k in prices.numbers])
        gains = np.full(len(self.piece.ends), np.iinfo(np.int64).min)
        np.maximum.at(gains, self.edge_of, SCALE - prices.amounts @ table)
        total = int(prices.amounts @ limits) + int(gains.clip(0).sum())
        total += sum(
            int(gains[edge]) * kept - max(0, int(gains[edge])) for edge, kept in self._decided.items()
        )
        self.support = np.array(self.inside)[amounts[: len(self.inside)] < SCALE].tolist()
        self._idle = (self._idle + 1) * (amounts == 0)
        return prices, len(self.inside) - total // SCALE

    def drop_idle(self, patience: int) -> None:
        """Take out the cuts that are slack, and have had no price in this many readings."""
        limits = np.array([self.rows[k].limit for k in self._active])
        gone = (self._idle >= patience) & (limits - np.array(self._highs.getSolution().row_value) > 0.01)
        gone[: self._lasting] = False
        self._highs.deleteRows(int(gone.sum()), np.flatnonzero(gone))
        self._active, self._idle = np.array(self._active)[~gone].tolist(), self._idle[~gone]

    def roundings(self, rng: np.random.Generator) -> list[ArcRow]:
        """Gomory's cuts: rows of the inverse basis give prices whose rounded sum the solution violates."""
        table, limits = self._matrix([self.rows[k] for k in self._active])
        basic, active = np.array(self._highs.getBasicVariables()[1]), np.array(self._active, dtype=np.int64)
        places = np.flatnonzero((basic >= 0) & (np.abs(self.values[basic.clip(0)] - 0.5) < 0.45))
        found: dict[bytes, tuple[float, ArcRow]] = {}
        for place in rng.permutation(places)[:_ROUNDINGS_TRIED].tolist():
            inverse: Floats = np.array(self._highs.getBasisInverseRow(place)[1])
            for sign in (1, -1):
                amounts = np.rint(sign * SCALE * inverse).astype(np.int64) % SCALE
                weights, limit = amounts @ table // SCALE, int(amounts @ limits) // SCALE
                columns, priced = np.flatnonzero(weights), np.flatnonzero(amounts)
                excess = float(weights @ self.values) - limit
                if excess > 0.1 and len(columns) <= _DENSEST:
                    prices = Prices(active[priced], amounts[priced])
                    row = ArcRow("round", columns, weights[columns], limit, prices=prices)
                    found[weights.tobytes()] = excess / float(weights @ weights) ** 0.5, row
        return [row for _, row in sorted(found.values(), key=lambda pair: -pair[0])[:_ROUNDINGS_TAKEN]]
