"""Windows of a solution: fix all but a few buses, and what is left is a small tree cover problem."""

from collections.abc import Callable, Sequence

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from breakset.models.base.arrays import Flags, Ints
from breakset.models.greedy.trees import grow_trees
from breakset.models.reductions.piece import DOUBLE, Piece
from breakset.models.reductions.piece_rules import reduce

# Takes a piece and a solution of it, and gives a solution.
Improver = Callable[[Piece, list[int]], Sequence[int]]


class Windows:
    """A solution of `piece` that drifts and improves, one window at a time."""

    def __init__(self, piece: Piece, rng: np.random.Generator) -> None:
        self._piece, self._rng = piece, rng
        self._ends = np.array(piece.ends, dtype=np.int64)
        self._single = np.array(piece.single)
        self._kept: Flags = np.zeros(len(piece.ends), dtype=np.bool_)

    @property
    def kept(self) -> list[int]:
        """The present solution."""
        return list(np.flatnonzero(self._kept).tolist())

    def adopt(self, kept: Sequence[int]) -> None:
        """Go on from `kept` if it is better than the present solution."""
        if len(kept) > self._kept.sum():
            self._kept[:] = False
            self._kept[list(kept)] = True

    def improve(self, size: int, improver: Improver) -> None:
        """Solve a window of about `size` buses again, and take the result unless it is worse.

        The edges at its buses are free. Elsewhere a kept edge is contracted, and any other becomes double.
        """
        kept, inside = self._kept, np.zeros(self._piece.size, dtype=np.bool_)
        inside[self._around_a_tree(size)] = True
        free = inside[self._ends[:, 0]] | inside[self._ends[:, 1]]
        ends = self._trees(kept & ~free)[self._ends]
        near = np.zeros(self._piece.size, dtype=np.bool_)
        near[ends[free]] = True
        fixed = ends[~free & ~kept & near[ends[:, 0]] & near[ends[:, 1]]]
        doubles = np.divmod(np.unique(fixed[:, 0] * len(near) + fixed[:, 1]), len(near))
        edges = np.flatnonzero(free)
        table = np.vstack(
            (
                np.column_stack((ends[edges], np.where(self._single[edges], edges, DOUBLE))),
                np.column_stack((*doubles, np.full(len(doubles[0]), DOUBLE))),
            )
        )
        reduction = reduce(map(tuple, table.tolist()))
        chosen = list(reduction.kept)
        for part in reduction.pieces:
            present = [edge for edge, label in enumerate(part.labels) if label != DOUBLE and kept[label]]
            chosen += [part.labels[edge] for edge in improver(part, grow_trees(part, present))]
        if len(chosen) >= kept[edges].sum():
            kept[edges] = False
            kept[chosen] = True

    def _trees(self, kept: Flags) -> Ints:
        u, v = self._ends[kept].T
        graph = coo_array((np.ones(len(u)), (u, v)), shape=(self._piece.size,) * 2)
        return np.asarray(connected_components(graph, directed=False)[1], dtype=np.int64)

    def _around_a_tree(self, size: int) -> list[int]:
        """Connected buses round a random tree, a small one more likely, since those can be merged away."""
        tree = self._trees(self._kept)
        weight = np.bincount(tree) ** -0.5
        chosen = self._rng.choice(len(weight), p=weight / weight.sum())
        buses = [int(self._rng.choice(np.flatnonzero(tree == chosen)))]
        seen, frontier = set(buses), list(buses)
        while frontier and len(buses) < size:
            for other in self._piece.neighbours[frontier.pop(int(self._rng.random() ** 2 * len(frontier)))]:
                if other not in seen:
                    seen.add(other)
                    buses.append(other)
                    frontier.append(other)
        return buses
