import random

import networkx as nx
import numpy as np
import pytest
from oracle import is_valid, minimum_sets, random_network

import breakset
from breakset.heuristics.published import fundamental_cuts
from breakset.instances.loading import load
from breakset.models.base.errors import Declined, InputError
from breakset.models.network import Network
from breakset.solvers.methods.registry import find
from breakset.solvers.methods.runner import run_method

PAPER_TREE = [1, 2, 4, 9, 5, 7]
PRINTED_SETS = {
    "case14": "5→2 5→4 11→10 13→14 4→3 9→7 13→12 1→2 2→3 4→7 6→12",
    "case_ieee30": "9→10 20→10 17→10 23→24 8→28 6→28 3→4 6→4 6→7 22→21 15→14 30→29 6→10 2→4 2→5 10→21 "
    "12→14 27→29",
}


def cutset(instance, seed=0, **options):
    return run_method(load(instance), find("cutset", options), seed=seed)


def test_q_and_b_are_those_printed_for_the_papers_tree():
    found = breakset.cutset_matrices("ren-7bus", PAPER_TREE)
    assert found.links + found.tree == (3, 6, 8, 10, 11, 1, 2, 4, 9, 5, 7)
    links = [
        [-1, 0, 0, -1, 0],
        [1, 0, 1, 1, 0],
        [0, 1, -1, 0, -1],
        [0, 0, 0, 0, 1],
        [0, 1, 0, 1, -1],
        [0, 0, 0, 0, 1],
    ]
    branches = [
        [1, -1, 0, 0, 0, 0],
        [0, 0, -1, 0, -1, 0],
        [0, -1, 1, 0, 0, 0],
        [1, -1, 0, 0, -1, 0],
        [0, 0, 1, -1, 1, -1],
    ]
    assert np.array_equal(found.q.toarray(), np.hstack([links, np.eye(6)]))
    assert np.array_equal(found.b.toarray(), np.hstack([np.eye(5), branches]))


def test_the_example_has_twelve_minimum_sets_of_six():
    sets = minimum_sets(load("ren-7bus").graph)
    assert (len(sets), len(sets[0])) == (12, 6)
    assert cutset("ren-7bus", tree=PAPER_TREE).size == 5 + 2


@pytest.mark.parametrize("case", PRINTED_SETS)
def test_the_default_gives_the_sets_that_the_paper_prints(case):
    assert set(map(str, cutset(case).breakpoints)) == set(PRINTED_SETS[case].split())


def by_the_paper(network, found):
    """The paper's steps on a dense Q."""
    q, rows, links = found.q.toarray(), found.links + found.tree, len(found.links)
    pairs = [frozenset(network.ends[row - 1].tolist()) for row in rows]
    chosen = set()
    while q[:, :links].any():
        useful = [k for k in range(len(q)) if q[k, :links].any()]
        best = max(useful, key=lambda k: (pairs.count(pairs[links + k]) > 1, np.count_nonzero(q[k])))
        for column in q[best].nonzero()[0]:
            chosen.add((rows[column], str(sorted(pairs[column])[int(q[best, column] < 0)])))
        q[:, q[best] != 0] = 0
    return chosen


@pytest.mark.parametrize("tree", ["kruskal", "bfs", "dfs", "random"])
def test_random_multigraphs_follow_the_papers_steps(tree):
    for seed in range(50):
        network = random_network(seed, 14, 24)
        found = breakset.cutset_matrices(network, tree, seed)
        incidence = np.zeros((len(network.buses), found.b.shape[1]))
        for column, row in enumerate(found.links + found.tree):
            incidence[sorted(network.ends[row - 1]), column] = 1, -1
        assert not (incidence @ found.b.T).any()
        assert not (found.q @ found.b.T).count_nonzero()
        assert len(found.tree) == (np.linalg.matrix_rank(incidence) if incidence.size else 0)
        solution = cutset(network, seed, tree=tree)
        assert {(relay.branch, relay.at) for relay in solution.breakpoints} == by_the_paper(network, found)
        assert is_valid(network, map(load(network).number, solution.breakpoints))


def test_breadth_first_and_depth_first_trees_are_what_they_say():
    grid = nx.grid_2d_graph(4, 5)
    edges, network = list(grid.edges), Network.from_branches(grid.edges)
    trees = {
        kind: nx.Graph(edges[row - 1] for row in breakset.cutset_matrices(network, kind).tree)
        for kind in ("bfs", "dfs")
    }
    assert nx.shortest_path_length(trees["bfs"], (0, 0)) == nx.shortest_path_length(grid, (0, 0))
    above = nx.shortest_path(trees["dfs"], (0, 0))
    assert all(u in above[v] or v in above[u] for u, v in edges)


def test_parallel_circuits_break_at_the_same_end():
    network = Network.from_branches([(1, 2), (2, 3), (3, 1), (2, 1), (1, 3)])
    at = {relay.branch: relay.at for relay in cutset(network).breakpoints}
    assert at[1] == at[4]
    assert at[3] == at[5]


def test_a_priority_draws_a_breakpoint_to_a_branch_or_keeps_it_off():
    ring = Network.from_branches([(k, (k + 1) % 6) for k in range(6)])
    for branch in range(1, 7):
        assert branch in {relay.branch for relay in cutset(ring, priorities={branch: 1}).breakpoints}
        assert branch not in {relay.branch for relay in cutset(ring, priorities={branch: -1}).breakpoints}


def test_any_priorities_give_a_valid_set():
    for seed in range(40):
        network, rng = random_network(seed, 10, 18), random.Random(seed)
        solution = cutset(network, priorities={row + 1: rng.randint(-2, 2) for row in network.live.tolist()})
        assert is_valid(network, map(load(network).number, solution.breakpoints))


def test_several_trees_give_their_best_set():
    assert cutset("case14", trees=20).size < cutset("case14").size


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"tree": [1, 2, 3, 4, 5, 7]}, "branch 3 closes a loop"),
        ({"tree": [1, 1, 2, 4, 5, 7]}, "branch 1 closes a loop"),
        ({"tree": [1, 2]}, "has 2 branches, and a spanning tree has 6"),
        ({"tree": PAPER_TREE, "trees": 2}, "a given tree has one set"),
        ({"priorities": {12: 1}}, "branch 12 does not exist"),
    ],
)
def test_options_that_do_not_fit_the_network_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        cutset("ren-7bus", **options)


def test_a_huge_q_is_refused_but_the_method_does_not_need_it(monkeypatch):
    monkeypatch.setattr(fundamental_cuts, "MOST_NONZEROS", 10)
    with pytest.raises(Declined, match="non-zeros"):
        breakset.cutset_matrices("case14")
    assert cutset("case14").size == 11
