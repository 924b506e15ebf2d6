"""Searches for loops in a digraph from which some vertices are `gone`."""

from collections.abc import Iterable, Sequence

from breakset.models.digraph import Digraph


def loop_through(digraph: Digraph, vertex: int, gone: Sequence[int]) -> list[int]:
    """A short loop through `vertex`, which may itself be gone; empty if there is none.

    The search runs both ways and widens the smaller side, so it ends early with or without a loop.
    """
    return loop_within(digraph, vertex, gone, digraph.size) or []


def loop_within(digraph: Digraph, vertex: int, gone: Sequence[int], reach: int) -> list[int] | None:
    """As `loop_through`, but None if the answer takes more than `reach` vertices on each side."""
    arcs = (digraph.successors, digraph.predecessors)
    reached = ({vertex: vertex}, {vertex: vertex})
    fronts = [[vertex], [vertex]]
    while fronts[0] and fronts[1]:
        side = int(len(reached[1]) < len(reached[0]))
        mine, theirs, onward = reached[side], reached[1 - side], arcs[side]
        if len(mine) > reach:
            return None
        front = []
        for near in fronts[side]:
            for far in onward[near]:
                if far in theirs:
                    tail, head = (far, near) if side else (near, far)
                    return [vertex, *reversed(_trail(reached[0], tail)), *_trail(reached[1], head)]
                if not gone[far] and far not in mine:
                    mine[far] = near
                    front.append(far)
        fronts[side] = front
    return []


def _trail(came_from: dict[int, int], vertex: int) -> list[int]:
    trail = []
    while came_from[vertex] != vertex:
        trail.append(vertex)
        vertex = came_from[vertex]
    return trail


def chordless(digraph: Digraph, loop: list[int]) -> list[int]:
    """A loop on some of the vertices of `loop` with no other arc among them."""
    while True:
        size, place = len(loop), {vertex: k for k, vertex in enumerate(loop)}
        length, first = min(
            ((k - place[head]) % size + 1, place[head])
            for k, tail in enumerate(loop)
            for head in digraph.successors[tail]
            if head in place
        )
        if length == size:
            return loop
        loop = (loop[first:] + loop[:first])[:length]


def strong_labels(size: int, arcs: Iterable[Sequence[int]]) -> list[int]:
    """For each vertex, the number of its strong component. No arc runs to a higher number (Kosaraju)."""
    forward: list[list[int]] = [[] for _ in range(size)]
    backward: list[list[int]] = [[] for _ in range(size)]
    for tail, head in arcs:
        forward[tail].append(head)
        backward[head].append(tail)
    seen, finished = [False] * size, []
    path = [(-1, iter(range(size)))]
    while path:
        for other in path[-1][1]:
            if not seen[other]:
                seen[other] = True
                path.append((other, iter(backward[other])))
                break
        else:
            finished.append(path.pop()[0])
    labels, count = [-1] * size, 0
    for root in reversed(finished[:-1]):
        if labels[root] < 0:
            labels[root], members = count, [root]
            for vertex in members:
                for other in forward[vertex]:
                    if labels[other] < 0:
                        labels[other] = count
                        members.append(other)
            count += 1
    return labels
