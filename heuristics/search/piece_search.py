"""The search of one piece: the best solution drifts, and fresh annealing runs look for fewer large trees."""

from collections.abc import Iterator, Sequence
from itertools import count

import numpy as np

from breakset.heuristics.search.colouring import Colouring, Recipe
from breakset.heuristics.search.drift import Drift
from breakset.models.greedy.trees import grow_trees
from breakset.models.incumbent import Incumbent
from breakset.models.reductions.piece import Piece

# The moves made, and the best solution they led to.
Step = tuple[int, Sequence[int]]

# For pieces covered by three large trees, and by two.
_THREE = Recipe((1, 1, 1), 0.28, 0.13)
_TWO, _TWO_HOT = Recipe((1, 1, 0.4), 0.28, 0.15), Recipe((1, 1, 0.5), 0.35, 0.19)
# Fresh runs are worth trying on a piece that can be covered by no more than this many trees.
_FEW_TREES = 30
_RUN_SWEEPS, _POLISH_SWEEPS, _WANDER_SWEEPS = 7000, 300, 300
_MOVES_PER_STEP = 500_000
# A move of the drift takes about as long as this many recolourings, and counts as that many.
_DRIFT_MOVE = 4
# At this many buses, the drift gets as long as the fresh runs; on larger pieces more, in proportion.
_EVEN_SPLIT = 2000


def prepare() -> None:
    """Compile the kernels."""
    triangle = Piece.from_edges([(0, 1, 0), (1, 2, 1), (0, 2, 2)])
    Colouring(triangle, [], (1, 1)).anneal(np.ones(1), np.random.default_rng(0))
    Drift(triangle, [], np.random.default_rng(0)).kick()


def search(piece: Piece, incumbent: Incumbent, seed: Sequence[int], number: int = 0) -> Iterator[Step]:
    """Search without end, in short steps. It reads `incumbent`, and leaves offering to the caller."""
    rng = np.random.default_rng([*seed, number])
    start = grow_trees(piece)
    drifting = _drifting(Drift(piece, start, rng), piece, incumbent)
    yield next(drifting)
    for turn in count():
        sweeps = round(_RUN_SWEEPS * (1 + turn / 8))
        owed = sweeps * piece.size**2 // _EVEN_SPLIT if turn else piece.size**2
        while owed > 0:
            yield (step := next(drifting))
            owed -= step[0]
        if incumbent.upper <= _FEW_TREES:
            recipe = (_TWO, _THREE, _TWO_HOT, _TWO, _THREE)[(turn + number) % 5]
            yield from _fresh_run(piece, start, recipe, sweeps, rng)


def _drifting(drift: Drift, piece: Piece, incumbent: Incumbent) -> Iterator[Step]:
    """Wander and kick for equal numbers of moves."""
    sweeps = min(_WANDER_SWEEPS, 10 + 4 * _MOVES_PER_STEP // piece.size)
    lead = 0
    while True:
        drift.adopt(incumbent.best)
        moves = drift.kick() if lead > 0 else drift.wander(sweeps)
        lead += -moves if lead > 0 else moves
        yield _DRIFT_MOVE * moves, drift.kept if drift.trees < incumbent.upper else incumbent.best


def _fresh_run(
    piece: Piece, start: list[int], recipe: Recipe, sweeps: int, rng: np.random.Generator
) -> Iterator[Step]:
    """Anneal the whole piece, and let the result drift."""
    colouring = Colouring(piece, start, recipe.appeal)
    steps = min(sweeps, 1 + sweeps * piece.size // _MOVES_PER_STEP)
    for temperatures in np.array_split(recipe.temperatures(sweeps), steps):
        colouring.anneal(temperatures, rng)
        yield len(temperatures) * piece.size, (kept := colouring.best())
    drift = Drift(piece, kept, rng)
    for _ in range(2):
        yield _DRIFT_MOVE * drift.wander(_POLISH_SWEEPS), drift.kept
