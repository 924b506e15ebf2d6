"""A component as a MaxSAT problem: a clause for each loop, added on demand, and a wish for each clique."""

import time
from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from breakset.models.greedy.packing import cliques, missed_loops, short_loops
from breakset.models.greedy.relays import valid_near
from breakset.models.incumbent import Incumbent
from breakset.models.reductions.component import Component
from breakset.solvers.backends.contract import Budget
from breakset.solvers.backends.cores import ENGINE, Cores

NAME = "maxsat"
_FIRST_LOOPS_PER_VERTEX = 10
_SLICE_SECONDS, _FIRST_PATIENCE = 0.05, 1.0
# Few large cliques leave few cores to find, which is what decides on dense digraphs.
_CLIQUE_ROUNDS = 1000


def core_steps(
    component: Component,
    incumbent: Incumbent,
    budget: Budget,
    engine: str = ENGINE,
    weights: Sequence[int] | None = None,
) -> Iterator[None]:
    """Close `incumbent`, in short steps. Its objective is by `weights`, by default the component's.

    Unlucky early cores can stall the search for good. So it starts afresh, with other cliques, when the bound
    has stood still for longer than it took to get there, and is more patient each time.
    """
    for attempt in count():
        spent = gained_at = 0.0
        highest, rng = 0, np.random.default_rng((budget.run.seed, attempt))
        bounds = _bounds(component, incumbent, budget, engine, weights or component.weights, rng, attempt)
        while spent - gained_at < max(gained_at, _FIRST_PATIENCE * 1.5**attempt):
            began = time.perf_counter()
            for bound in bounds:
                incumbent.prove(bound, NAME)
                if incumbent.closed or time.perf_counter() > began + _SLICE_SECONDS:
                    break
            if incumbent.closed:
                return
            spent += time.perf_counter() - began
            if bound > highest:
                highest, gained_at = bound, spent
            yield


def _bounds(
    component: Component,
    incumbent: Incumbent,
    budget: Budget,
    engine: str,
    weights: Sequence[int],
    rng: np.random.Generator,
    attempt: int,
) -> Iterator[int]:
    """The bound after each call of the SAT solver. Each model is completed to a set, and offered."""
    left = list(weights)
    cores = Cores(
        component.size,
        int(rng.integers(2**31)),
        engine,
        retries=0 if component.dense and not attempt % 2 else 10,
    )
    for loop in short_loops(component, _FIRST_LOOPS_PER_VERTEX * component.size):
        cores.require([vertex + 1 for vertex in loop])
    rounds = min(_CLIQUE_ROUNDS, component.size) * (1 + attempt) if component.dense else 10
    ample = budget.share(0.2 * budget.remaining)
    for clique, weight in cliques(component, left, rounds, rng, lambda: ample.spent):
        cores.bound += (len(clique) - 1) * weight
        cores.wish([-vertex - 1 for vertex in clique], weight)
    for vertex in np.flatnonzero(left).tolist():
        cores.wish([-vertex - 1], left[vertex])

    def accepts(model: list[int]) -> bool:
        start = [literal - 1 for literal in model[: component.size] if literal > 0]
        start = [vertex for vertex in start if vertex not in component.forbidden]
        chosen = valid_near(component, start, lambda: budget.spent)
        incumbent.offer(chosen, sum(weights[vertex] for vertex in chosen))
        loops = missed_loops(component, component.flags([*start, *component.forced]), rng, component.size)
        for loop in loops:
            cores.require([vertex + 1 for vertex in loop])
        return not loops

    for _ in cores.steps(accepts):
        yield cores.bound
    yield cores.bound
