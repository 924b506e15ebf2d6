"""Simulated annealing with costs and constraints: on an order for digraphs, on tiers for networks."""

import itertools
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np

from breakset.heuristics.search.relay_kernels import BROKEN, reorder, retier
from breakset.heuristics.search.tiers import broken_relays, copied, wire
from breakset.models.base.arrays import Floats, Ints
from breakset.models.base.errors import InputError
from breakset.models.digraph import Digraph
from breakset.models.greedy.relays import complete, offer_first, valid_near
from breakset.models.network import Network
from breakset.models.problem import Problem
from breakset.models.reductions.component import Component, find_components
from breakset.models.run import Run

# First and last temperature, as shares of a low weight, and the number of tiers. Weights that differ raise
# barriers, which take more heat to cross, and reward a finer order of the trees.
_EVEN, _UNEVEN = (0.35, 0.1, 3), (1.0, 0.12, 64)
# Independent searches share the moves. Their number is fixed, so that threads do not change the result.
_SEARCHES = 2
_FIRST_SWEEPS, _MOST_SWEEPS, _MOST_MOVES = 250, 16_000, 50_000_000
_MOVES_A_CALL = 200_000


def prepare(problem: Problem) -> None:
    """Compile the kernel that this problem needs."""
    graph: Network | Digraph = Digraph.from_arcs(2, [(0, 1), (1, 0)])
    if problem.network is not None:
        graph = Network.from_branches([(0, 1), (0, 1)])
    search(Component.whole(Problem(graph)), 1, (0,), lambda: False)


def solve(problem: Problem, run: Run, iterations: int | None = None) -> None:
    """Anneal with `iterations` moves in all, or in ever longer rounds up to a length that suits the size."""
    if iterations is not None and (type(iterations) is not int or iterations < 1):
        raise InputError(f"iterations must be a whole number from 1, not {iterations!r}")
    offer_first(problem, run)
    reduction = find_components(problem, run.checkpoint)
    components = reduction.components
    best = [complete(component, (), run.checkpoint) for component in components]
    run.offer(reduction.assemble(best))
    size = max(1, sum(component.size for component in components))
    searches = _SEARCHES if iterations else max(_SEARCHES, run.threads)

    def attempt(sweeps: int, task: tuple[int, int]) -> list[int]:
        component = components[task[0]]
        if run.stopped:
            return best[task[0]]
        return search(
            component, min(sweeps, 200 * component.size), (run.seed, sweeps, *task), lambda: run.stopped
        )

    tasks = list(itertools.product(range(len(components)), range(searches)))
    with ThreadPoolExecutor(run.threads) as pool:
        for sweeps in [max(1, iterations // (size * searches))] if iterations else _rounds(size):
            for (number, _), found in zip(tasks, pool.map(partial(attempt, sweeps), tasks), strict=True):
                best[number] = min(best[number], found, key=components[number].weight)
            run.offer(reduction.assemble(best))
            run.checkpoint()


def _rounds(size: int) -> Iterator[int]:
    sweeps = _FIRST_SWEEPS
    yield sweeps
    while (sweeps := 4 * sweeps) <= min(_MOST_SWEEPS, _MOST_MOVES // size):
        yield sweeps


def search(
    component: Component, sweeps: int, seed: tuple[int, ...], stopped: Callable[[], bool]
) -> list[int]:
    """A valid set from one cooling of `sweeps` moves per relay, or from as much as precedes `stopped`."""
    word = np.random.default_rng(seed).integers(2**62, size=1, dtype=np.int64)
    costs = np.array(component.weights, dtype=np.float64)
    paid = costs[costs > 0]
    costs /= np.quantile(paid, 0.3) if len(paid) else 1
    # A forbidden relay is only dear, which lets the search pass through it. Any left goes afterwards.
    costs[list(component.forbidden)] = 2 * costs.max() + 4
    hot, cold, tiers = _EVEN if np.quantile(costs, 0.95) < 1.5 else _UNEVEN
    if isinstance(component.graph, Network):
        cooling = _cooling(hot, cold, 2 * sweeps, len(component.graph.buses), stopped)
        found = _on_tiers(
            component.graph, costs, word, cooling, max(tiers, component.size // len(component.graph.buses))
        )
    else:
        found = _on_order(component.graph, costs, word, _cooling(hot, cold, sweeps, component.size, stopped))
    return valid_near(component, found.tolist(), stopped)


def _cooling(
    hot: float, cold: float, sweeps: int, size: int, stopped: Callable[[], bool]
) -> Iterator[Floats]:
    """The temperature of each sweep, in slices short enough to heed a stop."""
    step = max(1, _MOVES_A_CALL // size)
    for first in range(0, sweeps, step):
        yield hot * (cold / hot) ** (np.arange(first + 1, min(sweeps, first + step) + 1) / sweeps)
        if stopped():
            return


def _on_order(digraph: Digraph, costs: Floats, word: Ints, cooling: Iterator[Floats]) -> Ints:
    arcs = (*digraph.adjacency(), *digraph.adjacency(reverse=True))
    place = np.full(digraph.size, BROKEN)
    best, lead = place.copy(), 0.0
    for heats in cooling:
        lead = reorder(arcs, costs, place, word, heats, best, lead)
    return np.flatnonzero(best == BROKEN)


def _on_tiers(network: Network, costs: Floats, word: Ints, cooling: Iterator[Floats], tiers: int) -> Ints:
    count = len(network.buses)
    wiring, buses = wire(network.at, count), np.arange(count, dtype=np.int64)
    forest = np.full_like(buses, tiers // 2), np.full_like(buses, -1), np.zeros(len(costs) // 2, np.bool_)
    best, lead = copied(forest), 0.0
    for heats in cooling:
        lead = retier(wiring, costs, forest, buses, tiers, word, heats, best, lead)
    return np.flatnonzero(broken_relays(wiring, best))
