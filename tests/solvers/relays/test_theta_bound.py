"""The theta bound never passes the minimum, whatever multipliers it is handed."""

from itertools import combinations

import numpy as np
import pytest
from constrained import constrain
from threadpoolctl import threadpool_limits

import breakset
from breakset.instances.generators import digraph
from breakset.models.digraph import Digraph
from breakset.models.problem import Problem
from breakset.models.reductions.component import Component
from breakset.solvers.relays import theta_bound


def dense(seed, size):
    rng = np.random.default_rng(seed)
    arcs = (rng.random((size, size)) < rng.uniform(0.2, 0.9)) & ~np.eye(size, dtype=bool)
    return Digraph.from_arcs(size, np.argwhere(arcs))


def largest_half(graph):
    """From the definition: no arc from late to early, and no two-way arc within a half."""
    arcs, vertices = set(map(tuple, graph.arcs.tolist())), range(graph.size)
    for half in range(graph.size // 2, 0, -1):
        halves = [
            set(some)
            for some in combinations(vertices, half)
            if not any({(u, v), (v, u)} <= arcs for u, v in combinations(some, 2))
        ]
        for early in halves:
            barred = early | {u for u, v in arcs if v in early}
            if any(late.isdisjoint(barred) for late in halves):
                return half
    return 0


@threadpool_limits.wrap(1)
def test_the_check_accepts_no_false_claim_and_some_true_ones():
    tight = 0
    for seed in range(25):
        graph, rng = dense(seed, 9), np.random.default_rng(seed)
        conflicts, half = theta_bound.ConflictGraph(Component.whole(Problem(graph))), largest_half(graph)
        relaxation = theta_bound._Relaxation(conflicts, rng)
        for _ in range(6):
            relaxation.update(lambda: False)
        tight += conflicts.halves_are_at_most(half, good := relaxation.multipliers)
        for multipliers in (good, 1e15 * good, good * np.nan, rng.normal(3, 3, len(good))):
            assert half == 0 or not conflicts.halves_are_at_most(half - 1, multipliers)
    assert tight >= 10


@pytest.mark.parametrize("seed", range(6))
def test_the_worker_stays_under_the_minimum(seed):
    problem = constrain(dense(seed, 24), seed) if seed % 2 else Problem(dense(seed, 24))
    found, best = (breakset.solve(problem, method) for method in ("auto[workers=theta-bound]", "maxsat"))
    assert best.status == found.status == "infeasible" or found.lower_bound <= best.cost


def test_an_estimate_that_is_wrong_proves_nothing(monkeypatch):
    monkeypatch.setattr(theta_bound._Relaxation, "likely_half", lambda _: 10)
    assert breakset.solve(digraph(120, 12, 0), "auto[workers=theta-bound]").bound_by == ("reductions",)


def test_it_passes_half_the_vertices_which_no_packing_of_loops_can():
    found = breakset.solve(digraph(110, 25, 0), "auto[workers=theta-bound]")
    assert (found.bound_by, 55 < found.lower_bound < found.size) == (("theta-bound",), True)
