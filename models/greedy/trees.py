"""Greedy growth of induced trees: a first solution of a piece, and one near a relaxed one."""

from collections.abc import Iterable
from itertools import chain

from breakset.models.graphs.union_find import find
from breakset.models.reductions.piece import Piece


def grow_trees(piece: Piece, preferred: Iterable[int] = ()) -> list[int]:
    """Keep every edge that is the only one between its two trees: the `preferred` first, in their order."""
    leader = list(range(piece.size))
    between = [
        {other: 2 - piece.single[edge] for other, edge in around.items()} for around in piece.neighbours
    ]
    kept = []
    for edge in chain(preferred, _breadth_first(piece)):
        u, v = piece.ends[edge]
        u, v = find(leader, u), find(leader, v)
        if between[u].get(v) != 1:
            continue
        if len(between[u]) < len(between[v]):
            u, v = v, u
        leader[v] = u
        del between[u][v], between[v][u]
        for other, count in between[v].items():
            del between[other][v]
            between[u][other] = between[other][u] = between[u].get(other, 0) + count
        kept.append(edge)
    return kept


def _breadth_first(piece: Piece) -> Iterable[int]:
    """The edges outward from a bus of highest degree, so that a few trees grow large."""
    seen = [False] * piece.size
    for root in sorted(range(piece.size), key=lambda bus: -len(piece.neighbours[bus])):
        queue = [] if seen[root] else [root]
        seen[root] = True
        for bus in queue:
            for other, edge in piece.neighbours[bus].items():
                yield edge
                if not seen[other]:
                    seen[other] = True
                    queue.append(other)
