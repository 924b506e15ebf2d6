"""Cutting a window out of a solution, compiled. `graph` is (start, head) adjacency."""

import numpy as np

from breakset.models.base.arrays import Flags, Floats, Ints
from breakset.models.base.kernels import kernel
from breakset.models.reductions.piece import DOUBLE


@kernel()
def _trees(ends: Ints, kept: Flags, inside: Flags) -> Ints:
    """For each bus, the lowest bus that kept edges with no end `inside` join it to."""
    leader = np.arange(len(inside))
    for edge in range(len(kept)):
        u, v = ends[edge, 0], ends[edge, 1]
        if kept[edge] and not inside[u] and not inside[v]:
            while leader[u] != u:
                leader[u] = leader[leader[u]]
                u = leader[u]
            while leader[v] != v:
                leader[v] = leader[leader[v]]
                v = leader[v]
            leader[max(u, v)] = min(u, v)
    for bus in range(len(leader)):
        leader[bus] = leader[leader[bus]]
    return leader


@kernel()
def window(
    graph: tuple[Ints, Ints], ends: Ints, single: Flags, kept: Flags, luck: Floats
) -> tuple[Ints, Ints]:
    """The edges at about `len(luck)` connected buses, and the graph that is left when all others stay fixed.

    The buses lie round a random tree, a small one more likely, since those can be merged away. The graph has
    a row (bus, bus, label) for each edge: elsewhere a kept edge is contracted, and any other becomes double.
    """
    start, head = graph
    size = len(start) - 1
    inside, members = np.zeros(size, np.bool_), np.zeros(size, np.int64)
    tree = _trees(ends, kept, inside)
    for bus in range(size):
        members[tree[bus]] += 1
    total, odds = 0.0, np.empty(size)
    for bus in range(size):
        total += 1 / (members[tree[bus]] * np.sqrt(members[tree[bus]]))
        odds[bus] = total
    first = 0
    while first < size - 1 and odds[first] < luck[0] * total:
        first += 1
    frontier, inside[first], count, turn = [first], True, 1, 1
    while frontier and count < len(luck):
        bus = frontier.pop(int(luck[turn] ** 2 * len(frontier)))
        turn += 1
        for other in head[start[bus] : min(start[bus + 1], start[bus] + len(luck))]:
            if not inside[other]:
                inside[other], count = True, count + 1
                frontier.append(other)
    tree, near = _trees(ends, kept, inside), np.zeros(size, np.bool_)
    free, rows, count = [0][:0], np.empty((len(kept), 3), np.int64), 0
    for edge in range(len(kept)):
        if inside[ends[edge, 0]] or inside[ends[edge, 1]]:
            free.append(edge)
            u, v = tree[ends[edge, 0]], tree[ends[edge, 1]]
            near[u], near[v] = True, True
            rows[count, 0], rows[count, 1], rows[count, 2] = u, v, edge if single[edge] else DOUBLE
            count += 1
    listed = {-1}
    for edge in range(len(kept)):
        u, v = tree[ends[edge, 0]], tree[ends[edge, 1]]
        fixed = u != v and near[u] and near[v] and not inside[u] and not inside[v]
        if fixed and min(u, v) * size + max(u, v) not in listed:
            listed.add(min(u, v) * size + max(u, v))
            rows[count, 0], rows[count, 1], rows[count, 2] = u, v, DOUBLE
            count += 1
    return np.array(free), rows[:count]
