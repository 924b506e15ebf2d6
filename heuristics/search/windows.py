"""Windows of a solution: fix all but a few buses, and what is left is a small tree cover problem."""

from collections.abc import Callable, Sequence

import numpy as np

from breakset.heuristics.search.window_kernels import window
from breakset.models.base.arrays import Flags
from breakset.models.greedy.trees import grow_trees
from breakset.models.reductions.piece import DOUBLE, Piece
from breakset.models.reductions.piece_rules import reduce

# Takes a piece and a solution of it, and gives a solution.
Improver = Callable[[Piece, list[int]], Sequence[int]]


class Windows:
    """A solution of `piece` that drifts and improves, one window at a time."""

    def __init__(self, piece: Piece, rng: np.random.Generator) -> None:
        self._graph, self._rng = piece.adjacency, rng
        self._ends = np.array(piece.ends, dtype=np.int64)
        self._single = np.array(piece.single)
        self._kept: Flags = np.zeros(len(piece.ends), dtype=np.bool_)

    @property
    def kept(self) -> list[int]:
        """The present solution."""
        return list(np.flatnonzero(self._kept).tolist())

    def adopt(self, kept: Sequence[int]) -> None:
        """Go on from `kept` if it is better than the present solution."""
        if len(kept) > np.count_nonzero(self._kept):
            self._kept[:] = False
            self._kept[list(kept)] = True

    def improve(self, size: int, improver: Improver) -> None:
        """Solve a window of about `size` buses again, and take the result unless it is worse."""
        kept = self._kept
        edges, table = window(self._graph, self._ends, self._single, kept, self._rng.random(size))
        reduction = reduce(map(tuple, table.tolist()))
        chosen = list(reduction.kept)
        for part in reduction.pieces:
            present = [edge for edge, label in enumerate(part.labels) if label != DOUBLE and kept[label]]
            chosen += [part.labels[edge] for edge in improver(part, grow_trees(part, present))]
        if len(chosen) >= kept[edges].sum():
            kept[edges] = False
            kept[chosen] = True
