"""A quick valid set for any component, and one near a set that is nearly valid. Nothing here is compiled."""

import heapq
from collections.abc import Callable, Iterable

from breakset.models.base.errors import Declined
from breakset.models.graphs.loops import loop_within
from breakset.models.problem import Problem
from breakset.models.reductions.component import Component
from breakset.models.run import Run

# With more relays than this, the greedy set may take longer than a stopped run will wait.
_MANY_RELAYS = 20_000
_NEARBY = 30


def offer_first(problem: Problem, run: Run) -> None:
    """Give the run a valid set before anything slow begins."""
    if problem.size > _MANY_RELAYS:
        run.offer(set(range(problem.size)) - problem.forbidden)
    whole = Component.whole(problem)
    chosen = complete(whole, (), run.checkpoint)
    # A later set must be cheaper to replace this one, so needless relays that cost nothing go now.
    free = [relay for relay in chosen if not whole.weights[relay]]
    run.offer(minimal(whole, chosen, lambda: run.stopped, free))


def valid_near(component: Component, start: Iterable[int], stopped: Callable[[], bool]) -> list[int]:
    """A valid set near `start`, with no needless vertex unless `stopped` cuts the work short."""
    return minimal(component, complete(component, start), stopped)


def complete(
    component: Component, start: Iterable[int], checkpoint: Callable[[], None] = lambda: None
) -> list[int]:
    """Extend `start`, less its forbidden vertices, by those with the most paths through them per weight."""
    successors, predecessors = component.digraph.successors, component.digraph.predecessors
    outs, ins = list(map(len, successors)), list(map(len, predecessors))
    gone = [False] * component.digraph.size

    def remove(vertices: list[int]) -> None:
        """Remove these, and then every vertex left with no arc in or none out."""
        for vertex in vertices:
            if not gone[vertex]:
                gone[vertex] = True
                for others, degrees in ((successors[vertex], ins), (predecessors[vertex], outs)):
                    for other in others:
                        degrees[other] -= 1
                        if not degrees[other]:
                            vertices.append(other)

    def rank(vertex: int) -> tuple[float, int]:
        return (component.weights[vertex] + 1e-9) / (ins[vertex] * outs[vertex]), vertex

    chosen = sorted((set(start) - component.forbidden) | component.forced)
    remove(chosen + [vertex for vertex in range(len(gone)) if not ins[vertex] or not outs[vertex]])
    heap = [
        rank(vertex)
        for vertex in range(component.size)
        if not gone[vertex] and vertex not in component.forbidden
    ]
    heapq.heapify(heap)
    while heap:
        listed = heapq.heappop(heap)
        if gone[vertex := listed[1]]:
            continue
        if rank(vertex) == listed:
            checkpoint()
            chosen.append(vertex)
            remove([vertex])
        else:
            heapq.heappush(heap, rank(vertex))
    if not all(gone):
        raise Declined("no set exists: a loop holds only forbidden relays")
    return chosen


def minimal(
    component: Component, chosen: list[int], stopped: Callable[[], bool], among: list[int] | None = None
) -> list[int]:
    """Drop from a valid set each vertex (of those `among`) that no loop needs, dearest and latest first.

    In a component of many relays, a vertex stays unless a search nearby shows that it is needless.
    """
    reach = component.digraph.size if component.size <= _MANY_RELAYS else _NEARBY
    gone = [False] * component.digraph.size
    for vertex in chosen:
        gone[vertex] = True
    for vertex in sorted(chosen if among is None else among, key=component.weights.__getitem__)[::-1]:
        if stopped():
            break
        if vertex not in component.forced and loop_within(component.digraph, vertex, gone, reach) == []:
            gone[vertex] = False
    return [vertex for vertex in chosen if gone[vertex]]
