"""Finding the cuts of a forest model that a fractional solution violates."""

from collections.abc import Collection

import numpy as np

from breakset.models.base.arrays import Floats, ragged
from breakset.models.formulations.forest import Forest
from breakset.solvers.tree_cover.separation_kernels import closed_sets, light_loops

# Buses that a search for a violated set may see: first none, so that the cheap loop cuts come first.
REACHES = (0, 30, 100, 400)
_LOOP_REACH = 400
# Up to this many buses, every seed is tried; beyond, only those near the buses that carry the bound.
_SMALL = 400


class Separator:
    """The searches on one model. `arcs` lists each edge both ways, as (bus, parent)."""

    def __init__(self, forest: Forest) -> None:
        piece = self.piece = forest.piece
        self.arcs = [(bus, other) for bus in range(piece.size) for other in piece.neighbours[bus]]
        place = {arc: k for k, arc in enumerate(self.arcs)}
        twins = np.array([place[other, bus] for bus, other in self.arcs], dtype=np.int64)
        self._graph = (*piece.adjacency, twins)
        doubles = [ends for ends, single in zip(piece.ends, piece.single, strict=True) if not single]
        self._seeds = [
            *(((bus,), 1) for bus in forest.root),
            *((tuple(buses), 2) for buses in (*doubles, *forest.loops) if len(buses) < 7),
            *forest.cliques.items(),
        ]

    def violated(
        self, parent: Floats, root: Floats, reach: int, support: Collection[int]
    ) -> list[tuple[frozenset[int], int]]:
        """Bus sets with the trees that must meet them, given the values of the arcs and the roots."""
        broken = np.maximum(0.0, 1 - parent - parent[self._graph[2]])
        cuts = {frozenset(loop): 2 for loop in ragged(*light_loops(self._graph, broken, _LOOP_REACH))}
        if reach:
            seeds = self._seeds
            if self.piece.size > _SMALL:
                near = self.piece.within_a_step(support)
                seeds = [seed for seed in seeds if seed[1] > 2 or not near.isdisjoint(seed[0])]
            offsets = np.cumsum([0, *(len(buses) for buses, _ in seeds)], dtype=np.int64)
            flat = np.array([bus for buses, _ in seeds for bus in buses], dtype=np.int64)
            trees = np.array([trees for _, trees in seeds], dtype=np.int64)
            found = ragged(*closed_sets(self._graph, parent, root, offsets, flat, trees, reach))
            # Sets overlap heavily, and long rows slow the LP, so a bus serves only a few in one round.
            load = np.zeros(self.piece.size, dtype=np.int64)
            for buses, (_, needed) in sorted(zip(found, seeds, strict=True), key=lambda pair: len(pair[0])):
                if buses and cuts.get(key := frozenset(buses), 0) < needed and load[buses].mean() < 3:
                    cuts[key] = needed
                    load[buses] += 1
        return list(cuts.items())
