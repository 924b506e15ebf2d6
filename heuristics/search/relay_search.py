"""The search of one component, in short steps.

A digraph is annealed on an order of its vertices, and then has its loops hit (`hitting.py`). A network is
annealed on tiers, first whole and then window by window.
"""

from collections.abc import Callable, Generator, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import count

import numpy as np

from breakset.heuristics.search.hitting import Hitting
from breakset.heuristics.search.relay_kernels import BROKEN, reorder, retier, retier_windows
from breakset.heuristics.search.tiers import broken_relays, copied, plant, wire
from breakset.models.base.arrays import Floats, Ints
from breakset.models.digraph import Digraph
from breakset.models.greedy.relays import minimal, valid_near
from breakset.models.incumbent import Incumbent
from breakset.models.network import Network
from breakset.models.problem import Problem
from breakset.models.reductions.component import Component

# The moves made, and a valid set if they led to one.
Step = tuple[int, list[int] | None]

# First and last temperature, as shares of a low weight, and the number of tiers. Weights that differ raise
# barriers, which take more heat to cross, and reward a finer order of the trees.
_EVEN, _UNEVEN = (0.35, 0.1, 12), (1.0, 0.12, 64)
_MOVES_PER_STEP, _WORK_PER_MOVE = 200_000, 12
_FIRST_SWEEPS, _MOST_SWEEPS = 200, 6000
# How far a hint tilts the weights at the start of a cooling.
_TILT = 0.5
# A forbidden relay that a step leaves in the set becomes this much dearer.
_INSISTENCE = 1.3
# From this many relays, windows of the best set get more moves than fresh coolings, in proportion.
_EVEN_SPLIT = 2000
# Buses and sweeps of a window.
_WINDOWS = ((12, 30), (20, 50), (40, 100))
# Its first and last temperature, and the tiers for each that the set needs.
_EVEN_WINDOW, _UNEVEN_WINDOW = (0.45, 0.12, 2), (1.3, 0.25, 2)


@dataclass(eq=False)
class Hints:
    """What the workers on one component tell each other."""

    # Each vertex's value in the linear relaxation.
    values: Floats | None = None
    # A set of a network that leaves no loop, but may hold forbidden relays.
    start: list[int] | None = None
    loops: list[list[int]] = field(default_factory=list)


def prepare(network: bool) -> None:
    """Compile the kernels for a network, or for a digraph."""
    graph = Network.from_branches([(0, 1)] * 3) if network else Digraph.from_arcs(2, [(0, 1), (1, 0)])
    component = Component.whole(Problem(graph))
    steps = search(component, Incumbent(range(graph.size), graph.size), (0,), Hints(), moves_per_step=1)
    for _ in zip(range(12), steps, strict=False):
        pass


