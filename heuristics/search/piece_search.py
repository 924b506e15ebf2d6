"""The search of one piece: fresh annealing runs of growing length, and annealing of windows of the best."""

from collections.abc import Generator, Iterator, Sequence
from itertools import count

import numpy as np

from breakset.heuristics.search.colouring import Colouring, Recipe
from breakset.heuristics.search.windows import Windows
from breakset.models.greedy.trees import grow_trees
from breakset.models.incumbent import Incumbent
from breakset.models.reductions.piece import Piece

# The moves made, and the best solution they led to.
Step = tuple[int, Sequence[int]]

# For pieces covered by three large trees, by many, and by two.
_THREE, _MANY = Recipe((1, 1, 1), 0.28, 0.13), Recipe((1, 1, 1, 1), 0.32, 0.13)
_TWO, _TWO_HOT = Recipe((1, 1, 0.4), 0.28, 0.15), Recipe((1, 1, 0.5), 0.35, 0.19)
# Two large trees are worth trying on a piece that can be covered by no more than this many.
_FEW_TREES = 16
# Buses, sweeps and recipe of a window. Many small ones gain most; the last two are for pieces of few trees.
_WINDOWS = (
    (25, 500, Recipe((1, 1, 1, 1), 0.35, 0.12)),
    (40, 600, Recipe((1, 1, 1, 1, 1), 0.3, 0.1)),
    (40, 1500, Recipe((1, 1, 1, 1), 0.32, 0.12)),
    (70, 1500, Recipe((1, 1, 1, 1, 1), 0.27, 0.12)),
    (110, 2000, Recipe((1, 1, 1, 1, 1), 0.25, 0.12)),
    (110, 2000, Recipe((1, 1, 1, 0.5), 0.3, 0.12)),
    (300, 1500, Recipe((1, 1, 1, 0.4), 0.22, 0.1)),
)
_ODDS, _ODDS_IF_FEW = (0.35, 0.3, 0.1, 0.13, 0.08, 0.03, 0.01), (0.15, 0.15, 0.1, 0.15, 0.15, 0.15, 0.15)
_PROBE_SWEEPS, _RUN_SWEEPS = (200, 1000), 7000
_MOVES_PER_STEP = 500_000
# At this many buses, windows get as many moves as fresh runs; on larger pieces more, in proportion.
_EVEN_SPLIT, _EVEN_SPLIT_IF_FEW = 200, 1200


def prepare() -> None:
    """Compile the kernels."""
    triangle = Piece.from_edges([(0, 1, 0), (1, 2, 1), (0, 2, 2)])
    Colouring(triangle, [], (1, 1)).anneal(np.ones(1), np.random.default_rng(0))
    Windows(triangle, np.random.default_rng(0)).improve(2, lambda _, kept: kept)


def search(piece: Piece, incumbent: Incumbent, seed: Sequence[int], number: int = 0) -> Iterator[Step]:
    """Search without end, in short steps. It reads `incumbent`, and leaves offering to the caller."""
    rng = np.random.default_rng([*seed, number])
    start = grow_trees(piece)
    reached = {}
    for sweeps in _PROBE_SWEEPS:
        for recipe in (_THREE, _MANY):
            reached[recipe] = yield from _fresh_run(piece, start, recipe, sweeps, rng)
    better, worse = sorted(reached, key=lambda recipe: -reached[recipe])
    windows = Windows(piece, rng)

    def anneal_window(part: Piece, kept: list[int]) -> list[int]:
        colouring = Colouring(part, kept, recipe.appeal)
        colouring.anneal(recipe.temperatures(window_sweeps), rng)
        return colouring.best()

    for turn in count():
        few = incumbent.upper <= _FEW_TREES
        recipes = (better, _TWO, worse, _TWO_HOT, better, _TWO) if few else (better, better, worse)
        sweeps = round(_RUN_SWEEPS * (1 + turn / 8))
        yield from _fresh_run(piece, start, recipes[(turn + number) % len(recipes)], sweeps, rng)
        owed = sweeps * piece.size**2 // (_EVEN_SPLIT_IF_FEW if few else _EVEN_SPLIT)
        while owed > 0:
            windows.adopt(incumbent.best)
            moves = 0
            while moves < min(owed, _MOVES_PER_STEP):
                size, window_sweeps, recipe = _WINDOWS[
                    rng.choice(len(_WINDOWS), p=_ODDS_IF_FEW if few else _ODDS)
                ]
                windows.improve(size, anneal_window)
                moves += min(size, piece.size) * window_sweeps
            owed -= moves
            yield moves, windows.kept


def _fresh_run(
    piece: Piece, start: list[int], recipe: Recipe, sweeps: int, rng: np.random.Generator
) -> Generator[Step, None, int]:
    """Anneal the whole piece, and return the number of edges kept."""
    colouring = Colouring(piece, start, recipe.appeal)
    steps = min(sweeps, 1 + sweeps * piece.size // _MOVES_PER_STEP)
    for temperatures in np.array_split(recipe.temperatures(sweeps), steps):
        colouring.anneal(temperatures, rng)
        kept = colouring.best()
        yield len(temperatures) * piece.size, kept
    return len(kept)
