"""The incumbent of every component of a problem, added up for the run."""

import math
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from scipy.cluster.hierarchy import DisjointSet

from breakset.models.amounts import shown_bound
from breakset.models.greedy.relays import complete, minimal
from breakset.models.incumbent import Incumbent
from breakset.models.network import Network
from breakset.models.problem import Problem
from breakset.models.reductions.component import Component, find_components
from breakset.models.run import Run
from breakset.solvers.backends.contract import Budget

EVIDENCE_VERSION = 1


class ComponentTotals:
    """Reduces the problem, starts each component from a greedy set, and passes on what they gain."""

    def __init__(self, problem: Problem, run: Run, solver: str) -> None:
        self.problem, self.run, self.solver = problem, run, solver
        self.reduction = find_components(problem, run.checkpoint)
        self._taken = problem.exact_cost(self.reduction.taken)
        self._lock, self._due = threading.Lock(), 0.0
        self._settled: set[Incumbent] = set()
        self.entries: list[tuple[Component, Incumbent]] = []
        tidying = Budget(run).share(min(2.0, 0.1 * run.remaining))
        for component in self.reduction.components:
            chosen = minimal(component, complete(component, (), run.checkpoint), lambda: tidying.spent)
            self.entries.append(
                (
                    component,
                    Incumbent(chosen, component.weight(chosen), _first_bound(component), self._changed),
                )
            )

    @property
    def open(self) -> list[tuple[Component, Incumbent]]:
        """The components without a proof, smallest first."""
        return [(component, incumbent) for component, incumbent in self.entries if not incumbent.closed]

    @property
    def bound(self) -> Fraction:
        """The bound on the whole problem."""
        return self._taken + sum(self._bounds())

    def settle(self, incumbent: Incumbent) -> None:
        """Note that the best set of a component is optimal at the true costs, and not only by weight."""
        self._settled.add(incumbent)

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Tell the run where things stand before the block and after it, however it ends."""
        self._publish()
        try:
            yield
        finally:
            self._publish()

    def _bounds(self) -> list[Fraction]:
        return [
            component.scale.cost(
                sum(component.scale.fine[vertex] for vertex in incumbent.best)
                if incumbent in self._settled
                else incumbent.lower * component.scale.divisor
            )
            for component, incumbent in self.entries
        ]

    def _changed(self) -> None:
        if time.perf_counter() >= self._due:
            self._publish()

    def _publish(self) -> None:
        """This verifies the whole set, so it is held to a tenth of the time."""
        with self._lock:
            began = time.perf_counter()
            bounds = self._bounds()
            self.run.offer(self.reduction.assemble(incumbent.best for _, incumbent in self.entries))
            self.run.prove(self._taken + sum(bounds), self._evidence(bounds))
            self._due = began + 10 * (time.perf_counter() - began)

    def _evidence(self, bounds: list[Fraction]) -> dict[str, Any]:
        return {
            "kind": "relays",
            "version": EVIDENCE_VERSION,
            "solver": self.solver,
            "taken": {"relays": len(self.reduction.taken), "cost": float(self._taken)},
            "components": [
                {"relays": component.size, "bound": shown_bound(bound, None, whole=False)}
                for component, bound in zip(self.reduction.components, bounds, strict=True)
            ],
        }


def _first_bound(component: Component) -> int:
    """Whole branches form a forest, and any other branch loses at least its cheaper relay (Kruskal)."""
    if not isinstance(component.graph, Network):
        return min(
            weight for vertex, weight in enumerate(component.weights) if vertex not in component.forbidden
        )
    weights = [
        math.inf if vertex in component.forbidden else weight
        for vertex, weight in enumerate(component.weights)
    ]
    joined, total = DisjointSet(range(len(component.graph.buses))), 0
    for weight, ends in sorted(
        zip(map(min, weights[::2], weights[1::2]), component.graph.ends.tolist(), strict=True)
    )[::-1]:
        if not joined.merge(*ends):
            total += int(weight)
    return total