def search(
    component: Component,
    incumbent: Incumbent,
    seed: Sequence[int],
    hints: Hints,
    moves_per_step: int = _MOVES_PER_STEP,
) -> Iterator[Step]:
    """Search without end. It reads `incumbent`, and leaves offering to the caller."""
    rng = np.random.default_rng(seed)
    moves = min(moves_per_step, 300 * component.size)
    sweeps = max(1, min(_FIRST_SWEEPS, 30 * moves // component.size))
    if isinstance(network := component.graph, Network):
        return _on_network(component, network, incumbent, rng, hints, sweeps, moves)
    return _on_digraph(component, incumbent, rng, hints, sweeps, moves)


def cooled(component: Component, sweeps: int, seed: Sequence[int], stopped: Callable[[], bool]) -> list[int]:
    """A valid set from one cooling of `sweeps` moves per relay; a poor one if it is `stopped` first."""
    for _, found in _cooling(component, sweeps, np.random.default_rng(seed), None, _MOVES_PER_STEP):
        if found is not None or stopped():
            break
    return valid_near(component, (), stopped) if found is None else found


def _on_digraph(
    component: Component,
    incumbent: Incumbent,
    rng: np.random.Generator,
    hints: Hints,
    sweeps: int,
    moves: int,
) -> Iterator[Step]:
    yield from _cooling(component, sweeps, rng, None, moves)
    hitting, own = Hitting(component, rng), None
    hints.loops = hints.loops or hitting.loops
    for turn in count(1):
        for _ in range(3 * max(1, sweeps * 4**turn * component.size // moves)):
            if not incumbent.upper:
                return
            if own != incumbent.upper:
                hitting.start_from(incumbent.best)
                own = incumbent.upper
            if (found := hitting.improve(own, _WORK_PER_MOVE * moves)) is not None:
                own = component.weight(found := minimal(component, found, lambda: False))
            yield moves, found
        yield from _cooling(component, sweeps * 2**turn, rng, hints.values, moves)


def _on_network(
    component: Component,
    network: Network,
    incumbent: Incumbent,
    rng: np.random.Generator,
    hints: Hints,
    sweeps: int,
    moves: int,
) -> Iterator[Step]:
    while True:
        start, hints.start = hints.start, None
        if start is None:
            start = yield from _cooling(component, sweeps, rng, hints.values, moves)
        steps = 1 + sweeps * component.size // moves
        yield from _windows(component, network, start, rng, moves, 2 * steps)
        yield from _windows(
            component, network, incumbent.best, rng, moves, steps * max(1, component.size // _EVEN_SPLIT)
        )
        sweeps = min(4 * sweeps, _MOST_SWEEPS)


def _costs(component: Component) -> Floats:
    costs = component.weight_array.astype(np.float64)
    costs /= np.quantile(costs[costs > 0], 0.3) if costs.any() else 1
    # A forbidden relay is only dear, which lets the search pass through it. Any left goes afterwards.
    costs[~component.allowed] = 2 * costs.max() + 4
    return costs[: component.size]


def _word(rng: np.random.Generator) -> Ints:
    return rng.integers(2**62, size=1, dtype=np.int64)


def _cooling(
    component: Component, sweeps: int, rng: np.random.Generator, values: Floats | None, moves: int
) -> Generator[Step, None, list[int]]:
    """Anneal from nothing. The `values` of a relaxation tilt the weights their way while it is hot."""
    graph, costs, word = component.graph, _costs(component), _word(rng)
    hot, cold, tiers = _EVEN if component.even else _UNEVEN
    if isinstance(graph, Network):
        buses = np.arange(len(graph.buses))
        wiring, tiers, sweeps = (
            wire(graph.at, len(buses)),
            max(tiers, component.size // len(buses)),
            2 * sweeps,
        )
        trees = np.full_like(buses, tiers // 2), np.full_like(buses, -1), np.zeros(len(costs) // 2, np.bool_)
        best_trees, size = copied(trees), len(buses)
    else:
        place = np.full(size := component.size, BROKEN)
        best_place = place.copy()
    steps, lead = min(sweeps, max(1 + sweeps * size // moves, 1 if values is None else 10)), 0.0
    for step, heats in enumerate(np.array_split(np.geomspace(hot, cold, sweeps + 1)[1:], steps)):
        tilt = 0 if values is None else _TILT * max(0, 1 - 1.3 * (step + 1) / steps)
        tilted = costs if values is None else costs * (1 + tilt * (1 - 2 * values))
        if isinstance(graph, Network):
            lead = retier(wiring, tilted, trees, buses, tiers, word, heats, best_trees, lead)
        else:
            lead = reorder(component.arcs, tilted, place, word, heats, best_place, lead)
        if tilt:  # No set so far can be compared with the next.
            lead = -1e9
        yield len(heats) * size, None
    broken = broken_relays(wiring, best_trees) if isinstance(graph, Network) else best_place == BROKEN
    start = np.flatnonzero(broken).tolist()
    yield 0, valid_near(component, start, lambda: False)
    return list(start)


def _windows(
    component: Component,
    network: Network,
    start: Sequence[int],
    rng: np.random.Generator,
    moves: int,
    steps: int,
) -> Iterator[Step]:
    """Heat and cool a few buses at a time, and keep the result unless it is worse."""
    wiring, costs = wire(network.at, len(network.buses)), _costs(component)
    broken = component.flags(start)[: component.size]
    hot, cold, spread = _EVEN_WINDOW if component.even else _UNEVEN_WINDOW
    least, barred = np.inf, ~component.allowed[: component.size]
    for step in range(steps):
        tier, up, whole = plant(wiring, broken)
        trees, tiers = ((tier + 1) * spread, up, whole), (int(tier.max()) + 2) * spread + 1
        size, sweeps = _WINDOWS[rng.integers(len(_WINDOWS))]
        centres = rng.integers(len(network.buses), size=1 + moves // (size * sweeps))
        if (wrong := broken & barred).any():
            costs[wrong] = np.minimum(_INSISTENCE * costs[wrong], 1e6)
            centres[::4] = rng.choice(network.at[wrong], len(centres[::4]))
        retier_windows(
            wiring, costs, trees, centres, size, tiers, _word(rng), np.geomspace(hot, cold, sweeps)
        )
        broken = broken_relays(wiring, trees)
        better = costs[broken].sum() < least - 1e-9 or step == steps - 1
        least = min(least, costs[broken].sum())
        yield moves, valid_near(component, np.flatnonzero(broken).tolist(), lambda: False) if better else None
