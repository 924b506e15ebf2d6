"""The linear relaxation of a forest model, tightened by cutting planes.

Its bound is worked out in whole numbers from the row multipliers, and any give a true bound. So it
does not rest on the LP solver's tolerances or status.
"""

from collections.abc import Iterator
from dataclasses import replace

import highspy
import numpy as np

from breakset.models.base.arrays import Floats, ragged
from breakset.models.formulations.forest import Forest
from breakset.models.reductions.piece import Piece
from breakset.models.reductions.region import Region
from breakset.solvers.backends.contract import Budget
from breakset.solvers.backends.highs_model import add_rows, certified_bound, relaxed_highs
from breakset.solvers.tree_cover.separation_kernels import closed_sets, light_loops

_ZERO = 1e-6
# Buses that a search for a violated set may see: first none, so that the cheap loop cuts come first.
_REACHES = (0, 30, 100, 400)
_LOOP_REACH = 400
# Rounds that gain less than this are stalled; after a few, the reach grows.
_GAIN, _PATIENCE = 0.02, 3
# Up to this many buses, every seed is tried; beyond, only those near the buses that carry the bound.
_SMALL = 400


def prepare() -> None:
    """Compile the kernels."""
    triangle = Piece.from_edges([(0, 1, 0), (1, 2, 1), (0, 2, 2)])
    relaxation = Relaxation(Forest(Region.whole(triangle, ())))
    relaxation._violated(np.zeros(len(relaxation.forest.model.costs)), 1)


