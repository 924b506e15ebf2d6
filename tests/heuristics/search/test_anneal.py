from itertools import islice

import numpy as np
import pytest
from tree_covers import fewest_trees, grid_like, is_cover, largest_piece, random_pieces

import breakset
from breakset.heuristics.search.colouring import Colouring, Recipe
from breakset.heuristics.search.drift import Drift
from breakset.heuristics.search.piece_search import search
from breakset.models.greedy.trees import grow_trees
from breakset.models.incumbent import Incumbent
from breakset.models.reductions.region import Region


def test_annealing_stays_valid_and_reaches_the_optimum_of_small_pieces():
    recipe = Recipe((1, 1, 1, 1), 0.5, 0.1)
    for seed, piece in enumerate(random_pieces(range(150))):
        colouring = Colouring(piece, [], recipe.appeal)
        colouring.anneal(recipe.temperatures(3000), np.random.default_rng(seed))
        assert is_cover(piece, colouring.best())
        assert piece.size - len(colouring.best()) == fewest_trees(piece)


def test_the_drift_stays_valid_and_reaches_the_optimum_of_small_pieces():
    for seed, piece in enumerate(random_pieces(range(150))):
        drift = Drift(piece, [], np.random.default_rng(seed))
        for _ in range(10):
            drift.kick()
            drift.wander()
        assert is_cover(piece, drift.kept)
        assert piece.size - len(drift.kept) == drift.trees == fewest_trees(piece)


def test_the_drift_of_a_region_reaches_its_value():
    for seed, piece in enumerate(random_pieces(range(150))):
        region = Region.cut_out(piece, range(piece.size - 2))
        drift = Drift(region.piece, grow_trees(region.piece), np.random.default_rng(seed), region.rim)
        for _ in range(20):
            drift.kick()
        assert is_cover(region.piece, drift.kept)
        value = fewest_trees(region.piece, free=region.rim)
        assert region.value(drift.kept) == drift.trees - len(region.rim) == value


@pytest.mark.parametrize("seed", range(4))
def test_limbs_of_large_trees_move_and_leave_a_cover(seed):
    piece = largest_piece(grid_like(seed, 600))
    drift = Drift(piece, start := grow_trees(piece), np.random.default_rng(seed))
    for _ in range(6):
        drift.wander(30)
        drift.kick()
        assert is_cover(piece, drift.kept)
    assert len(drift.kept) > len(start)


def test_every_step_of_the_search_is_a_cover():
    piece = largest_piece(grid_like(1, 80))
    incumbent = Incumbent(kept := grow_trees(piece), piece.size - len(kept))
    assert all(is_cover(piece, kept) for _, kept in islice(search(piece, incumbent, (0,)), 12))


def test_a_seed_repeats_on_any_number_of_threads():
    def breakpoints(seed, threads):
        return breakset.solve("case300", "anneal[iterations=3000000]", seed=seed, threads=threads).breakpoints

    assert breakpoints(3, 1) == breakpoints(3, 2) != breakpoints(4, 2)


def test_it_beats_the_published_size_and_claims_no_bound():
    solution = breakset.solve("case3120sp", "anneal")
    assert solution.size <= 590
    assert (solution.status, solution.lower_bound) == ("feasible", None)
