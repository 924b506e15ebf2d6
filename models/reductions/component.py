"""Any problem as independent components of loops, each with a variable per relay and whole weights."""

import math
from bisect import bisect_left
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from breakset.models.digraph import Digraph
from breakset.models.network import Network
from breakset.models.problem import Problem
from breakset.models.reductions.chains import merged_blocks
from breakset.models.reductions.digraph_rules import reduce_digraph
from breakset.models.reductions.weights import Scale
from breakset.models.verifier import surviving_loop

# Costs this far apart are checked for ones too dear to use, which would coarsen the others' weights.
_WIDE_SPREAD = 1e3


@dataclass(frozen=True, eq=False)
class Component:
    """Vertex k of `graph` stands for relay `relays[k]` of the problem, whose cost `scale` makes a weight.

    A forbidden vertex has a weight of 0, and so has a forced one, whose cost is counted elsewhere.
    """

    graph: Network | Digraph
    relays: Sequence[int]
    scale: Scale
    forbidden: frozenset[int] = frozenset()
    forced: frozenset[int] = frozenset()

    @classmethod
    def whole(cls, problem: Problem) -> "Component":
        """The whole problem, unreduced."""
        fixed = problem.forbidden | problem.forced
        costs = [0 if k in fixed else cost for k, cost in enumerate(problem.costs or [1] * problem.size)]
        return cls(problem.graph, range(problem.size), Scale.of(costs), problem.forbidden, problem.forced)

    @property
    def size(self) -> int:
        """The number of vertices."""
        return len(self.relays)

    @property
    def weights(self) -> Sequence[int]:
        """The weight of each vertex."""
        return self.scale.weights

    @property
    def digraph(self) -> Digraph:
        """The loops of the vertices. Any further vertices stand for a large bus, and are never chosen."""
        return self.graph.loop_digraph if isinstance(self.graph, Network) else self.graph

    def weight(self, vertices: Iterable[int]) -> int:
        """The total weight of distinct vertices."""
        return sum(map(self.weights.__getitem__, vertices))


@dataclass(frozen=True)
class Components:
    """The relays `taken` by the reductions, forced ones too, and the `components` left, smallest first.

    With `taken`, any sets of the components are a set of the problem, and optimal ones an optimal one.
    """

    taken: frozenset[int]
    components: tuple[Component, ...]

    def assemble(self, sets: Iterable[Iterable[int]]) -> set[int]:
        """The problem's relays for a set of each component."""
        chosen = (
            component.relays[k] for component, found in zip(self.components, sets, strict=True) for k in found
        )
        return {*self.taken, *chosen}


def find_components(problem: Problem, checkpoint: Callable[[], None] = lambda: None) -> Components:
    """Reduce a problem that has a valid set."""
    costs = list(problem.costs or [1.0] * problem.size)
    for relay in problem.forbidden:
        costs[relay] = math.inf
    for relay in problem.forced:
        costs[relay] = 0
    parts: Sequence[tuple[list[int], Network | Digraph]]
    if isinstance(problem.graph, Network):
        taken, parts = _reduce_network(problem.graph, costs, problem.forced)
    else:
        taken, parts = reduce_digraph(problem.graph, costs, problem.forced, checkpoint)
    components = []
    for relays, graph in parts:
        checkpoint()
        own = [costs[relay] for relay in relays]
        limit = _dearest_useful(graph, own)
        scale = Scale.of([cost if cost <= limit else 0 for cost in own])
        forbidden = frozenset(k for k, cost in enumerate(own) if cost > limit)
        forced = frozenset(k for k, relay in enumerate(relays) if relay in problem.forced)
        components.append(Component(graph, relays, scale, forbidden, forced))
    return Components(
        problem.forced | set(taken), tuple(sorted(components, key=lambda component: component.size))
    )


def _reduce_network(
    network: Network, costs: list[float], forced: frozenset[int]
) -> tuple[list[int], list[tuple[list[int], Network]]]:
    """Keep the cheapest relay in each direction of each chain."""

    def cheapest(relays: list[int]) -> int:
        return min(relays, key=lambda relay: (costs[relay], relay not in forced))

    rings, found = merged_blocks(len(network.buses), network.ends[network.live].tolist())
    parts = []
    for merged in found:
        ends = np.array(merged.at, dtype=np.int64).reshape(-1, 2)
        graph = Network(tuple(map(str, merged.buses)), ends, np.ones(len(ends), dtype=np.bool_))
        parts.append((list(map(cheapest, merged.members)), graph))
    return list(map(cheapest, rings)), parts


def _dearest_useful(graph: Network | Digraph, costs: list[float]) -> float:
    """A cost that no relay of an optimal set exceeds: at most that of all relays up to a sufficient level."""
    levels = sorted({0.0, *costs} - {math.inf})
    if len(levels) < 3 or levels[-1] < _WIDE_SPREAD * levels[1]:
        return levels[-1]

    def suffices(level: float) -> bool:
        return not surviving_loop(graph, (vertex for vertex, cost in enumerate(costs) if cost <= level))

    enough = levels[bisect_left(levels, True, hi=len(levels) - 1, key=suffices)]
    return min(levels[-1], 2 * sum(cost for cost in costs if cost <= enough))
