from itertools import islice

import numpy as np
import pytest
from tree_covers import fewest_trees, grid_like, is_cover, largest_piece, random_pieces

import breakset
from breakset.heuristics.search.colouring import Colouring, Recipe
from breakset.heuristics.search.piece_search import search
from breakset.heuristics.search.windows import Windows
from breakset.models.greedy.trees import grow_trees
from breakset.models.incumbent import Incumbent


def test_annealing_stays_valid_and_reaches_the_optimum_of_small_pieces():
    recipe = Recipe((1, 1, 1, 1), 0.5, 0.1)
    for seed, piece in enumerate(random_pieces(range(150))):
        colouring = Colouring(piece, [], recipe.appeal)
        colouring.anneal(recipe.temperatures(3000), np.random.default_rng(seed))
        assert is_cover(piece, colouring.best())
        assert piece.size - len(colouring.best()) == fewest_trees(piece)


@pytest.mark.parametrize("seed", range(4))
def test_any_answer_for_a_window_lifts_to_a_cover_that_is_no_worse(seed):
    piece, rng = largest_piece(grid_like(seed, 150)), np.random.default_rng(seed)
    windows = Windows(piece, rng)
    windows.adopt(start := grow_trees(piece))
    for _ in range(40):
        before = len(windows.kept)
        windows.improve(15, lambda part, kept: grow_trees(part, rng.permutation(len(part.ends)).tolist()))
        assert is_cover(piece, windows.kept)
        assert len(windows.kept) >= before
    assert len(windows.kept) > len(start)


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
