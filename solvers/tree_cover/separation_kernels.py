"""Compiled searches for cuts that a fractional solution of the forest model violates.

`graph` is (start, head, twin) adjacency, where `twin` is the arc the other way. Each search returns bus sets
as offsets into one flat array.
"""

import heapq

import numpy as np

from breakset.models.base.arrays import Floats, Ints
from breakset.models.base.kernels import kernel

Graph = tuple[Ints, Ints, Ints]

# A cut must be violated by this much to be worth a row.
_MARGIN = 0.02
# Added to each edge, so that short loops win and very long ones are never seen.
_STEP = 0.002
_NONE = 1e-6  # Less than this is the LP solver's noise.


@kernel(steps=lambda graph, _, reach: 3 * len(graph[1]) * min(reach, len(graph[0])), views=True)
def light_loops(graph: Graph, broken: Floats, reach: int) -> tuple[Ints, Ints]:
    """For each bus, the loop through it that is least `broken`, if that is under 2.

    Dijkstra's search, given up after `reach` buses.
    """
    start, head, twin = graph
    size = len(start) - 1
    distance, via, side = np.empty(size), np.empty(size, np.int64), np.empty(size, np.int64)
    seen, settled = np.full(size, -1), np.full(size, -1)
    offsets, buses = [0], [0][:0]
    for source in range(size):
        heap = [(0.0, source)]
        distance[source], via[source], side[source], seen[source] = 0.0, -1, source, source
        best, closing, left = 2 - _MARGIN, -1, reach
        while heap and left and 2 * heap[0][0] < best:
            here, bus = heapq.heappop(heap)
            if settled[bus] == source:
                continue
            settled[bus] = source
            left -= 1
            for arc in range(start[bus], start[bus + 1]):
                other, there = head[arc], here + broken[arc] + _STEP
                if settled[other] == source:
                    if twin[arc] != via[bus] and side[other] != side[bus] and there + distance[other] < best:
                        best, closing = there + distance[other], arc
                elif seen[other] != source or there < distance[other]:
                    distance[other], via[other], seen[other] = there, arc, source
                    side[other] = other if bus == source else side[bus]
                    heapq.heappush(heap, (there, other))
        if closing >= 0:
            buses.append(source)
            for bus in (head[closing], head[twin[closing]]):
                while bus != source:
                    buses.append(bus)
                    bus = head[twin[via[bus]]]
            offsets.append(len(buses))
    return np.array(offsets), np.array(buses)


@kernel(steps=lambda graph, *rest: 30 * len(rest[-2]) * min(rest[-1], len(graph[0])))
def closed_sets(
    graph: Graph, parent: Floats, root: Floats, seed_offsets: Ints, seeds: Ints, trees: Ints, reach: int
) -> tuple[Ints, Ints]:
    """For each seed, a set around it whose roots and outward parents sum to less than its `trees`, or none.

    That sum is a cut between the seed and the roots, so a maximum flow finds it. A search that has seen
    `reach` buses counts as having found a root.
    """
    start, head, twin = graph
    size = len(start) - 1
    spare, unspent = parent.copy(), root.copy()
    seen, via, queue = np.zeros(size, np.int64), np.empty(size, np.int64), np.empty(size, np.int64)
    offsets, buses = [0], [0][:0]
    stamp = 0
    for seed in range(len(trees)):
        flow, used = 0.0, [0][:0]
        while flow < trees[seed] - _MARGIN:
            stamp += 1
            length = 0
            for k in range(seed_offsets[seed], seed_offsets[seed + 1]):
                queue[length], seen[seeds[k]], via[seeds[k]] = seeds[k], stamp, -1
                length += 1
            place = 0
            while place < min(length, reach) and unspent[queue[place]] < _NONE:
                for arc in range(start[queue[place]], start[queue[place] + 1]):
                    if seen[head[arc]] != stamp and spare[arc] > _NONE:
                        queue[length], seen[head[arc]], via[head[arc]] = head[arc], stamp, arc
                        length += 1
                place += 1
            if place == length:
                for k in range(length):
                    buses.append(queue[k])
                break
            sink = bus = queue[place]
            amount = 1.0 if place == reach else unspent[sink]
            while via[bus] >= 0:
                amount, bus = min(amount, spare[via[bus]]), head[twin[via[bus]]]
            flow += amount
            unspent[sink] -= amount
            used.append(sink)
            while via[sink] >= 0:
                spare[via[sink]] -= amount
                spare[twin[via[sink]]] += amount
                sink = head[twin[via[sink]]]
                used.append(sink)
        offsets.append(len(buses))
        for bus in used:
            unspent[bus] = root[bus]
            for arc in range(start[bus], start[bus + 1]):
                spare[arc] = parent[arc]
    return np.array(offsets), np.array(buses)
