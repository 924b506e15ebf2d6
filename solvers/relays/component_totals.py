"""The incumbent of every component, added up for the run, with the evidence (docs/solutions.md)."""

import threading
import time
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from fractions import Fraction
from typing import Any

from breakset.models.amounts import shown_bound
from breakset.models.greedy import packing
from breakset.models.greedy.relays import complete, minimal
from breakset.models.incumbent import Incumbent
from breakset.models.problem import Problem
from breakset.models.reductions.component import Component, find_components, kinds_left
from breakset.models.run import Run
from breakset.solvers.backends.contract import Budget

KIND, VERSION = "relays", 2


def prepare(problem: Problem) -> None:
    """Compile the reductions, and the first sets and bounds."""
    packing.prepare()
    kinds_left(problem)


class ComponentTotals:
    """Reduces the problem, starts each component from a greedy set, and passes on what they gain."""

    def __init__(self, problem: Problem, run: Run, solver: str = "auto") -> None:
        self.problem, self.run, self._solver = problem, run, solver
        self.reduction = find_components(problem, run.checkpoint)
        self._outside = problem.exact_cost(self.reduction.paid)
        self._lock, self._due, self._stale = threading.RLock(), 0.0, False
        self._settled: set[Incumbent] = set()
        self._forests: dict[Incumbent, Mapping[str, Any] | None] = {}
        self.seconds_to_publish = 0.0
        self.entries: list[tuple[Component, Incumbent]] = []
        tidying = Budget(run).share(min(2.0, 0.1 * run.remaining))
        for component in self.reduction.components:
            chosen = minimal(component, complete(component, ()), lambda: tidying.spent)
            bound = 0 if run.stopped else packing.first_bound(component)
            self.entries.append((component, Incumbent(chosen, component.weight(chosen), bound, self._mark)))

    @property
    def open(self) -> list[tuple[Component, Incumbent]]:
        """The components without a proof, smallest first."""
        return [(component, incumbent) for component, incumbent in self.entries if not incumbent.closed]

    @property
    def rounded(self) -> list[tuple[Component, Incumbent]]:
        """The components whose best set is proven lightest, but only by weights that were rounded."""
        return [
            (each, best) for each, best in self.entries if best.lower == best.upper and not each.scale.exact
        ]

    def settle(self, incumbent: Incumbent) -> None:
        """Note that the best set of a component is optimal at the true costs too."""
        self._settled.add(incumbent)

    def keep_forest(self, incumbent: Incumbent, evidence: Mapping[str, Any] | None) -> None:
        """Keep the evidence of the tree cover solver for a component."""
        self._forests[incumbent] = evidence

    @contextmanager
    def reporting(self) -> Iterator[None]:
        """Tell the run where things stand before the block and after it, however it ends."""
        self._publish()
        try:
            yield
        finally:
            self._publish()

    def changed(self) -> None:
        """Pass on any gain. That verifies the whole set, so it is held to a tenth of the time."""
        if self._stale and time.perf_counter() >= self._due:
            self._publish()

    def _mark(self) -> None:
        self._stale = True
        self.changed()

    def _bound(self, component: Component, incumbent: Incumbent) -> Fraction:
        scale = component.scale
        if incumbent in self._settled:
            return scale.cost(scale.fine_weight(incumbent.best))
        return scale.cost(incumbent.lower * scale.divisor)

    def _publish(self) -> None:
        with self._lock:
            began, self._stale = time.perf_counter(), False
            bounds = [self._bound(*entry) for entry in self.entries]
            evidence = self._evidence(bounds)
            self.run.offer(self.reduction.assemble(incumbent.best for _, incumbent in self.entries))
            self.run.prove(self._outside + sum(bounds), evidence)
            self.seconds_to_publish = max(self.seconds_to_publish, time.perf_counter() - began)
            self._due = began + 10 * (time.perf_counter() - began)

    def _evidence(self, bounds: list[Fraction]) -> dict[str, Any]:
        components = []
        for (component, incumbent), bound in zip(self.entries, bounds, strict=True):
            entry = {
                "relays": component.size,
                "bound": shown_bound(bound, None, False),
                "solver": incumbent.prover,
            }
            components.append(
                entry | ({"forest": self._forests[incumbent]} if entry["solver"] == "forest" else {})
            )
        taken = {"relays": len(self.reduction.paid), "cost": float(self._outside)}
        return {
            "kind": KIND,
            "version": VERSION,
            "solver": self._solver,
            "taken": taken,
            "components": components,
        }
