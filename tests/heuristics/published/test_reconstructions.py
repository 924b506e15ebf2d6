import numpy as np
from oracle import coordination, is_valid, random_digraph, random_network
from scipy import linalg

from breakset.heuristics.published.lu import eliminate
from breakset.heuristics.published.spanning_tree import branch_ends
from breakset.models.network import Network
from breakset.models.problem import Problem
from breakset.solvers.methods.registry import find
from breakset.solvers.methods.runner import run_method


def numbers(graph, method, seed=0):
    problem = Problem(graph)
    return {problem.number(relay) for relay in run_method(problem, find(method), seed=seed).breakpoints}


def can_come_from_the_dependency_rule(digraph, chosen):
    while idle := [relay for relay, primaries in digraph.out_degree if not primaries]:
        digraph.remove_nodes_from(idle)
    if not digraph:
        return not chosen
    most = max(primaries for _, primaries in digraph.out_degree)
    return any(
        can_come_from_the_dependency_rule(digraph.subgraph(set(digraph) - {relay}).copy(), chosen - {relay})
        for relay in chosen & set(digraph)
        if digraph.out_degree[relay] == most
    )


def test_dependency_always_breaks_a_relay_with_the_most_primaries():
    for seed in range(40):
        for graph in (random_network(seed, 6, 7), random_digraph(seed, 7)):
            assert can_come_from_the_dependency_rule(coordination(graph), numbers(graph, "dependency", seed))


def test_dependency_settles_ties_by_seed_and_keeps_its_best_run():
    network = random_network(3, 20, 40)
    once = [numbers(network, "dependency[runs=1]", seed) for seed in range(6)]
    best = [numbers(network, "dependency", seed) for seed in range(6)]
    assert len(set(map(frozenset, once))) > 1
    assert all(len(b) <= len(o) for b, o in zip(best, once, strict=True))
    assert best != once


def connected(seed):
    rng = np.random.default_rng(seed)
    order = rng.permutation(12)
    pairs = [(order[k], order[rng.integers(k)]) for k in range(1, 12)]
    pairs += [rng.choice(12, 2, replace=False) for _ in range(9)]
    return Network.from_branches(rng.permutation(pairs).tolist(), range(12))


def static_cover(columns, links):
    broken = set()
    for column in sorted(columns, key=lambda column: -len(column & links)):
        if column & links - broken:
            broken |= column
    return broken


def test_lu_takes_the_pivots_and_columns_that_lapack_gives():
    for seed in range(40):
        network = connected(seed)
        incidence = np.zeros((20, 12))
        incidence[np.arange(20)[:, None], network.ends] = 1, -1
        place, lower, _ = linalg.lu(incidence[:, :-1], p_indices=True)
        pivots = np.argsort(place)[:11].tolist()
        assert eliminate(12, branch_ends(network))[0] == pivots
        in_file_order = lower[place]
        from_leaves = in_file_order @ np.linalg.inv(lower[:11])
        for name, matrix in (("lu[elimination=file]", in_file_order), ("lu", from_leaves)):
            columns = [set(np.flatnonzero(column.round()).tolist()) for column in matrix.T]
            expected = static_cover(columns, set(range(20)) - set(pivots))
            assert sorted(relay >> 1 for relay in numbers(network, name)) == sorted(expected)


def test_lu_is_valid_on_random_multigraphs():
    for seed in range(60):
        network = random_network(seed, 14, 24)
        for name in ("lu", "lu[elimination=file]"):
            assert is_valid(network, numbers(network, name))
