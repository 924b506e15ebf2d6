"""A search that hits a growing list of loops, and learns from penalties which of them are hard to hit.

It keeps a set that is just lighter than the best, and swaps vertices until that hits every listed loop.
Either the set is then valid, or the loops that it leaves join the list. The weighting of rows follows Gao,
Yao, Weise and Li (2015).
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from breakset.heuristics.search.hitting_kernels import walk
from breakset.models.greedy.packing import missed_loops, short_loops
from breakset.models.reductions.component import Component

_FIRST_LOOPS_PER_VERTEX, _LOOPS_A_ROUND = 3, 50


class Hitting:
    """The search of one component. `loops` are those met so far, which make good rows for a solver too."""

    def __init__(self, component: Component, rng: np.random.Generator) -> None:
        self._component, self._rng = component, rng
        self._word = rng.integers(2**62, size=1, dtype=np.int64)
        self._chosen = component.flags(())
        self._ages = np.zeros(len(self._chosen) + 1, dtype=np.int64)
        self._offsets, self._members = np.zeros(1, dtype=np.int64), np.zeros(0, dtype=np.int64)
        self._penalties = np.zeros(0, dtype=np.int64)
        self.loops: list[list[int]] = []
        self._add(short_loops(component, _FIRST_LOOPS_PER_VERTEX * component.size))

    def start_from(self, chosen: Sequence[int]) -> None:
        """Go on from this set, with the penalties learnt so far."""
        self._chosen = self._component.flags([*chosen, *self._component.free])

    def improve(self, under: int, work: int) -> list[int] | None:
        """A valid set lighter than `under`, which is above 0, if about this much `work` finds one."""
        component = self._component
        while work > 0:
            loops = self._offsets, self._members
            left = walk(
                loops,
                self._penalties,
                component.weight_array,
                self._chosen,
                self._ages,
                self._word,
                under,
                work,
            )
            if left < 0:
                break
            if not (missed := missed_loops(component, self._chosen, self._rng, _LOOPS_A_ROUND)):
                return list(np.flatnonzero(self._chosen).tolist())
            self._add(missed)
            work = left - 2 * len(self._members) - 20_000
        return None

    def _add(self, loops: list[list[int]]) -> None:
        lengths = np.array([len(loop) for loop in loops], dtype=np.int64)
        self._offsets = np.append(self._offsets, self._offsets[-1] + np.cumsum(lengths))
        self._members = np.append(self._members, np.fromiter(chain.from_iterable(loops), np.int64))
        self._penalties = np.append(self._penalties, np.ones_like(lengths))
        self.loops += loops
