from itertools import islice

import pytest
from oracle import is_valid, minimum_cost, minimum_sets, random_digraph, random_network

from breakset.heuristics.published.coordination_matrix import expansions, solve
from breakset.instances.loading import load
from breakset.models.digraph import Digraph
from breakset.models.network import Network
from breakset.models.problem import Problem
from breakset.models.run import Run


def solved(graph):
    return sorted(solve(Problem(graph), Run(Problem(graph))))


def expanded(graph):
    return expansions(Problem(graph), Run(Problem(graph)))


def test_the_example_expands_to_32_minimum_sets():
    problem = load("blocks-7bus")
    family = expanded(problem.graph)
    sets = set(map(frozenset, family))
    assert family.count == len(sets) == 2 * 8 * 2
    assert {len(found) for found in sets} == {8} == {minimum_cost(problem)}
    assert all(is_valid(problem.graph, found) for found in sets)


def test_every_expansion_is_valid_distinct_and_of_one_size():
    for seed in range(80):
        for graph in (random_network(seed, 10, 14), random_digraph(seed)):
            family = expanded(graph)
            sets = list(islice(family, 40))
            assert sets[0] == solved(graph)
            assert len(set(map(frozenset, sets))) == min(family.count, 40)
            assert {len(set(found)) for found in sets} == {len(sets[0])}
            assert all(is_valid(graph, found) for found in sets)


def test_a_ring_is_its_own_mirror():
    ring = Network.from_branches([(k, (k + 1) % 5) for k in range(5)])
    assert sorted(expanded(ring)) == sorted(map(sorted, minimum_sets(ring)))


def test_sets_are_combined_without_being_listed():
    ladder = Network.from_branches([(k, k + 1) for k in range(200)] * 2)
    family = expanded(ladder)
    assert family.count == 2**200
    assert len(next(iter(family))) == 400


@pytest.mark.parametrize(
    "branches",
    [[(1, 2), (2, 1)], [(1, 2)] * 3, [(1, 2), (1, 2), (2, 3), (3, 1)]],
    ids=["double", "triple", "double in a triangle"],
)
def test_parallel_circuits_are_a_loop_and_break_at_one_end(branches):
    network = Network.from_branches(branches)
    chosen = solved(network)
    assert is_valid(network, chosen)
    assert len(chosen) == minimum_cost(Problem(network))


def test_the_relay_with_the_most_backups_is_broken():
    rim = [(k, k % 4 + 1) for k in range(1, 5)]
    spokes = [arc for k in range(1, 5) for arc in ((0, k), (k, 0))]
    assert solved(Digraph.from_arcs(5, rim + spokes))[0] == 0