class Relaxation:
    """The LP of `forest`. `support` holds the buses that carry its bound, `trees`.

    `core` is the support from when `trees` last rose. Later cuts tend to spread it, for only a fraction more.
    """

    def __init__(self, forest: Forest) -> None:
        self.forest, self.piece = forest, forest.piece
        self.trees = 0
        self.support: set[int] = set()
        self.core: set[int] = set()
        self._model = replace(forest.model, rows=list(forest.model.rows))
        self._highs = relaxed_highs(self._model)
        self._objective = 0.0
        self._fixed_rows = len(forest.model.rows)
        self._cuts: list[tuple[frozenset[int], int]] = []
        self._idle = np.zeros(0, dtype=np.int64)
        self._index_arcs()

    def _index_arcs(self) -> None:
        forest, around = self.forest, self.piece.neighbours
        arcs = [(bus, other) for bus in range(self.piece.size) for other in around[bus]]
        place = {arc: k for k, arc in enumerate(arcs)}
        self._graph = (
            *self.piece.adjacency,
            np.array([place[other, bus] for bus, other in arcs], dtype=np.int64),
        )
        # Values are followed by a 0 for arcs with no variable and a 1 for the roots of the rim.
        self._parent = np.array([forest.parent.get(arc, -2) for arc in arcs])
        self._root = np.array([forest.root.get(bus, -1) for bus in range(self.piece.size)])
        self._ends = np.zeros((len(self._model.costs), 2), dtype=np.int64)
        for edge, variable in forest.keep.items():
            self._ends[variable] = self.piece.ends[edge]
        for arc, variable in forest.parent.items():
            self._ends[variable] = arc
        for bus, variable in forest.root.items():
            self._ends[variable] = bus
        doubles = [
            ends for ends, single in zip(self.piece.ends, self.piece.single, strict=True) if not single
        ]
        self._seeds = [
            *(((bus,), 1) for bus in forest.root),
            *((tuple(buses), 2) for buses in (*doubles, *forest.loops) if len(buses) < 7),
            *forest.cliques.items(),
        ]

    def rounds(self, budget: Budget) -> Iterator[None]:
        """Solve and add cuts until nothing more is gained, pausing now and then.

        The cuts that are still of use at the end go into the forest model.
        """
        reaches, stalled = list(_REACHES), 0
        while reaches and not budget.spent:
            # HiGHS counts its limit over all calls. Short slices keep it from outliving the run.
            self._highs.setOptionValue("time_limit", self._highs.getRunTime() + min(budget.remaining, 2.0))
            self._highs.run()
            status = self._highs.getModelStatus()
            if status == highspy.HighsModelStatus.kOptimal:
                solution, before = self._highs.getSolution(), self._objective
                self._objective = self._highs.getObjectiveValue()
                if self._objective > before + _ZERO:
                    self._take_bound(np.array(solution.row_dual))
                stalled = 0 if self._objective > before + _GAIN else stalled + 1
                values = np.array(solution.col_value)
                if stalled >= _PATIENCE:
                    reaches, stalled = reaches[1:], 0
                while reaches and not (cuts := self._violated(values, reaches[0])):
                    reaches, stalled = reaches[1:], 0
                self._drop_idle(np.array(solution.row_value))
                if reaches:
                    add_rows(self._highs, rows := [self.forest.row(*cut) for cut in cuts])
                    self._model.rows += rows
                    self._cuts += cuts
                    self._idle = np.append(self._idle, np.zeros(len(cuts), dtype=np.int64))
            elif status != highspy.HighsModelStatus.kTimeLimit:
                break
            yield
        self.forest.add_cuts(dict(self._cuts))

    def _drop_idle(self, activity: Floats) -> None:
        """Remove the cuts that have been slack for several rounds."""
        rows = self._model.rows[self._fixed_rows :]
        slack = np.array([row.upper for row in rows]) - activity[self._fixed_rows :] > 0.01
        self._idle = (self._idle + 1) * slack
        gone = self._fixed_rows + np.flatnonzero(self._idle >= _PATIENCE)
        self._highs.deleteRows(len(gone), gone)
        stay = np.flatnonzero(self._idle < _PATIENCE)
        self._model.rows[self._fixed_rows :] = [rows[k] for k in stay]
        self._cuts, self._idle = [self._cuts[k] for k in stay], self._idle[stay]

    def _take_bound(self, multipliers: Floats) -> None:
        """Take the bound of these row multipliers, and the buses of the rows that have one."""
        variables: list[int] = []
        for number in np.flatnonzero(np.abs(multipliers) > _ZERO):
            row = self._model.rows[number]
            variables += [k for k in row.terms if row.lower is None or self._model.costs[k]]
        self.support = set(self._ends[variables].ravel().tolist())
        if (trees := certified_bound(self._model, multipliers)) > self.trees:
            self.trees, self.core = trees, self.support

    def _violated(self, values: Floats, reach: int) -> list[tuple[frozenset[int], int]]:
        padded = np.append(values, (0.0, 1.0))
        parent = padded[self._parent]
        broken = np.maximum(0.0, 1 - parent - parent[self._graph[2]])
        cuts = {frozenset(loop): 2 for loop in ragged(*light_loops(self._graph, broken, _LOOP_REACH))}
        if reach:
            seeds = self._seeds
            if self.piece.size > _SMALL:
                near = self.piece.within_a_step(self.support)
                seeds = [seed for seed in seeds if seed[1] > 2 or not near.isdisjoint(seed[0])]
            offsets = np.cumsum([0, *(len(buses) for buses, _ in seeds)], dtype=np.int64)
            flat = np.array([bus for buses, _ in seeds for bus in buses], dtype=np.int64)
            trees = np.array([trees for _, trees in seeds], dtype=np.int64)
            found = ragged(*closed_sets(self._graph, parent, padded[self._root], offsets, flat, trees, reach))
            # Sets overlap heavily, and long rows slow the LP, so a bus serves only a few in one round.
            load = np.zeros(self.piece.size, dtype=np.int64)
            for buses, (_, needed) in sorted(zip(found, seeds, strict=True), key=lambda pair: len(pair[0])):
                if buses and cuts.get(key := frozenset(buses), 0) < needed and load[buses].mean() < 3:
                    cuts[key] = needed
                    load[buses] += 1
        return list(cuts.items())
