"""The drift: trees trade limbs at no cost until two of them touch at one edge only, and can be joined.

A limb may hold hundreds of buses, so this makes in one move what recolouring bus by bus almost never does.
"""

from collections.abc import Collection, Sequence

import numpy as np

from breakset.heuristics.search.drift_kernels import ball, drift
from breakset.models.base.arrays import Floats, Ints
from breakset.models.graphs.union_find import find
from breakset.models.reductions.piece import Piece

# Buses and temperature of a kick, which splits trees at random round one place and lets them settle.
_KICKS = ((60, 0.3), (200, 0.2), (200, 0.2), (600, 0.16), (2000, 0.14))
_COLDEST, _SWEEPS = 0.08, 300
# A tree's size costs this much times its logarithm, so that small trees stay small and meet few others.
_STRAINS = (0.0, 0.5)
# The cost of each bus outside the largest trees, when one large tree is to be squeezed out.
_TOLLS = (0.0, 0.0, 0.02, 0.1, 0.5)
# The odds of going on from a kick that ends one tree above the best.
_SETBACK = 0.02


class Drift:
    """A walk through the solutions of `piece`, from `kept`. No two buses of the `rim` get into one tree."""

    def __init__(
        self, piece: Piece, kept: Sequence[int], rng: np.random.Generator, rim: Collection[int] = ()
    ) -> None:
        self._piece, self._rng = piece, rng
        single = [piece.single[edge] for edges in piece.neighbours for edge in edges.values()]
        self._graph = (*piece.adjacency, np.array(single))
        self._ends = np.array(piece.ends, dtype=np.int64)
        self._rim = np.isin(np.arange(piece.size), list(rim))
        self._logarithm = np.log(np.maximum(np.arange(piece.size + 1), 1))
        self.trees = piece.size + 1
        self.adopt(self._parted(kept) if rim else kept)

    def _parted(self, kept: Sequence[int]) -> list[int]:
        """`kept` without the edges that would join two buses of the rim."""
        leader, rooted, left = list(range(self._piece.size)), self._rim.tolist(), []
        for edge in kept:
            u, v = (find(leader, bus) for bus in self._piece.ends[edge])
            if not (rooted[u] and rooted[v]):
                leader[v], rooted[u] = u, rooted[u] or rooted[v]
                left.append(edge)
        return left

    def adopt(self, kept: Sequence[int]) -> None:
        """Go on from `kept` if it is better than the best so far."""
        count = self._piece.size
        if count - len(kept) < self.trees:
            tree = np.array(self._piece.trees(kept), dtype=np.int64)
            size, rims = np.bincount(tree, minlength=count), np.bincount(tree[self._rim], minlength=count)
            unused = np.append(np.argsort(size > 0, kind="stable"), len(kept))
            self._state, self._best, self.trees = (tree, size, rims, unused), tree.copy(), count - len(kept)

    @property
    def kept(self) -> list[int]:
        """The best solution so far, which has `trees`."""
        tree = self._best[self._ends]
        return list(np.flatnonzero(tree[:, 0] == tree[:, 1]).tolist())

    def wander(self, sweeps: int = _SWEEPS) -> int:
        """Let the whole piece drift, never to more trees. Returns the moves tried."""
        size = self._state[1]
        toll = np.full(len(size), self._rng.choice(_TOLLS))
        large = np.count_nonzero(3 * size > size.max())
        toll[np.argsort(-size, kind="stable")[: max(2, large - 1)]] = 0
        return self._sweep(np.arange(len(size)), np.zeros(sweeps), toll)

    def kick(self) -> int:
        """Heat and cool the buses round one place, and undo that if it ends worse. Returns the moves."""
        rng, (tree, size, _, unused) = self._rng, self._state
        count, heat = _KICKS[rng.integers(len(_KICKS))]
        # Either any bus or any tree is as likely as the next.
        centre = rng.integers(len(tree))
        if rng.random() < 0.5:
            centre = rng.choice(np.flatnonzero(tree == rng.choice(np.flatnonzero(size))))
        splits = np.exp(-1 / np.linspace(heat, _COLDEST, _SWEEPS))
        before = [array.copy() for array in self._state]
        moves = self._sweep(ball(*self._graph[:2], int(centre), count), splits, np.zeros(len(tree)))
        setback = len(tree) - unused[-1] == self.trees + 1 and rng.random() < _SETBACK
        if unused[-1] < before[-1][-1] and not setback:
            for array, old in zip(self._state, before, strict=True):
                array[:] = old
        return moves

    def _sweep(self, buses: Ints, splits: Floats, toll: Floats) -> int:
        costs = self._rng.choice(_STRAINS) * self._logarithm, toll
        word = int(self._rng.integers(2**62))
        self.trees = drift(
            self._graph, self._rim, self._state, buses, splits, costs, word, self._best, self.trees
        )
        return len(buses) * len(splits)
