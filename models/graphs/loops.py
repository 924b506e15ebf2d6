"""The search for a loop in a digraph from which some vertices are `gone`."""

from collections.abc import Sequence

from breakset.models.digraph import Digraph


def loop_through(digraph: Digraph, vertex: int, gone: Sequence[int]) -> list[int]:
    """A short loop through `vertex`, which may itself be gone; empty if there is none.

    The search runs both ways and widens the smaller side, so it ends early with or without a loop.
    """
    arcs = (digraph.successors, digraph.predecessors)
    reached = ({vertex: vertex}, {vertex: vertex})
    fronts = [[vertex], [vertex]]
    while fronts[0] and fronts[1]:
        side = int(len(reached[1]) < len(reached[0]))
        mine, theirs, onward = reached[side], reached[1 - side], arcs[side]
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
