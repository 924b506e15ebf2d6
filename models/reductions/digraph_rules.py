"""Reductions that keep the optimum of the feedback vertex set problem, with costs. See docs/digraphs.md.

None needs undoing: the vertices taken and any valid sets of the components that remain are a valid set.
"""

import math
from collections.abc import Callable, Iterable, Sequence

from breakset.models.digraph import Digraph
from breakset.models.graphs.loops import strong_labels

# A vertex that is forbidden is bypassed if that adds no more arcs than this.
_ARC_GROWTH = 8


def reduce_digraph(
    digraph: Digraph, costs: Sequence[float], forced: Iterable[int], checkpoint: Callable[[], None]
) -> tuple[list[int], list[tuple[list[int], Digraph]]]:
    """The vertices taken, and each strong component that remains with its vertices' numbers in `digraph`.

    A forbidden vertex has an infinite cost. Some valid set must have a finite one.
    """
    graph = _Shrinking(digraph, costs)
    for vertex in sorted(forced):
        graph.take(vertex)
    while graph.waiting:
        while graph.waiting:
            checkpoint()
            graph.examine(graph.waiting.popitem()[0])
        graph.drop_arcs_between_components()
        if not graph.waiting:
            graph.drop_dominated_arcs(checkpoint)
    labels = strong_labels(digraph.size, ((u, v) for u, heads in enumerate(graph.out) for v in heads))
    components: dict[int, list[int]] = {}
    for vertex, heads in enumerate(graph.out):
        if heads:
            components.setdefault(labels[vertex], []).append(vertex)
    remaining = []
    for vertices in components.values():
        place = {vertex: k for k, vertex in enumerate(vertices)}
        arcs = [(place[tail], place[head]) for tail in vertices for head in graph.out[tail]]
        remaining.append((vertices, Digraph.from_arcs(len(vertices), arcs)))
    return graph.taken, remaining


class _Shrinking:
    """A digraph under reduction. `waiting` holds the vertices whose arcs changed since they were examined."""

    def __init__(self, digraph: Digraph, costs: Sequence[float]) -> None:
        self.out = [set(heads) for heads in digraph.successors]
        self.into = [set(tails) for tails in digraph.predecessors]
        self.costs = costs
        self.taken: list[int] = []
        self.waiting = dict.fromkeys(range(digraph.size))

    def examine(self, vertex: int) -> None:
        out, into = self.out[vertex], self.into[vertex]
        forbidden = self.costs[vertex] == math.inf
        if vertex in out:
            self.take(vertex)
        elif (
            self._guarded(vertex, into)
            or self._guarded(vertex, out)
            or (forbidden and len(out) * len(into) <= len(out) + len(into) + _ARC_GROWTH)
        ):
            self._bypass(vertex)
        else:
            for other in out & into:
                if forbidden or self._dominates(other, vertex):
                    self.take(other)
                    return

    def take(self, vertex: int) -> None:
        self.taken.append(vertex)
        self._remove(vertex)

    def drop_arcs_between_components(self) -> None:
        """Every set breaks each two-way arc, so a one-way arc matters only on a loop of one-way arcs."""
        one_way = [(u, v) for u, heads in enumerate(self.out) for v in heads - self.into[u]]
        labels = strong_labels(len(self.out), one_way)
        for tail, head in one_way:
            if labels[tail] != labels[head]:
                self._drop(tail, head)

    def drop_dominated_arcs(self, checkpoint: Callable[[], None]) -> None:
        """An arc is needless if every loop of one-way arcs through it has a shortcut past one of its ends."""
        out, into = self.out, self.into
        for tail in range(len(out)):
            checkpoint()
            before = into[tail] - out[tail]
            for head in out[tail] - into[tail]:
                if before <= into[head] or all(v in out[tail] or v in into[head] for v in out[head]):
                    self._drop(tail, head)

    def _guarded(self, vertex: int, side: set[int]) -> bool:
        """Whether `side` is a clique of two-way arcs, none dearer than `vertex`.

        A set leaves at most one of the clique, and that one can stand in for `vertex`. This covers degree
        zero and degree one.
        """
        return all(
            self.costs[other] <= self.costs[vertex] and self._joined_to_all(other, side) for other in side
        )

    def _dominates(self, other: int, vertex: int) -> bool:
        """Whether a set without `other` holds `vertex` and a whole side of it, so that the two can swap."""
        return self.costs[other] <= self.costs[vertex] and (
            self._joined_to_all(other, self.into[vertex]) or self._joined_to_all(other, self.out[vertex])
        )

    def _joined_to_all(self, vertex: int, others: set[int]) -> bool:
        out, into = self.out[vertex], self.into[vertex]
        return all(other == vertex or (other in out and other in into) for other in others)

    def _bypass(self, vertex: int) -> None:
        out, into = self.out[vertex], self.into[vertex]
        self._remove(vertex)
        for tail in into:
            self.out[tail] |= out
        for head in out:
            self.into[head] |= into

    def _remove(self, vertex: int) -> None:
        out, into = self.out[vertex] - {vertex}, self.into[vertex] - {vertex}
        self.out[vertex], self.into[vertex] = set(), set()
        for head in out:
            self.into[head].discard(vertex)
        for tail in into:
            self.out[tail].discard(vertex)
        self.waiting.update(dict.fromkeys(out | into))

    def _drop(self, tail: int, head: int) -> None:
        self.out[tail].discard(head)
        self.into[head].discard(tail)
        self.waiting[tail] = self.waiting[head] = None
