"""Annealing of one piece, as a colouring in which every colour is a forest. Kept edges join equal colours."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import count

import numpy as np

from breakset.heuristics.search.colouring_kernels import CLASH, root_trees, sweep
from breakset.models.base.arrays import Floats, Ints
from breakset.models.reductions.piece import Piece


@dataclass(frozen=True)
class Recipe:
    """Cool from `hot` to `cold`, with a colour per entry of `appeal`, and more only where a piece is dense.

    A colour with an appeal under 1 is held back, so that it forms no large tree but still lets the others
    change shape. That is what finds solutions with only two large trees.
    """

    appeal: tuple[float, ...]
    hot: float
    cold: float

    def temperatures(self, sweeps: int) -> Floats:
        """One per sweep."""
        return np.linspace(self.hot, self.cold, sweeps)


class Colouring:
    """A walk through the colourings of `piece`, from the solution `kept`, that remembers its best."""

    def __init__(self, piece: Piece, kept: Sequence[int], appeal: Sequence[float]) -> None:
        around = piece.neighbours
        start, head = piece.adjacency
        weight = [1 if piece.single[edge] else CLASH for edges in around for edge in edges.values()]
        self._graph = start, head, np.array(weight, dtype=np.int64)
        self._ends = np.array(piece.ends, dtype=np.int64)
        colour = _colour_trees(piece, kept)
        self._state = colour, root_trees(self._graph, colour), colour.copy()
        used_nearby = np.maximum(colour, np.maximum.reduceat(colour[head], start[:-1]))
        self._palette = np.maximum(used_nearby + 1, len(appeal))
        spare = int(self._palette.max()) - len(appeal)
        self._appeal = np.array([*appeal, *[min(appeal[-1], 0.5)] * spare], dtype=np.float64)
        self._lead = 0

    def anneal(self, temperatures: Floats, rng: np.random.Generator) -> None:
        """Make one sweep over the buses at each temperature."""
        word = int(rng.integers(2**62))
        self._lead = sweep(
            self._graph, self._state, self._palette, self._appeal, temperatures, word, self._lead
        )

    def best(self) -> list[int]:
        """The edges kept by the best colouring so far; the latest, among equals."""
        colour = self._state[2 if self._lead else 0][self._ends]
        return list(np.flatnonzero(colour[:, 0] == colour[:, 1]).tolist())


def _colour_trees(piece: Piece, kept: Sequence[int]) -> Ints:
    """Give each tree, largest first, the lowest colour that no tree beside it has."""
    tree = piece.trees(kept)
    beside: dict[int, set[int]] = {leader: set() for leader in tree}
    for u, v in piece.ends:
        beside[tree[u]].add(tree[v])
        beside[tree[v]].add(tree[u])
    colour: dict[int, int] = {}
    for leader, _ in Counter(tree).most_common():
        taken = {colour.get(other) for other in beside[leader]}
        colour[leader] = next(k for k in count() if k not in taken)
    return np.array([colour[leader] for leader in tree], dtype=np.int64)
